"""Scenarios as arrays of market moves, ready for the pricers."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from liqstress.dates.days import Floats, Ints, Texts
from liqstress.errors import unknown
from liqstress.market.snapshot import Market
from liqstress.scenarios.scenario import YIELDS, Move, Scenario

# Moves in basis points, grouped by their tenors: those, the columns that have them, and [tenors x columns].
_Stated = list[tuple[Floats, Ints, Floats]]
_KINDS_OF_INDEX = {"overnight": ("swap",), "term": ("swap", "basis"), "inflation": ("inflation",)}


@dataclass(frozen=True, eq=False)
class Shift:
    """Fractions, [tenors x columns]: linear between the tenors and flat outside them."""

    tenors: Floats
    values: Floats

    def at(self, years: Floats) -> Floats:
        if len(self.tenors) == 1:
            return self.values
        place = np.interp(years, self.tenors, np.arange(len(self.tenors)))
        below = np.minimum(place.astype(int), len(self.tenors) - 2)
        weights, columns = np.column_stack([below + 1 - place, place - below]), np.column_stack([below, below + 1])
        starts, shape = np.arange(0, 2 * len(years) + 1, 2), (len(years), len(self.tenors))
        return sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape=shape) @ self.values


@dataclass(frozen=True, eq=False)
class Moves:
    """A column is one state of the market. What is not named does not move.

    A curve is an index, or a currency's bond yields or risk-free rates: GBP_NOMINAL, GBP_REAL, GBP_SWAP. `floor` is in
    percent by tenor, and `past_floor` is added in parallel after it. `exchange` is each currency's change in value.
    With `sharp_only`, all that is asked for is the P&L of options near their expiry.
    """

    market: Market
    width: int
    shifts: Mapping[str, Shift]
    floor: Mapping[float, float] | None = None
    past_floor: Mapping[str, Floats] = field(default_factory=dict)
    exchange: Mapping[str, Floats] = field(default_factory=dict)
    volatility: Floats = field(default_factory=lambda: np.zeros(1))
    sharp_only: bool = False

    def __len__(self) -> int:
        return self.width

    def _mapped(self, change: Callable[[Floats], Floats]) -> "Moves":
        return replace(
            self,
            width=len(change(np.zeros(self.width))),
            shifts={name: Shift(shift.tenors, change(shift.values)) for name, shift in self.shifts.items()},
            past_floor={name: change(values) for name, values in self.past_floor.items()},
            exchange={name: change(values) for name, values in self.exchange.items()},
            volatility=change(np.broadcast_to(self.volatility, self.width)),
        )

    def __getitem__(self, columns: slice | list[int]) -> "Moves":
        return self._mapped(lambda values: values[..., columns])

    def times(self, multiples: Floats | float) -> "Moves":
        """A single column gives one for each multiple."""
        return self._mapped(lambda values: values * multiples)

    def with_higher_yields(self, currency: str, rises: Floats, swap_share: float) -> "Moves":
        """A single column, once for each parallel rise in bond yields, of which a share reaches swap rates."""
        added = {
            name: rises * (swap_share if "swap" in kinds else 1)
            for name, kinds in _curves_of(currency, self.market).items()
            if "inflation" not in kinds
        }
        return replace(self.times(np.ones(len(rises))), past_floor=added)

    @property
    def can_reach_floor(self) -> bool:
        risk_free = (shift for name, shift in self.shifts.items() if name.endswith("_SWAP"))
        return self.floor is not None and any(shift.values.min() < 0 for shift in risk_free)

    def curve_shift(self, curve: str, years: Floats) -> Floats:
        """[years x columns], or one row if every column is parallel."""
        shift, index = self._stated(curve, years), self.market.indices.get(curve)
        if self.floor is not None and not (index and index.kind == "inflation"):
            shift = shift + self._floor_lift(self.floor, index.currency if index else curve[:3], years)
        return shift + self.past_floor[curve] if curve in self.past_floor else shift

    def straight_lines(self, curve: str) -> tuple[Floats, Floats] | None:
        shift = self.shifts.get(curve) or Shift(np.zeros(1), np.zeros((1, self.width)))
        return None if self.floor is not None else (shift.tenors, shift.values + self.past_floor.get(curve, 0))

    def _stated(self, curve: str, years: Floats) -> Floats:
        return self.shifts[curve].at(years) if curve in self.shifts else np.zeros((1, self.width))

    def _floor_lift(self, floor: Mapping[float, float], currency: str, years: Floats) -> Floats | float:
        """How far the floor holds the risk-free curve up. Other curves take the same lift, and so keep their basis."""
        if (risk_free := self.market.risk_free_curve(currency)) is None:
            return 0.0
        room = np.interp(years, list(floor), list(floor.values())) / 100 - risk_free.zero_rate(years)
        return np.maximum(np.minimum(room, 0)[:, None] - self._stated(f"{currency}_SWAP", years), 0)

    def converted(self, pnl: Floats, value: Floats, currency: Texts, into: Texts) -> Floats:
        """Each row's value in `into` after the moves, less that today. `value` and `pnl` are in `currency`."""
        today = self.market.rates_between(currency, into)[:, None]
        if not self.exchange:
            return today * pnl
        factor = self.exchange_factor(currency, into)
        return today * (pnl * factor + value[:, None] * (factor - 1))

    def exchange_factor(self, currency: Any, into: Any) -> Floats:
        """What each row's exchange rate is multiplied by: [rows x columns]."""
        worth = 1 + np.array([*self.exchange.values(), np.zeros(self.width)])
        own, other = (worth[pd.Index(self.exchange).get_indexer(names)] for names in (currency, into))
        return own / other


