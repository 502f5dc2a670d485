"""Dates as days since 1970-01-01, which is how Arrow stores them, and months as months since January 1970.

Conversions are look-ups in tables that cover FIRST_DAY to LAST_DAY, some ten times faster than datetime64 casts.
"""

import datetime as dt
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Texts = np.ndarray  # Python strings, with None for missing.
Flags = NDArray[np.bool_]

_EPOCH = dt.date(1970, 1, 1)
FIRST_YEAR, LAST_YEAR = 1970, 2199


def to_day(date: dt.date) -> int:
    return date.toordinal() - _EPOCH.toordinal()


def to_date(day: Any) -> dt.date:
    return _EPOCH + dt.timedelta(days=int(day))


TABLE_DAYS = to_day(dt.date(LAST_YEAR, 12, 31)) + 1
# Trade dates stay well inside the tables, so that stepping a period or an index lag past them is safe.
FIRST_DAY, LAST_DAY = to_day(dt.date(1975, 1, 1)), to_day(dt.date(2190, 12, 31))

_MONTH_START: Ints = np.arange((LAST_YEAR - 1969) * 12 + 1).astype("M8[M]").astype("M8[D]").astype(np.int64)
_MONTH_END: Ints = _MONTH_START[1:] - 1
_MONTH: Ints = np.repeat(np.arange(len(_MONTH_END)), np.diff(_MONTH_START))
_DAY_OF_MONTH: Ints = np.arange(TABLE_DAYS) - _MONTH_START[_MONTH] + 1


def month_of(days: Any) -> Ints:
    return _MONTH[days]


def day_of_month(days: Any) -> Ints:
    return _DAY_OF_MONTH[days]


def month_start(months: Any) -> Ints:
    return _MONTH_START[months]


def month_end(months: Any) -> Ints:
    return _MONTH_END[months]


def day_in_month(months: Any, day: Any) -> Ints:
    """That day of each month, or its last if the month is shorter. Months before 1970 count as January 1970."""
    return np.minimum(_MONTH_START.take(months, mode="clip") + (day - 1), _MONTH_END.take(months, mode="clip"))


def add_months(days: Any, months: Any) -> Ints:
    return day_in_month(month_of(days) + months, day_of_month(days))
