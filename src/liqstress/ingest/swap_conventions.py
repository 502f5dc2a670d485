"""Completes reported legs with their index's conventions, and says which product they make."""

from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import FIRST_DAY, Flags, Floats, month_of
from liqstress.ingest import codes
from liqstress.ingest.leg_labels import Labels
from liqstress.ingest.parties import Positions
from liqstress.ingest.records import Texts, among, first_given, mapped, only_where
from liqstress.ingest.swap_legs import ReportedLegs
from liqstress.pricing.swap_terms import FRA, YEAR_ON_YEAR

_HIGHEST_RATE_PCT = 50
_ANNUAL, _DAILY = "12M", "1D"
_USUAL_TENOR_MONTHS = 6
_AVERAGE_MONTH_DAYS = 365.25 / 12


class _Indices:
    """One leg's index, with its tenor if it is a term rate, for the records that `applies` to."""

    def __init__(self, records: Positions, label: Labels, months: Floats, currency: Texts, applies: Flags) -> None:
        self._known, family = records.scope.market.indices, label["index"]
        is_family = mapped(lambda name: f"{name}_{_USUAL_TENOR_MONTHS}M" in self._known, family, dtype=bool)
        tenor = first_given(label["tenor_months"], months, _USUAL_TENOR_MONTHS)
        with_tenor = mapped(lambda name, count: f"{name}_{count:.0f}M", family, tenor)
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
    records: Positions, legs: ReportedLegs, currency: Texts, effective: Floats, maturity: Floats
) -> dict[str, Any]:
    is_fra = among(records.coded("contract_type", codes.CONTRACT_TYPE), "fra")
    on_rates = ~mapped(lambda name: _is_inflation(records, name), legs.label["index"], dtype=bool)
    fixed, floating = legs.frequencies(on_rates & ~is_fra)
    fixed_months, floating_months = (mapped(codes.months_in, frequency, dtype=float) for frequency in (fixed, floating))
    period_months = np.where(is_fra, np.round((maturity - effective) / _AVERAGE_MONTH_DAYS), floating_months)
    index = _Indices(records, legs.label, period_months, currency, np.ones(records.count, bool))
    basis = _Indices(records, legs.basis_label, fixed_months, currency, legs.is_basis)
    for name, values in (("fixed rate", legs.rate_pct), ("spread", legs.spread_pct)):
        records.reject(np.abs(values) > _HIGHEST_RATE_PCT, "implausible_value", (f"{name} ", values, "%"))

    life = month_of(np.where(records.used, maturity, FIRST_DAY).astype(int)) - month_of(
        np.where(records.used, effective, FIRST_DAY).astype(int)
    )
    yearly = _is_year_on_year(records, index, fixed, fixed_months, floating_months, life)
    has_coupons = (on_rates | yearly) & ~is_fra
    schedule = _schedule(records)
    extras = legs.is_basis | (legs.spread_pct != 0) | ~pd.isna(schedule)
    unpriced = (~has_coupons & extras) | (legs.is_basis & (index.is_inflation | basis.is_inflation))
    records.reject(
        unpriced, "unsupported_product", "this product is not priced with a spread, a schedule or two indices"
    )

    fixed, floating = _frequencies(records, fixed, floating, index, basis, has_coupons)
    spanning = ~(mapped(codes.months_in, fixed, dtype=float) <= 12) & (life > 12)
    records.reject(spanning & ~pd.isna(schedule), "unsupported_product", "a single payment on a changing notional")
    day_count, text = legs.day_count(True, has_coupons)
    default = first_given(basis.convention("day_count"), index.convention("fixed_day_count"))
    records.repair(has_coupons & pd.isna(day_count), "default_day_count", "fixed_day_count", text, default)
    accrues = has_coupons & (index.is_term | yearly | (legs.spread_pct != 0))
    floating_day_count, text = legs.day_count(False, accrues)
    records.repair(
        accrues & pd.isna(floating_day_count),
        "default_day_count",
        "floating_day_count",
        text,
        index.convention("day_count"),
    )
    records.repair(
        index.falls_back | basis.falls_back,
        "benchmark_fallback",
        "index",
        np.where(index.falls_back, index.name, basis.name),
        "overnight rate and spread",
    )
    return {
        "index": index.name,
        "basis_index": basis.name,
        "product": first_given(
            only_where(is_fra, np.array(FRA, object)), only_where(yearly, np.array(YEAR_ON_YEAR, object))
        ),
        "receives_fixed": legs.receives_fixed() == records.own,
        "fixed_rate_pct": legs.rate_pct,
        "spread_pct": np.where(legs.spread_pct == 0, np.nan, legs.spread_pct),
        "fixed_day_count": first_given(day_count, default),
        "floating_day_count": floating_day_count,
        "fixed_frequency": fixed,
        "floating_frequency": floating,
        "notional_schedule": schedule,
    }


