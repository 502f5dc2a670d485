"""Completes reported legs with their index's conventions, and says which product they make."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import LAST_DAY, Flags, Floats, add_months
from liqstress.dates.schedules import period_length
from liqstress.ingest.review import codes
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import Texts, among, as_dates, first_given, mapped, only_where
from liqstress.ingest.trades.leg_labels import Labels, needs_tenor
from liqstress.ingest.trades.notionals import notional_schedule
from liqstress.ingest.trades.readings import Reading, Terms
from liqstress.ingest.trades.swap_legs import ReportedLegs
from liqstress.pricing.swap_terms import FRA, YEAR_ON_YEAR

_ANNUAL, _DAILY, _ONCE = "12M", "1D", "1T"
_FREQUENCIES = ("fixed_frequency", "floating_frequency")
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
    records: FundRecords, legs: ReportedLegs, currency: Texts, notional: Floats, effective: Floats, maturity: Floats
) -> tuple[Terms, list[Reading]]:
    """The usual reading, and the other ways of paying that the report leaves open."""
    is_fra = among(records.coded("contract_type", codes.CONTRACT_TYPE), "fra")
    # ESMA's guidelines have an FRA take effect when it is traded, and expire when it settles.
    starts_at_end = is_fra & (effective == records.day("execution_timestamp"))
    on_rates = ~mapped(lambda name: _is_inflation(records, name), legs.label["index"], dtype=bool)
    life_months = (maturity - effective) / MONTH_DAYS
    fixed, floating = legs.frequencies(on_rates & ~is_fra)
    paid_months = np.where(is_fra & ~starts_at_end, np.round(life_months), _months(floating))
    index = _Indices(records, legs.label, _tenor(legs, False, paid_months), currency, np.ones(records.count, bool))
    basis = _Indices(records, legs.basis_label, _tenor(legs, True, _months(fixed)), currency, legs.is_basis)
    # Priced as a basis swap, a plain one that has lost its rate would show no risk.
    repeated = legs.is_basis & (index.name == basis.name)
    records.reject(repeated, "missing_value", ("no fixed rate on either leg, and ", index.name, " on both"))

    says_zero = among(records.coded("product_classification", lambda cfi: cfi[:3].upper()), "SRZ") & ~legs.is_basis
    firm = [
        only_where(~lacks & ~among(each, _DAILY), each)
        for each, lacks in zip((fixed, floating), legs.lack_multipliers(), strict=True)
    ]
    yearly = _is_year_on_year(records, legs, index, (fixed, floating), firm, says_zero, np.round(life_months))
    has_coupons = (on_rates | yearly) & ~is_fra
    schedule = notional_schedule(records, notional, maturity)
    extras = legs.is_basis | (legs.spread_pct != 0) | ~pd.isna(schedule)
    unpriced = (~has_coupons & extras) | (legs.is_basis & (index.is_inflation | basis.is_inflation))
    records.reject(
        unpriced, "unsupported_product", "this product is not priced with a spread, a schedule or two indices"
    )

    hints_at_years = among(fixed, _ANNUAL) | among(floating, _ANNUAL) | (legs.reset_months(False) == 12)
    rate_swap = on_rates & ~is_fra & ~legs.is_basis
    once = rate_swap & says_zero & pd.isna(firm[0]), rate_swap & says_zero & pd.isna(firm[1]) & ~index.is_term
    usual = _frequencies(records, fixed, floating, index, basis, has_coupons & ~once[0], has_coupons & ~once[1])
    for name, given, which in zip(_FREQUENCIES, (fixed, floating), once, strict=True):
        records.repair(which, "zero_coupon", name, given, _ONCE)
    fixed, floating = (np.where(which, _ONCE, each) for which, each in zip(once, usual, strict=True))
    not_annual = yearly & ~(among(fixed, _ANNUAL) & among(floating, _ANNUAL))
    records.reject(not_annual, "unsupported_product", ("inflation paid every ", floating, " against ", fixed))
    for leg, frequency in ((basis, fixed), (index, floating)):
        _reject_long_periods(records, leg, frequency, life_months, has_coupons, ~pd.isna(schedule))
    fixed_day_count, floating_day_count = _day_counts(records, legs, index, basis, has_coupons)
    for leg in (basis, index):
        records.repair(leg.falls_back, "benchmark_fallback", "index", leg.name, "overnight rate and spread")
    effective, maturity = _fra_period(records, index, is_fra, starts_at_end, effective, maturity)

    is_open = rate_swap & pd.isna(schedule) & (life_months > 12.5) & (says_zero | pd.isna(firm[0]) & pd.isna(firm[1]))
    annual, single = (np.full(records.count, each, object) for each in (_ANNUAL, _ONCE))
    others = [
        (is_open, (single, np.where(index.is_term, floating, single)), None),
        (is_open & (once[0] | once[1]), usual, None),
        (yearly & ~extras, (single, single), None),
        (index.is_inflation & ~yearly & ~is_fra & hints_at_years, (annual, annual), YEAR_ON_YEAR),
    ]
    readings = [
        Reading(
            "payments_by_value",
            applies,
            dict(zip(_FREQUENCIES, pair, strict=True)) | {"product": np.full(records.count, product, object)},
        )
        for applies, pair, product in others
    ]
    return {
        "notional": notional,
        "effective_date": effective,
        "maturity_date": maturity,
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
    }, readings


def _tenor(legs: ReportedLegs, fixed: bool, paid_months: Floats) -> Floats:
    """For a term rate that names none: how often it is reset, or else paid."""
    reset = legs.reset_months(fixed)
    return np.where(reset <= 12, reset, paid_months)


def _fra_period(
    records: FundRecords, index: _Indices, is_fra: Flags, starts_at_end: Flags, effective: Floats, maturity: Floats
) -> tuple[Floats, Floats]:
    moved, months = starts_at_end & records.used, first_given(index.convention("tenor_months"), 0).astype(int)
    start, end = np.where(moved, maturity, effective), maturity.copy()
    end[moved] = np.minimum(add_months(maturity[moved].astype(int), months[moved]), LAST_DAY)
    records.repair(moved, "fra_starts_at_maturity", "effective_date", as_dates(effective), as_dates(start))
    records.warn(is_fra & (start <= records.today), "fra_settled", "its period has begun, so it is taken as paid")
    return start, end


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


def _is_year_on_year(
    records: FundRecords,
    legs: ReportedLegs,
    index: _Indices,
    given: Sequence[Texts],
    firm: Sequence[Texts],
    says_zero: Flags,
    life_months: Floats,
) -> Flags:
    """Sterling reports often put frequencies on a zero-coupon swap, so there the floating leg must say yearly.

    `firm` are the `given` frequencies that have their multipliers. An index that is fixed once cannot pay yearly.
    """

    def repeats(frequency: Texts) -> Flags:
        return (_months(frequency) <= 12) & (_months(frequency) < life_months)

    fixed, floating = firm
    plainly = repeats(floating) & among(floating, _ANNUAL) & among(fixed, _ANNUAL, None)
    possibly = repeats(floating) | (repeats(fixed) & pd.isna(given[1]) & ~says_zero)
    yearly = index.is_inflation & np.where(among(index.convention("usually_zero_coupon"), True), plainly, possibly)
    yearly &= ~(legs.reset_months(False) >= life_months)
    for name, frequency in zip(_FREQUENCIES, given, strict=True):
        records.repair(index.is_inflation & repeats(frequency) & ~yearly, "zero_coupon", name, frequency, _ONCE)
    records.repair(yearly & ~repeats(floating), "year_on_year", "floating_frequency", None, fixed)
    return yearly


def _frequencies(
    records: FundRecords, fixed: Texts, floating: Texts, index: _Indices, basis: _Indices, *matters: Flags
) -> tuple[Texts, Texts]:
    """A term rate pays at its tenor unless told otherwise. Any other leg follows the other, or is annual."""

    def not_daily(at: int, frequency: Texts, leg: _Indices) -> Texts:
        daily, usual = among(frequency, _DAILY), first_given(leg.tenor, _ANNUAL)
        records.repair(matters[at] & daily, "daily_means_annual", _FREQUENCIES[at], _DAILY, usual)
        return np.where(daily, usual, frequency)

    fixed, floating = not_daily(0, fixed, basis), not_daily(1, floating, index)
    usual_fixed = only_where(pd.isna(basis.name), index.convention("fixed_frequency"))
    used = first_given(fixed, basis.tenor, usual_fixed, floating, index.tenor, _ANNUAL)
    records.repair(matters[0] & pd.isna(fixed), "default_frequency", "fixed_frequency", None, used)
    at_tenor = matters[1] & pd.isna(floating) & index.is_term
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
