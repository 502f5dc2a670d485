"""Keeps one report for each trade and fund. The others stay in the frame, marked as superseded.

Reports compete before they are judged, so a trade whose latest report is unusable or terminated does not come back to
life through an older one.
"""

from pyspark.sql import Column, DataFrame, Window, WindowSpec
from pyspark.sql import functions as F

from liqstress.ingest.review.parties import OTHER_DAY, UNKNOWN_COUNTERPARTY
from liqstress.lake.schemas import OUT_OF_SCOPE, SUPERSEDED, USED
from liqstress.pipeline.frames import notes_with, warning
from liqstress.pipeline.ingest.loans import as_far_as_cash_goes
from liqstress.pipeline.ingest.margin_terms import margin_key, posts_nothing
from liqstress.pricing.currencies import LEG_ONE, LEG_TWO
from liqstress.pricing.swaps import FIT_BP

# Dealers and funds take their prices from different sources at different hours.
_COLLATERAL_DIFFERS_BY = 0.05
# What mirrors.py goes by: whether both sides report the id, and hashes of a trade's terms and of the finer ones.
MIRROR_COLUMNS = ("is_paired", "likeness", "exactly")
_TRADE = ("fund_lei", "key", "party")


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


def _by_trade(reports: DataFrame) -> DataFrame:
    """An id with no LEI in front is unique only between two parties. One that names no party joins the first."""
    named = F.when(~F.col("counterparty_lei").startswith(UNKNOWN_COUNTERPARTY), F.col("counterparty_lei"))
    same_id = Window.partitionBy("fund_lei", "key")
    competing = _competing(reports, F.col("trade_id")).repartition("fund_lei", "key")
    party = F.when(F.col("has_global_id"), "").otherwise(F.coalesce(named, F.min(named).over(same_id), F.lit("")))
    live = F.when((F.col("status") == USED) & ~F.col("has_global_id"), named)
    shared = warning("id_shared_by_parties", "a trade with another party has this id, and both count")
    is_shared = F.min(live).over(same_id) != F.max(live).over(same_id)
    return competing.withColumns({"party": party, "notes": notes_with(F.when(is_shared, shared))})


def _best_first(*tie_breaks: Column | str) -> WindowSpec:
    order = (F.desc("own_report"), F.desc_nulls_last("reported_at"))
    return Window.partitionBy(*_TRADE).orderBy(*order, *tie_breaks)


def superseded(ranked: DataFrame, loses: Column, notes: Column, columns: list[str]) -> DataFrame:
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
    return F.when(first_of_other_side & differs, warning("sides_disagree", detail)).when(
        another_party | (same_moment & differs), warning("conflicting_reports", detail)
    )


def _beside_best(reports: DataFrame, order: WindowSpec, rank: Column, compared: list[Column | str]) -> DataFrame:
    # Ordered like the others, so that Spark passes over the rows once.
    trade = order.rowsBetween(Window.unboundedPreceding, Window.unboundedFollowing)
    best = F.first(F.struct("reported_at", "counterparty_lei", "file", "status", *compared))
    return reports.withColumns(
        {
            "rank": rank.over(order),
            "best": best.over(order.rowsBetween(Window.unboundedPreceding, Window.currentRow)),
            "previous_is_own": F.lag("own_report").over(order),
            "is_paired": F.min("own_report").over(trade) != F.max("own_report").over(trade),
        }
    )


def latest_swaps(reports: DataFrame) -> DataFrame:
    order = _best_first(F.col("status") != USED, F.desc("file"), F.desc("row"), F.desc("notional"), "model_value")
    one, two = (
        F.xxhash64(index, currency, receives, F.rint(notional), F.rint(F.col(rate) * 1e4))
        for (currency, notional, index, rate, *_), receives in zip(
            (LEG_ONE, LEG_TWO), (F.col("receives_fixed"), ~F.col("receives_fixed")), strict=True
        )
    )
    # The two sides may number the legs of a trade in two currencies either way.
    legs = F.when(F.col("currency_2").isNull(), one).otherwise(one.bitwiseXOR(two))
    terms = F.xxhash64(
        "counterparty_lei",
        legs,
        "underlying",
        "holds_option",
        F.when(F.col("holds_option").isNotNull(), F.col("underlying_maturity")),
    )
    hashes = {
        "terms": F.xxhash64(terms, "maturity_date", "notional_schedule"),
        "likeness": terms,
        "exactly": F.when(F.col("started_at").isNotNull(), F.xxhash64("started_at", "notional_schedule")),
    }
    ranked = _beside_best(_by_trade(reports).withColumns(hashes), order, F.row_number(), ["terms", "gap_bp"])
    values_differ = F.abs(F.col("gap_bp") - F.col("best.gap_bp")) > FIT_BP
    differs = (F.col("terms") != F.col("best.terms")) | values_differ | (F.col("status") != F.col("best.status"))
    either_is_live = (F.col("status") == USED) | (F.col("best.status") == USED)
    kept = [*reports.columns, *MIRROR_COLUMNS]
    return superseded(ranked, _is_outranked(), _disagreement(differs & either_is_live), kept)


