"""What `Book.explain` returns."""

from dataclasses import dataclass

import pandas as pd

from liqstress.report.notebook import titled_table


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """Calls in `trades` add up to those in `netting_sets`, and those and `collateral` to the steps of `waterfall`.

    A trade's notional and values are in its own currency, and everything else in the reporting currency.
    """

    title: str
    shortfall: float
    data_warnings: str | None
    waterfall: pd.DataFrame
    netting_sets: pd.DataFrame
    trades: pd.DataFrame
    collateral: pd.DataFrame
    unpriced: pd.DataFrame

    def _heading(self) -> str:
        warnings = f" Data warnings: {self.data_warnings}." if self.data_warnings else ""
        return f"{self.title}: shortfall {self.shortfall:,.0f}.{warnings}"

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self.waterfall.to_string(index=False, float_format='{:,.0f}'.format)}"

    def _repr_html_(self) -> str:
        tables = {
            "Netting sets": self.netting_sets,
            "Swaps": self.trades[["trade_id", "index", "receives_fixed", "maturity_date", "pnl", "margin_call"]],
            "Repo collateral": self.collateral,
            "Unpriced, and in none of these figures": self.unpriced,
        }
        details = (titled_table(title, table, 8) for title, table in tables.items() if len(table))
        return titled_table(self._heading(), self.waterfall) + "".join(details)
