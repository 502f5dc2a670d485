"""Keeps one report for each trade and fund. The others stay in the frame, marked as superseded.

Reports compete before they are judged, so a trade whose latest report is unusable or terminated does not come back to
life through an older one.
"""

from pyspark.sql import Column, DataFrame, Window, WindowSpec
from pyspark.sql import functions as F

from liqstress.ingest.review.parties import OTHER_DAY
from liqstress.lake.schemas import OUT_OF_SCOPE, SUPERSEDED, USED
from liqstress.pipeline.frames import note
from liqstress.pricing.swaps import FIT_BP

# Dealers and funds take their prices from different sources at different hours.
_COLLATERAL_DIFFERS_BY = 0.05


def _competing(reports: DataFrame, identity: Column) -> DataFrame:
    """A report with no identity, or of another day, gets a key that it shares with no trade."""
    stands_alone = (
        F.col("fund_lei").isNull()
        | identity.isNull()
        | F.coalesce(F.col("reason"), F.lit("")).isin(OTHER_DAY, "malformed_row")
    )
    own_key = F.concat(F.lit("alone "), F.xxhash64("trade_id", "file", "row", "record").cast("string"))
    return reports.withColumns(
        {"competes": ~stands_alone, "key": F.when(stands_alone, own_key).otherwise(F.upper(identity))}
    )


def _best_first(*tie_breaks: Column | str) -> WindowSpec:
    order = (F.desc("own_report"), F.desc_nulls_last("reported_at"))
    return Window.partitionBy("fund_lei", "key").orderBy(*order, *tie_breaks)


def _superseded(ranked: DataFrame, loses: Column, notes: Column, columns: list[str]) -> DataFrame:
    loses = loses & F.col("competes")
    changes = {
        "status": F.lit(SUPERSEDED),
        "notes": notes,
        **dict.fromkeys(("reason", "detail", "record"), F.lit(None)),
    }
    return ranked.select(
        *(F.when(loses, changes[c]).otherwise(F.col(c)).alias(c) if c in changes else c for c in columns)
    )


def _disagreement(differs: Column) -> Column:
    """An update may change a trade. The other side's view, or a second report of the same moment, should not."""
    first_of_other_side = F.col("own_report") != F.col("previous_is_own")
    same_moment = F.col("reported_at").isNull() | (F.col("reported_at") == F.col("best.reported_at"))
    another_party = F.col("counterparty_lei") != F.col("best.counterparty_lei")
    detail = F.concat(F.lit("differs from the report used, in "), F.col("best.file"))
    return F.when(first_of_other_side & differs, note(kind="warning", code="sides_disagree", detail=detail)).when(
        another_party | (same_moment & differs), note(kind="warning", code="conflicting_reports", detail=detail)
    )


def _beside_best(reports: DataFrame, order: WindowSpec, rank: Column, compared: list[Column | str]) -> DataFrame:
    best = F.first(F.struct("reported_at", "counterparty_lei", "file", "status", *compared))
    return reports.withColumns(
        {
            "rank": rank.over(order),
            "best": best.over(order.rowsBetween(Window.unboundedPreceding, Window.currentRow)),
            "previous_is_own": F.lag("own_report").over(order),
        }
    )


def latest_swaps(reports: DataFrame) -> DataFrame:
    order = _best_first(F.col("status") != USED, F.desc("file"), F.desc("row"), F.desc("notional"), "model_value")
    terms = F.struct(
        "counterparty_lei",
        "index",
        "receives_fixed",
        F.rint("notional"),
        "maturity_date",
        F.rint(F.col("fixed_rate_pct") * 1e4),
    )
    competing = _competing(reports, F.col("trade_id")).withColumn("terms", F.xxhash64(terms))
    ranked = _beside_best(competing, order, F.row_number(), ["terms", "gap_bp"])
    values_differ = F.abs(F.col("gap_bp") - F.col("best.gap_bp")) > FIT_BP
    differs = (F.col("terms") != F.col("best.terms")) | values_differ | (F.col("status") != F.col("best.status"))
    either_is_live = (F.col("status") == USED) | (F.col("best.status") == USED)
    return _superseded(ranked, F.col("rank") > 1, _disagreement(differs & either_is_live), reports.columns)


