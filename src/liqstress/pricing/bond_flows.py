"""The remaining cash flows of many bonds, laid end to end, and the yield that gives them a price."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from liqstress.dates.days import (
    FIRST_DAY,
    LAST_DAY,
    Flags,
    Floats,
    Ints,
    day_in_month,
    day_of_month,
    month_end,
    month_of,
)
from liqstress.pricing.bond_terms import NO_DAY, BondTerms

FACE = 100.0


@dataclass(frozen=True, eq=False)
class BondFlows:
    # One entry a flow, by bond and then date.
    bond: Ints
    day: Ints
    periods: Floats  # Coupon periods from settlement.
    coupon_years: Floats  # The coupon paid is the annual coupon times this.
    principal: Floats
    # One entry a bond.
    accrued_years: Floats  # Negative when ex-dividend.
    next_coupon_day: Ints  # Of the coupon that is accruing, whoever gets it.
    odd_schedule: Flags  # The first coupon is still to come, on a date that does not count back from maturity.

    def total(self, values: Any) -> Floats:
        return np.bincount(self.bond, values, len(self.accrued_years)).astype(np.float64)


@dataclass(frozen=True, eq=False)
class _Schedule:
    """Unadjusted coupon dates, numbered back from maturity, which is 0."""

    last_month: Ints
    roll_day: Ints
    months_apart: Ints

    def date(self, number: Ints, rows: Any = slice(None)) -> Ints:
        return day_in_month(self.last_month[rows] - number * self.months_apart[rows], self.roll_day[rows])

    def first_after(self, days: Ints) -> Ints:
        number = (self.last_month - month_of(days)) // self.months_apart
        return number - (self.date(number) <= days)

    def periods_left(self, days: Ints) -> Floats:
        number = self.first_after(days)
        end = self.date(number)
        return np.divide(end - days, end - self.date(number + 1)) + number


def remaining_flows(terms: BondTerms, live: Flags) -> BondFlows:
    """Flows after settlement, Actual/Actual (ICMA). Bonds that are not `live` get none."""
    maturity = np.where(live, terms.maturity, terms.settlement + 1)
    frequency = np.where(live, terms.frequency, 1).astype(np.int64)
    issue, first_coupon = (np.clip(days, FIRST_DAY, LAST_DAY) for days in (terms.first_issue, terms.first_coupon))
    first_known = terms.first_coupon != NO_DAY

    # 30 June may mean the 30th or the month's end; only a first coupon on a 31st tells which.
    roll_day = day_of_month(maturity)
    at_month_end = maturity == month_end(month_of(maturity))
    roll_day = np.where(at_month_end, np.maximum(roll_day, day_of_month(first_coupon)), roll_day)
    schedule = _Schedule(month_of(maturity), roll_day, 12 // frequency)

    first = schedule.first_after(np.where(first_known, first_coupon - 1, issue))
    first_length = np.where(terms.first_issue == NO_DAY, 1.0, schedule.periods_left(issue) - first)
    off_schedule = first_known & (schedule.date(first) != first_coupon) & (first_coupon > terms.settlement)

    upcoming = np.minimum(schedule.first_after(terms.settlement), first)
    upcoming_day = schedule.date(upcoming)
    upcoming_length = np.where(upcoming == first, first_length, 1.0)
    periods_left = schedule.periods_left(terms.settlement)
    ex_dividend = upcoming_day <= terms.last_lost_coupon
    to_run = periods_left - upcoming
    accrued = np.where(ex_dividend, -to_run, np.maximum(upcoming_length - to_run, 0.0))

    # In the last ex-dividend period the coupon goes but the principal stays.
    odd_schedule = live & (off_schedule | (first < 0) | (upcoming_length <= 0))
    counts = np.where(live & ~odd_schedule, np.maximum(upcoming + 1 - ex_dividend, 1), 0)
    bond = np.repeat(np.arange(len(counts)), counts)
    number = np.cumsum(counts)[bond] - 1 - np.arange(len(bond))
    length = np.where(number == upcoming[bond], (upcoming_length * ~ex_dividend)[bond], 1.0)
    return BondFlows(
        bond=bond,
        day=schedule.date(number, bond),
        periods=periods_left[bond] - number,
        coupon_years=length / frequency[bond],
        principal=FACE * (number == 0),
        accrued_years=accrued / frequency,
        next_coupon_day=upcoming_day,
        odd_schedule=odd_schedule,
    )


def solve_yields(flows: BondFlows, amounts: Floats, dirty: Floats, frequency: Floats) -> Floats:
    """Yields compounded once a coupon period; NaN where there is none."""
    # Log price is convex and falling in log growth, so Newton's method needs no bracket.
    log_growth = np.zeros(len(dirty))
    for _ in range(50):
        values = amounts * np.exp(-flows.periods * log_growth[flows.bond])
        price = flows.total(values)
        miss = np.log(price / dirty)
        log_growth += miss * price / flows.total(values * flows.periods)
        if not (np.abs(miss) > 1e-12).any():
            break
    return np.where(np.abs(miss) <= 1e-12, frequency * np.expm1(log_growth), np.nan)
