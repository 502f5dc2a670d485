"""What became of every reviewed record, in one shape for swaps, repos and margins."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from liqstress.lake.schemas import FINDINGS, NOTE, REJECTED, USED
from liqstress.pipeline.frames import note

_AMOUNTS = ("notional", "pledged", "collateral", "borrowed")


def _audited(records: DataFrame, dataset: str, is_trade: bool, **amounts: Column) -> DataFrame:
    return records.select(
        F.lit(dataset).alias("dataset"),
        F.col("trade_id").alias("record_id"),
        *("fund_lei", "counterparty_lei", "file", "row", "counted", "status", "reason", "detail", "record", "notes"),
        F.lit(is_trade).alias("is_trade"),
        (F.col("currency") if is_trade else F.lit(None)).cast("string").alias("currency"),
        (F.col("maturity_date") if is_trade else F.lit(None)).cast("date").alias("maturity_date"),
        *(amounts.get(name, F.lit(None)).cast("double").alias(name) for name in _AMOUNTS),
    )


def audit_trail(swaps: DataFrame, repos: DataFrame, margins: DataFrame | None) -> DataFrame:
    gives, value = F.col("gives_collateral"), F.col("market_value")
    trail = _audited(swaps, "emir", True, notional=F.col("notional")).union(
        _audited(
            repos,
            "sftr",
            True,
            notional=F.coalesce(value, "principal"),
            pledged=F.when(gives & (F.col("isin").isNotNull() | (F.col("status") == REJECTED)), value),
            collateral=F.when(gives, value),
            borrowed=F.when(gives, F.col("principal")),
        )
    )
    return trail if margins is None else trail.union(_audited(margins, "emir", False))


def outcomes_by_file(trail: DataFrame) -> DataFrame:
    return trail.where("counted").groupBy("dataset", "file", "status").agg(F.count(F.lit(1)).alias("records"))


def totals_by_fund(trail: DataFrame) -> DataFrame:
    """A rejected repo with several lines is one unpriced trade."""
    rejected = F.col("status") == REJECTED
    rejected_trades = F.size(
        F.collect_set(F.when(rejected & (F.col("dataset") == "sftr"), F.coalesce("record_id", "record")))
    )
    other_records = F.count(F.when(~rejected | (F.col("dataset") != "sftr"), 1))
    return (
        trail.where(F.col("is_trade") & F.col("status").isin(USED, REJECTED))
        .groupBy(
            "fund_lei", "dataset", "status", "currency", F.when(rejected, F.col("maturity_date")).alias("maturity_date")
        )
        .agg(
            (rejected_trades + other_records).alias("trades"),
            F.count_if(F.col("notional").isNull()).alias("unsized"),
            F.collect_set("counterparty_lei").alias("counterparties"),
            *(F.sum(name).alias(name) for name in _AMOUNTS),
        )
    )


def findings_of(trail: DataFrame) -> DataFrame:
    rejection = note(kind=REJECTED, code=F.col("reason"), detail=F.col("detail"))
    notes = F.when(F.col("status") == REJECTED, rejection).otherwise(F.col("notes"))
    exploded = trail.select(*(name for name in FINDINGS.names if name not in NOTE.names), F.inline(notes))
    return exploded.select(*FINDINGS.names)


def warnings_by_fund(findings: DataFrame) -> DataFrame:
    return (
        findings.where(F.col("kind") == "warning").groupBy("fund_lei", "code").agg(F.count(F.lit(1)).alias("records"))
    )


def bonds_held(repos: DataFrame) -> DataFrame:
    lines = repos.where((F.col("status") == USED) & F.col("isin").isNotNull())
    return lines.groupBy("isin").agg(F.max("currency").alias("currency"), F.max("bond_maturity").alias("bond_maturity"))
