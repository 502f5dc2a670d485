"""What a scenario says: how markets move, and how funding terms change."""

import re
from collections.abc import Collection, Mapping, Set
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    StringConstraints,
    ValidationInfo,
    field_validator,
    model_validator,
)

from liqstress.dates.days import Floats
from liqstress.errors import ArgumentError, InputError
from liqstress.scenarios.arithmetic import SHIFTS, weighted_sum
from liqstress.scenarios.assumptions import Currencies, Currency, Settings, by_tenor, not_a_switch
from liqstress.validation import explained, validated

BasisPoints = Annotated[float, Field(ge=-5000, le=5000), BeforeValidator(not_a_switch)]
Percent = Annotated[float, Field(ge=0, le=100)]
ChangeInValue = Annotated[float, Field(gt=-100, le=1000), BeforeValidator(not_a_switch)]
ByTenor = Annotated[dict[float, BasisPoints], BeforeValidator(by_tenor)]
ByCurrency = dict[Currency, ByTenor]

UNNAMED = "custom"
MOST_DAYS = 260
YIELDS = ("swap", "nominal", "real")


class Funding(Settings):
    """Changes in the terms on which funds borrow and raise cash. All are off by default."""

    haircut_rise_pct: float = Field(default=0, ge=0, lt=100)
    repo_not_rolled_pct: Percent = 0
    repo_horizon_days: int = Field(default=5, ge=0, le=36_500)
    mmf_haircut_pct: Percent = 0
    mmf_gated_pct: Percent = 0
    initial_margin_rise_pct: float = Field(default=0, ge=0)
    initial_margin_add_on_pct: Percent = 0
    recapitalisation_pct: float = Field(default=0, ge=0)


_FUNDING = tuple(Funding.model_fields)


class Move(Settings):
    """How markets move. `Scenario` has the meanings."""

    dated: Annotated[str | None, BeforeValidator(lambda given: given and str(given))] = None
    currencies: Currencies = ("GBP",)
    shock_bp: BasisPoints | None = None
    rates: ByCurrency = Field(default_factory=dict)
    swap: ByCurrency = Field(default_factory=dict)
    nominal: ByCurrency = Field(default_factory=dict)
    real: ByCurrency = Field(default_factory=dict)
    inflation: ByCurrency = Field(default_factory=dict)
    basis: ByCurrency = Field(default_factory=dict)
    curves: dict[Annotated[str, StringConstraints(to_upper=True)], ByTenor] = Field(default_factory=dict)
    fx: dict[Currency, ChangeInValue] = Field(default_factory=dict)
    volatility_bp: BasisPoints = 0

    @field_validator(*SHIFTS, mode="before")
    @classmethod
    def _by_currency(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, Mapping) and all(re.fullmatch("[A-Za-z]{3}", str(key)) for key in given):
            if len({str(key).upper() for key in given}) < len(given):
                raise ValueError("give each currency only once")
            return given
        return dict.fromkeys(info.data.get("currencies", ()), given)

    @property
    def moved(self) -> set[str]:
        """The currencies that it names."""
        return set(self.currencies).union(*(getattr(self, name) for name in SHIFTS))

    def parts(self, kinds: tuple[str, ...], currency: str) -> list[dict[float, float]]:
        """The stated moves that add up to those of swap, nominal, real, inflation or basis."""
        parts = [getattr(self, kind).get(currency) for kind in kinds]
        if kinds[0] in YIELDS:
            in_parallel = {0.0: self.shock_bp} if self.shock_bp and currency in self.currencies else None
            parts += [self.rates.get(currency), in_parallel]
        return [part for part in parts if part]

    def flat_bp(self, kind: str, currency: str) -> float | None:
        """The shift if it is the same at every tenor."""
        levels = [set(part.values()) for part in self.parts((kind,), currency)]
        return None if any(len(level) > 1 for level in levels) else sum((level.pop() for level in levels), 0.0)

    def shift_bp(self, kind: str, currency: str, years: Floats) -> Floats:
        parts = (np.interp(years, list(part), list(part.values())) for part in self.parts((kind,), currency))
        return sum(parts, np.zeros(len(years)))

    @property
    def is_plain(self) -> bool:
        """Whether `shock_bp` is the only move."""
        shaped = self.rates or self.swap or self.nominal or self.real or self.inflation or self.basis or self.curves
        return not (shaped or self.fx or self.volatility_bp)

    @property
    def parallel_bp(self) -> float | None:
        """The size of the move in the scenario's first currency, if it is parallel there."""
        if self.is_plain:
            return self.shock_bp or 0.0
        home = self.currencies[0]
        if self.curves or any(self.inflation.get(home, {}).values()) or any(self.basis.get(home, {}).values()):
            return None
        if len(set(self.rates.get(home, {}).values())) > 1 or len(set(self.swap.get(home, {}).values())) > 1:
            return None  # The usual way out for a shaped scenario, and a quick one.
        moves = {self.flat_bp(kind, home) for kind in YIELDS}
        return (moves.pop() or None) if len(moves) == 1 else None

    def moves_bp(self, kinds: tuple[str, ...] = SHIFTS[1:], currencies: Collection[str] = ()) -> Floats:
        """Every move at every stated tenor."""
        moves = [np.array([0.0, *(bp for curve in self.curves.values() for bp in curve.values())])]
        for kind in kinds:
            for currency in currencies or self.moved:
                tenors = [tenor for part in self.parts((kind,), currency) for tenor in part]
                moves.append(self.shift_bp(kind, currency, np.array(tenors)))
        return np.concatenate(moves)

    @property
    def largest_move_bp(self) -> float:
        return float(np.abs(self.moves_bp()).max())

    @property
    def largest_multiple(self) -> float | None:
        """Where a rate or the volatility has moved by 1,000bp, or a currency by half. None if nothing moves."""
        currency = min(max(map(abs, self.fx.values()), default=0) / 50, 1)
        reach = max(self.largest_move_bp, abs(self.volatility_bp), 1000 * currency)
        return 1000 / reach if reach else None


