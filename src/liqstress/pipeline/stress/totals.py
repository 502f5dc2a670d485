"""Sums over the clean swaps and repos, small enough for the driver."""

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from liqstress.monitor.profile import MATURITY_BANDS
from liqstress.pricing.swaps import FIT_BP
from liqstress.scenarios.shocks import Shocks
from liqstress.stress.holdings import LINE_KEYS, NET_EXPOSURE


def collateral(repos: DataFrame, shocks: Shocks) -> pd.DataFrame:
    """Repo lines, added up as far as no scenario can tell them apart."""
    horizon = max(scenario.repo_horizon_days for scenario in shocks.scenarios)
    days = F.unix_date("maturity_date") - shocks.market.day
    keyed = repos.withColumns(
        {
            "days_to_maturity": F.when(days > horizon, horizon + 1).otherwise(days),
            "on_net_exposure": F.col("trade_id").startswith(NET_EXPOSURE),
            "has_principal": F.col("principal").isNotNull(),
        }
    )
    sums = (F.sum(name).alias(name) for name in ("market_value", "principal"))
    lines = keyed.groupBy(*LINE_KEYS, "has_principal").agg(*sums, F.count(F.lit(1)).alias("lines")).toArrow()
    return lines.sort_by([(key, "ascending") for key in LINE_KEYS]).to_pandas()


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
        "receive_fixed_notional": F.col("notional") * F.col("receives_fixed").cast("int"),
    }
    years = (F.unix_date("maturity_date") - today) / 365.25
    banded = swaps.withColumn(
        "from_years", F.coalesce(*(F.when(years >= low, low) for low in reversed(MATURITY_BANDS)))
    )
    keys = ("fund_lei", "index", "currency", "from_years")
    return banded.groupBy(*keys).agg(*(F.sum(sums[name]).alias(name) for name in sums)).toArrow().to_pandas()
