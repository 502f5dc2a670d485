"""What became of every reviewed record, in one shape for swaps, repos and margins."""

from functools import partial

import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from liqstress.ingest.checks.completeness import TradeTotals
from liqstress.ingest.readers.flat.cells import LARGEST_FRACTION
from liqstress.ingest.review.parties import OTHER_CLASS, OTHER_DAY
from liqstress.lake.schemas import FINDINGS, NOTE, REJECTED, USED
from liqstress.pipeline.frames import note, together
from liqstress.pipeline.ingest.loans import pool_balances
from liqstress.pricing.swaps import FIT_BP

_COMMON = "fund_lei counterparty_lei file row counted own_report states_day state_day status reason detail record notes"
_AMOUNTS = "notional pledged collateral borrowed rate_risk extrapolated_risk".split()
_OWN = dict.fromkeys(("currency", "currency_2", "index", "index_2", "underlying"), "string") | {"maturity_date": "date"}
_OWN |= dict.fromkeys((*_AMOUNTS, "fixed_rate_pct", "gap_bp"), "double")
_WILD_GAP_BP, _APART = 1000, "\x1f"


def _audited(records: DataFrame, dataset: str, is_trade: bool, **worked_out: Column) -> DataFrame:
    given = {name: F.col(name) for name in records.columns} | worked_out
    return records.select(
        F.lit(dataset).alias("dataset"),
        F.col("trade_id").alias("record_id"),
        *_COMMON.split(),
        F.lit(is_trade).alias("is_trade"),
        *(given.get(name, F.lit(None)).cast(kind).alias(name) for name, kind in _OWN.items()),
    )


def audit_trail(swaps: DataFrame, repos: DataFrame, margins: DataFrame | None) -> DataFrame:
    gives, value = F.col("gives_collateral"), F.col("market_value")
    rejected = F.col("status") == REJECTED
    amounts = {
        "notional": F.coalesce(F.when(~rejected | (value > 0), value), "principal"),
        # Bonds that are given and not valued must not pass for free ones.
        "pledged": F.when(gives & ~F.col("is_cash"), F.coalesce(value, F.when(rejected, F.col("principal")))),
        "collateral": F.when(gives & ~F.col("encumbers_only"), value),
        "borrowed": F.when(gives & ~F.col("encumbers_only"), F.col("principal")),
    }
    end, fixed_rate = (
        F.coalesce("underlying_maturity", "maturity_date"),
        F.when(F.col("currency_2").isNull(), F.col("fixed_rate_pct")),
    )
    trail = _audited(swaps, "emir", True, maturity_date=end, fixed_rate_pct=fixed_rate)
    trail = trail.union(_audited(repos, "sftr", True, **amounts))
    return trail if margins is None else trail.union(_audited(margins, "emir", False))


def findings_of(trail: DataFrame) -> DataFrame:
    rejection = note(kind=REJECTED, code=F.col("reason"), detail=F.col("detail"))
    notes = F.when(F.col("status") == REJECTED, rejection).otherwise(F.col("notes"))
    exploded = trail.select(*(name for name in FINDINGS.names if name not in NOTE.names), F.inline(notes))
    return exploded.select(*FINDINGS.names)


def totals(trail: DataFrame, repos: DataFrame) -> tuple[TradeTotals, int]:
    """Also the number of findings."""
    queries = _by_file(trail), _by_fund(trail), _noted(findings_of(trail)), _bonds_held(repos), pool_balances(repos)
    by_file, by_fund, noted, *others = together(partial(_fetched, query) for query in queries)
    example = by_fund.pop("example").astype("string").str.split(_APART, n=2, expand=True).reindex(columns=range(3))
    by_fund[["reason", "file", "detail"]] = example.astype(object).where(example.notna(), None)
    warned = noted[noted.pop("kind") == "warning"].reset_index(drop=True)
    return TradeTotals(by_file, by_fund, warned, *others), noted["records"].sum()