def _is_outranked() -> Column:
    return F.col("competes") & (F.col("rank") > 1)


def _following_signs(lines: DataFrame, report: WindowSpec) -> DataFrame:
    """The side speaks for most of a report's collateral. What has the other sign goes the other way."""
    is_signed = (F.col("status") == USED) & ~F.col("is_pool") & ~F.col("is_loan")
    signed = F.when(is_signed, F.when(F.col("is_negative"), -1).otherwise(1) * F.col("market_value"))
    netted = lines.withColumn("net", F.sum(signed).over(report))
    # Where they cancel, a minus marks the giver.
    main = F.when(F.col("net") != 0, F.col("net")).when(F.col("gives_collateral") == F.col("own_report"), -1)
    is_turned = F.coalesce(signed * main.otherwise(1) < 0, F.lit(False))
    detail = "its sign is not that of the report's other collateral, so it is taken to go the other way"
    return netted.withColumns(
        {
            "gives_collateral": F.col("gives_collateral") != is_turned,
            "principal": F.when(is_turned, 0.0).otherwise(F.col("principal")),
            "is_turned": is_turned,
            "notes": notes_with(F.when(is_turned, warning("both_signs", detail))),
        }
    )


def latest_repos(lines: DataFrame) -> DataFrame:
    """A report is all the lines of one trade, side and moment, even if they are spread over several files."""
    report = Window.partitionBy(*_TRADE, "own_report", "reported_at")
    bond = Window.partitionBy(*_TRADE, "own_report", "reported_at", "isin", "gives_collateral")
    line = (*_TRADE, "own_report", "reported_at", "isin", "gives_collateral", "market_value")
    # A security lent is repeated beside each piece of its collateral, and counts as against cash if any is.
    first = (F.desc("file"), "encumbers_only", F.desc_nulls_last("principal"), F.desc("row"))
    repeat = F.row_number().over(Window.partitionBy(*line, "lot").orderBy(*first))
    is_beside_another = F.row_number().over(Window.partitionBy(*line, "lot", "beside").orderBy(*first)) == 1
    repeated = F.col("competes") & ((F.col("file") != F.max("file").over(bond)) | (repeat > 1))
    # Only a copy in a later file is surely the same line. Any other repeat could be a second lot of the bond.
    copies = F.max("file").over(Window.partitionBy(*line, "status"))
    is_copy = (copies != F.col("file")) & (copies == F.max("file").over(bond))
    doubtful = repeated & ~is_copy & (F.col("status") != OUT_OF_SCOPE) & ~(is_beside_another & (repeat > 1))
    marks = {"repeated": repeated, "doubtful": doubtful, "piece": F.when(is_beside_another, F.col("principal"))}
    cash = F.when(F.col("is_loan"), F.sum("piece").over(Window.partitionBy(*line, "lot")))
    competing = _following_signs(_by_trade(lines), report).withColumns(marks)
    competing = as_far_as_cash_goes(competing.withColumn("principal", F.coalesce(cash, "principal")), report)
    counted = ~F.col("repeated") & (F.col("status") == USED)
    signed = F.when(F.col("gives_collateral"), F.col("market_value")).otherwise(-F.col("market_value"))
    totalled = competing.withColumns(
        {
            "total": F.sum(F.when(counted, signed)).over(report),
            "size": F.sum(F.when(counted & ~F.col("is_turned"), F.col("market_value"))).over(report),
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
    size = F.rint(F.when(F.col("principal") > 0, F.col("principal")).otherwise(-F.col("market_value")))
    shared = ranked.withColumns(
        {
            "principal": F.when(F.col("market_value").isNull(), of_unvalued).otherwise(F.col("principal") * share),
            "likeness": F.xxhash64(
                "counterparty_lei", "gives_collateral", "maturity_date", "started_at", "is_pool", "isin"
            ),
            "exactly": F.xxhash64(size, F.when(F.col("is_pool"), F.col("master_agreement"))),
        }
    )
    left_out = warning("repeated_line", "the report has this collateral twice; it counts once")
    notes = F.when((F.col("rank") == 1) & F.col("doubtful"), left_out).otherwise(_disagreement(differs))
    return superseded(shared, _is_outranked() | F.col("repeated"), notes, [*lines.columns, *MIRROR_COLUMNS])


def latest_margins(reports: DataFrame) -> DataFrame:
    order = _best_first(F.col("status") != USED, posts_nothing(), F.desc("file"), F.desc("row"), "collateral_category")
    competing = _competing(reports, margin_key()).withColumn("party", F.lit(""))
    ranked = _beside_best(competing, order, F.row_number(), ["collateral_category"])
    differs = F.col("collateral_category") != F.col("best.collateral_category")
    return superseded(ranked, _is_outranked(), _disagreement(differs), reports.columns)
