"""The sector's size, leverage and liquid assets, and its swaps by index and maturity."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from liqstress.errors import InputError
from liqstress.market.snapshot import Market
from liqstress.monitor.parties import manager_keys
from liqstress.stress.holdings import Holdings

MATURITY_BANDS: tuple[int, ...] = (0, 2, 5, 10, 20, 30, 40)
_BAND_NAMES = {low: f"{low} to {high} years" for low, high in pairwise(MATURITY_BANDS)} | {
    MATURITY_BANDS[-1]: f"{MATURITY_BANDS[-1]} years or more"
}
_LEVERAGE = {"repo_leverage": "repo_borrowing", "derivative_leverage": "swap_notional"}


def sector_profile(holdings: Holdings) -> Iterator[pd.DataFrame]:
    """The rows of each level in turn."""
    funds, groups = holdings.funds, holdings.groups
    own = funds[["nav", "aum", "repo_borrowing", "cash", "mmf"]].astype(float)
    own = own.assign(
        funds=1,
        swap_notional=np.bincount(groups["fund"].to_numpy(np.int64), groups["notional"].to_numpy(float), len(funds)),
        unpledged_bonds=holdings.unpledged,
        pledged_bonds=holdings.given,
    )
    # A feeder's assets are its master's over again.
    feeder = funds["is_feeder"].to_numpy(bool)
    once = own.assign(nav=own["nav"].mask(feeder), aum=own["aum"].mask(feeder))
    has_nav = own["nav"].notna() | feeder
    keys = {
        "sector": pd.DataFrame(index=funds.index),
        "domicile": funds[["domicile"]],
        "manager": manager_keys(funds),
        "fund": funds[["fund_lei", "manager_lei", "domicile"]],
    }
    for level, key in keys.items():
        amounts = own if level == "fund" else once
        by = [values for _, values in key.assign(level=level).items()]
        parts = {f"{ratio}_of": amounts[name].where(has_nav) for ratio, name in _LEVERAGE.items()}
        parts |= {f"{ratio}_to": amounts["nav"].where(amounts[name].notna()) for ratio, name in _LEVERAGE.items()}
        sums = amounts.assign(**parts).groupby(by, dropna=False).sum(min_count=1)
        ratios = {ratio: sums[f"{ratio}_of"] / sums[f"{ratio}_to"].where(lambda nav: nav > 0) for ratio in _LEVERAGE}
        yield sums.assign(**ratios).reset_index()


def notional_profile(totals: pd.DataFrame, market: Market, currency: str) -> pd.DataFrame:
    """From sums by index, currency and band, which `from_years` gives as one of MATURITY_BANDS."""
    rate = market.exchange_rates(totals["currency"], currency)
    for unknown in totals["currency"][np.isnan(rate)][:1]:
        raise InputError(f"There is no exchange rate from {unknown} to {currency}. Add it to the market files.")
    amounts = {name: totals[name].astype(float) * rate for name in ("notional", "receive_fixed_notional")}
    converted = totals.astype({"from_years": float, "swaps": "int64"}).assign(**amounts)
    sums = converted.groupby(["index", "from_years"], as_index=False, dropna=False)[["swaps", *amounts]].sum()
    named = sums.assign(maturity_band=sums["from_years"].map(_BAND_NAMES).astype(object), currency=currency)
    return named[["index", "maturity_band", "from_years", "swaps", "currency", *amounts]]
