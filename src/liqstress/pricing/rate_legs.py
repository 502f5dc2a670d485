"""Legs on overnight and term rates, and forward rate agreements."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from liqstress.dates.day_counts import DAY_COUNTS
from liqstress.dates.days import Flags, Floats, Ints
from liqstress.dates.schedules import Periods
from liqstress.pricing.flows import Growth, LegFlows
from liqstress.pricing.legs import Leg


def overnight_flows(leg: Leg, day_count: str, by_period: bool) -> Iterator[LegFlows]:
    """Also the legs of a term rate that has fallen back to an overnight one."""
    fallback = leg.index.fallback
    rate = replace(leg, name=fallback.index) if fallback else leg
    schedules, spread = leg.schedules(), leg.spread + (fallback.spread_pct / 100 if fallback else 0)
    live = schedules.counts > 0
    accrued = _accrued_growth(rate, leg.swaps[live], schedules.first_start[live])
    if by_period or leg.discount_curve != rate.name or spread.any():
        periods = schedules.periods()
        growing = np.full(len(periods.end), leg.sign)
        growing[(np.cumsum(schedules.counts) - schedules.counts)[live]] *= accrued
        yield leg.flows(periods, growing, Growth(rate.name, leg.years(periods.start), leg.years(periods.end)))
        yield leg.flows(periods, leg.sign * (periods.spread(spread) * DAY_COUNTS[day_count](periods) - 1))
        return
    # Projected and discounted on one curve, the coupons telescope to the notional at each end.
    start = np.maximum(schedules.first_start[live], leg.market.day)
    days = np.column_stack([start, schedules.last_end[live]]).ravel()
    amount = leg.sign * np.column_stack([accrued, -np.ones(len(start))]).ravel()
    yield leg.flows(Periods(2 * live, days, days, schedules), amount)


def _accrued_growth(leg: Leg, swaps: Ints, start: Ints) -> Floats:
    """Fixings compounded from each start to today; 1 for a period that has not begun."""
    today = leg.market.day
    days = leg.calendar.between(int(start.min(initial=today)), today)
    rates = leg.market.fixings_of(leg.name).on(days) / 100
    steps = 1 + rates * np.diff(days, append=today) / leg.index.days_in_year
    growth = np.append(np.cumprod(steps[::-1])[::-1], 1.0)[np.searchsorted(days, start)]
    missing, gaps = np.isnan(growth), days[np.isnan(rates)]
    leg.failures.add_missing_fixings(swaps[missing], leg.name, gaps[np.searchsorted(gaps, start[missing])])
    return growth


def _fixed_already(leg: Leg, swaps: Ints, start: Ints) -> tuple[Flags, Floats]:
    """Which periods have their rate, and that rate. Today's is used if it is there, and projected if not."""
    fixed_on = leg.calendar.shift(start, -leg.index.fixing_days)
    rate = np.full(len(start), np.nan)
    due = fixed_on <= leg.market.day
    rate[due] = leg.market.fixings_of(leg.name).on(fixed_on[due]) / 100
    known = (fixed_on < leg.market.day) | ~np.isnan(rate)
    missing = known & np.isnan(rate)
    leg.failures.add_missing_fixings(swaps[missing], leg.name, fixed_on[missing])
    return known, rate


def term_flows(leg: Leg, day_count: str) -> Iterator[LegFlows]:
    """Each rate is projected over its accrual period, stubs included."""
    periods = leg.schedules().periods()
    accrual = DAY_COUNTS[day_count](periods)
    known, rate = _fixed_already(leg, periods.spread(leg.swaps), periods.start)
    projected = np.where(known, 0, accrual * leg.index.days_in_year / np.maximum(periods.end - periods.start, 1))
    yield leg.flows(periods, leg.sign * projected, Growth(leg.name, leg.years(periods.start), leg.years(periods.end)))
    yield leg.flows(periods, leg.sign * ((np.where(known, rate, 0) + periods.spread(leg.spread)) * accrual - projected))


def fra_flows(leg: Leg) -> Iterator[LegFlows]:
    """Settled at the start, on (fixed rate - rate) x years / (1 + rate x years)."""
    start, end = (leg.calendar.adjust(days[leg.swaps]) for days in (leg.terms.effective, leg.terms.maturity))
    live = start > leg.market.day
    leg, start, end = replace(leg, swaps=leg.swaps[live]), start[live], end[live]
    years = (end - start) / leg.index.days_in_year
    if fallback := leg.index.fallback:
        # A compounded rate is known only at the end, so the FRA becomes a swap of one period.
        at_end = (leg.swaps, np.ones(len(start), np.int64), start, end)
        growth = Growth(fallback.index, leg.years(start), leg.years(end))
        yield LegFlows(*at_end, years, leg.discount_curve, "fixed", rate_years=np.zeros(len(start)))
        yield LegFlows(*at_end, -np.ones(len(start)), leg.discount_curve, "floating", growth)
        yield LegFlows(*at_end, 1 - fallback.spread_pct / 100 * years, leg.discount_curve, "floating")
        return
    known, rate = _fixed_already(leg, leg.swaps, start)
    discounted = np.where(known, 1 / (1 + rate * years), 1.0)
    back = Growth(leg.name, leg.years(np.where(known, start, end)), leg.years(start))
    one = (leg.swaps, np.ones(len(start), np.int64), start, start)
    yield LegFlows(*one, discounted * years, leg.discount_curve, "fixed", back, np.zeros(len(start)))
    yield LegFlows(*one, discounted, leg.discount_curve, "floating", back)
    yield LegFlows(*one, -np.ones(len(start)), leg.discount_curve, "floating")
