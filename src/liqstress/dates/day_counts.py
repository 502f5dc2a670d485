"""Year fractions by day count convention."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from liqstress.dates.days import TABLE_DAYS, Floats, Ints, add_months, day_of_month, month_end, month_of, month_start
from liqstress.dates.schedules import Periods


@cache
def _leap_days_through() -> Ints:
    days = np.arange(TABLE_DAYS)
    return np.cumsum((month_of(days) % 12 == 1) & (day_of_month(days) == 29))


def _year_bounds(days: Ints) -> tuple[Ints, Ints]:
    january = month_of(days) // 12 * 12
    return month_start(january), month_start(january + 12)


@cache
def _years_since_epoch() -> Floats:
    days = np.arange(TABLE_DAYS)
    first, following = _year_bounds(days)
    return np.add(month_of(days) // 12, (days - first) / (following - first))


def _actual(p: Periods, year: int) -> Floats:
    days: Floats = np.subtract(p.end, p.start, dtype=float)
    days *= 1 / year
    return days


def _no_leap(p: Periods, year: int) -> Floats:
    leap_days = _leap_days_through()
    return (p.end - p.start - (leap_days[p.end] - leap_days[p.start])) / year


def _thirty(p: Periods, start_day: Ints, end_day: Ints, year: int = 360) -> Floats:
    return (30 * (month_of(p.end) - month_of(p.start)) + end_day - start_day) / year


def _bond_basis(p: Periods) -> Floats:
    start_day, end_day = np.minimum(day_of_month(p.start), 30), day_of_month(p.end)
    return _thirty(p, start_day, end_day - ((end_day == 31) & (start_day == 30)))


def _eurobond(p: Periods, year: int) -> Floats:
    return _thirty(p, np.minimum(day_of_month(p.start), 30), np.minimum(day_of_month(p.end), 30), year)


def _eurobond_plus(p: Periods) -> Floats:
    return _thirty(p, np.minimum(day_of_month(p.start), 30), day_of_month(p.end))


def _month_end_as_thirty(days: Ints) -> Ints:
    return np.where(days == month_end(month_of(days)), 30, day_of_month(days))


def _eurobond_model_3(p: Periods) -> Floats:
    return _thirty(p, _month_end_as_thirty(p.start), _month_end_as_thirty(p.end))


def _eurobond_isda(p: Periods) -> Floats:
    ends_in_february = (p.end == p.spread(p.schedules.last_end)) & (month_of(p.end) % 12 == 1)
    end_day = np.where(ends_in_february, day_of_month(p.end), _month_end_as_thirty(p.end))
    return _thirty(p, _month_end_as_thirty(p.start), end_day)


def _actual_isda(p: Periods) -> Floats:
    return _years_since_epoch()[p.end] - _years_since_epoch()[p.start]


def _actual_icma(p: Periods) -> Floats:
    """A whole period is its months over 12, and a stub its share of the periods that it falls in."""
    legs = p.schedules
    live = legs.counts > 0
    first = (np.cumsum(legs.counts) - legs.counts)[live]
    start, end = legs.first_start[live], legs.first_end[live]
    roll, earlier_roll = legs.roll_date(legs.counts)[live], legs.roll_date(legs.counts + 1)[live]
    periods = np.ones(len(p.end))
    short = (end - np.maximum(start, roll)) / np.maximum(end - roll, 1)
    periods[first] = short + np.maximum(roll - start, 0) / np.maximum(roll - earlier_roll, 1)
    # Weekly and single payments have no coupon period to measure against.
    months = p.spread(legs.months)
    return np.where((months > 0) & (months <= 12), periods * months / 12, _actual_isda(p))


def _actual_afb(p: Periods) -> Floats:
    def years_back(count: Ints) -> Ints:
        day = add_months(p.end, -12 * count)
        leap_february = (count > 0) & (month_of(day) % 12 == 1) & (day_of_month(day) == 28)
        return np.where(leap_february, month_end(month_of(day)), day)

    years = (month_of(p.end) - month_of(p.start)) // 12
    years -= years_back(years) < p.start
    rest_end = years_back(years)
    leap_days = _leap_days_through()
    return np.add(years, (rest_end - p.start) / (365 + leap_days[rest_end - 1] - leap_days[p.start - 1]))


def _actual_365_leap(p: Periods) -> Floats:
    first, following = _year_bounds(p.end)
    holds_leap_day = _leap_days_through()[p.end] > _leap_days_through()[p.start]
    year = np.where(p.spread(p.schedules.months) == 12, 365 + holds_leap_day, following - first)
    return (p.end - p.start) / year


def _business_days(p: Periods) -> Floats:
    return p.schedules.calendar.count(p.start, p.end) / 252


def _one(p: Periods) -> Floats:
    return (p.end > p.start).astype(float)


DAY_COUNTS: dict[str, Callable[[Periods], Floats]] = {
    "ACT/365F": partial(_actual, year=365),
    "ACT/360": partial(_actual, year=360),
    "ACT/364": partial(_actual, year=364),
    "ACT/365L": _actual_365_leap,
    "NL/365": partial(_no_leap, year=365),
    "NL/360": partial(_no_leap, year=360),
    "ACT/ACT ISDA": _actual_isda,
    "ACT/ACT ICMA": _actual_icma,
    "ACT/ACT AFB": _actual_afb,
    "30/360": _bond_basis,
    "30/365": partial(_eurobond, year=365),
    "30E/360": partial(_eurobond, year=360),
    "30E/360 ISDA": _eurobond_isda,
    "30E+/360": _eurobond_plus,
    "30E3/360": _eurobond_model_3,
    "BUS/252": _business_days,
    "1/1": _one,
}
