"""The funds of a run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from liqstress.checks import NO_FILING
from liqstress.dates.days import Flags, Floats, Ints, Texts
from liqstress.market.snapshot import Market

_AMOUNTS = "nav aum cash mmf sovereign_bonds sovereign_bills securities_posted repo_borrowing".split()


@dataclass(frozen=True, eq=False)
class Funds:
    """Amounts are in each fund's base `currency`. `table` has its facts for the results, in the reporting currency."""

    lei: pd.Index
    currency: Texts
    to_reporting: Floats
    is_feeder: Flags
    amounts: dict[str, Floats]
    table: pd.DataFrame
    market: Market

    def __len__(self) -> int:
        return len(self.lei)

    @cached_property
    def if_filed(self) -> Floats:
        """[funds x 1] to add to a shortfall: NaN for a fund with no filing and no liquid asset given since, else 0."""
        unfiled = self.table["data_warnings"].astype("string").str.contains(NO_FILING, na=False).to_numpy(bool)
        unfiled &= np.isnan([self.amounts[name] for name in ("cash", "mmf", "sovereign_bonds")]).all(axis=0)
        return np.where(unfiled, np.nan, 0.0)[:, None]

    @property
    def overdraft(self) -> Floats:
        """[funds x 1]"""
        return np.fmax(-self.amounts["cash"], 0)[:, None]

    def in_base(self, fund: Ints, amounts: pd.Series, currency: pd.Series) -> Floats:
        """At today's rates."""
        return amounts.to_numpy(float) * self.market.rates_between(currency, self.currency[fund])

    def reported(self, amounts: Floats, fund: Ints | slice = slice(None)) -> Floats:
        """[rows] or [rows x columns] in the reporting currency; `fund` is each row's, if the rows are not the funds."""
        return (amounts.T * self.to_reporting[fund]).T


def arrange_funds(rows: pd.DataFrame, market: Market, reporting_currency: str) -> Funds:
    # A fund whose filing is unusable has no currency, and still has trades.
    currency = np.where(rows["base_currency"].isna(), reporting_currency, rows["base_currency"])
    rate, unpriced = (market.rates_between(each, reporting_currency) for each in (currency, rows["unpriced_currency"]))
    amounts = {name: rows[name].to_numpy(float) for name in _AMOUNTS}
    table = rows.reset_index(drop=True).assign(
        **{name: values * rate for name, values in amounts.items()},
        **{name: rows[name].to_numpy(float) * unpriced for name in ("unpriced_notional", "other_notional")},
    )
    return Funds(pd.Index(rows["fund_lei"]), currency, rate, rows["is_feeder"].to_numpy(bool), amounts, table, market)
