"""The flows of each kind of leg, for many swaps at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from liqstress.dates.calendars import calendar
from liqstress.dates.day_counts import DAY_COUNTS
from liqstress.dates.days import Floats, Ints, add_months, month_of, month_start, whole_months
from liqstress.dates.schedules import Schedules
from liqstress.market.snapshot import Market
from liqstress.pricing.flows import Failures, Flows, Growth
from liqstress.pricing.swap_terms import SwapTerms


@dataclass(frozen=True, eq=False)
class Legs:
    """Builds the legs of swaps on one index. Floating flows are signed for the receiver of the fixed leg."""

    terms: SwapTerms
    market: Market
    failures: Failures
    name: str

    def flows(self, swaps: Ints, by_period: bool) -> Iterator[Flows]:
        index = self.market.indices[self.name]
        if index.kind == "inflation":
            yield from self._zero_coupon_inflation(swaps)
            return
        for day_count, group in self.terms.groups("fixed_day_count", swaps):
            yield self._fixed(group, day_count)
        yield from self._overnight(swaps, by_period)

    def _schedules(self, swaps: Ints, period: tuple[Ints, Ints]) -> Schedules:
        days = calendar(self.market.indices[self.name].calendar)
        effective, maturity = self.terms.effective[swaps], self.terms.maturity[swaps]
        return Schedules(effective, maturity, period[0][swaps], period[1][swaps], days, self.market.day)

    def _years(self, days: Ints) -> Floats:
        return np.maximum(days - self.market.day, 0) / 365

    def _fixed(self, swaps: Ints, day_count: str) -> Flows:
        legs = self._schedules(swaps, self.terms.fixed_period)
        periods = legs.periods()
        amount = DAY_COUNTS[day_count](periods)
        over_a_year = self.terms.maturity[swaps] > add_months(self.terms.effective[swaps], 12)
        long_period = (legs.months > 12) | (self.terms.fixed_period[1][swaps] > 366)
        compounds = legs.has_one_period & long_period & over_a_year & (legs.counts > 0)
        only_flow = np.cumsum(legs.counts)[compounds] - 1
        rate_years = np.zeros(len(swaps))
        rate_years[compounds] = amount[only_flow]
        amount[only_flow] = 1.0
        discount = self.market.indices[self.name].discount_curve
        return Flows(swaps, legs.counts, periods.start, periods.end, amount, discount, rate_years=rate_years)

    def _overnight(self, swaps: Ints, by_period: bool) -> Iterator[Flows]:
        legs = self._schedules(swaps, self.terms.floating_period)
        live = legs.counts > 0
        accrued = self._accrued_growth(swaps[live], legs.first_start[live])
        discount = self.market.indices[self.name].discount_curve
        if by_period or discount != self.name:
            periods = legs.periods()
            ones = np.ones(len(periods.end))
            growing = -ones
            growing[(np.cumsum(legs.counts) - legs.counts)[live]] = -accrued
            growth = Growth(self.name, self._years(periods.start), self._years(periods.end))
            yield Flows(swaps, legs.counts, periods.start, periods.end, growing, discount, growth)
            yield Flows(swaps, legs.counts, periods.start, periods.end, ones, discount)
            return
        # Projected and discounted on one curve, the coupons telescope to the notional at each end.
        start = np.maximum(legs.first_start[live], self.market.day)
        days = np.column_stack([start, legs.last_end[live]]).ravel()
        amount = np.column_stack([-accrued, np.ones(len(start))]).ravel()
        yield Flows(swaps, 2 * live, days, days, amount, discount)

    def _accrued_growth(self, swaps: Ints, start: Ints) -> Floats:
        """Fixings compounded from each start to today; 1 for a period that has not begun."""
        today, index = self.market.day, self.market.indices[self.name]
        days = calendar(index.calendar).between(int(start.min(initial=today)), today)
        rates = self.market.fixings_of(self.name).on(days) / 100
        steps = 1 + rates * np.diff(days, append=today) / index.days_in_year
        growth = np.append(np.cumprod(steps[::-1])[::-1], 1.0)[np.searchsorted(days, start)]
        missing, gaps = np.isnan(growth), days[np.isnan(rates)]
        self.failures.add_missing_fixings(swaps[missing], self.name, gaps[np.searchsorted(gaps, start[missing])])
        return growth

    def _zero_coupon_inflation(self, swaps: Ints) -> Iterator[Flows]:
        index = self.market.indices[self.name]
        paid = calendar(index.calendar).adjust(self.terms.maturity[swaps])
        live = paid > self.market.day
        swaps, paid = swaps[live], paid[live]
        start, maturity = self.terms.effective[swaps], self.terms.maturity[swaps]
        one, ones, discount = np.ones(len(swaps), np.int64), np.ones(len(swaps)), index.discount_curve
        years = whole_months(start, maturity) / 12
        yield Flows(swaps, one, start, paid, ones * (years > 0), discount, rate_years=years)
        base_level, base_time = self._price_level(swaps, start)
        final_level, final_time = self._price_level(swaps, maturity)
        growth = Growth(self.name, base_time, final_time)
        yield Flows(swaps, one, start, paid, -final_level / base_level, discount, growth)
        yield Flows(swaps, one, start, paid, ones, discount)

    def _price_level(self, swaps: Ints, days: Ints) -> tuple[Floats, Floats]:
        """The last published level on the way to each day's reference month, and the years left to project."""
        lag = self.market.indices[self.name].lag_months
        month, latest = month_of(days) - lag, month_of(self.market.day) - lag
        published = month_start(np.minimum(month, latest))
        level = self.market.fixings_of(self.name).on(published)
        missing = ~(level > 0)
        self.failures.add_missing_fixings(swaps[missing], self.name, published[missing], unit="M")
        return np.where(missing, np.nan, level), np.maximum(month - latest, 0) / 12
