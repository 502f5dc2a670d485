"""Scenarios from other days' curves."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from liqstress.dates.calendars import calendar
from liqstress.dates.days import to_date
from liqstress.errors import InputError
from liqstress.market.curves import Curve
from liqstress.market.snapshot import Market
from liqstress.scenarios.scenario import Scenario
from liqstress.validation import validated

_SOURCE = "The market files"


class _Change(NamedTuple):
    """A scenario's moves, the proxies among them, and what has none."""

    moves: dict[str, Any]
    proxied: list[str]
    still: list[str]


def _move(before: Curve, after: Curve) -> dict[float, float]:
    tenors = np.union1d(before.tenors, after.tenors)
    # Beyond the tenors that both days quote, a move would be one of extrapolation.
    tenors = np.unique(
        np.clip(tenors, max(before.tenors[0], after.tenors[0]), min(before.tenors[-1], after.tenors[-1]))
    )
    return dict(
        zip(tenors.tolist(), (1e4 * (after.zero_rate(tenors) - before.zero_rate(tenors))).tolist(), strict=True)
    )


def _less(move: dict[float, float], other: dict[float, float]) -> dict[float, float]:
    less = np.interp(list(other), list(move), list(move.values())) - list(other.values())
    return dict(zip(other, less.tolist(), strict=True))


def _change(before: Market, after: Market, usable: set[str] | None = None) -> _Change:
    """In each zero curve. A yield that either day lacks takes its neighbour's move."""
    usable = before.curves.keys() & after.curves.keys() if usable is None else usable
    moves = {name: _move(before.curves[name], after.curves[name]) for name in usable}
    shifts: dict[str, dict[str, dict[float, float]]] = {kind: {} for kind in ("swap", "nominal", "real", "inflation")}
    proxied, still, taken = [], [], set()
    with_bonds = {name[:3] for name in moves if name[3:] == "_NOMINAL"}
    quoted = {index.currency for name, index in before.indices.items() if name in before.curves or name in after.curves}
    for currency in sorted(with_bonds | quoted):
        indices = {name: index for name, index in before.indices.items() if index.currency == currency}
        swap, nominal, real = [i.discount_curve for i in indices.values()], f"{currency}_NOMINAL", f"{currency}_REAL"
        choices = {"swap": [*swap, nominal], "nominal": [nominal, *swap], "real": [real, nominal, *swap]}
        if prices := [name for name, index in indices.items() if index.kind == "inflation"]:
            choices["inflation"] = [*prices, f"{nominal} less {real}"]
            if nominal in moves and real in moves:
                moves[choices["inflation"][-1]] = _less(moves[nominal], moves[real])
        for kind, curves in choices.items():
            if curve := next((name for name in curves if name in moves), None):
                shifts[kind][currency] = moves[curve]
                taken.add(curve)
                proxied += [f"{currency} {kind} by {curve}"] * (curve != curves[0])
            else:
                still.append(f"{currency} {kind}")
    if not shifts["swap"]:
        days = f"{to_date(before.day)} and {to_date(after.day)}"
        raise InputError(f"{days} have no swap or nominal curve in common. Choose other dates.")
    own = {name: moves[name] for name in before.indices if name in moves and name not in taken}
    currencies = tuple(sorted(shifts["swap"], key=lambda currency: currency != "GBP"))
    return _Change({**shifts, "curves": own, "currencies": currencies}, proxied, still)


def _stand_ins(changes: Sequence[_Change]) -> str:
    def listed(opening: str, lists: list[list[str]]) -> str:
        counts = Counter(item for each in lists for item in each)
        items = (item + f" (in {count:,} of {len(lists):,})" * (count < len(lists)) for item, count in counts.items())
        return f" {opening}: {', '.join(items)}." if counts else ""

    proxied, still = [each.proxied for each in changes], [each.still for each in changes]
    return listed("Proxied", proxied) + listed("Not moved, for want of a curve", still)


def _span(before: Market, after: Market) -> str:
    return f"{to_date(before.day)}..{to_date(after.day)}"


