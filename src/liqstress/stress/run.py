"""The stress test, as the Spark job and the notebook both call it."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from liqstress.errors import InputError
from liqstress.positions.arranged import Positions
from liqstress.scenarios.assumptions import Assumptions
from liqstress.scenarios.moves import Moves, moves_of
from liqstress.scenarios.scenario import Scenario, parallel
from liqstress.stress.impact import Revalued
from liqstress.stress.results import FirstRound, first_round_moves, run_warnings
from liqstress.stress.reverse import Reverse, largest_multiple, sector_reverse
from liqstress.stress.second_round import SecondRound, fire_sale_moves
from liqstress.stress.sweep import grids

FIRST_ROUND = ("fund_shortfalls", "counterparty_calls", "sector_summary", "currency_pnl")
LADDERS = ("fund_ladder", "sector_ladder")
SECOND_ROUND = ("second_round", "second_round_sales", "second_round_funds")
REVERSE = ("reverse_stress", "sector_reverse_stress")
# Agreements times columns, revalued at once. Each working array is eight bytes a cell.
_MOST_CELLS = 20_000_000

Revalue = Callable[[Sequence[Moves]], list[Revalued]]
Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Stressed:
    tables: Tables
    warnings: list[tuple[str, str]]

    def __add__(self, other: "Stressed") -> "Stressed":
        return Stressed(self.tables | other.tables, self.warnings + other.warnings)

    def only(self, funds: Collection[str]) -> "Stressed":
        """Leaves other funds out of the tables that go by fund."""
        own = {name: rows[rows["fund_lei"].isin(funds)] for name, rows in self.tables.items() if "fund_lei" in rows}
        return Stressed(self.tables | own, self.warnings)


class _Task(NamedTuple):
    moves: list[Moves]
    tables: Callable[[list[Revalued]], Tables]

    @property
    def columns(self) -> int:
        """The fine grid of a sweep has few rows."""
        return sum(len(each) for each in self.moves if not each.sharp_only)


def stress(
    positions: Positions,
    revalue: Revalue,
    scenarios: Sequence[Scenario],
    settings: Assumptions,
    wanted: Collection[str],
    swept: Sequence[Scenario] = (),
    buffer_limit_bp: float | None = None,
) -> Stressed:
    """The `wanted` tables. Those that go along a scenario's multiples cover only `swept`, since each costs 41 columns.

    `revalue` prices the derivatives, on executors or in memory. It is called once if memory allows.
    """
    if settings.second_round and set(wanted) & set(SECOND_ROUND) and np.isnan(positions.funds.if_filed).any():
        raise InputError("second_round needs each fund's liquid assets. Give AIFMD data, or turn it off.")
    parts: dict[str, list[pd.DataFrame]] = {}
    tasks = _tasks(positions, scenarios, settings, set(wanted), swept, buffer_limit_bp)
    for block in _blocks(tasks, _most_columns(positions)):
        revalued = iter(revalue([moves for task in block for moves in task.moves]))
        for task in block:
            for name, rows in task.tables([next(revalued) for _ in task.moves]).items():
                parts.setdefault(name, []).append(rows)
    tables = {name: rows[0] if len(rows) == 1 else _joined(rows, name in FIRST_ROUND) for name, rows in parts.items()}
    return Stressed(tables, list(run_warnings(positions, scenarios, settings, tables)))


def fund_figures(
    positions: Positions, revalue: Revalue, scenarios: Sequence[Scenario], settings: Assumptions, names: Collection[str]
) -> dict[str, np.ndarray]:
    """Some columns of `fund_shortfalls`, as [funds x scenarios], with no table to hold the rest."""
    parts = []
    for some in _in_steps(positions, scenarios):
        figures = FirstRound(
            positions, some, revalue(first_round_moves(some, positions.market, settings)), settings
        ).figures
        parts.append([figures[name] for name in names])
    return {name: np.hstack(columns) for name, *columns in zip(names, *parts, strict=True)}


def _most_columns(positions: Positions) -> int:
    return max(_MOST_CELLS // max(len(positions.agreements), len(positions.funds)), 1)


def _in_steps(positions: Positions, scenarios: Sequence[Scenario]) -> Iterator[Sequence[Scenario]]:
    step = max(_most_columns(positions) // (1 + max((len(each.days) for each in scenarios), default=0)), 1)
    return (scenarios[first : first + step] for first in range(0, len(scenarios), step))


def _joined(parts: list[pd.DataFrame], by_fund: bool) -> pd.DataFrame:
    rows = pd.concat(parts, ignore_index=True)
    keys = [name for name in ("fund_lei", "counterparty_lei", "risk_currency") if by_fund and name in rows]
    return rows.sort_values(keys, kind="stable", ignore_index=True)


def _blocks(tasks: Iterator[_Task], most_columns: int) -> Iterator[list[_Task]]:
    block: list[_Task] = []
    for task in tasks:
        if block and sum(each.columns for each in (*block, task)) > most_columns:
            yield block
            block = []
        block.append(task)
    yield from [block] if block else []


def _tasks(
    positions: Positions,
    scenarios: Sequence[Scenario],
    settings: Assumptions,
    wanted: set[str],
    swept: Sequence[Scenario],
    buffer_limit_bp: float | None,
) -> Iterator[_Task]:
    moves = partial(moves_of, market=positions.market, floor=settings.rate_floor)

    def first_round(some: Sequence[Scenario], revalued: list[Revalued]) -> Tables:
        result = FirstRound(positions, some, revalued, settings)
        return {
            name: getattr(result, name)() for name in (*FIRST_ROUND, *LADDERS * bool(result.ladders)) if name in wanted
        }

    def along(scenario: Scenario, tables: Callable[[Reverse], Tables], top: float | None = None) -> _Task:
        unit, most = moves([scenario]), top or largest_multiple(scenario)
        needed = grids(lambda places: unit.times(most * places), smooth=not unit.can_reach_floor)
        return _Task(needed, lambda each: tables(Reverse(positions, scenario, most, each, settings)))

    def breaking_points(reverse: Reverse) -> Tables:
        rows = reverse.in_basis_points(buffer_limit_bp)
        return dict(zip(REVERSE, (rows, sector_reverse(rows, settings.reverse.shares)), strict=True))

    def second_round(scenario: Scenario, revalued: list[Revalued]) -> Tables:
        rounds = SecondRound(positions, scenario, revalued, settings)
        return dict(zip(SECOND_ROUND, (rounds.by_round(), rounds.sales(), rounds.by_fund()), strict=True))

    for some in _in_steps(positions, scenarios) if wanted.intersection(FIRST_ROUND + LADDERS) else ():
        yield _Task(first_round_moves(some, positions.market, settings), partial(first_round, some))
    if wanted.intersection(REVERSE):
        unit = parallel({"up": 1, "down": -1}[settings.reverse.direction], settings.shocked_currencies)
        yield along(unit, breaking_points)
    # A path's last day says nothing of its worst.
    for scenario in (each for each in swept if not each.days):
        if "scenario_reverse_stress" in wanted:
            yield along(scenario, lambda reverse: {"scenario_reverse_stress": reverse.in_multiples()})
        if "liquidity_needed" in wanted:
            yield along(scenario, lambda reverse: {"liquidity_needed": reverse.liquidity_needed()}, top=1)
    if settings.second_round and wanted.intersection(SECOND_ROUND):
        for scenario in (each for each in scenarios if not each.days):
            needed = grids(partial(fire_sale_moves, moves([scenario]), settings.second_round))
            yield _Task(needed, partial(second_round, scenario))