def latest_repos(lines: DataFrame) -> DataFrame:
    """A report is all the lines of one trade, side and moment, even if they are spread over several files."""
    report = Window.partitionBy("fund_lei", "key", "own_report", "reported_at")
    bond = Window.partitionBy("fund_lei", "key", "own_report", "reported_at", "isin", "gives_collateral")
    line = ("fund_lei", "key", "own_report", "reported_at", "isin", "gives_collateral", "market_value")
    same_line = Window.partitionBy(*line)
    # Spark gives no row numbers, and two equal lines must still be told apart.
    repeat = F.when(F.col("row").isNull(), F.row_number().over(same_line.orderBy(F.desc("file")))).otherwise(
        F.dense_rank().over(same_line.orderBy(F.desc("file"), F.desc("row")))
    )
    repeated = F.col("competes") & ((F.col("file") != F.max("file").over(bond)) | (repeat > 1))
    # Only a copy in a later file is surely the same line. Any other repeat could be a second lot of the bond.
    copies = F.max("file").over(Window.partitionBy(*line, "status"))
    is_copy = (copies != F.col("file")) & (copies == F.max("file").over(bond))
    doubtful = repeated & ~is_copy & (F.col("status") != OUT_OF_SCOPE)
    competing = _competing(lines, F.col("trade_id")).repartition("fund_lei", "key")
    competing = competing.withColumns({"repeated": repeated, "doubtful": doubtful})
    counted = ~F.col("repeated") & (F.col("status") == USED)
    signed = F.when(F.col("gives_collateral"), F.col("market_value")).otherwise(-F.col("market_value"))
    totalled = competing.withColumns(
        {
            "total": F.sum(F.when(counted, signed)).over(report),
            "size": F.sum(F.when(counted, F.col("market_value"))).over(report),
            "lines": F.count(F.when(counted, 1)).over(report),
            "valued": F.sum(F.when(~F.col("repeated"), F.col("market_value"))).over(report),
            "unvalued": F.count(F.when(~F.col("repeated") & F.col("market_value").isNull(), 1)).over(report),
        }
    )
    ranked = _beside_best(totalled, _best_first(), F.rank(), ["total"])
    gap = F.abs(F.col("total") - F.col("best.total")) > _COLLATERAL_DIFFERS_BY * F.col("size")
    differs = gap | (F.col("total").isNull() != F.col("best.total").isNull())
    # Each line repeats its trade's principal, and takes its share so that lines add up.
    share = F.coalesce(F.col("market_value") / F.nullif("size", F.lit(0)), 1 / F.greatest("lines", F.lit(1)))
    # Lines with no value share what the others do not cover.
    rest = F.col("principal") - F.coalesce("valued", F.lit(0))
    of_unvalued = F.when(rest > 0, rest / F.greatest("unvalued", F.lit(1)))
    shared = ranked.withColumn(
        "principal", F.when(F.col("market_value").isNull(), of_unvalued).otherwise(F.col("principal") * share)
    )
    left_out = note(
        kind="warning", code="repeated_line", detail=F.lit("the report has this collateral twice; it counts once")
    )
    notes = F.when((F.col("rank") == 1) & F.col("doubtful"), left_out).otherwise(_disagreement(differs))
    return _superseded(shared, (F.col("rank") > 1) | F.col("repeated"), notes, lines.columns)


def _margin_key(kind: str, column: str) -> Column:
    return F.upper(F.concat("counterparty_lei", F.lit(f" {kind} "), column))


def _margin_keys() -> list[Column]:
    return [_margin_key("portfolio", "portfolio_code"), _margin_key("trade", "trade_id")]


def latest_margins(reports: DataFrame) -> DataFrame:
    order = _best_first(F.col("status") != USED, F.desc("file"), F.desc("row"), "collateral_category")
    competing = _competing(reports, F.coalesce(*_margin_keys()))
    ranked = _beside_best(competing, order, F.row_number(), ["collateral_category"])
    differs = F.col("collateral_category") != F.col("best.collateral_category")
    return _superseded(ranked, F.col("rank") > 1, _disagreement(differs), reports.columns)


def with_margin_terms(swaps: DataFrame, margins: DataFrame | None) -> DataFrame:
    """`margins` must be deduplicated, or the join would multiply swaps. A trade's own beats its portfolio's."""
    joined, terms = (
        swaps.withColumn("stated", F.col("collateral_category")),
        ("collateral_category", "initial_margin", "initial_margin_currency"),
    )
    if margins is not None:
        reported = {f"margin_{name}": F.col(name) for name in terms} | {"margin_key": F.coalesce(*_margin_keys())}
        known = margins.where(F.col("status") == USED).withColumns(reported).select("fund_lei", *reported)
        for key in _margin_keys():
            joined = joined.withColumn("margin_key", key).join(known, ["fund_lei", "margin_key"], "left")
            joined = joined.withColumns({name: F.coalesce(f"margin_{name}", name) for name in terms}).drop(*reported)
    category = F.col("collateral_category")
    assumed = note(kind="repair", code="unknown_category", field=F.lit("collateralisation"), used=F.lit("posts margin"))
    detail = F.concat(F.lit("the trade says "), "stated", F.lit(", and the margin report, which is used, "), category)
    overruled = note(kind="warning", code="margin_report_differs", detail=detail)
    added = F.when(category.isNull(), assumed).when(category != F.col("stated"), overruled)
    notes = F.when((F.col("status") == USED) & added.isNotNull(), F.concat("notes", added)).otherwise(F.col("notes"))
    return joined.withColumn("notes", notes).select(*swaps.columns)
