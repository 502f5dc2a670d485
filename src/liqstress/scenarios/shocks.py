"""Scenarios as columns of rate shifts, ready for the pricers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from liqstress.dates.days import Floats
from liqstress.market.snapshot import Market
from liqstress.pricing.bonds import Bonds
from liqstress.scenarios.assumptions import SecondRoundSettings
from liqstress.scenarios.scenario import Scenario, parallel

# Enough for twelve digits on a flow that is 150 years away.
_NODES, _WIDEST_RANGE_BP = 32, 1000


@dataclass(frozen=True, eq=False)
class Shocks:
    """Column n is `multiples[n]` times the moves of `scenarios[n]`, floored, and then `fire_sale_bp[n]` more.

    `floor` is in percent by tenor. Shifts come out as fractions: [tenors x columns], or one row if all are parallel.
    """

    scenarios: Sequence[Scenario]
    market: Market
    floor: Mapping[float, float] | None = None
    multiples: Floats = field(default_factory=lambda: np.ones(1))
    fire_sale_bp: Floats = field(default_factory=lambda: np.zeros(1))
    fire_sale: SecondRoundSettings | None = None

    def __post_init__(self) -> None:
        for name in ("multiples", "fire_sale_bp"):
            object.__setattr__(self, name, np.broadcast_to(getattr(self, name), len(self.scenarios)))

    def __len__(self) -> int:
        return len(self.scenarios)

    def __getitem__(self, columns: slice) -> "Shocks":
        narrowed = {name: getattr(self, name)[columns] for name in ("scenarios", "multiples", "fire_sale_bp")}
        return replace(self, **narrowed)

    def each(self) -> list["Shocks"]:
        return [self[at : at + 1] for at in range(len(self))]

    def repeated(self, **columns: Floats) -> "Shocks":
        """A single scenario, once for each of the given multiples or fire-sale moves."""
        (count,) = {len(values) for values in columns.values()}
        return replace(self, scenarios=list(self.scenarios) * count, **columns)  # type: ignore[arg-type]

    def evaluate(self, smooth: Callable[["Shocks"], Floats]) -> Floats:
        """A change in value under each column. Many parallel shocks cost no more than a few, and lose no digits."""
        if self._interpolation is None:
            return smooth(self)
        nodes, weights = self._interpolation
        return smooth(nodes) @ weights

    @cached_property
    def _interpolation(self) -> tuple["Shocks", Floats] | None:
        """Chebyshev points across the range of the shocks, and the weights that take values there to each shock."""
        if len(self) <= 2 * _NODES or self.floor or self.fire_sale or (self.multiples != 1).any():
            return None
        currencies = self.scenarios[0].currencies
        if not all(scenario.is_plain and scenario.currencies == currencies for scenario in self.scenarios):
            return None
        sizes = np.array([0, *(scenario.shock_bp or 0 for scenario in self.scenarios)], float)
        middle, half = (sizes.max() + sizes.min()) / 2, np.ptp(sizes) / 2
        if not 0 < half <= _WIDEST_RANGE_BP / 2:
            return None
        points = chebpts1(_NODES)
        at_sizes, at_points = (chebvander(x, _NODES - 1) for x in ((sizes - middle) / half, points))
        # Measured from zero, so that no shock is exactly no change.
        weights = np.linalg.solve(at_points.T, (at_sizes[1:] - at_sizes[0]).T)
        return Shocks([parallel(1, currencies)] * _NODES, self.market, multiples=middle + half * points), weights

    def one_basis_point(self) -> "Shocks":
        return Shocks([parallel(1, sorted({index.currency for index in self.market.indices.values()}))], self.market)

    @property
    def can_reach_floor(self) -> bool:
        return self.floor is not None and any(scenario.moves_bp(("swap",)).min() < 0 for scenario in self.scenarios)

    def _stated(self, kind: str, currency: str, years: Floats) -> Floats:
        def flat(scenario: Scenario) -> float | None:
            if scenario.is_plain:
                moved = kind not in ("inflation", "basis") and currency in scenario.currencies
                return (scenario.shock_bp or 0.0) * moved
            return scenario.flat_bp(kind, currency)

        distinct = {id(scenario): scenario for scenario in self.scenarios}
        levels = {key: flat(scenario) for key, scenario in distinct.items()}
        if None not in levels.values():
            return np.array([[levels[id(scenario)] for scenario in self.scenarios]]) * self.multiples / 1e4
        shapes = {key: scenario.shift_bp(kind, currency, years) for key, scenario in distinct.items()}
        return np.column_stack([shapes[id(scenario)] for scenario in self.scenarios]) * self.multiples / 1e4

    def _floor_lift(self, currency: str, years: Floats) -> Floats | float:
        """How far the floor holds the risk-free curve up. Other curves take the same lift, and so keep their basis."""
        risk_free = None if self.floor is None else self.market.risk_free_curve(currency)
        if self.floor is None or risk_free is None:
            return 0.0
        floor = np.interp(years, list(self.floor), list(self.floor.values())) / 100
        lowest_shift = np.minimum(floor - risk_free.zero_rate(years), 0)
        return np.maximum(lowest_shift[:, None] - self._stated("swap", currency, years), 0)

    def _yield_shift(self, kind: str, currency: str, years: Floats) -> Floats:
        shift = self._stated(kind, currency, years) + self._floor_lift(currency, years)
        if self.fire_sale and currency == self.fire_sale.currency:
            shift = shift + self.fire_sale_bp / 1e4 * (self.fire_sale.swap_pass_through if kind == "swap" else 1)
        return shift

    def curve_shift(self, curve: str, years: Floats) -> Floats:
        index = self.market.indices[curve]
        if index.kind == "inflation":
            return self._stated("inflation", index.currency, years)
        shift = self._yield_shift("swap", index.currency, years)
        return shift if index.kind == "overnight" else shift + self._stated("basis", index.currency, years)

    def bond_shift(self, bonds: Bonds) -> Floats:
        """The change in yield at each bond flow: [flows x columns]."""
        shift = np.zeros((len(bonds.flow_bond), len(self)))
        for (currency, linked), rows in bonds.table.groupby(["currency", "index_linked"]).indices.items():
            flows = np.isin(bonds.flow_bond, rows)
            shift[flows] = self._yield_shift("real" if linked else "nominal", currency, bonds.flow_years[flows])
        return shift
