"""Recognises FX forwards and swaps, and cross-currency swaps."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import LAST_DAY, Flags, Floats, Ints
from liqstress.ingest.review import codes
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import Texts, among, first_given, mapped, only_where
from liqstress.ingest.trades import leg_fields
from liqstress.ingest.trades.common import (
    Trades,
    comparable_value,
    reject_options,
    start_date,
    trial_pricing,
)
from liqstress.ingest.trades.leg_labels import LegIndex, check_label
from liqstress.ingest.trades.notionals import reject_schedules
from liqstress.ingest.trades.readings import Reading, Terms, adopted, best_reading, judge_value, scaled
from liqstress.ingest.trades.swap_payments import MONTH_DAYS, months_of, reject_compounded
from liqstress.pricing.currencies import CROSS_CURRENCY, FX_FORWARD, FX_SWAP, LEG_ONE, LEG_TWO, price_currencies

# The two notionals are worth within this multiple of each other, unless one is in the wrong currency or unit.
_FURTHEST_FROM_SPOT = 3
# A value may miss by 25bp of notional a year, and by this many years' worth for an exchange rate of another hour.
_SLACK_YEARS = 8


def recognises(records: FundRecords) -> Flags:
    one, two = (records.coded(f"notional_currency_{leg}", codes.identifier) for leg in (1, 2))
    crosses = records.is_of("rates") & records.is_a("swap") & ~pd.isna(one) & ~pd.isna(two) & (one != two)
    return crosses | (records.is_of("fx") & records.is_a("swap", "forward"))


def read(records: FundRecords, trades: Trades) -> dict[str, Any]:
    reject_options(records)
    reject_schedules(records, trades.notional, trades.maturity_date)
    records.require("maturity_date", "notional_currency_2")
    currency = records.coded("notional_currency_2", codes.identifier)
    records.reject(pd.isna(currency) | (currency == trades.currency), "missing_value", "it names no second currency")
    records.reject_unconvertible(currency)
    records.reject(trades.maturity_date > LAST_DAY, "implausible_value", ("maturity ", records.raw["maturity_date"]))
    legs = [_RateLeg(records, leg, each) for leg, each in enumerate((trades.currency, currency), 1)]
    has_rates = records.is_a("swap") & (legs[0].is_given | legs[1].is_given | records.is_of("rates"))
    with records.only(has_rates):
        effective = np.where(has_rates, start_date(records), records.day("effective_date"))
        coupons = _coupons(records, legs, (trades.maturity_date - effective) / MONTH_DAYS, has_rates)
    records.reject(records.is_a("swap") & records.unreadable("effective_date"), "unreadable_value", "effective_date")
    has_near_leg = records.is_a("swap") & ~has_rates & (effective > records.today) & (effective < trades.maturity_date)
    records.repair(has_near_leg, "near_leg_at_far_amounts", "notional_amount_of_leg_2", None, "the far leg's")
    is_first = mapped(lambda one, two: 1 if str(one) < str(two) else -1, trades.currency, currency, dtype=float)
    by_legs, by_side = leg_fields.receives_leg(records, True), leg_fields.buys(records) * is_first
    terms = coupons | {
        "product": np.select([has_rates, records.is_a("swap")], [CROSS_CURRENCY, FX_SWAP], FX_FORWARD).astype(object),
        "receives_fixed": leg_fields.for_the_fund(records, "receives which currency", by_side, by_legs),
        "effective_date": np.where(has_rates | has_near_leg, effective, np.fmin(effective, records.today)),
        "notional_2": _second_notional(records, trades, currency),
        "currency_2": currency,
    }
    market = records.scope.market
    for each in (trades.currency, currency):
        has_curve = mapped(lambda code: market.discount_curve(code) in market.curves, each, dtype=bool)
        records.repair(~has_rates & ~has_curve, "undiscounted", "discount_curve", each, "none")
    return _checked(records, trades, terms, legs)


def _second_notional(records: FundRecords, trades: Trades, currency: Texts) -> Floats:
    """Before Refit a report had one notional, and an exchange rate that may be either way up."""
    records.reject_unreadable("notional_amount_of_leg_2")
    spot = mapped(records.scope.market.exchange_rate, trades.currency, currency, dtype=float)
    given, rates = np.abs(records.number("notional_amount_of_leg_2")), ("forward_exchange_rate", "exchange_rate")
    rate = first_given(*(np.where((each > 1e-9) & (each < 1e9), each, np.nan) for each in map(records.number, rates)))
    derived = trades.notional * np.where((rate > 1) == (spot > 1), rate, 1 / rate)
    notional = np.where(given > 0, given, derived)
    records.reject(np.isnan(notional), "missing_value", "notional_amount_of_leg_2 is empty")
    records.repair(~(given > 0), "notional_from_exchange_rate", "notional_amount_of_leg_2", given, derived.round(2))
    ratio = np.minimum(notional, 1e15) / (trades.notional * spot)
    is_far = (ratio > _FURTHEST_FROM_SPOT) | (ratio < 1 / _FURTHEST_FROM_SPOT)
    records.reject(
        is_far, "implausible_value", (trades.notional, " ", trades.currency, " against ", notional, " ", currency)
    )
    return np.where(is_far, np.nan, notional)


class _RateLeg:
    def __init__(self, records: FundRecords, number: int, currency: Texts) -> None:
        self.records, self.number, self.currency = records, number, currency
        self.label, self.fixed_rate = (
            leg_fields.leg_label(records, number, currency),
            records.number(f"fixed_rate_of_leg_{number}"),
        )
        self.floats: Flags = ~pd.isna(self.label["text"])
        # Systems fill an FX swap's rates with zeros.
        self.is_given = self.floats | (np.abs(self.fixed_rate) > 0) | records.unreadable(f"fixed_rate_of_leg_{number}")
        self.is_bare = np.zeros(records.count, bool)

    def field(self, read: Any, name: str) -> Any:
        """Under the leg's own kind, or else under the other."""
        fixed, floating = (read(f"{kind}_rate_{name}_leg_{self.number}") for kind in ("fixed", "floating"))
        return first_given(*np.where(self.floats, (floating, fixed), (fixed, floating)))

    def rate(self) -> Floats:
        """The fixed rate, or the spread. Before Refit that had no field of its own."""
        records, number, fixed = self.records, self.number, self.fixed_rate
        records.reject_unreadable(f"fixed_rate_of_leg_{number}", f"spread_of_leg_{number}")
        records.reject(~self.floats & np.isnan(fixed), "missing_value", f"leg {number} has no rate and no index")
        is_both = self.floats & (np.abs(fixed) > leg_fields.WIDEST_BASIS_PCT)
        records.reject(is_both, "implausible_value", f"leg {number} has both a fixed rate and an index")
        stated, self.is_bare = leg_fields.stated_spread(records, number)
        from_rate = self.floats & (np.abs(fixed) > 0) & ~(np.abs(stated) > 0)
        records.repair(from_rate, "spread_from_fixed_rate", f"fixed_rate_of_leg_{number}", fixed, "the leg's spread")
        return np.where(self.floats & ~from_rate, np.where(np.abs(stated) > 0, stated, self.label["spread_pct"]), fixed)


