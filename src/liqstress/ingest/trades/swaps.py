"""From EMIR records to swaps that are known to price, each seen from the fund's side."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.dates.days import FIRST_DAY, LAST_DAY, Floats
from liqstress.ingest.review import codes
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import Texts, among, as_dates, first_given, make_table, mapped
from liqstress.ingest.trades.swap_conventions import leg_terms
from liqstress.ingest.trades.swap_legs import ReportedLegs
from liqstress.lake.schemas import REVIEWED_MARGINS, REVIEWED_SWAPS
from liqstress.pricing.swap_terms import SWAP_TERMS
from liqstress.pricing.swaps import FIT_BP, compile_swaps

_HIGHEST_NOTIONAL = 1e13
_STALE_VALUATION_DAYS = 7


def review_swaps(records: FundRecords, file: str) -> pa.Table:
    records.keep_unknown_parties_apart()
    _leave_out_others(records)
    currency = records.coded("notional_currency_1", codes.identifier)
    _reject_other_products(records, currency)
    notional = _notional(records, currency)
    effective, maturity = _dates(records)
    legs = ReportedLegs(records, currency)
    terms = {"notional": notional, "effective_date": effective, "maturity_date": maturity}
    terms |= leg_terms(records, legs, currency, effective, maturity)
    _identify(records)
    reported_value = _reported_value(records, currency)
    terms |= _check_by_pricing(records, terms, reported_value)
    portfolio = records.optional_text("collateral_portfolio_code")
    columns = {
        **terms,
        **_margin_terms(records, "posted"),
        **records.position_columns(file),
        **{f"label_{name}": legs.label[name] for name in ("text", "field", "method", "score")},
        "portfolio_code": portfolio,
        "currency": currency,
        "reported_value": reported_value,
    }
    return make_table(columns, REVIEWED_SWAPS)


def review_margins(records: FundRecords, file: str) -> pa.Table:
    posted, received = _margin_terms(records, "posted"), _margin_terms(records, "received")
    terms = {name: np.where(records.own, posted[name], received[name]) for name in posted}
    records.reject(pd.isna(terms["collateral_category"]), "missing_value", "no known collateralisation category")
    portfolio = records.optional_text("collateral_portfolio_code")
    return make_table({**terms, **records.position_columns(file), "portfolio_code": portfolio}, REVIEWED_MARGINS)


def _margin_terms(records: FundRecords, direction: str) -> dict[str, Any]:
    """The category as the fund sees it, and initial margin in euro where this side of the report is the fund's."""
    market = records.scope.market
    currency = records.coded(f"currency_of_the_initial_margin_{direction}", codes.identifier)
    to_eur = market.exchange_rates(currency, "EUR")
    margin = np.abs(records.number(f"initial_margin_{direction}")) * to_eur
    return {
        "collateral_category": mapped(codes.category_seen_by_fund, records.raw["collateralisation"], records.own),
        "initial_margin_eur": np.where(records.own == (direction == "posted"), margin, np.nan),
    }


def _leave_out_others(records: FundRecords) -> None:
    asset_class = records.coded("asset_class", codes.ASSET_CLASS)
    records.leave_out(among(asset_class, "other"), "other_asset_class")
    records.leave_out_ended("execution_timestamp")
    records.leave_out_matured("effective_date")
    records.leave_out_later("execution_timestamp", "executed_later")
    records.reject(pd.isna(asset_class), "unknown_asset_class", ("asset class '", records.raw["asset_class"], "'"))


def _reject_other_products(records: FundRecords, currency: Texts) -> None:
    known = ~pd.isna(records.coded("contract_type", codes.CONTRACT_TYPE))
    records.reject(~known, "unsupported_product", ("contract type '", records.raw["contract_type"], "' is not priced"))
    # Options have CFI codes in H and O, and caps and swaptions are sometimes typed as swaps.
    is_option = among(records.coded("product_classification", lambda cfi: len(cfi) == 6 and cfi[0] in "HOho"), True)
    records.reject(is_option, "unsupported_product", ("CFI ", records.raw["product_classification"], " is an option's"))
    second = records.coded("notional_currency_2", codes.identifier)
    crosses = ~pd.isna(second) & ~pd.isna(currency) & (second != currency)
    records.reject(crosses, "unsupported_product", "cross-currency swaps are not priced")


def _notional(records: FundRecords, currency: Texts) -> Floats:
    records.require("notional", "notional_currency_1")
    notional, given = records.number("notional"), records.raw["notional"]
    implausible = (np.abs(notional) < 0.01) | (np.abs(notional) >= _HIGHEST_NOTIONAL)
    records.reject(implausible, "implausible_value", ("notional ", given))
    records.reject_unconvertible(currency)
    records.repair(notional < 0, "negative_notional", "notional", given, np.abs(notional))
    return np.where(implausible, np.nan, np.abs(notional))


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


def _identify(records: FundRecords) -> None:
    nameless = pd.isna(records.trade_id)
    # Without an id, the other side's report cannot be told from a second trade.
    records.reject(nameless, "missing_value", "trade_id is empty")
    records.repair(~records.own, "other_side_only", "counterparty_side", "the other party's report", "turned round")


def _reported_value(records: FundRecords, currency: Texts) -> Floats:
    """The fund's, in the trade's currency."""
    given_in = first_given(records.coded("currency_of_the_value", codes.identifier), currency)
    rate = mapped(records.scope.market.exchange_rate, given_in, currency, dtype=float)
    value = records.number("value_of_contract") * rate * np.where(records.own, 1, -1)
    records.warn(
        np.isnan(value), "no_reported_value", "no usable reported value, so the fixed rate is taken as percent"
    )
    stale = records.day("valuation_timestamp") < records.today - _STALE_VALUATION_DAYS
    records.warn(stale, "stale_valuation", ("valued at ", records.raw["valuation_timestamp"]))
    return value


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