def historical(before: Market, after: Market) -> Scenario:
    change, name = _change(before, after), _span(before, after)
    description = f"The moves from {name.replace('..', ' to ')}.{_stand_ins([change])}"
    facts = {"name": name, "description": description, "dated": str(to_date(after.day)), "source": _SOURCE}
    return Scenario.model_validate(facts | change.moves)


def _missing_between(one: Market, later: Market) -> list[int]:
    """A day on which London or TARGET is shut may have no curves."""
    days = calendar("london").between(one.day + 1, later.day)
    return days[calendar("target").is_business_day(days)].tolist()


def _has_rates(day: Market, currency: str) -> bool:
    discounting = (index.discount_curve for index in day.indices.values() if index.currency == currency)
    return any(name in day.curves for name in (f"{currency}_NOMINAL", *discounting))


def _days_of(history: Sequence[Market], currencies: Sequence[str]) -> list[Market]:
    """The days on which the first currency has rates. On any other it would seem not to have moved."""
    for currency in (each for each in currencies if history and not any(_has_rates(day, each) for day in history)):
        raise InputError(f"Those days have no {currency} swap or nominal curve. Add one, or set shocked_currencies.")
    return [day for day in history if _has_rates(day, currencies[0])]


def _over_holiday(before: Market, day: Market) -> Market:
    """A currency whose market is shut keeps its curves."""
    shut = {each.currency for each in day.indices.values() if not calendar(each.calendar).is_business_day(day.day)}
    kept = {
        name: curve
        for name, curve in before.curves.items()
        if (day.indices[name].currency if name in day.indices else name[:3]) in shut
    }
    return replace(day, curves=kept | dict(day.curves))


def daily(history: Sequence[Market], currencies: Sequence[str]) -> Scenario:
    """A path from the first day. Skipping a day would make a fund's lags look shorter than they are."""
    first, *days = found = list(accumulate(_days_of(history, currencies), _over_holiday))
    ends = [end.day for end in (history[0], history[-1]) if not _has_rates(end, currencies[0])]
    for missing in (*ends, *(day for pair in pairwise(found) for day in _missing_between(*pair))):
        lacking = f"There is no curve for {to_date(missing)} in {currencies[0]}"
        raise InputError(f"{lacking}. A daily path needs each business day's.", "no_curves")
    # A change of source from one day to the next would pass for a move.
    usable = set(first.curves).intersection(*(day.curves for day in days))
    changes, name = [_change(first, day, usable) for day in days], _span(first, days[-1])
    for currency in (each for each in currencies if each not in changes[0].moves["swap"]):
        raise InputError(f"No {currency} swap or nominal curve is there on every day of {name}.", "no_curves")
    description = f"The moves from {name.replace('..', ' to ')}, day by day.{_stand_ins(changes)}"
    moves = [change.moves | {"dated": str(to_date(day.day))} for change, day in zip(changes, days, strict=True)]
    facts = {"name": f"{name}/daily", "description": description, "dated": moves[-1]["dated"], "source": _SOURCE}
    return validated(Scenario, facts | {"days": moves}, f"{name}/daily")


def windows(history: Sequence[Market], days: int, currencies: Sequence[str]) -> tuple[list[Scenario], str]:
    """Every move over that many consecutive business days, and the proxies that they take."""
    history = list(accumulate(_days_of(history, currencies), _over_holiday))
    gaps = np.cumsum([0, *(bool(_missing_between(*pair)) for pair in pairwise(history))])
    pairs = [(history[at], history[at + days]) for at in np.flatnonzero(gaps[days:] == gaps[:-days]).tolist()]
    changes = [_change(*pair) for pair in pairs]
    # Curves were checked as they were read, and checking every tenor again would take longer than the stress.
    found = [
        Scenario.model_construct(name=_span(*pair), **each.moves) for pair, each in zip(pairs, changes, strict=True)
    ]
    return found, _stand_ins(changes).strip()
