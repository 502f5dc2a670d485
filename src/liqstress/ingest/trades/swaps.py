"""Recognises interest rate and inflation swaps, and FRAs."""

from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import FIRST_DAY, LAST_DAY, Flags, Floats
from liqstress.ingest.review import codes
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import Texts, among, as_dates, first_given, make_table
from liqstress.ingest.trades.derivatives import Trades
from liqstress.ingest.trades.swap_conventions import leg_terms
from liqstress.ingest.trades.swap_legs import ReportedLegs
from liqstress.pricing.swap_terms import SWAP_TERMS
from liqstress.pricing.swaps import FIT_BP, compile_swaps


def recognises(records: FundRecords) -> Flags:
    is_rates = among(records.coded("asset_class", codes.ASSET_CLASS), "rates")
    return is_rates & ~pd.isna(records.coded("contract_type", codes.CONTRACT_TYPE))


def read(records: FundRecords, trades: Trades) -> dict[str, Any]:
    _reject_look_alikes(records, trades.currency)
    effective, maturity = _dates(records)
    legs = ReportedLegs(records, trades.currency)
    terms = {"notional": trades.notional, "effective_date": effective, "maturity_date": maturity}
    terms |= leg_terms(records, legs, trades.currency, effective, maturity)
    detail = "no usable reported value, so the fixed rate is taken as percent"
    records.warn(np.isnan(trades.reported_value), "no_reported_value", detail)
    labels = {f"label_{name}": legs.label[name] for name in ("text", "field", "method", "score")}
    return terms | _check_by_pricing(records, terms, trades.reported_value) | labels


def _reject_look_alikes(records: FundRecords, currency: Texts) -> None:
    # Options have CFI codes in H and O, and caps and swaptions are sometimes typed as swaps.
    is_option = among(records.coded("product_classification", lambda cfi: len(cfi) == 6 and cfi[0] in "HOho"), True)
    records.reject(is_option, "unsupported_product", ("CFI ", records.raw["product_classification"], " is an option's"))
    second = records.coded("notional_currency_2", codes.identifier)
    crosses = ~pd.isna(second) & ~pd.isna(currency) & (second != currency)
    records.reject(crosses, "unsupported_product", "cross-currency swaps are not priced")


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


def _check_by_pricing(records: FundRecords, terms: dict[str, Any], reported_value: Floats) -> dict[str, Floats]:
    """Rejects what the repricer cannot value, and settles whether each fixed rate is in percent."""
    rows = np.flatnonzero(records.used)
    table = make_table({name: terms[name][rows] for name in SWAP_TERMS.names}, SWAP_TERMS)
    swaps = compile_swaps(table, records.scope.market, reported_value[rows])

    def for_all(values: np.ndarray) -> np.ndarray:
        spread = np.zeros(records.count, values.dtype)
        spread[rows] = values
        return spread

    failures = swaps.failures
    records.reject(for_all(failures.failed), for_all(failures.reason), for_all(failures.detail))
    reported, as_fraction = terms["fixed_rate_pct"], for_all(swaps.rate_was_fraction)
    used = np.where(as_fraction, np.round(100 * np.where(as_fraction, reported, 0), 12), reported)
    records.repair(as_fraction, "rate_as_fraction", "fixed_rate_pct", reported, used)
    opposite, gap = for_all(swaps.fits_opposite_sign), for_all(np.round(swaps.gap_bp, 1))
    records.warn(opposite, "value_has_opposite_sign", "the reported value fits only with the opposite sign")
    records.warn(~opposite & (np.abs(gap) > FIT_BP), "value_far_from_model", ("a gap of ", gap, "bp of fixed rate"))
    return {"fixed_rate_pct": used, "model_value": for_all(swaps.value), "gap_bp": for_all(swaps.gap_bp)}
