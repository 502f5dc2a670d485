"""Reverse stress: how large a shock each fund can take."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from liqstress.checks import NO_PRINCIPAL
from liqstress.dates.days import Flags, Floats
from liqstress.errors import InputError
from liqstress.positions.arranged import Positions
from liqstress.scenarios.assumptions import Assumptions
from liqstress.scenarios.scenario import Scenario
from liqstress.stress.funding import rests_on_a_guess
from liqstress.stress.impact import Revalued
from liqstress.stress.sweep import LARGEST_SHOCK_BP, Sweep
from liqstress.stress.verdicts import is_doubted, unpriced_loss, with_warning
from liqstress.stress.waterfall import ROUNDING, Waterfall, unmet

MEASURES = ("cash", "cash_mmf", "liquid_assets", "nav")
# Central Bank of Ireland and CSSF, under Article 25 of the AIFMD, from 29 April 2024.
YIELD_BUFFER_BP = 300

_SCAN_STEPS, _HALVINGS, _GAP_STEP_BP = 1000, 10, 25
_CELLS_PER_PASS = 1_000_000


def largest_multiple(scenario: Scenario) -> float:
    if scenario.largest_multiple is None:
        raise InputError(f"The scenario '{scenario.name}' moves no rate, so it has no multiples. Give it a shift.")
    return scenario.largest_multiple


def measures_buffer(funds: pd.DataFrame, direction: str, shocked: Collection[str]) -> pd.Series:
    """No shock here reaches a feeder's shares in its master, or the bonds of a currency that is left alone."""
    known = funds["nav"].notna() & ~funds["is_feeder"].astype(bool)
    return known & funds["base_currency"].isin(shocked) & (direction == "up")


def _excesses(waterfall: Waterfall) -> list[Floats]:
    """For each measure, a figure that is positive once the fund has broken."""
    return [waterfall.gap_cash, waterfall.gap_cash_mmf, waterfall.gap, -waterfall.nav_stressed]


@dataclass(frozen=True, eq=False)
class Reverse:
    """`revalued` is of the grids from none of the scenario to the multiple `top`."""

    positions: Positions
    scenario: Scenario
    top: float
    revalued: Sequence[Revalued]
    settings: Assumptions

    @cached_property
    def _sweep(self) -> Sweep:
        model, netting = self.settings.reverse.bond_model, self.settings.netting
        return Sweep(self.positions, self.revalued, model, self.scenario.funding, netting)

    def _scan(self, sweep: Sweep) -> Iterator[tuple[int, list[Floats]]]:
        width = max(_CELLS_PER_PASS // sweep.rows, 8)
        for first in range(0, _SCAN_STEPS + 1, width):
            steps = np.arange(first, min(first + width, _SCAN_STEPS + 1))
            yield first, _excesses(sweep.at(steps / _SCAN_STEPS))

    def multiples(self) -> Floats:
        """The first multiple at which each measure breaks, NaN if none: [funds x measures].

        Losses need not be monotone, so the whole sweep is scanned before the first broken step is narrowed down.
        """
        sweep = self._sweep
        step = np.full((len(self.positions.funds), len(MEASURES)), np.nan)
        for first, excesses in self._scan(sweep):
            for measure, excess in enumerate(excesses):
                broken = excess > ROUNDING
                new = broken.any(axis=1) & np.isnan(step[:, measure])
                step[new, measure] = first + broken[new].argmax(axis=1)
        high = np.nan_to_num(step) / _SCAN_STEPS
        low = np.maximum(high - 1 / _SCAN_STEPS, 0)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            excesses = _excesses(sweep.at_each(middle))
            broken = np.column_stack([excess[:, measure] > ROUNDING for measure, excess in enumerate(excesses)])
            low, high = np.where(broken, low, middle), np.where(broken, middle, high)
        return np.where(np.isnan(step), np.nan, np.where(low > 0, (low + high) / 2, 0) * self.top)

    def _table(self, **figures: object) -> pd.DataFrame:
        facts = {"bond_model": self.settings.reverse.bond_model, "currency": self.positions.currency}
        rows = self.positions.funds.table.assign(scenario=self.scenario.name, **facts, **figures)
        return with_warning(rows, NO_PRINCIPAL, rests_on_a_guess(self.positions, [self.scenario.funding]))

    def in_basis_points(self, limit_bp: float | None = None) -> pd.DataFrame:
        """For a parallel scenario. Falls are negative. A limit adds `in_doubt_at_limit`."""
        direction, shocked = self.settings.reverse.direction, self.scenario.currencies
        points = np.round(self.multiples() * (self.scenario.shock_bp or 0), 3) + 0.0
        is_measured = measures_buffer(self.positions.funds.table, direction, shocked)
        nav_left, has_gaps = self._at_buffer(YIELD_BUFFER_BP)
        at_limit = {"in_doubt_at_limit": is_measured & self._at_buffer(limit_bp)[1]} if limit_bp else {}
        is_measured &= ~np.isnan(nav_left)
        meets = pd.Series(~(points[:, 3] < YIELD_BUFFER_BP), dtype="boolean")
        in_doubt = is_measured & meets.astype(bool) & has_gaps
        return self._table(
            direction=direction,
            meets_yield_buffer=meets.where(is_measured & ~in_doubt),
            buffer_in_doubt=in_doubt,
            **at_limit,
            **{f"{measure}_bp": points[:, at] for at, measure in enumerate(MEASURES)},
        )

    def _at_buffer(self, shock_bp: float) -> tuple[Floats, Flags]:
        """The NAV that is left, and whether gaps in the data could take it there or on the way."""
        places = np.append(np.arange(_GAP_STEP_BP, shock_bp, _GAP_STEP_BP), shock_bp) / LARGEST_SHOCK_BP
        moves, nav = self.revalued[0].moves[-1:].times(places), self._sweep.at(places).nav_stressed
        positions, inventory = self.positions, self.positions.inventory
        no_returns = np.zeros((len(inventory.currency), 1))  # Rejected repo's bonds are in NAV already.
        has_no_size = positions.unpriced.has_unsized | np.isnan(inventory.unpledged) | inventory.has_foreign_proxy
        is_lost = ~(unpriced_loss(positions, moves, no_returns) <= nav + ROUNDING).all(axis=1)
        return nav[:, -1], is_doubted(positions) | has_no_size | is_lost

    def in_multiples(self) -> pd.DataFrame:
        multiples = self.multiples()
        figures = {f"{measure}_multiple": multiples[:, at] for at, measure in enumerate(MEASURES)}
        return self._table(largest_multiple=self.top, **figures)

    def liquidity_needed(self) -> pd.DataFrame:
        """The extra cash that would see each fund through the whole sweep, whose end need not be its worst point."""
        worst = np.zeros((3, len(self.positions.funds)))
        for _, excesses in self._scan(self._sweep):
            worst = np.maximum(worst, [unmet(excess.max(axis=1)) for excess in excesses[:3]])
        # New cash pays off an overdraft before it meets any call.
        worst += (worst > 0) * self.positions.funds.overdraft.T
        needs = zip(("to_pay_from_cash", "to_sell_no_bonds", "to_survive"), worst, strict=True)
        table = self._table(**{name: self.positions.funds.reported(amounts) for name, amounts in needs})
        facts = "fund_lei fund_name manager_lei domicile is_feeder unpriced_trades data_warnings bond_model scenario"
        return table[[*facts.split(), "currency", *table.columns[-3:]]]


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
