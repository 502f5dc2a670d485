"""Settles who posts margin on each derivative, from its own report and the margin reports."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from liqstress.lake.schemas import ALONE, REJECTED, USED
from liqstress.pipeline.frames import note, notes_with, warning
from liqstress.positions.agreements import POSTS_NO_MARGIN

_TERMS = ("collateral_category", "initial_margin", "initial_margin_currency", "is_alone", "portfolio_code", "trade_id")
_OUTDATED_SECONDS = 7 * 86_400
_CLAIM = ("own_report", "time", "is_margin_report", "posts", *_TERMS)
_OF_TRADE, _OF_PORTFOLIO = "of_trade", "of_portfolio"


def _key(column: str) -> Column:
    return F.upper(F.concat("counterparty_lei", F.lit(f" {column} "), column))


def margin_key() -> Column:
    """What a margin record is of."""
    return F.coalesce(_key("trade_id"), _key("portfolio_code"))


def posts_nothing(category: str = "collateral_category") -> Column:
    return F.coalesce(F.col(category).isin(*POSTS_NO_MARGIN), F.lit(False))


def _claim(is_margin_report: bool) -> Column:
    """Of several, the greatest wins: the fund's own, the latest, a margin report, and then one that makes a call.

    A trade report with no category makes no claim, which shows as no time.
    """
    speaks = F.lit(is_margin_report) | F.col("collateral_category").isNotNull()
    return F.struct(
        "own_report",
        F.when(speaks, F.coalesce(F.unix_seconds("reported_at"), F.lit(0))).alias("time"),
        F.lit(is_margin_report).alias("is_margin_report"),
        (~posts_nothing()).alias("posts"),
        *_TERMS,
    )


def _better(one: Column, other: Column, gives_way: Column | bool = False) -> Column:
    wins = F.lit(True)
    for name in _CLAIM[3::-1]:
        wins = (one[name] > other[name]) | ((one[name] == other[name]) & wins)
    wins |= other["time"].isNull() | gives_way
    # Field by field, since Sail will not choose between structs that differ in what can be null.
    chosen = (F.when(wins, one[name]).otherwise(other[name]).alias(name) for name in _CLAIM)
    return F.struct(*chosen)


def with_margin_terms(swaps: DataFrame, margins: DataFrame | None) -> DataFrame:
    """`margins` must be deduplicated, or the join would multiply swaps."""
    joined = swaps if margins is None else _with_reports(swaps, margins)
    category, overruled = F.col("collateral_category"), F.col("is_cleared") & posts_nothing()
    repair: dict[str, Column | str] = {
        "kind": "repair",
        "field": F.lit("collateralisation"),
        "used": F.lit("posts margin"),
    }
    assumed = F.when(category.isNull(), note(code="unknown_category", **repair))
    assumed = assumed.when(overruled, note(code="cleared_posts_margin", reported=category, **repair))
    settled = {
        "notes": notes_with(F.when(F.col("status") == USED, assumed)),
        "collateral_category": F.when(overruled, "PRCL").otherwise(category),
        "portfolio_code": F.when(F.col("is_alone"), F.concat(F.lit(ALONE), "trade_id")).otherwise(
            F.col("portfolio_code")
        ),
    }
    return joined.withColumns(settled).select(*swaps.columns)


def _claims(margins: DataFrame) -> dict[str, DataFrame]:
    """One for each trade and for each portfolio. A trade's record can stand in for its portfolio's, to make a call."""
    # A rejected record has no category. It competes, so that an older one cannot stand in for it.
    reports, names_trade = margins.where(F.col("status").isin(USED, REJECTED)), F.col("trade_id").isNotNull()
    order = (F.desc("own_report"), names_trade, F.desc_nulls_last("reported_at"), "trade_id")
    rank = F.row_number().over(Window.partitionBy("fund_lei", _key("portfolio_code")).orderBy(*order))
    in_portfolios = reports.where(
        F.col("portfolio_code").isNotNull() & ~(names_trade & (F.col("is_alone") | posts_nothing()))
    )
    return {
        "portfolio_code": in_portfolios.withColumn("rank", rank).where("rank = 1"),
        "trade_id": reports.where(names_trade),
    }


def _with_reports(swaps: DataFrame, margins: DataFrame) -> DataFrame:
    joined, claims = swaps.withColumn("stated", _claim(False)), _claims(margins)
    for name, column in ((_OF_PORTFOLIO, "portfolio_code"), (_OF_TRADE, "trade_id")):
        reports = claims[column].select("fund_lei", _key(column).alias("margin_key"), _claim(True).alias(name))
        joined = joined.withColumn("margin_key", _key(column)).join(reports, ["fund_lei", "margin_key"], "left")
    of_trade, of_portfolio = F.col(_OF_TRADE), F.col(_OF_PORTFOLIO)
    stale_before = F.least(F.unix_seconds("reported_at"), of_portfolio["time"]) - _OUTDATED_SECONDS
    is_stale = (of_trade["time"] > 0) & (of_trade["time"] < stale_before) & ~posts_nothing()
    # Another trade's record outranks this one's only if that is stale, and the trade's report does not bear it out.
    gives_way = of_portfolio["trade_id"].isNotNull() & (of_trade["own_report"] >= of_portfolio["own_report"])
    gives_way &= ~is_stale
    joined = joined.withColumn("report", _better(of_trade, of_portfolio, gives_way))
    joined = joined.withColumn("best", _better(F.col("report"), F.col("stated")))

    in_portfolio = F.col("portfolio_code").isNotNull() & F.col("best.is_alone") & ~F.col("is_alone")
    # The trade has since joined a portfolio, of which no record came.
    is_outdated = F.col("best.time") < F.unix_seconds("reported_at") - _OUTDATED_SECONDS
    is_outdated &= in_portfolio & F.col(f"{_OF_PORTFOLIO}.time").isNull()
    used = F.when(is_outdated, None).otherwise(F.col("best.collateral_category"))
    others = [F.col(f"{name}.collateral_category") for name in ("stated", _OF_TRADE, _OF_PORTFOLIO)]
    other = F.coalesce(*(F.when(each != used, each) for each in others))
    detail = F.concat(F.lit("the report used says "), used, F.lit(", and another "), other)
    detail = F.coalesce(
        detail, F.when(in_portfolio, "its margin report is of the trade alone, and not of its portfolio")
    )
    has_margin = F.col("report.initial_margin").isNotNull()
    shares_margin = of_portfolio["initial_margin"].isNotNull() & ~F.col("is_alone")
    terms = {
        "notes": notes_with(
            F.when((F.col("status") == USED) & detail.isNotNull(), warning("margin_report_differs", detail))
        ),
        "collateral_category": used,
        "is_alone": F.col("is_alone")
        | (F.col("portfolio_code").isNull() & F.coalesce("report.is_alone", F.lit(False))),
        "portfolio_code": F.coalesce("portfolio_code", of_trade["portfolio_code"]),
    }
    for name in _TERMS[1:3]:
        reported = F.when(has_margin, F.col(f"report.{name}")).when(shares_margin, of_portfolio[name])
        terms[name] = reported.otherwise(F.col(name))
    return joined.withColumns(terms)
