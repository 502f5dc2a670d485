"""What every product's recogniser starts from, and the checks that they share."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.dates.days import FIRST_DAY, LAST_DAY, Floats, Ints, Texts
from liqstress.ingest.review import codes
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import as_dates, first_given, make_table
from liqstress.ingest.trades.readings import Terms
from liqstress.lake.schemas import SWAPS
from liqstress.market.snapshot import Market
from liqstress.positions.unpriced import YEARS_IF_UNKNOWN
from liqstress.pricing.exposure import Priced
from liqstress.pricing.products import FURTHER_TERMS
from liqstress.pricing.swap_terms import SWAP_TERMS

Pricer = Callable[[pa.Table, Market], Priced]
_TERMS = pa.schema([*SWAP_TERMS, *FURTHER_TERMS, SWAPS.field("currency")])


class Trades(NamedTuple):
    """What every derivative has. The reported value is the fund's, in the trade's currency."""

    currency: Texts
    notional: Floats
    maturity_date: Floats
    reported_value: Floats


def reported_end(records: FundRecords) -> Floats:
    """The underlying's maturity. One that is no later than the contract's is filler."""
    end = records.day("maturity_date_of_the_underlying")
    return np.where(end <= records.day("maturity_date"), np.nan, end)


def unknown_end(records: FundRecords) -> float:
    """For an underlying that may long outlast the contract."""
    return records.today + 365 * YEARS_IF_UNKNOWN


def start_date(records: FundRecords) -> Floats:
    records.require("maturity_date")
    records.reject_unreadable("effective_date")
    given, maturity = records.day("effective_date"), records.day("maturity_date")
    effective = first_given(given, records.day("execution_timestamp"))
    records.reject(np.isnan(effective), "missing_value", "effective_date is empty")
    records.repair(np.isnan(given), "starts_on_execution", "effective_date", None, as_dates(effective))
    possible = (effective >= FIRST_DAY) & (effective < maturity) & (maturity <= LAST_DAY)
    records.reject(~possible, "implausible_value", ("runs from ", as_dates(effective), " to ", as_dates(maturity)))
    return effective


def comparable_value(records: FundRecords, trades: Trades) -> Floats:
    """The value of a trade that is settled to market is one day's change."""
    is_settled = records.is_like("collateral_portfolio_code", "^STM")
    reported, detail = trades.reported_value, "so nothing bears out the way that its terms were read"
    records.warn(np.isnan(reported), "no_reported_value", f"no usable reported value, {detail}")
    records.warn(is_settled & ~np.isnan(reported), "settled_to_market", f"its value is one day's change, {detail}")
    return np.where(is_settled, np.nan, reported)


def reject_options(records: FundRecords) -> None:
    """Options have CFI codes in H and O, and are sometimes typed as something else."""
    cfi = records.raw["product_classification"]
    records.reject(records.has_cfi("[HO]"), "unsupported_product", ("CFI ", cfi, " is an option's"))
    has_option = records.present("option_type") | records.present("embedded_option_type")
    records.warn(has_option, "embedded_option", "it is reported with an option, and is priced without it")


def reject_second_currency(records: FundRecords, trades: Trades) -> None:
    second = records.coded("notional_currency_2", codes.identifier)
    crosses = ~pd.isna(second) & (second != trades.currency)
    records.reject(crosses, "unsupported_product", "this product is not priced in two currencies")


def terms_table(trades: Trades, terms: Terms, rows: Ints) -> pa.Table:
    """Those rows as a pricer takes them."""
    given: dict[str, Any] = trades._asdict() | terms
    return make_table({f.name: given[f.name][rows] if f.name in given else pa.nulls(len(rows)) for f in _TERMS}, _TERMS)


def trial_pricing(records: FundRecords, trades: Trades, terms: Terms, rows: Ints, pricer: Pricer) -> pd.DataFrame:
    """Each row's value in the trade's currency, or why it has none."""
    market = records.scope.market
    priced = pricer(terms_table(trades, terms, rows), market)
    rate = market.rates_between(priced.currency, trades.currency[rows][priced.trade]) if len(rows) else 1
    value = np.bincount(priced.trade, priced.value * rate, len(rows))
    return pd.DataFrame(
        {"model_value": value, "failure": priced.failures.reason, "detail": priced.failures.detail}, rows
    )


def trial_values(records: FundRecords, trades: Trades, terms: Terms, pricer: Pricer) -> Floats:
    """Rejects the trades that have none."""
    priced = trial_pricing(records, trades, terms, np.flatnonzero(records.used), pricer).reindex(range(records.count))
    records.reject(
        priced["failure"].notna().to_numpy(), priced["failure"].to_numpy(object), priced["detail"].to_numpy(object)
    )
    return priced["model_value"].to_numpy(float)
