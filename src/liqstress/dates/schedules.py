"""Payment periods for many legs at once, counted back from maturity."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from liqstress.dates.calendars import Calendar
from liqstress.dates.days import TABLE_DAYS, Flags, Ints, day_in_month, day_of_month, month_of

# A roll date this close after the effective date would make a stub too short to be meant.
MERGED_STUB_DAYS = 7

# Every roll date is a slot in one table: 31 slots a month for monthly periods, then one a day for weekly ones.
# Either way a leg's dates are evenly spaced slots, and month lengths and holidays cost one look-up.
_MONTHLY_SLOTS = (int(month_of(TABLE_DAYS - 1)) + 1) * 31
_LONGER_THAN_ANY_SWAP = 12 * 300


@cache
def _slot_days() -> Ints:
    slots = np.arange(_MONTHLY_SLOTS)
    return np.concatenate([day_in_month(slots // 31, slots % 31 + 1), np.arange(TABLE_DAYS)])


@cache
def _adjusted_slot_days(calendar: Calendar) -> np.ndarray:
    # At a book's size, most of the time goes on fresh memory, so the arrays of one entry a flow are kept narrow.
    return calendar.adjust(_slot_days()).astype(np.int32)


def period_length(frequency: str) -> tuple[int, int]:
    """Months and days in a frequency written `6M`, `7D` or `1T`. One of the two is zero."""
    count, unit = int(frequency[:-1]), frequency[-1]
    return {"M": (count, 0), "D": (0, count), "T": (_LONGER_THAN_ANY_SWAP, 0)}[unit]


@dataclass(frozen=True, eq=False)
class Periods:
    """Adjusted periods, leg after leg; `counts` says how many each leg has."""

    counts: Ints
    start: Ints
    end: Ints
    schedules: "Schedules"

    def spread(self, per_leg: Any) -> Any:
        return np.repeat(per_leg, self.counts)


class Schedules:
    """The periods of each leg that are still to be paid after `today`."""

    def __init__(self, effective: Ints, maturity: Ints, months: Ints, days: Ints, calendar: Calendar, today: int):
        self.calendar, self.months, self._monthly = calendar, months, months > 0
        self._step = np.where(self._monthly, 31 * months, days)
        self._last_slot = self._slot(maturity)
        total = np.maximum(self._dates_after(effective + MERGED_STUB_DAYS), 1)
        self.counts = np.minimum(total, self._dates_after(calendar.last_rolling_to(today)))
        self.has_one_period: Flags = total == 1
        self.first_end = self.roll_date(self.counts - 1)
        self.first_start = np.where(self.counts == total, calendar.adjust(effective), self.roll_date(self.counts))
        self.last_end = calendar.adjust(maturity)

    def _slot(self, days: Any) -> Ints:
        return np.where(self._monthly, 31 * month_of(days) + day_of_month(days) - 1, _MONTHLY_SLOTS + days)

    def _dates_after(self, day: Any) -> Ints:
        count = np.maximum(-((self._slot(day) - self._last_slot) // self._step), 0)
        # A later slot can be the same day: the 31st of February is the 28th.
        earliest = _slot_days().take(self._last_slot - (count - 1) * self._step, mode="clip")
        return count - ((count > 0) & (earliest <= day))

    def roll_date(self, periods_back: Ints) -> Ints:
        return _adjusted_slot_days(self.calendar).take(self._last_slot - periods_back * self._step, mode="clip")

    def periods(self) -> Periods:
        live = self.counts > 0
        counts, step = self.counts[live], self._step[live]
        first = np.cumsum(counts) - counts
        slots = np.repeat(step, counts)
        last_slot = self._last_slot[live]
        slots[first] = last_slot - (counts - 1) * step
        slots[first[1:]] -= last_slot[:-1]
        end = _adjusted_slot_days(self.calendar).take(np.cumsum(slots, out=slots))
        start = np.empty_like(end)
        start[1:] = end[:-1]
        start[first] = self.first_start[live]
        return Periods(self.counts, start, end, self)
