"""Business-day calendars as look-up tables."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

from liqstress.dates.days import FIRST_YEAR, LAST_YEAR, TABLE_DAYS, Flags, Ints, month_of, to_day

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


def _london() -> Iterable[int]:
    from holidays.countries.united_kingdom import UnitedKingdom

    class EnglandAndWales(UnitedKingdom):
        end_year = LAST_YEAR  # The library stops at 2100, and swaps do not.

    return map(to_day, EnglandAndWales(subdiv="ENG", years=_YEARS))


_HOLIDAYS = {"london": _london}


@cache
def calendar(name: str) -> Calendar:
    return Calendar(_HOLIDAYS[name]())
