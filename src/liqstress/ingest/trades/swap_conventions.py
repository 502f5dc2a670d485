"""Completes reported legs with their index's conventions, and says which product they make."""

from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import Flags, Floats
from liqstress.dates.schedules import period_length
from liqstress.ingest.review import codes
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import Texts, among, first_given, mapped, only_where
from liqstress.ingest.trades.leg_labels import Labels, needs_tenor
from liqstress.ingest.trades.swap_legs import ReportedLegs
from liqstress.pricing.swap_terms import FRA, YEAR_ON_YEAR

_HIGHEST_RATE_PCT = 50
_ANNUAL, _DAILY = "12M", "1D"
_USUAL_TENOR_MONTHS = 6
MONTH_DAYS = 365.25 / 12


class _Indices:
    """One leg's index, with its tenor if it is a term rate, for the records that `applies` to."""

    def __init__(self, records: FundRecords, label: Labels, months: Floats, currency: Texts, applies: Flags) -> None:
        self._known, family = records.scope.market.indices, label["index"]
        is_family = needs_tenor(records, family)
        tenor = first_given(label["tenor_months"], months, _USUAL_TENOR_MONTHS)
        with_tenor = mapped(lambda name, count: f"{name}_{count:.0f}M" if count else f"weekly {name}", family, tenor)
        self.name: Texts = only_where(applies, np.where(is_family, with_tenor, family))
        self.kind = self.convention("kind")
        records.reject(applies & pd.isna(self.kind), "unsupported_index", ("swaps on ", self.name, " are not priced"))
        mismatch = applies & (self.convention("currency") != currency)
        records.reject(mismatch, "currency_mismatch", (self.name, " on a notional in ", currency))
        records.repair(
            applies & is_family & np.isnan(label["tenor_months"]), "default_tenor", "index", family, self.name
        )
        self.is_term, self.is_inflation = among(self.kind, "term"), among(self.kind, "inflation")
        self.tenor = only_where(self.is_term, mapped("{}M".format, self.convention("tenor_months")))
        self.falls_back: Flags = ~pd.isna(self.convention("fallback"))

    def convention(self, name: str) -> Texts:
        return mapped(lambda index: getattr(self._known.get(index), name, None), self.name)


def leg_terms(
    records: FundRecords, legs: ReportedLegs, currency: Texts, effective: Floats, maturity: Floats
) -> dict[str, Any]:
    is_fra = among(records.coded("contract_type", codes.CONTRACT_TYPE), "fra")
    on_rates = ~mapped(lambda name: _is_inflation(records, name), legs.label["index"], dtype=bool)
    life_months = (maturity - effective) / MONTH_DAYS
    fixed, floating = legs.frequencies(on_rates & ~is_fra)
    period_months = np.where(is_fra, np.round(life_months), _months(floating))
    index = _Indices(records, legs.label, period_months, currency, np.ones(records.count, bool))
    basis = _Indices(records, legs.basis_label, _months(fixed), currency, legs.is_basis)
    _check_rates(records, legs, index, basis)

    yearly = _is_year_on_year(records, index, fixed, floating, np.round(life_months))
    has_coupons = (on_rates | yearly) & ~is_fra
    schedule = _schedule(records)
    extras = legs.is_basis | (legs.spread_pct != 0) | ~pd.isna(schedule)
    unpriced = (~has_coupons & extras) | (legs.is_basis & (index.is_inflation | basis.is_inflation))
    records.reject(
        unpriced, "unsupported_product", "this product is not priced with a spread, a schedule or two indices"
    )

    fixed, floating = _frequencies(records, fixed, floating, index, basis, has_coupons)
    not_annual = yearly & ~(among(fixed, _ANNUAL) & among(floating, _ANNUAL))
    records.reject(not_annual, "unsupported_product", ("inflation paid every ", floating, " against ", fixed))
    for leg, frequency in ((basis, fixed), (index, floating)):
        _reject_long_periods(records, leg, frequency, life_months, has_coupons, ~pd.isna(schedule))
    fixed_day_count, floating_day_count = _day_counts(records, legs, index, basis, has_coupons)
    for leg in (basis, index):
        records.repair(leg.falls_back, "benchmark_fallback", "index", leg.name, "overnight rate and spread")
    settled = is_fra & (effective <= records.today)
    records.warn(settled, "fra_settled", "its period has begun, so it is taken to have been paid")
    return {
        "index": index.name,
        "basis_index": basis.name,
        "product": np.where(is_fra, FRA, only_where(yearly, np.array(YEAR_ON_YEAR, object))),
        "receives_fixed": legs.receives_fixed() == records.own,
        "fixed_rate_pct": legs.rate_pct,
        "spread_pct": np.where(legs.spread_pct == 0, np.nan, legs.spread_pct),
        "fixed_day_count": fixed_day_count,
        "floating_day_count": floating_day_count,
        "fixed_frequency": fixed,
        "floating_frequency": floating,
        "notional_schedule": schedule,
    }


def outlasts(frequency: Any, life_months: Any, months: Any) -> Any:
    """Whether a leg has a period longer than `months`, by more than rolled dates explain."""
    return np.minimum(_length(frequency), life_months) > months + 0.5


