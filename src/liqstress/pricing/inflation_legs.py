"""Zero-coupon and year-on-year inflation."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from liqstress.dates.day_counts import DAY_COUNTS
from liqstress.dates.days import Floats, Ints, add_months, month_of, month_start
from liqstress.pricing.flows import Growth, LegFlows
from liqstress.pricing.legs import Leg


def zero_coupon_flows(leg: Leg) -> Iterator[LegFlows]:
    """Both legs."""
    paid = leg.calendar.adjust(leg.terms.maturity[leg.swaps])
    live = paid > leg.market.day
    leg, paid = replace(leg, swaps=leg.swaps[live]), paid[live]
    start, maturity = leg.terms.effective[leg.swaps], leg.terms.maturity[leg.swaps]
    ones, one = np.ones(len(paid)), (leg.swaps, np.ones(len(paid), np.int64), start, paid)
    # By calendar month, as the index is, so that a date moved off a weekend loses none.
    years = (month_of(maturity) - month_of(start)) / 12
    ratio, growth = _index_ratio(leg, leg.swaps, start, maturity)
    yield LegFlows(*one, ones * (years > 0), leg.discount_curve, "fixed", rate_years=years)
    yield LegFlows(*one, -ratio, leg.discount_curve, "floating", growth)
    yield LegFlows(*one, ones, leg.discount_curve, "floating")


def year_on_year_flows(leg: Leg, day_count: str) -> Iterator[LegFlows]:
    """Each period accrues the forward rise over the year to its end, with no convexity adjustment."""
    periods = leg.schedules().periods()
    accrual = DAY_COUNTS[day_count](periods)
    # Modified following keeps a date in its month, so adjusted dates give the right index months.
    ratio, growth = _index_ratio(leg, periods.spread(leg.swaps), add_months(periods.end, -12), periods.end)
    yield leg.flows(periods, leg.sign * accrual * ratio, growth)
    yield leg.flows(periods, leg.sign * accrual * (periods.spread(leg.spread) - 1))


def _index_ratio(leg: Leg, swaps: Ints, start: Ints, end: Ints) -> tuple[Floats, Growth]:
    """The part of the index's rise that is known, and the part that the curve gives."""
    (base, base_years), (final, final_years) = _price_level(leg, swaps, start), _price_level(leg, swaps, end)
    return final / base, Growth(leg.name, base_years, final_years)


def _price_level(leg: Leg, swaps: Ints, days: Ints) -> tuple[Floats, Floats]:
    """The last published level on the way to each day's reference month, and the years left to project."""
    lag = leg.index.lag_months
    month, latest = month_of(days) - lag, month_of(leg.market.day) - lag
    published = np.minimum(month, latest)
    level = leg.market.fixings_of(leg.name).on(month_start(published))
    missing = ~(level > 0)
    leg.failures.add_missing_fixings(swaps[missing], leg.name, month_start(published[missing]), unit="M")
    if leg.index.seasonality:
        factors = np.array(leg.index.seasonality)
        level = level * factors[month % 12] / factors[published % 12]
    return np.where(missing, np.nan, level), (month - published) / 12
