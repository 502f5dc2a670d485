"""What every kind of leg is built from, and the fixed leg."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from liqstress.dates.calendars import Calendar, calendar
from liqstress.dates.day_counts import DAY_COUNTS
from liqstress.dates.days import Floats, Ints, add_months
from liqstress.dates.schedules import Periods, Schedules
from liqstress.market.indices import Index
from liqstress.market.snapshot import Market
from liqstress.pricing.flows import Failures, Growth, LegFlows
from liqstress.pricing.swap_terms import SwapTerms


@dataclass(frozen=True, eq=False)
class Leg:
    """One leg of each of `swaps`, which share an index. `sign` is for the receiver of the fixed leg."""

    terms: SwapTerms
    market: Market
    failures: Failures
    swaps: Ints
    name: str
    discount_curve: str
    on_fixed_side: bool = False

    @property
    def index(self) -> Index:
        return self.market.indices[self.name]

    @property
    def calendar(self) -> Calendar:
        return calendar(self.index.calendar)

    @property
    def sign(self) -> float:
        return 1.0 if self.on_fixed_side else -1.0

    @property
    def spread(self) -> Floats:
        """A basis swap's other spread is its fixed rate, and is paid as one."""
        return np.zeros(len(self.swaps)) if self.on_fixed_side else self.terms.spread[self.swaps]

    def day_counts(self) -> Iterator[tuple[str, Ints]]:
        for name, swaps in self.terms.groups(
            "fixed_day_count" if self.on_fixed_side else "floating_day_count", self.swaps
        ):
            yield name or self.index.day_count, swaps

    def schedules(self) -> Schedules:
        months, days = self.terms.fixed_period if self.on_fixed_side else self.terms.floating_period
        effective, maturity = self.terms.effective[self.swaps], self.terms.maturity[self.swaps]
        return Schedules(effective, maturity, months[self.swaps], days[self.swaps], self.calendar, self.market.day)

    def years(self, days: Ints) -> Floats:
        return np.maximum(days - self.market.day, 0) / 365

    def flows(self, periods: Periods, amount: Floats, growth: Growth | None = None, **more: Any) -> LegFlows:
        """One flow at the end of each period."""
        side = "fixed" if self.on_fixed_side else "floating"
        return LegFlows(
            self.swaps, periods.counts, periods.start, periods.end, amount, self.discount_curve, side, growth, **more
        )


def fixed_flows(leg: Leg, day_count: str, may_compound: bool) -> LegFlows:
    schedules, terms, swaps = leg.schedules(), leg.terms, leg.swaps
    periods = schedules.periods()
    amount = DAY_COUNTS[day_count](periods)
    over_a_year = terms.maturity[swaps] > add_months(terms.effective[swaps], 12)
    long_period = (schedules.months > 12) | (terms.fixed_period[1][swaps] > 366)
    compounds = may_compound & schedules.has_one_period & long_period & over_a_year & (schedules.counts > 0)
    only_flow = np.cumsum(schedules.counts)[compounds] - 1
    rate_years = np.zeros(len(swaps))
    rate_years[compounds] = amount[only_flow]
    amount[only_flow] = 1.0
    return leg.flows(periods, amount, rate_years=rate_years)
