"""Scenarios as columns of rate shifts, ready for the pricers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from liqstress.dates.days import Floats
from liqstress.market.snapshot import Market
from liqstress.pricing.bonds import Bonds
from liqstress.stress.scenario import Scenario, parallel


@dataclass(frozen=True, eq=False)
class Shocks:
    scenarios: Sequence[Scenario]
    market: Market

    def __len__(self) -> int:
        return len(self.scenarios)

    def __getitem__(self, columns: slice) -> "Shocks":
        return Shocks(self.scenarios[columns], self.market)

    def one_basis_point(self) -> "Shocks":
        return Shocks([parallel(1, {index.currency for index in self.market.indices.values()})], self.market)

    def _parallel(self, currency: str) -> Floats:
        return np.array([[s.shock_bp / 1e4 if currency in s.currencies else 0.0 for s in self.scenarios]])

    def curve_shift(self, curve: str, years: Floats) -> Floats:
        index = self.market.indices[curve]
        return np.zeros((1, len(self))) if index.kind == "inflation" else self._parallel(index.currency)

    def bond_shift(self, bonds: Bonds) -> Floats:
        """The change in yield at each bond flow: [flows x scenarios]."""
        shift = np.zeros((len(bonds.flow_bond), len(self)))
        for currency, rows in bonds.table.groupby("currency").indices.items():
            shift[np.isin(bonds.flow_bond, rows)] = self._parallel(currency)
        return shift
