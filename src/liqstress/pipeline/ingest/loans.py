"""What a loan of securities needs from its other lines, and from its pool."""

from pyspark.sql import DataFrame, WindowSpec
from pyspark.sql import functions as F

from liqstress.lake.schemas import REJECTED, USED
from liqstress.positions.agreements import TOKEN_CASH

_FULL_CASH = 0.9  # of a loan's value


def as_far_as_cash_goes(lines: DataFrame, report: WindowSpec) -> DataFrame:
    """Each line has all its loan's cash as `principal`. A borrower earns an offset only on the part that it covers."""
    on_cash, gives = F.col("is_loan") & ~F.col("encumbers_only"), F.col("gives_collateral")
    lent = F.sum(F.when(on_cash & ~F.col("repeated"), F.col("market_value"))).over(report)
    cover = F.col("cover")
    return lines.withColumn("cover", F.when(on_cash, F.col("principal") / F.nullif(lent, F.lit(0)))).withColumns(
        {
            "encumbers_only": F.col("encumbers_only") | F.coalesce(gives & (cover < TOKEN_CASH), F.lit(False)),
            "market_value": F.col("market_value") * F.when(~gives & (cover < _FULL_CASH), cover).otherwise(1.0),
        }
    )


def pool_balances(lines: DataFrame) -> DataFrame:
    """By parties and currency: the collateral that loans with none listed would have the fund give, and its pools'.

    Shares and securities taken count, although out of scope. `loans` is the number of those loans that are in use.
    """
    is_live = F.col("status").isin(USED, REJECTED) | F.col("reason").isin("not_a_bond", "nothing_given")
    is_pool = F.col("is_pool") & (F.col("loan_on_pool") | (F.col("master_agreement") == ""))
    value, needs_pool = F.col("market_value"), F.col("needs_pool")
    return (
        lines.where(is_live & (needs_pool | is_pool))
        .groupBy("fund_lei", "counterparty_lei", "currency")
        .agg(
            F.sum(F.when(needs_pool, F.when(value > 0, -value).otherwise(F.col("principal")))).alias("owed"),
            F.sum(F.when(is_pool, F.when(F.col("gives_collateral"), value).otherwise(-value))).alias("given"),
            F.count(F.when(needs_pool & (F.col("status") == USED), 1)).alias("loans"),
        )
    )
