"""Completes reported legs with their index's conventions, and says which product they make."""

import numpy as np
import pandas as pd

from liqstress.dates.days import LAST_DAY, Flags, Floats, add_months
from liqstress.ingest.review import codes
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import Texts, among, as_dates, first_given, mapped, only_where
from liqstress.ingest.trades.leg_labels import LegIndex
from liqstress.ingest.trades.notionals import notional_schedule
from liqstress.ingest.trades.readings import Reading, Terms
from liqstress.ingest.trades.swap_legs import ReportedLegs
from liqstress.ingest.trades.swap_payments import MONTH_DAYS, Payments, months_of
from liqstress.pricing.swap_terms import FRA, YEAR_ON_YEAR


def leg_terms(
    records: FundRecords, legs: ReportedLegs, currency: Texts, notional: Floats, effective: Floats, maturity: Floats
) -> tuple[Terms, list[Reading]]:
    """The usual reading, and the other ways of paying that the report leaves open."""
    is_fra = among(records.coded("contract_type", codes.CONTRACT_TYPE), "fra")
    # ESMA's guidelines have an FRA take effect when it is traded, and expire when it settles.
    starts_at_end = is_fra & (effective == records.day("execution_timestamp"))
    on_rates = ~mapped(lambda name: _is_inflation(records, name), legs.label["index"], dtype=bool)
    life_months = (maturity - effective) / MONTH_DAYS
    fixed, floating = given = legs.frequencies(on_rates & ~is_fra)
    paid_months = np.where(is_fra & ~starts_at_end, np.round(life_months), months_of(floating))
    index = LegIndex(records, legs.label, _tenor(legs, False, paid_months), currency, np.ones(records.count, bool))
    basis = LegIndex(records, legs.basis_label, _tenor(legs, True, months_of(fixed)), currency, legs.is_basis)
    # Priced as a basis swap, a plain one that has lost its rate would show no risk.
    repeated = legs.is_basis & (index.name == basis.name)
    records.reject(repeated, "missing_value", ("no fixed rate on either leg, and ", index.name, " on both"))

    payments, schedule = (
        Payments(legs, given, index, basis, life_months, is_fra),
        notional_schedule(records, notional, maturity),
    )
    has_schedule = ~pd.isna(schedule)
    extras = legs.is_basis | (legs.spread_pct != 0) | has_schedule
    unpriced = (~payments.has_coupons & extras) | (legs.is_basis & (index.is_inflation | basis.is_inflation))
    records.reject(
        unpriced, "unsupported_product", "this product is not priced with a spread, a schedule or two indices"
    )
    payments.reject_unpriced(has_schedule)
    fixed_day_count, floating_day_count = _day_counts(records, legs, index, basis, payments.has_coupons)
    for leg in (basis, index):
        records.repair(leg.falls_back, "benchmark_fallback", "index", leg.name, "overnight rate and spread")
    effective, maturity = _fra_period(records, index, is_fra, starts_at_end, effective, maturity)
    return {
        "notional": notional,
        "effective_date": effective,
        "maturity_date": maturity,
        "index": index.name,
        "basis_index": basis.name,
        "product": np.where(is_fra, FRA, only_where(payments.is_yearly, np.array(YEAR_ON_YEAR, object))),
        "receives_fixed": legs.receives_fixed() == records.own,
        "fixed_rate_pct": legs.rate_pct,
        "spread_pct": np.where(legs.spread_pct == 0, np.nan, legs.spread_pct),
        "fixed_day_count": fixed_day_count,
        "floating_day_count": floating_day_count,
        "fixed_frequency": payments.fixed,
        "floating_frequency": payments.floating,
        "notional_schedule": schedule,
    }, payments.other_readings(has_schedule)


def _tenor(legs: ReportedLegs, fixed: bool, paid_months: Floats) -> Floats:
    """For a term rate that names none: how often it is reset, or else paid."""
    reset = legs.reset_months(fixed)
    return np.where(reset <= 12, reset, paid_months)


def _fra_period(
    records: FundRecords, index: LegIndex, is_fra: Flags, starts_at_end: Flags, effective: Floats, maturity: Floats
) -> tuple[Floats, Floats]:
    moved, months = starts_at_end & records.used, first_given(index.convention("tenor_months"), 0).astype(int)
    start, end = np.where(moved, maturity, effective), maturity.copy()
    end[moved] = np.minimum(add_months(maturity[moved].astype(int), months[moved]), LAST_DAY)
    records.repair(moved, "fra_starts_at_maturity", "effective_date", as_dates(effective), as_dates(start))
    records.warn(is_fra & (start <= records.today), "fra_settled", "its period has begun, so it is taken as paid")
    return start, end


def _is_inflation(records: FundRecords, name: str | None) -> bool:
    return getattr(records.scope.market.indices.get(name or ""), "kind", None) == "inflation"


def _day_counts(
    records: FundRecords, legs: ReportedLegs, index: LegIndex, basis: LegIndex, has_coupons: Flags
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
