"""Reverse stress: how large a shock each fund can take."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from liqstress.dates.days import Floats
from liqstress.errors import InputError
from liqstress.scenarios.assumptions import BondModel
from liqstress.scenarios.scenario import Scenario
from liqstress.scenarios.shocks import Shocks
from liqstress.stress.funding import impact_of
from liqstress.stress.holdings import Holdings
from liqstress.stress.sweep import LARGEST_SHOCK_BP, Sweep, grid
from liqstress.stress.waterfall import Waterfall

MEASURES = ("cash", "cash_mmf", "liquid_assets", "nav")
# Central Bank of Ireland and CSSF, under Article 25 of the AIFMD, from 29 April 2024.
YIELD_BUFFER_BP = 300

_SCAN_STEPS, _HALVINGS = 1000, 10
_CELLS_PER_PASS = 400_000
_FUND_FACTS = ["fund_lei", "fund_name", "manager_lei", "domicile", "is_feeder", "unpriced_trades", "data_warnings"]


def sweep(shocks: Shocks, top: float | None = None) -> Shocks:
    """The one scenario of `shocks` at rising multiples, up to `top` or to where its largest move is 1,000bp."""
    (scenario,) = shocks.scenarios
    if top is None and not scenario.largest_move_bp:
        raise InputError(f"The scenario '{scenario.name}' moves no rate, so it has no multiples. Give it a shift.")
    points = grid(smooth=not shocks.can_reach_floor) * (top or LARGEST_SHOCK_BP / scenario.largest_move_bp)
    return shocks.repeated(multiples=points)


def _excesses(waterfall: Waterfall) -> list[Floats]:
    """For each measure, a figure that is positive once the fund has broken."""
    return [waterfall.gap_cash, waterfall.gap_cash_mmf, waterfall.gap, -waterfall.nav_stressed]


@dataclass(frozen=True, eq=False)
class Reverse:
    """`shocks` is a `sweep`, and `group_pnl` the swap groups' P&L under it."""

    holdings: Holdings
    shocks: Shocks
    group_pnl: Floats
    bond_model: BondModel

    @property
    def _scenario(self) -> Scenario:
        return self.shocks.scenarios[0]

    def _path(self) -> Sweep:
        returns = self.holdings.bond_returns(self.shocks, self.bond_model)
        return Sweep(self.holdings, impact_of(self.holdings, self.shocks, self.group_pnl, returns))

    def _scan(self, path: Sweep) -> Iterator[tuple[int, list[Floats]]]:
        width = max(_CELLS_PER_PASS // max(len(self.holdings.pairs), len(self.holdings.funds)), 8)
        for first in range(0, _SCAN_STEPS + 1, width):
            steps = np.arange(first, min(first + width, _SCAN_STEPS + 1))
            yield first, _excesses(Waterfall(self.holdings, path.at(steps / _SCAN_STEPS)))

    def multiples(self) -> Floats:
        """The first multiple at which each measure breaks, NaN if none: [funds x measures].

        Losses need not be monotone, so the whole path is scanned before the first broken step is narrowed down.
        """
        path = self._path()
        step = np.full((len(self.holdings.funds), len(MEASURES)), np.nan)
        for first, excesses in self._scan(path):
            for measure, excess in enumerate(excesses):
                broken = excess > 0
                new = broken.any(axis=1) & np.isnan(step[:, measure])
                step[new, measure] = first + broken[new].argmax(axis=1)
        high = np.nan_to_num(step) / _SCAN_STEPS
        low = np.maximum(high - 1 / _SCAN_STEPS, 0)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            excesses = _excesses(Waterfall(self.holdings, path.at_each(middle)))
            broken = np.column_stack([excess[:, measure] > 0 for measure, excess in enumerate(excesses)])
            low, high = np.where(broken, low, middle), np.where(broken, middle, high)
        return np.where(np.isnan(step), np.nan, np.where(low > 0, (low + high) / 2, 0) * self.shocks.multiples[-1])

    def _table(self, figures: dict[str, object]) -> pd.DataFrame:
        return self.holdings.funds[_FUND_FACTS].assign(bond_model=self.bond_model, **figures)

    def in_basis_points(self) -> pd.DataFrame:
        """For a parallel scenario. Falls are negative."""
        unit = self._scenario.shock_bp or 0.0
        points = np.round(self.multiples() * unit, 3) + 0.0
        nav = self.holdings.funds["nav"]
        meets = pd.Series(~(points[:, 3] < YIELD_BUFFER_BP), dtype="boolean").where(nav.notna() & (unit > 0))
        figures = {f"{measure}_bp": points[:, at] for at, measure in enumerate(MEASURES)}
        return self._table(
            {
                "direction": "up" if unit > 0 else "down",
                "currency": self.holdings.assumptions.reporting_currency,
                "nav": nav,
                **figures,
                "meets_yield_buffer": meets,
            }
        )

    def in_multiples(self) -> pd.DataFrame:
        multiples = self.multiples()
        figures = {f"{measure}_multiple": multiples[:, at] for at, measure in enumerate(MEASURES)}
        return self._table({"scenario": self._scenario.name, "largest_multiple": self.shocks.multiples[-1], **figures})

    def liquidity_needed(self) -> pd.DataFrame:
        """The extra cash that would see each fund through the whole sweep, whose end need not be its worst point."""
        worst = np.zeros((3, len(self.holdings.funds)))
        for _, excesses in self._scan(self._path()):
            worst = np.maximum(worst, [excess.max(axis=1) for excess in excesses[:3]])
        # New cash pays off an overdraft before it meets any call.
        worst += (worst > 0) * np.fmax(-self.holdings.funds["cash"].to_numpy(float), 0)
        return self._table(
            {
                "scenario": self._scenario.name,
                "currency": self.holdings.assumptions.reporting_currency,
                **dict(zip(("to_pay_from_cash", "to_sell_no_bonds", "to_survive"), worst, strict=True)),
            }
        )


def sector_reverse(reverse: pd.DataFrame, shares: Sequence[float]) -> pd.DataFrame:
    """The shock by which each share of the funds, and of their NAV, has broken. NaN if it never has."""
    if not all(0 < share <= 1 for share in shares):
        raise InputError("A share is a fraction above 0 and at most 1, such as 0.25.")
    nav = reverse["nav"].to_numpy(float)
    weights = {"funds": np.ones(len(reverse)), "nav": np.fmax(nav, 0) * ~reverse["is_feeder"].to_numpy(bool)}
    rows = []
    for measure in MEASURES:
        points = reverse[f"{measure}_bp"].to_numpy(float)
        order = np.argsort(np.abs(points))
        for name, weight in weights.items():
            # A fund of unknown NAV cannot be said to keep it.
            reached = np.cumsum((weight * (~np.isnan(nav) | (measure != "nav")))[order])
            for share in shares:
                at = np.searchsorted(reached, share * reached[-1] * (1 - 1e-12))
                rows.append((measure, name, share, points[order[at]] if reached[-1] > 0 else np.nan))
    table = pd.DataFrame(rows, columns=["measure", "share_of", "share", "breaking_bp"])
    return table.assign(direction=reverse["direction"].iloc[0], bond_model=reverse["bond_model"].iloc[0])