def _coupons(records: FundRecords, legs: list[_RateLeg], life_months: Floats, has_rates: Flags) -> Terms:
    market, every, terms = records.scope.market, np.ones(records.count, bool), Terms()
    given = [
        leg.field(partial(leg_fields.payment_frequency, records, matters=every), "payment_frequency") for leg in legs
    ]
    for leg, names, own, other in zip(legs, (LEG_ONE, LEG_TWO), given, given[::-1], strict=True):
        check_label(records, leg.label, leg.floats)
        index = LegIndex(records, leg.label, months_of(own), leg.currency, leg.floats)
        records.reject(index.is_inflation, "unsupported_product", "a cross-currency swap on inflation")
        records.repair(index.falls_back, "benchmark_fallback", "index", index.name, "overnight rate and spread")
        frequency = first_given(own, index.tenor, other, "12M")
        frequency = np.where(among(frequency, "1D"), first_given(index.tenor, "12M"), frequency)
        records.repair(frequency != own, "default_frequency", names[5], own, frequency)
        reject_compounded(records, index, frequency, life_months, True)
        day_count = leg_fields.day_count(records, leg.field(records.text, "day_count"), every)
        usual = mapped(
            lambda code: getattr(market.indices.get(market.overnight_index(code) or ""), "day_count", None),
            leg.currency,
        )
        records.repair(pd.isna(day_count), "default_day_count", names[4], None, usual)
        values = (index.name, leg.rate(), first_given(day_count, usual), frequency)
        terms |= {name: only_where(has_rates, value) for name, value in zip(names[2:], values, strict=True)}
    return terms | {names[3]: terms[names[3]].astype(float) for names in (LEG_ONE, LEG_TWO)}


def _checked(records: FundRecords, trades: Trades, terms: Terms, legs: list[_RateLeg]) -> Terms:
    """Rates and spreads in other units are found as a swap's are, by the reported value."""
    value, choices = comparable_value(records, trades), list[list[Reading]]()
    scale = trades.notional * ((trades.maturity_date - records.today) / 365 + _SLACK_YEARS) / 1e4
    for leg, name in zip(legs, (LEG_ONE[3], LEG_TWO[3]), strict=True):
        fraction = scaled("rate_as_fraction", ~leg.floats & (np.abs(terms[name]) < 1), terms, name, 100)
        terms = adopted(records, terms, fraction, fraction.applies & records.origin.rates_are_fractions)
        fraction = fraction._replace(applies=fraction.applies & (not records.origin.rates_are_fractions))
        choices.append([fraction, scaled("spread_in_basis_points", leg.floats & leg.is_bare, terms, name, 0.01)])

    def price(tried: Terms, rows: Ints) -> pd.DataFrame:
        priced = trial_pricing(records, trades, tried, rows, price_currencies)
        gap, opposite = ((priced["model_value"] - sign * value[rows]) / scale[rows] for sign in (1, -1))
        return priced.assign(gap_bp=gap, opposite_gap_bp=opposite)

    terms, priced = best_reading(records, terms, choices, value, price)
    for leg, name in zip(legs, (LEG_ONE[3], LEG_TWO[3]), strict=True):
        is_bare = leg.floats & leg.is_bare
        widest = np.where(is_bare, leg_fields.WIDEST_BARE_SPREAD_PCT, leg_fields.HIGHEST_RATE_PCT)
        records.reject(np.abs(terms[name]) > widest, "implausible_value", (f"leg {leg.number} pays ", terms[name], "%"))
    judge_value(records, priced, ("the model gives ", priced["model_value"].to_numpy(float).round()))
    del terms["currency_2"]  # It is known already, rejected trades' included.
    return terms | {"model_value": priced["model_value"].to_numpy(float)}