def _is_inflation(records: Positions, name: str | None) -> bool:
    return getattr(records.scope.market.indices.get(name or ""), "kind", None) == "inflation"


def _is_year_on_year(
    records: Positions, index: _Indices, fixed: Texts, fixed_months: Floats, floating_months: Floats, life: Any
) -> Flags:
    """Sterling reports often put 1Y on the fixed leg of a zero-coupon swap, so there only the floating leg's counts."""
    fixed_repeats, floating_repeats = ((months <= 12) & (months < life) for months in (fixed_months, floating_months))
    trusts_fixed = np.isnan(floating_months) & ~among(index.convention("usually_zero_coupon"), True)
    yearly = index.is_inflation & (floating_repeats | (fixed_repeats & trusts_fixed))
    records.repair(index.is_inflation & fixed_repeats & ~yearly, "zero_coupon", "fixed_frequency", fixed, "1T")
    return yearly


def _frequencies(
    records: Positions, fixed: Texts, floating: Texts, index: _Indices, basis: _Indices, matters: Flags
) -> tuple[Texts, Texts]:
    """A term rate pays at its tenor unless told otherwise. Any other leg follows the other, or is annual."""
    stated = []
    for name, frequency, leg in (("fixed_frequency", fixed, basis), ("floating_frequency", floating, index)):
        daily, usual = among(frequency, _DAILY), first_given(leg.tenor, _ANNUAL)
        records.repair(matters & daily, "daily_means_annual", name, _DAILY, usual)
        stated.append(np.where(daily, usual, frequency))
        longer = ~(
            mapped(codes.months_in, first_given(stated[-1], usual), dtype=float)
            <= first_given(leg.convention("tenor_months"), 0).astype(float)
        )
        records.reject(
            matters & leg.is_term & ~leg.falls_back & longer,
            "unsupported_product",
            (leg.name, " compounded to pay every ", frequency),
        )
    fixed, floating = stated
    usual_fixed = only_where(pd.isna(basis.name), index.convention("fixed_frequency"))
    used = first_given(fixed, basis.tenor, usual_fixed, floating, index.tenor, _ANNUAL)
    records.repair(matters & pd.isna(fixed), "default_frequency", "fixed_frequency", None, used)
    records.repair(
        matters & pd.isna(floating) & index.is_term, "default_frequency", "floating_frequency", None, index.tenor
    )
    return used, first_given(floating, index.tenor, used)


def _schedule(records: Positions) -> Texts:
    given = records.raw["notional_schedule"]
    schedule = mapped(codes.notional_schedule, given)
    unreadable = among(schedule, codes.UNKNOWN)
    records.reject(
        unreadable, "unreadable_value", ("notional_schedule '", given, "' is not like 2030-06-15:8000000;...")
    )
    one_step = mapped(lambda steps: steps is not None and ";" not in steps, schedule, dtype=bool)
    records.warn(one_step, "notional_schedule_incomplete", "only one step is reported, and is taken to last")
    return only_where(~unreadable, schedule)