def _curves_of(currency: str, market: Market) -> dict[str, tuple[str, ...]]:
    """Each of the currency's curves, with the kinds of move that it takes."""
    own = {name: _KINDS_OF_INDEX[index.kind] for name, index in market.indices.items() if index.currency == currency}
    return own | {f"{currency}_{kind.upper()}": (kind,) for kind in ("swap", "nominal", "real")}


def _by_tenors(moves: Sequence[dict[float, float] | None]) -> _Stated:
    alike = defaultdict[tuple[float, ...], list[int]](list)
    for column, move in enumerate(moves):
        if move:
            alike[tuple(move)].append(column)
    return [
        (np.array(tenors), np.array(columns), np.array([list((moves[at] or {}).values()) for at in columns]).T)
        for tenors, columns in alike.items()
    ]


def idle_currencies(scenarios: Sequence[Scenario], market: Market) -> Iterator[str]:
    """A sentence for each currency that is moved to no effect. It may be mistyped, or meant for another book."""
    quoted, first = {"EUR", *market.per_eur}, dict[str, str]()
    known = quoted | {index.currency for index in market.indices.values()}
    for scenario in scenarios:
        for move in (scenario, *scenario.days):
            for code in (move.moved - known) | (move.fx.keys() - quoted):
                first.setdefault(code, scenario.name)
    for code, name in sorted(first.items()):
        yield f"The scenario {name} moves {code}, which has no exchange rate."


def moves_of(scenarios: Sequence[Move], market: Market, floor: Mapping[float, float] | None = None) -> Moves:
    """A column for each scenario."""
    named = {name for scenario in scenarios for name in scenario.curves}
    for name in sorted(named - market.indices.keys()):
        raise unknown("index", name, market.indices)

    @cache
    def stated(name: str, currency: str) -> _Stated:
        return _by_tenors([getattr(each, name).get(currency) for each in scenarios])

    @cache
    def shift(kinds: tuple[str, ...], currency: str, own: str | None) -> Shift:
        parts = [part for kind in kinds for part in stated(kind, currency)]
        if kinds[0] in YIELDS:
            in_parallel = [[(each.shock_bp or 0.0) * (currency in each.currencies) for each in scenarios]]
            parts += [*stated("rates", currency), (np.zeros(1), np.arange(len(scenarios)), np.array(in_parallel))]
        instead = _by_tenors([each.curves.get(own) for each in scenarios]) if own else []
        tenors = np.unique(np.concatenate([[0.0], *(each for each, _, _ in (*parts, *instead) if len(each) > 1)]))
        values = np.zeros((len(tenors), len(scenarios)))
        for their_tenors, columns, moves in parts:
            values[:, columns] += Shift(their_tenors, moves).at(tenors)
        for their_tenors, columns, moves in instead:
            values[:, columns] = Shift(their_tenors, moves).at(tenors)
        return Shift(tenors, values / 1e4)

    shifts = {}
    for currency in sorted({market.indices[name].currency for name in named}.union(*(s.moved for s in scenarios))):
        for name, kinds in _curves_of(currency, market).items():
            own = market.discount_curve(currency) if name == f"{currency}_SWAP" else name
            shifts[name] = shift(kinds, currency, own if own in named else None)
    revalued = sorted({code for each in scenarios for code in each.fx})
    exchange = {code: np.array([each.fx.get(code, 0) / 100 for each in scenarios]) for code in revalued}
    volatility = np.array([each.volatility_bp / 1e4 for each in scenarios])
    moved = {name: each for name, each in shifts.items() if each.values.any()}
    return Moves(market, len(scenarios), moved, floor, exchange=exchange, volatility=volatility)