_MOVES = tuple(name for name in Move.model_fields if name not in ("dated", "currencies"))


class Scenario(Funding, Move):
    """Moves in basis points, which add up where they overlap.

    `shock_bp` is parallel, and `rates` shaped; both move swap rates and nominal and real bond yields. `swap`,
    `nominal`, `real`, `inflation` and `basis` move one each. Each is a number, `{tenor: bp}` or `{currency: either}`;
    where it names no currency it applies to `currencies`. Shifts are linear between tenors and flat outside them.
    `curves` gives an index, such as EURIBOR_6M, a move of its own in place of all those.
    `fx` changes each named currency's value, in percent, against all that are not named. `volatility_bp` is added to
    every option's normal volatility.

    With `days` it is a path: each business day's moves, or its `shock_bp`, as totals since the valuation date. The
    scenario's own moves are then its last day's, and `dated` labels a day.

    Funding terms are in percent: `haircut_rise_pct` (points), `repo_not_rolled_pct` of what is due within
    `repo_horizon_days`, `mmf_haircut_pct`, `mmf_gated_pct`, `initial_margin_rise_pct`, `initial_margin_add_on_pct` of
    notional, and `recapitalisation_pct` of NAV. `name`, `description` and `source` are for the reader.

    Scenarios can be added, subtracted, and multiplied by a number. Every move and percentage is added or multiplied.

    >>> 0.5 * liqstress.Scenario(rates={2: 100, 30: 300}) + liqstress.Scenario(fx={"GBP": -10}, haircut_rise_pct=2)
    """

    name: str = Field(default="", max_length=200)
    description: str | None = None
    source: str | None = None
    days: tuple[Move, ...] = ()

    _numbers = field_validator(*_FUNDING, mode="before")(not_a_switch)

    @model_validator(mode="before")
    @classmethod
    def _named(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or given.get("name"):
            return given
        plain = given.keys() <= {"shock_bp", "currencies", "name"} and isinstance(given.get("shock_bp"), int | float)
        return {**given, "name": f"parallel{given['shock_bp'] + 0:+.10g}bp" if plain else UNNAMED}

    @model_validator(mode="before")
    @classmethod
    def _as_its_last_day(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or (isinstance(days := given.get("days", ()), tuple) and not days):
            return given
        if isinstance(days, str | Mapping | Set) or not isinstance(days, Collection) or not 0 < len(days) <= MOST_DAYS:
            raise ValueError(f"days is a list of 1 to {MOST_DAYS} moves, such as [40, {{shock_bp: 110}}]")
        shared = {"currencies": given["currencies"]} if "currencies" in given else {}
        moves = [_day(day, shared, number) for number, day in enumerate(days, 1)]
        own = Move.model_validate(shared | {name: given[name] for name in _MOVES if name in given})
        if any(getattr(own, name) != getattr(moves[-1], name) for name in _MOVES if name in given):
            raise ValueError("a path's moves go in its days, each as the total since the valuation date")
        return {**given, **moves[-1].model_dump(exclude={"dated"}), "days": moves}

    if not TYPE_CHECKING:  # Type checkers keep the fields as its keywords.

        def __init__(self, /, *unnamed: Any, **fields: Any) -> None:
            if unnamed:
                raise ArgumentError("Scenario takes its fields by name, as in Scenario(shock_bp=100).")
            with explained(Scenario, "Bad scenario"):
                super().__init__(**fields)

        __init__.__pydantic_base_init__ = True  # Or pydantic would call it for each scenario in the settings.

    def __add__(self, other: Any) -> "Scenario":
        if not isinstance(other, Scenario):
            raise ArgumentError(f"A scenario can be added only to another, not to {other!r:.60}.")
        name = None if UNNAMED in (self.name, other.name) else f"{self.name} + {other.name}"
        return Scenario(**weighted_sum([(1, self), (1, other)], name))

    def __radd__(self, other: Any) -> "Scenario":
        return self if other == 0 else self + other  # `sum` starts from 0.

    def __mul__(self, factor: Any) -> "Scenario":
        if not isinstance(factor, Real):
            raise ArgumentError(f"A scenario can be multiplied only by a number, not by {factor!r:.60}.")
        name = f"({self.name})" if " + " in self.name else self.name
        return Scenario(
            **weighted_sum([(float(factor), self)], None if name == UNNAMED else f"{float(factor):g} x {name}")
        )

    def __sub__(self, other: Any) -> "Scenario":
        return self + -1 * other

    def __neg__(self) -> "Scenario":
        return -1 * self

    def __truediv__(self, divisor: Any) -> "Scenario":
        if not isinstance(divisor, Real) or not divisor:
            raise ArgumentError(f"A scenario can be divided only by a number other than 0, not by {divisor!r:.60}.")
        return self * (1 / divisor)

    __rmul__, __array_ufunc__ = __mul__, None

    @property
    def funding(self) -> Funding | None:
        """None if no term changes."""
        if self.model_fields_set.isdisjoint(_FUNDING):
            return None
        terms = {name: getattr(self, name) for name in _FUNDING}
        return Funding(**terms) if any(terms[name] for name in terms if name.endswith("_pct")) else None


def _day(given: Any, shared: dict[str, Any], number: int) -> Move:
    if isinstance(given, Move):
        stated = given.model_dump(exclude_defaults=True, exclude={"name", "description", "source"})
    else:
        stated = dict(given) if isinstance(given, Mapping) else {"shock_bp": given}
    if not isinstance(given, Move) and all(stated[name] is None for name in stated.keys() - {"dated", "currencies"}):
        raise ValueError(f"day {number} is blank. For no move, write 0")
    try:
        return validated(Move, shared | stated, f"day {number}")
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from None


def parallel(shock_bp: float, currencies: Any = ("GBP",)) -> Scenario:
    return Scenario(shock_bp=shock_bp, currencies=currencies)
