"""Recognises interest rate and inflation swaps, and FRAs."""

from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import FIRST_DAY, LAST_DAY, Flags, Floats
from liqstress.ingest.review import codes
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import Texts, among, as_dates, first_given
from liqstress.ingest.trades.derivatives import Trades
from liqstress.ingest.trades.fractions import warn_of_fractions
from liqstress.ingest.trades.readings import Terms, adopted, best_reading, scaled
from liqstress.ingest.trades.swap_conventions import leg_terms
from liqstress.ingest.trades.swap_legs import ReportedLegs
from liqstress.pricing.swaps import FIT_BP

_HIGHEST_RATE_PCT = 50
# Beyond this, a spread with no unit is more likely in basis points. Paid as percent, it would hide the swap's risk.
_WIDEST_BARE_SPREAD_PCT = 3
_IN_BASIS_POINTS = "spread_in_basis_points"
_SPREAD_UNITS = {"spread_as_fraction": 100, _IN_BASIS_POINTS: 0.01}
_KEPT = ("model_value", "gap_bp", "rate_risk", "extrapolated_risk")


def recognises(records: FundRecords) -> Flags:
    is_rates = among(records.coded("asset_class", codes.ASSET_CLASS), "rates")
    return is_rates & ~pd.isna(records.coded("contract_type", codes.CONTRACT_TYPE))


def read(records: FundRecords, trades: Trades) -> dict[str, Any]:
    _reject_look_alikes(records, trades.currency)
    effective, maturity = _dates(records)
    legs = ReportedLegs(records, trades.currency)
    terms, other_payments = leg_terms(records, legs, trades.currency, trades.notional, effective, maturity)
    value = _comparable_value(records, trades.reported_value)
    rate = [scaled("rate_as_fraction", records.used, terms, "fixed_rate_pct", 100)]
    if records.origin.rates_are_fractions:
        terms = adopted(records, terms, rate[0], rate[0].applies & ~legs.is_basis)
        rate = [rate[0]._replace(applies=rate[0].applies & legs.is_basis)]
    spread = [scaled(rule, legs.spread_is_bare, terms, "spread_pct", factor) for rule, factor in _SPREAD_UNITS.items()]
    rate += [scaled(_IN_BASIS_POINTS, legs.spread_is_bare & legs.is_basis, terms, "fixed_rate_pct", 0.01)]
    terms, priced = best_reading(records, terms, [rate, spread, other_payments], value)
    _judge(records, legs, terms, priced)
    is_unsettled = np.isnan(value) & ~legs.is_basis & (terms["fixed_rate_pct"] == legs.rate_pct)
    warn_of_fractions(records, "fixed rate", np.where(is_unsettled, legs.rate_pct, 0))
    labels = {f"label_{name}": legs.label[name] for name in ("text", "field", "method", "score")}
    return terms | {name: priced[name].to_numpy(float) for name in _KEPT} | labels


def _comparable_value(records: FundRecords, reported: Floats) -> Floats:
    """The value of a trade that is settled to market is one day's change."""
    is_settled = among(records.coded("collateral_portfolio_code", lambda code: code[:3].upper()), "STM")
    detail = "so nothing bears out the way that its terms were read"
    records.warn(np.isnan(reported), "no_reported_value", f"no usable reported value, {detail}")
    records.warn(is_settled & ~np.isnan(reported), "settled_to_market", f"its value is one day's change, {detail}")
    return np.where(is_settled, np.nan, reported)


def _reject_look_alikes(records: FundRecords, currency: Texts) -> None:
    # Options have CFI codes in H and O, and caps and swaptions are sometimes typed as swaps.
    is_option = among(records.coded("product_classification", lambda cfi: len(cfi) == 6 and cfi[0] in "HOho"), True)
    records.reject(is_option, "unsupported_product", ("CFI ", records.raw["product_classification"], " is an option's"))
    second = records.coded("notional_currency_2", codes.identifier)
    crosses = ~pd.isna(second) & ~pd.isna(currency) & (second != currency)
    records.reject(crosses, "unsupported_product", "cross-currency swaps are not priced")
    has_option = records.present("option_type") | records.present("embedded_option_type")
    records.warn(has_option, "embedded_option", "the swap is reported with an option, and is priced without it")


def _dates(records: FundRecords) -> tuple[Floats, Floats]:
    records.require("maturity_date")
    records.reject_unreadable("effective_date", "execution_timestamp", "termination_date")
    given, maturity = records.day("effective_date"), records.day("maturity_date")
    effective = first_given(given, records.day("execution_timestamp"))
    records.reject(np.isnan(effective), "missing_value", "effective_date is empty")
    records.repair(np.isnan(given), "starts_on_execution", "effective_date", None, as_dates(effective))
    possible = (effective >= FIRST_DAY) & (effective < maturity) & (maturity <= LAST_DAY)
    records.reject(~possible, "implausible_value", ("runs from ", as_dates(effective), " to ", as_dates(maturity)))
    return effective, maturity


def _judge(records: FundRecords, legs: ReportedLegs, terms: Terms, priced: pd.DataFrame) -> None:
    gap, failure = priced["gap_bp"].to_numpy(float), priced["failure"].to_numpy(object)
    rate, fits = terms["fixed_rate_pct"], np.abs(gap) < FIT_BP
    widest = np.where(legs.spread_is_bare & ~fits, _WIDEST_BARE_SPREAD_PCT, _HIGHEST_RATE_PCT)
    for spread in (terms["spread_pct"], np.where(legs.is_basis, rate, np.nan)):
        records.reject(np.abs(spread) > widest, "implausible_value", ("spread ", spread, "%, or basis points"))
    records.reject(np.abs(rate) > _HIGHEST_RATE_PCT, "implausible_value", ("fixed rate ", rate, "%"))
    records.reject(~pd.isna(failure), failure, priced["detail"].to_numpy(object))
    opposite = ~fits & (priced["opposite_gap_bp"].abs() < FIT_BP).to_numpy()
    records.warn(opposite, "value_has_opposite_sign", "the reported value fits only with the opposite sign")
    far = ~opposite & (np.abs(gap) > FIT_BP)
    records.warn(far, "value_far_from_model", ("a gap of ", np.round(gap, 1), "bp of fixed rate"))