def _length(frequency: Any) -> Floats:
    def in_months(name: str) -> float:
        months, days = period_length(name)
        return months + days / MONTH_DAYS

    return mapped(in_months, np.atleast_1d(frequency), dtype=float)


def _months(frequency: Texts) -> Floats:
    return mapped(codes.months_in, frequency, dtype=float)


def _is_inflation(records: FundRecords, name: str | None) -> bool:
    return getattr(records.scope.market.indices.get(name or ""), "kind", None) == "inflation"


def _check_rates(records: FundRecords, legs: ReportedLegs, index: _Indices, basis: _Indices) -> None:
    # Priced as a basis swap, a plain one that has lost its rate would show no risk.
    repeated = legs.is_basis & (index.name == basis.name)
    records.reject(repeated, "missing_value", ("no fixed rate on either leg, and ", index.name, " on both"))
    for name, values in (("fixed rate", legs.rate_pct), ("spread", legs.spread_pct)):
        records.reject(np.abs(values) > _HIGHEST_RATE_PCT, "implausible_value", (f"{name} ", values, "%"))


def _is_year_on_year(
    records: FundRecords, index: _Indices, fixed: Texts, floating: Texts, life_months: Floats
) -> Flags:
    """Sterling reports often put frequencies on a zero-coupon swap, so there the floating leg must say yearly."""
    fixed_repeats, floating_repeats = ((each <= 12) & (each < life_months) for each in map(_months, (fixed, floating)))
    plainly = floating_repeats & among(floating, _ANNUAL) & among(fixed, _ANNUAL, None)
    possibly = floating_repeats | (fixed_repeats & pd.isna(floating))
    yearly = index.is_inflation & np.where(among(index.convention("usually_zero_coupon"), True), plainly, possibly)
    for leg, frequency, repeats in (("fixed", fixed, fixed_repeats), ("floating", floating, floating_repeats)):
        records.repair(index.is_inflation & repeats & ~yearly, "zero_coupon", f"{leg}_frequency", frequency, "1T")
    records.repair(yearly & ~floating_repeats, "year_on_year", "floating_frequency", None, fixed)
    return yearly


def _frequencies(
    records: FundRecords, fixed: Texts, floating: Texts, index: _Indices, basis: _Indices, matters: Flags
) -> tuple[Texts, Texts]:
    """A term rate pays at its tenor unless told otherwise. Any other leg follows the other, or is annual."""

    def not_daily(field: str, frequency: Texts, leg: _Indices) -> Texts:
        daily, usual = among(frequency, _DAILY), first_given(leg.tenor, _ANNUAL)
        records.repair(matters & daily, "daily_means_annual", field, _DAILY, usual)
        return np.where(daily, usual, frequency)

    fixed, floating = not_daily("fixed_frequency", fixed, basis), not_daily("floating_frequency", floating, index)
    usual_fixed = only_where(pd.isna(basis.name), index.convention("fixed_frequency"))
    used = first_given(fixed, basis.tenor, usual_fixed, floating, index.tenor, _ANNUAL)
    records.repair(matters & pd.isna(fixed), "default_frequency", "fixed_frequency", None, used)
    at_tenor = matters & pd.isna(floating) & index.is_term
    records.repair(at_tenor, "default_frequency", "floating_frequency", None, index.tenor)
    return used, first_given(floating, index.tenor, used)


def _reject_long_periods(
    records: FundRecords, leg: _Indices, frequency: Texts, life_months: Floats, matters: Flags, has_schedule: Flags
) -> None:
    tenor = first_given(leg.convention("tenor_months"), 0).astype(float)
    compounded = matters & leg.is_term & ~leg.falls_back & outlasts(frequency, life_months, tenor)
    records.reject(compounded, "unsupported_product", (leg.name, " compounded to pay every ", frequency))
    spanning = has_schedule & outlasts(frequency, life_months, 12)
    records.reject(spanning, "unsupported_product", "a period of over a year on a changing notional")


def _day_counts(
    records: FundRecords, legs: ReportedLegs, index: _Indices, basis: _Indices, has_coupons: Flags
) -> tuple[Texts, Texts]:
    """The floating leg's is None where the index's own applies."""
    fixed, text = legs.day_count(True, has_coupons)
    usual = first_given(basis.convention("day_count"), index.convention("fixed_day_count"))
    records.repair(has_coupons & pd.isna(fixed), "default_day_count", "fixed_day_count", text, usual)
    accrues = has_coupons & (index.is_term | index.is_inflation | (legs.spread_pct != 0))
    floating, text = legs.day_count(False, accrues)
    own = index.convention("day_count")
    records.repair(accrues & pd.isna(floating), "default_day_count", "floating_day_count", text, own)
    return first_given(fixed, usual), floating


def _schedule(records: FundRecords) -> Texts:
    given = records.raw["notional_schedule"]
    schedule = mapped(codes.notional_schedule, given)
    unreadable = among(schedule, codes.UNKNOWN)
    records.reject(
        unreadable, "unreadable_value", ("notional_schedule '", given, "' is not like 2030-06-15:8000000;...")
    )
    one_step = mapped(lambda steps: steps is not None and ";" not in steps, schedule, dtype=bool)
    records.warn(one_step, "notional_schedule_incomplete", "only one step is reported, and is taken to last")
    return only_where(~unreadable, schedule)
