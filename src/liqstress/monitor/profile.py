"""The sector's size, leverage and liquid assets, and its swaps by index and maturity."""

from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from liqstress.market.snapshot import Market
from liqstress.monitor.parties import manager_keys
from liqstress.positions.arranged import Positions
from liqstress.pricing.products import SWAP_KINDS

MATURITY_BANDS: tuple[int, ...] = (0, 2, 5, 10, 20, 30, 40)
_BAND_NAMES = {low: f"{low} to {high} years" for low, high in pairwise(MATURITY_BANDS)} | {
    MATURITY_BANDS[-1]: f"{MATURITY_BANDS[-1]} years or more"
}
_LEVERAGE = {"repo_leverage": "repo_borrowing", "derivative_leverage": "swap_notional"}


def sector_profile(positions: Positions) -> Iterator[pd.DataFrame]:
    """The rows of each level in turn."""
    funds, agreements, inventory = positions.funds.table, positions.agreements, positions.inventory
    in_base = {
        "swap_notional": agreements.to_funds @ (agreements.size * ~agreements.is_repo),
        "unpledged_bonds": inventory.unpledged,
        "pledged_bonds": inventory.given.sum(axis=1),
    }
    own = funds[["nav", "aum", "repo_borrowing", "cash", "mmf"]].astype(float)
    own = own.assign(funds=1, **{name: positions.funds.reported(amounts) for name, amounts in in_base.items()})
    # A feeder's assets are its master's over again.
    feeder = positions.funds.is_feeder
    once = own.assign(**{name: own[name].mask(feeder) for name in ("nav", "aum", "unpledged_bonds", "pledged_bonds")})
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
    """From sums by product, index, currency and band, which `from_years` gives as one of MATURITY_BANDS."""
    rate = market.rates_between(totals["currency"], currency)
    amounts = {name: totals[name].astype(float) * rate for name in ("notional", "receive_fixed_notional")}
    converted = totals.astype({"from_years": float, "swaps": "int64"}).assign(**amounts)
    converted["product"] = converted["product"].mask(converted["product"].isin(SWAP_KINDS), "swap")
    keys = ["product", "index", "from_years"]
    sums = converted.groupby(keys, as_index=False, dropna=False)[["swaps", *amounts]].sum(min_count=1)
    named = sums.assign(maturity_band=sums["from_years"].map(_BAND_NAMES).astype(object), currency=currency)
    return named[["index", "maturity_band", "from_years", "swaps", "currency", *amounts, "product"]]
