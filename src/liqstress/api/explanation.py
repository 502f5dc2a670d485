"""What `Book.explain` returns."""

from dataclasses import dataclass

import pandas as pd

from liqstress.errors import printable
from liqstress.report.notebook import titled_table


def _as_text(value: object) -> object:
    if isinstance(value, pd.DataFrame):
        texts = value.select_dtypes(["object", "string"])
        return value.assign(**{name: texts[name].map(_as_text).astype(texts[name].dtype) for name in texts})
    return printable(value) if isinstance(value, str) else value


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """Calls in `trades` add up to those in `netting_sets`, and those and `collateral` to the steps of `waterfall`.

    A trade's notional and values are in its own currency, and everything else in the reporting currency.
    It has the fund's `verdict`, `shortfall` and `data_warnings`, and the `unpriced` records, which make no call.

    >>> book.explain(fund, 300).waterfall
    """

    title: str
    shortfall: float
    data_warnings: str | None
    waterfall: pd.DataFrame
    netting_sets: pd.DataFrame
    trades: pd.DataFrame
    collateral: pd.DataFrame
    unpriced: pd.DataFrame
    verdict: str = "unknown"
    on_the_way: str = ""

    def __post_init__(self) -> None:
        # The tables are printed by pandas, which would pass control characters on.
        for name, value in vars(self).items():
            object.__setattr__(self, name, _as_text(value))

    def _heading(self) -> str:
        warnings = f" Data warnings: {self.data_warnings}." if self.data_warnings else ""
        shortfall = "unknown" if pd.isna(self.shortfall) else f"{self.shortfall:,.0f}"
        return f"{self.title}: shortfall {shortfall}, verdict {self.verdict}.{self.on_the_way}{warnings}"

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self.waterfall.to_string(index=False, float_format='{:,.0f}'.format)}"

    def _repr_html_(self) -> str:
        tables = {
            "Netting sets": self.netting_sets,
            "Derivatives": self.trades["trade_id product index receives_fixed maturity_date pnl margin_call".split()],
            "Repo collateral": self.collateral,
            "Unpriced, and in none of these figures": self.unpriced,
        }
        details = (titled_table(title, table, 8) for title, table in tables.items() if len(table))
        return titled_table(self._heading(), self.waterfall) + "".join(details)