def _fetched(query: DataFrame) -> pd.DataFrame:
    return query.toArrow().to_pandas(date_as_object=False)


def _value_checks() -> dict[str, Column]:
    gap, opposite = F.abs("gap_bp"), F.array_contains("notes.code", "value_has_opposite_sign")
    valued = ~F.isnan(gap) & gap.isNotNull()
    return {"valued": valued, "contradicted": valued & (opposite | (gap > _WILD_GAP_BP))}


def _by_file(trail: DataFrame) -> DataFrame:
    """With how many fixed rates could be fractions, were repaired as such, or are surely in percent.

    And with how many swaps have a reported value, and how many of those it contradicts.
    """
    rate, scaled = F.abs("fixed_rate_pct"), F.array_contains("notes.code", "rate_as_fraction")
    small = ~scaled & (rate > 0) & (rate < LARGEST_FRACTION)
    # A value fits the smallest rates whichever way they are read.
    tells = (F.abs("gap_bp") < FIT_BP) & (99 * 100 * rate > 2 * FIT_BP)
    as_percent = ~scaled & ((rate >= LARGEST_FRACTION) | (small & tells))
    counts = {"records": F.lit(True), "small": small, "scaled": scaled, "as_percent": as_percent}
    counts |= _value_checks()
    keys = "dataset file status is_trade own_report states_day state_day".split()
    sums = (F.count(F.when(which, 1)).alias(name) for name, which in counts.items())
    return trail.where("counted").groupBy(*keys).agg(*sums, F.collect_set("fund_lei").alias("funds"))


def _by_fund(trail: DataFrame) -> DataFrame:
    """Of live trades, and of derivatives of other classes. A rejected repo with several lines is one unpriced trade."""
    rejected, is_repo = F.col("status") == REJECTED, F.col("dataset") == "sftr"
    repo = F.concat_ws(" ", "counterparty_lei", F.coalesce("record_id", "record"))
    rejected_repos = F.size(F.collect_set(F.when(rejected & is_repo, repo)))
    maturity = F.when(rejected & ~is_repo, F.col("maturity_date")).alias("maturity_date")
    return (
        trail.where(F.col("is_trade") & (F.col("status").isin(USED, REJECTED) | (F.col("reason") == OTHER_CLASS)))
        .groupBy("fund_lei", "dataset", "status", "currency", "currency_2", maturity)
        .agg(
            (rejected_repos + F.count(F.when(~rejected | ~is_repo, 1))).alias("trades"),
            F.count_if(F.col("notional").isNull()).alias("unsized"),
            F.collect_set("counterparty_lei").alias("counterparties"),
            F.concat(F.collect_set("index"), F.collect_set("index_2")).alias("indices"),
            F.collect_set("underlying").alias("underlyings"),
            F.min(F.when(rejected, F.concat_ws(_APART, "reason", "file", "detail"))).alias("example"),
            *(F.sum(name).alias(name) for name in _AMOUNTS),
            *(F.count(F.when(which, 1)).alias(name) for name, which in _value_checks().items()),
        )
    )


def _noted(findings: DataFrame) -> DataFrame:
    return findings.groupBy("kind", "fund_lei", "code", "file").agg(F.count(F.lit(1)).alias("records"))


def _bonds_held(repos: DataFrame) -> DataFrame:
    lines = repos.where((F.col("status") == USED) & F.col("isin").isNotNull()).groupBy("isin", "currency", "file")
    return lines.agg(F.max("bond_maturity").alias("bond_maturity"), F.sum("market_value").alias("value"))


def parties_by_file(trail: DataFrame) -> pd.DataFrame:
    on_day = F.coalesce(F.col("reason"), F.lit("")) != OTHER_DAY
    pairs = trail.where(F.col("is_trade") & F.col("fund_lei").isNotNull()).groupBy(
        "dataset", "file", "fund_lei", "counterparty_lei"
    )
    return _fetched(pairs.agg((F.count(F.when(on_day, 1)) > 0).alias("on_day")))
