"""Everything the market says on one day."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import Floats, Ints, to_date
from liqstress.errors import InputError, printable
from liqstress.market.curves import Curve
from liqstress.market.indices import Index, built_in_indices


@dataclass(frozen=True, eq=False)
class Fixings:
    """Published values on rising days: percent for a rate, the level on the first of the month for a price index."""

    days: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))
    release_day: int | None = None  # of last month's level, if its file says

    def on(self, days: Any) -> Floats:
        """NaN where nothing was published."""
        if not len(self.days):
            return np.full(np.shape(days), np.nan)
        position = np.minimum(np.searchsorted(self.days, days), len(self.days) - 1)
        return np.where(self.days[position] == days, self.values[position], np.nan)


@dataclass(frozen=True, eq=False)
class Market:
    day: int
    curves: Mapping[str, Curve]
    fixings: Mapping[str, Fixings] = field(default_factory=dict)
    per_eur: Mapping[str, float] = field(default_factory=dict)
    indices: Mapping[str, Index] = field(default_factory=built_in_indices)
    funding_spread: float = 0.0
    default_volatility: float = 0.01

    def __repr__(self) -> str:
        return printable(f"<market of {to_date(self.day)} with curves {', '.join(sorted(self.curves))}>")

    def fixings_of(self, index: str) -> Fixings:
        return self.fixings.get(index, Fixings())

    def overnight_index(self, currency: str) -> str | None:
        return next((name for name, i in self.indices.items() if (i.currency, i.kind) == (currency, "overnight")), None)

    def discount_curve(self, currency: str) -> str | None:
        index = self.overnight_index(currency)
        return index and self.indices[index].discount_curve

    def risk_free_curve(self, currency: str) -> Curve | None:
        """The curve that discounts the currency's swaps, or failing that its government bonds'."""
        names = [index.discount_curve for index in self.indices.values() if index.currency == currency]
        return next((self.curves[name] for name in [*names, f"{currency}_NOMINAL"] if name in self.curves), None)

    def exchange_rate(self, currency: str, into: str) -> float:
        """Units of `into` for one unit of `currency`; NaN if either rate is unknown."""
        if currency == into:
            return 1.0
        rates = {**self.per_eur, "EUR": 1.0}
        return rates.get(into, np.nan) / rates.get(currency, np.nan)

    def exchange_rates(self, currencies: Any, into: str) -> Floats:
        codes, names = pd.factorize(np.asarray(currencies, object))
        return np.array([*(self.exchange_rate(name, into) for name in names), np.nan])[codes]

    def rates_between(self, currencies: Any, into: Any) -> Floats:
        """Row by row, or all into one currency. NaN only where a row names no currency."""
        (codes, names), (targets, wanted) = (
            pd.factorize(np.atleast_1d(np.asarray(c, object))) for c in (currencies, into)
        )
        table = np.full((len(names) + 1, len(wanted)), np.nan)
        table[:-1] = np.reshape(
            [[self.exchange_rate(name, each) for each in wanted] for name in names], table[:-1].shape
        )
        rates, targets = table[codes, targets], np.broadcast_to(targets, len(codes))
        for row in np.flatnonzero(np.isnan(rates) & (codes >= 0))[:1]:
            raise InputError(
                f"There is no exchange rate from {names[codes[row]]} to {wanted[targets[row]]}. "
                "Add it to the market files and ingest again, or choose another reporting_currency."
            )
        return rates
