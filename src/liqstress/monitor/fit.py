"""Goodness of fit: the model's swap values against the reported ones."""

import pandas as pd

from liqstress.market.snapshot import Market
from liqstress.pricing.products import SWAP_KINDS

_POWERS = {"model_value": 1, "reported_value": 1, "squared_value": 2, "squared_error": 2}
_COUNTED = ["swaps", "swaps_with_value", "fitting", "gap", "absolute_gap"]


def valuation_fit(totals: pd.DataFrame, market: Market, currency: str) -> pd.DataFrame:
    """One row for the sector, each index and each fund, from sums by fund, index and currency."""
    totals = totals[totals["product"].isin(SWAP_KINDS)]
    rate = market.exchange_rates(totals["currency"], currency)
    converted = totals.assign(
        level="", **{name: totals[name].astype(float) * rate**power for name, power in _POWERS.items()}
    )
    levels = {"sector": "level", "index": "index", "fund": "fund_lei"}
    sums = pd.concat(
        converted.groupby(key, as_index=False)[[*_COUNTED, *_POWERS]].sum(min_count=1).assign(level=level)
        for level, key in levels.items()
    )
    valued = sums["swaps_with_value"].where(sums["swaps_with_value"] > 0)
    spread = sums["squared_value"] - sums["reported_value"] ** 2 / valued
    return sums.assign(
        currency=currency,
        share_within_25bp=sums["fitting"] / valued,
        mean_gap_bp=sums["gap"] / valued,
        mean_absolute_gap_bp=sums["absolute_gap"] / valued,
        # Against the line on which the two are equal, not a fitted one, which would forgive a wrong sign or scale.
        r_squared=(1 - sums["squared_error"] / spread).where((valued > 1) & (spread > 0)),
    )
