"""Puts the legs of each kind of swap together."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from liqstress.dates.days import Flags
from liqstress.market.snapshot import Market
from liqstress.pricing.flows import Failures, LegFlows
from liqstress.pricing.inflation_legs import year_on_year_flows, zero_coupon_flows
from liqstress.pricing.legs import Leg, fixed_flows
from liqstress.pricing.rate_legs import fra_flows, overnight_flows, term_flows
from liqstress.pricing.swap_terms import FRA, YEAR_ON_YEAR, SwapTerms


def swap_flows(terms: SwapTerms, market: Market, failures: Failures, by_period: bool = False) -> list[LegFlows]:
    """With `by_period`, overnight coupons are listed one by one even where they would telescope."""
    funded = terms.uncollateralised() if market.funding_spread else np.zeros(terms.count, bool)
    is_scaled = terms.has_schedule | funded
    blocks: list[LegFlows] = []
    for name, on_index in terms.groups("index"):
        discount_curve = market.indices[name].discount_curve if name in market.indices else ""
        leg = Leg(terms, market, failures, on_index, name, discount_curve)
        if not can_price(leg):
            continue
        # Swaps with a spread go apart, so that they do not stop the plain ones telescoping.
        scaled, has_spread = is_scaled[on_index], terms.spread[on_index] != 0
        for chosen in (~scaled & ~has_spread, ~scaled & has_spread):
            blocks += _products(replace(leg, swaps=on_index[chosen]), by_period)
        blocks += (_scaled(block, leg, funded) for block in _products(replace(leg, swaps=on_index[scaled]), True))
    return blocks


def can_price(leg: Leg) -> bool:
    if leg.name not in leg.market.indices:
        leg.failures.add(leg.swaps, "unsupported_index", f"swaps on {leg.name} are not priced")
        return False
    projection = leg.index.fallback.index if leg.index.fallback else leg.name
    if absent := sorted({projection, leg.discount_curve} - leg.market.curves.keys()):
        leg.failures.add(leg.swaps, "missing_curve", f"no {' or '.join(absent)} curve for the valuation date")
    return not absent


def _products(leg: Leg, by_period: bool) -> Iterator[LegFlows]:
    if not len(leg.swaps):
        return
    for product, swaps in leg.terms.groups("product", leg.swaps):
        floating = replace(leg, swaps=swaps)
        if product == FRA:
            yield from _fra(floating)
        elif leg.index.kind == "inflation" and product != YEAR_ON_YEAR:
            yield from zero_coupon_flows(floating)
        else:
            yield from floating_flows(floating, by_period)
            for basis_index, group in leg.terms.groups("basis_index", swaps):
                fixed = replace(leg, swaps=group, on_fixed_side=True)
                for day_count, alike in fixed.day_counts():
                    yield fixed_flows(replace(fixed, swaps=alike), day_count, may_compound=basis_index is None)
                if basis_index and can_price(other := replace(fixed, name=basis_index)):
                    yield from floating_flows(other, by_period)


def _fra(leg: Leg) -> Iterator[LegFlows]:
    if leg.index.kind != "term":
        leg.failures.add(leg.swaps, "unsupported_product", f"an FRA cannot fix on {leg.name}")
    else:
        yield from fra_flows(leg)


def floating_flows(leg: Leg, by_period: bool) -> Iterator[LegFlows]:
    for day_count, swaps in leg.day_counts():
        alike = replace(leg, swaps=swaps)
        if leg.index.kind == "inflation":
            yield from year_on_year_flows(alike, day_count)
        elif leg.index.kind == "overnight" or leg.index.fallback:
            yield from overnight_flows(alike, day_count, by_period)
        else:
            yield from term_flows(alike, day_count)


def _scaled(block: LegFlows, leg: Leg, funded: Flags) -> LegFlows:
    """By the notional outstanding, and for funding, which amounts to discounting at a spread."""
    swaps = np.repeat(block.swaps, block.counts)
    amount = block.amount * np.exp(-leg.market.funding_spread * funded[swaps] * leg.years(block.paid))
    if leg.terms.has_schedule[swaps].any():
        amount *= leg.terms.share_outstanding(swaps, block.start)
    return replace(block, amount=amount)
