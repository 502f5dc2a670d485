"""Business-day calendars as look-up tables."""

import datetime as dt
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np

from liqstress.dates.days import FIRST_YEAR, LAST_YEAR, TABLE_DAYS, Flags, Ints, month_of, to_day
from liqstress.errors import InputError

_YEARS = range(FIRST_YEAR, LAST_YEAR + 1)


class Calendar:
    def __init__(self, holidays: Iterable[int]) -> None:
        days = np.arange(TABLE_DAYS)
        self._open: Flags = np.is_busday(days.astype("M8[D]"), holidays=np.array(list(holidays), dtype="M8[D]"))
        self._business_days: Ints = days[self._open]
        self._count_before: Ints = np.cumsum(self._open) - self._open
        following = self.following(days)
        self._modified_following = np.where(month_of(following) == month_of(days), following, self.shift(days, -1))

    def is_business_day(self, days: Any) -> Flags:
        return self._open[days]

    def following(self, days: Any) -> Ints:
        return self._business_days.take(self._count_before[days], mode="clip")

    def adjust(self, days: Any) -> Ints:
        """Modified following."""
        return self._modified_following[days]

    def last_rolling_to(self, day: int) -> int:
        """The latest unadjusted date whose flow is paid on or before `day`."""
        return int(np.searchsorted(self._modified_following, day, side="right")) - 1

    def shift(self, days: Any, count: int) -> Ints:
        """The `count`-th business day after each day, or before it if `count` is negative."""
        skipped = ~self._open[days] if count > 0 else 0
        return self._business_days.take(self._count_before[days] + count - skipped, mode="clip")

    def count(self, start: Any, end: Any) -> Ints:
        """Business days from `start` up to but not including `end`."""
        return self._count_before[end] - self._count_before[start]

    def between(self, start: int, end: int) -> Ints:
        """The business days that `count` counts."""
        return self._business_days[self._count_before[start] : self._count_before[end]]


def _observed(rules: Any, **options: Any) -> list[dt.date]:
    # The library stops at 2100, and swaps do not.
    return list(type(rules.__name__, (rules,), {"end_year": LAST_YEAR})(years=_YEARS, **options))


def _london() -> list[dt.date]:
    from holidays.countries.united_kingdom import UnitedKingdom

    return _observed(UnitedKingdom, subdiv="ENG")


def _target() -> list[dt.date]:
    from holidays.financial.european_central_bank import EuropeanCentralBank

    return _observed(EuropeanCentralBank)


def _us_government_bonds() -> list[dt.date]:
    """The days with no SOFR."""
    from dateutil.easter import easter
    from holidays.countries.united_states import UnitedStates

    # The market opens on the Friday before a New Year's Day or Veterans Day that falls on a Saturday.
    federal = [day for day in _observed(UnitedStates) if (day.month, day.day) not in ((12, 31), (11, 10))]
    good_fridays = [easter(year) - dt.timedelta(days=2) for year in _YEARS]
    closures = [dt.date(2004, 6, 11), dt.date(2012, 10, 30), dt.date(2018, 12, 5)]
    # Juneteenth became law a day before it first fell, and the market stayed open.
    return [day for day in (*federal, *good_fridays, *closures) if day != dt.date(2021, 6, 18)]


def _of_country(code: str) -> list[dt.date]:
    import holidays

    country, _, region = code.upper().partition("-")
    try:
        rules = type(holidays.country_holidays(country, subdiv=region or None))
    except NotImplementedError:
        choices = f"{', '.join(_HOLIDAYS)}, or a country code such as SE or CH-ZH"
        raise InputError(f"No calendar '{code}'. Give {choices}.") from None
    # Markets also close on days such as Midsummer Eve, which no statute names.
    kinds = [kind for kind in ("public", "de_facto") if kind in rules.supported_categories]
    return _observed(rules, subdiv=region or None, categories=kinds)


_HOLIDAYS: dict[str, Callable[[], list[dt.date]]] = {
    "london": _london,
    "target": _target,
    "us": _us_government_bonds,
    "weekdays": list,
}


@cache
def calendar(name: str) -> Calendar:
    return Calendar(map(to_day, _HOLIDAYS[name.lower()]() if name.lower() in _HOLIDAYS else _of_country(name)))
