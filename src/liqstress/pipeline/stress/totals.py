"""Sums over the clean swaps and repos, small enough for the driver."""

import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from liqstress.dates.days import to_date
from liqstress.lake import legacy
from liqstress.lake.schemas import POOL_ID
from liqstress.monitor.profile import MATURITY_BANDS
from liqstress.positions.agreements import LINE_KEYS, TRADE_KEYS
from liqstress.pricing.swaps import FIT_BP


def _added_up(rows: DataFrame, keys: list[str], *amounts: str) -> pa.Table:
    sums = (F.sum(name).alias(name) for name in amounts)
    table = rows.groupBy(*keys).agg(*sums, F.count(F.lit(1)).alias("records")).toArrow()
    return table.sort_by([(key, "ascending") for key in keys])


def trades(swaps: DataFrame) -> pa.Table:
    sides = swaps.withColumn("receives_fixed", F.col("receives_fixed") & F.col("underlying").isNotNull())
    return legacy.swaps(_added_up(sides, [*TRADE_KEYS, "initial_margin_eur"], "notional"))


def repo_lines(repos: DataFrame, last_due: int) -> pa.Table:
    """Added up as far as no scenario can tell them apart."""
    never_due = F.lit(to_date(last_due + 1).isoformat()).cast("date")
    keys = {
        "maturity_date": F.when(F.col("maturity_date") > never_due, never_due).otherwise(F.col("maturity_date")),
        "trade_id": F.when(F.col("trade_id").startswith(POOL_ID), POOL_ID),
        "has_principal": F.col("principal").isNotNull(),
        "has_collateral": F.col("market_value") > 0,
    }
    return legacy.repos(_added_up(repos.withColumns(keys), [*LINE_KEYS, *keys], "market_value", "principal"))


def swap_totals(swaps: DataFrame, today: int) -> pd.DataFrame:
    """Sums from which the goodness of fit and the profile of notional follow."""
    gap, reported = F.col("gap_bp"), F.when(F.col("gap_bp").isNotNull(), F.col("reported_value"))
    sums = {
        "swaps": F.lit(1),
        "swaps_with_value": gap.isNotNull().cast("int"),
        "fitting": (F.abs(gap) < FIT_BP).cast("int"),
        "gap": gap,
        "absolute_gap": F.abs(gap),
        "model_value": F.when(gap.isNotNull(), F.col("model_value")),
        "reported_value": reported,
        "squared_value": reported**2,
        "squared_error": (F.col("model_value") - reported) ** 2,
    }
    sums |= {
        "notional": F.col("notional"),
        "receive_fixed_notional": F.when(
            F.col("currency_2").isNull(), F.col("notional") * F.col("receives_fixed").cast("int")
        ),
    }
    years = (F.unix_date("maturity_date") - today) / 365.25
    banded = swaps.withColumn(
        "from_years", F.coalesce(*(F.when(years >= low, low) for low in reversed(MATURITY_BANDS)))
    )
    keys = ("fund_lei", "product", "index", "currency", "from_years")
    return banded.groupBy(*keys).agg(*(F.sum(sums[name]).alias(name) for name in sums)).toArrow().to_pandas()
