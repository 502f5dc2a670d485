"""Each bond's yield (given, from a price or from a curve) and how each of its flows answers a change in it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from liqstress.dates.days import LAST_DAY, Flags, Floats, Ints
from liqstress.market.snapshot import Market
from liqstress.pricing import gilt_quotes
from liqstress.pricing.bond_flows import FACE, BondFlows, remaining_flows, solve_yields
from liqstress.pricing.bond_terms import NO_DAY, BondTerms

# A yield outside these comes from a price in the wrong units, and would make a long bond look riskless.
_LOWEST_YIELD, _HIGHEST_YIELD = -0.5, 1.0
_PLAUSIBLE = f"between {_LOWEST_YIELD:.0%} and {_HIGHEST_YIELD:.0%}"


class Exposures(NamedTuple):
    """One entry a flow. A yield shift s changes the bond's price by weight x ((1 + s x step)^-periods - 1)."""

    bond: Ints
    years: Floats
    share: Floats
    weight: Floats
    step: Floats
    periods: Floats


@dataclass(frozen=True, eq=False)
class Yields:
    rate: Floats
    price: Floats  # Dirty, per 100 of nominal including any inflation uplift; NaN where that is unknown.
    source: np.ndarray
    failure: np.ndarray
    exposures: Exposures


def first_failure(checks: list[tuple[Flags, Any]]) -> np.ndarray:
    """The message of the first check that each bond fails, or None."""
    messages = np.full(len(checks[0][0]), None, object)
    for failed, message in reversed(checks):
        messages = np.where(failed, np.asarray(message, object), messages)
    return messages


def _discount_to_settlement(terms: BondTerms, flows: BondFlows, curve_names: np.ndarray, market: Market) -> Floats:
    factors = np.full(len(flows.bond), np.nan)
    for name in market.curves.keys() & set(curve_names):
        curve, chosen = market.curves[name], (curve_names == name)[flows.bond]
        paid, settled = flows.day[chosen], terms.settlement[flows.bond[chosen]]
        factors[chosen] = curve.discount((paid - market.day) / 365) / curve.discount((settled - market.day) / 365)
    return factors


def _par_coupons(terms: BondTerms, flows: BondFlows, discount: Floats) -> Floats:
    annuity = flows.total(flows.coupon_years * discount) - flows.accrued_years
    from_curve = (FACE - flows.total(flows.principal * discount)) / annuity
    return np.where(np.isnan(terms.given_yield), from_curve, FACE * terms.given_yield)


def find_yields(table: pd.DataFrame, terms: BondTerms, market: Market) -> Yields:
    """Works on every bond at once and lets NaN run through; the checks at the end say where it came from."""
    regular = np.isin(terms.frequency, (1, 2, 3, 4, 6, 12))
    flows = remaining_flows(terms, regular & (terms.maturity > terms.settlement) & (terms.maturity <= LAST_DAY))
    bond = flows.bond
    given = ~np.isnan(terms.given_yield)
    priced = ~given & ~np.isnan(terms.clean_price)

    curve_names = terms.currency + np.where(terms.index_linked, "_REAL", "_NOMINAL").astype(object)
    discount = _discount_to_settlement(terms, flows, curve_names, market)
    coupon = np.where(terms.assumed_par, _par_coupons(terms, flows, discount), terms.coupon)
    amounts, accrued = coupon[bond] * flows.coupon_years + flows.principal, coupon * flows.accrued_years

    eight_month = priced & gilt_quotes.has_eight_month_lag(table, terms)
    if eight_month.any():
        indexed_amounts, indexed_accrued = gilt_quotes.eight_month_flows(table, terms, flows, market)
        amounts = np.where(eight_month[bond], indexed_amounts, amounts)
        accrued = np.where(eight_month, indexed_accrued, accrued)

    dirty = np.where(priced, terms.clean_price + accrued, flows.total(amounts * discount))
    term, reinvested = gilt_quotes.simple_interest_years(terms, flows)
    simple = priced & (terms.currency == "GBP") & ~terms.index_linked & (term <= 1)
    rate = np.select(
        [given, simple],
        [terms.given_yield, gilt_quotes.simple_yields(flows, amounts, dirty, term, reinvested)],
        solve_yields(flows, amounts, dirty, terms.frequency),
    )

    # Simple interest is one period as long as the bond; a coupon is exposed only until it is paid.
    is_simple = simple[bond]
    period_years = np.where(simple, term, 1 / terms.frequency)
    growth = 1 + rate * period_years
    periods = np.where(is_simple, 1.0, flows.periods)
    discounted = amounts * growth[bond] ** -periods
    values = discounted * np.where(is_simple, 1 + rate[bond] * reinvested, 1.0)
    exposed = discounted * np.where(is_simple, 1 - reinvested / term[bond], 1.0)
    price = flows.total(values)[bond]
    years = (flows.day - market.day) / 365
    exposures = Exposures(bond, years, values / price, exposed / price, (period_years / growth)[bond], periods)

    needs_curve = ~given & (~priced | terms.assumed_par)
    implausible = ~((rate >= _LOWEST_YIELD) & (rate <= _HIGHEST_YIELD))
    failure = first_failure(
        [
            (terms.maturity == NO_DAY, "No maturity date."),
            (terms.maturity > LAST_DAY, "The maturity date is too far off to schedule."),
            (terms.currency == "", "No currency."),
            (~regular, "Coupons a year must be 1, 2, 3, 4, 6 or 12."),
            (flows.odd_schedule, "The first issue or first coupon date does not fit the maturity date."),
            (~terms.assumed_par & np.isnan(coupon), "No coupon."),
            (~terms.assumed_par & ((coupon < 0) | np.isinf(coupon)), "The coupon is negative or infinite."),
            (needs_curve & ~pd.Index(curve_names).isin(list(market.curves)), "No " + curve_names + " curve."),
            (eight_month & np.isnan(gilt_quotes.base_rpi(table)), "No base RPI for a price that includes inflation."),
            (eight_month & np.isnan(flows.total(amounts) + accrued), "A recent UK_RPI fixing is missing."),
            (priced & (implausible | (terms.clean_price <= 0)), f"No yield {_PLAUSIBLE} gives the clean price."),
            (implausible, f"The yield is not {_PLAUSIBLE}."),
        ]
    )
    source = np.select([given, priced], ["given", "price"], "curve").astype(object)
    return Yields(rate, np.where(eight_month, np.nan, flows.total(values)), source, failure, exposures)
