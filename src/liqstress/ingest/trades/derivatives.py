"""From EMIR records to trades that are known to price, each seen from the fund's side.

Each product's recogniser is a module beside this one, with `recognises(records)` and `read(records, trades)`.
"""

from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Flags, Floats, Texts
from liqstress.ingest.review import codes
from liqstress.ingest.review.parties import OTHER_CLASS, FundRecords
from liqstress.ingest.review.records import among, first_given, make_table, mapped, only_where
from liqstress.ingest.trades.common import Trades, reported_end, unknown_end
from liqstress.ingest.trades.margins import trade_margin_terms
from liqstress.lake.schemas import REVIEWED_SWAPS, UNNAMED_CURRENCY
from liqstress.pricing.products import PRODUCTS

_HIGHEST_NOTIONAL = 1e13
_STALE_VALUATION_DAYS = 7
_NOT_WORTH_COPYING = 0.7  # of a batch


def review_derivatives(records: FundRecords, file: str) -> pa.Table:
    records.keep_unknown_parties_apart()
    unclaimed, claims = np.ones(records.count, bool), []
    for product in PRODUCTS:
        recogniser = import_module(f"{__package__}.{product.name}")
        claims.append((recogniser, unclaimed & recogniser.recognises(records)))
        unclaimed = unclaimed & ~claims[-1][1]
    _leave_out_others(records, unclaimed)
    currency = records.coded("notional_currency_1", codes.identifier)
    trades = Trades(currency, _notional(records, currency), records.day("maturity_date"), _value(records, currency))
    # Without an id, the other side's report cannot be told from a second trade.
    records.reject(pd.isna(records.trade_id), "missing_value", "trade_id is empty")
    records.repair(~records.own, "other_side_only", "counterparty_side", "the other party's report", "turned round")
    records.reject_unreadable("execution_timestamp", "termination_date", "maturity_date")
    # What is on something else may outlast its contract by decades.
    is_on_something = ~records.used & ~records.is_of("fx") & records.is_a("future", "forward", "swaption")
    shared = _sized_in_two_currencies(records, trades) | {
        "underlying_maturity": first_given(
            reported_end(records), np.where(is_on_something, unknown_end(records), np.nan)
        ),
        "started_at": records.typed["execution_timestamp"],
        "is_cleared": among(records.coded("cleared", codes.YES_OR_NO), "yes") | records.is_a("future"),
    }
    columns = _columns(records, REVIEWED_SWAPS, trades._asdict() | shared | trade_margin_terms(records))
    for recogniser, own in (claim for claim in claims if claim[1].any()):
        some = records.at(rows := np.flatnonzero(own | (own.mean() > _NOT_WORTH_COPYING)))
        with some.only(own[rows]), np.errstate(over="ignore"):  # Other products' cells can hold anything.
            terms = recogniser.read(some, Trades(*(column[rows] for column in trades)))
        records.adopt(some, rows)
        read = make_table(terms, pa.schema(map(REVIEWED_SWAPS.field, terms)))
        read = read if some.count == records.count else read.take(np.maximum(np.cumsum(own) - 1, 0))
        columns |= {name: pc.if_else(own, read[name], columns[name]) for name in terms}
    return make_table(columns | records.position_columns(file), REVIEWED_SWAPS)


def _columns(records: FundRecords, schema: pa.Schema, given: dict[str, Any]) -> dict[str, Any]:
    known = make_table(given, pa.schema(map(schema.field, given)))
    return {f.name: known[f.name] if f.name in given else pa.nulls(records.count, f.type) for f in schema}


def _leave_out_others(records: FundRecords, unclaimed: Flags) -> None:
    has_rate = records.present("fixed_rate_of_leg_1") | records.present("fixed_rate_of_leg_2")
    is_misfiled = records.is_of("other") & (has_rate | records.has_cfi("SR"))  # It may well be a rate swap.
    is_other = unclaimed & records.is_of("credit", "equity or commodity", "other") & ~is_misfiled
    records.leave_out(is_other & records.is_live("execution_timestamp"), OTHER_CLASS)
    records.leave_out(is_other, "not_live")
    records.leave_out_ended("execution_timestamp")
    records.leave_out_matured("effective_date")
    records.leave_out_later("execution_timestamp", "executed_later")
    of_no_class = unclaimed & (records.is_of(None) | is_misfiled)
    records.reject(of_no_class, "unknown_asset_class", ("asset class '", records.raw["asset_class"], "'"))
    records.reject(
        unclaimed, "unsupported_product", ("contract type '", records.raw["contract_type"], "' is not priced")
    )


def _sized_in_two_currencies(records: FundRecords, trades: Trades) -> dict[str, Any]:
    """A trade that is rejected still shows which currencies it is in, and its size if either leg gives one."""
    second, amount = (
        records.coded("notional_currency_2", codes.identifier),
        np.abs(records.number("notional_amount_of_leg_2")),
    )
    market, into = records.scope.market, records.scope.reporting_currency
    by_second = np.isnan(trades.notional * market.exchange_rates(trades.currency, into))
    by_second &= (amount < _HIGHEST_NOTIONAL) & (amount * market.exchange_rates(second, into) > 0)
    one, two = np.where(by_second, (second, trades.currency), (trades.currency, second))
    unnamed = only_where(records.is_of("fx"), np.array(UNNAMED_CURRENCY, object))
    return {
        "currency": one,
        "notional": np.where(by_second, amount, trades.notional),
        "currency_2": first_given(only_where(one != two, two), unnamed),
    }


def _notional(records: FundRecords, currency: Texts) -> Floats:
    records.require("notional", "notional_currency_1")
    notional, given = records.number("notional"), records.raw["notional"]
    implausible = (np.abs(notional) < 0.01) | (np.abs(notional) >= _HIGHEST_NOTIONAL)
    records.reject(implausible, "implausible_value", ("notional ", given))
    records.reject_unconvertible(currency)
    records.repair(notional < 0, "negative_notional", "notional", given, np.abs(notional))
    return np.where(implausible, np.nan, np.abs(notional))


def _value(records: FundRecords, currency: Texts) -> Floats:
    given_in = first_given(records.coded("currency_of_the_value", codes.identifier), currency)
    rate = mapped(records.scope.market.exchange_rate, given_in, currency, dtype=float)
    stale = records.day("valuation_timestamp") < records.today - _STALE_VALUATION_DAYS
    records.warn(stale, "stale_valuation", ("valued at ", records.raw["valuation_timestamp"]))
    return records.number("value_of_contract") * rate * np.where(records.own, 1, -1)
