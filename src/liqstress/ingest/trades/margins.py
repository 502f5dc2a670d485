"""What a trade report or a margin report says of margin, seen from the fund's side."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Flags
from liqstress.ingest.review import codes
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import among, first_given, make_table, mapped, only_where, squashed_column
from liqstress.lake.schemas import REVIEWED_MARGINS

_INITIAL_MARGIN = ("initial_margin_{}", "initial_margin_{}_pre_haircut")


def review_margins(records: FundRecords, file: str) -> pa.Table:
    terms = _terms(records)
    terms["is_alone"] |= _names_no_portfolio(records)
    records.leave_out(among(records.coded("action_type", codes.ACTION), "ended"), "terminated")
    unnamed = pd.isna(terms["portfolio_code"]) & pd.isna(records.trade_id)
    records.reject(unnamed, "missing_value", "no portfolio code and no trade id")
    is_unknown = pd.isna(records.coded("collateralisation", codes.COLLATERAL_CATEGORY))
    records.reject(is_unknown, "missing_value", "no known collateralisation category")
    # A record from well after the date loses to any other.
    time = pc.if_else(pa.array(records.is_late), None, records.typed["reporting_timestamp"])
    return make_table(terms | records.position_columns(file) | {"reported_at": time}, REVIEWED_MARGINS)


def trade_margin_terms(records: FundRecords) -> dict[str, Any]:
    """A blank code says that there is no portfolio only where the table has a column for one."""
    terms = _terms(records)
    if "collateral_portfolio_code" in records.origin.columns:
        blank = _names_no_portfolio(records) & ~terms["is_alone"]
        records.repair(blank, "margined_alone", "collateral_portfolio_code", None, "no portfolio")
        terms["is_alone"] |= blank
    is_filler = records.present("collateral_portfolio_code") & pd.isna(terms["portfolio_code"]) & ~terms["is_alone"]
    records.warn(is_filler, "portfolio_not_named", "it nets with the other such trades with its counterparty")
    return terms


def _names_no_portfolio(records: FundRecords) -> Flags:
    in_one = among(records.coded("collateral_portfolio", codes.YES_OR_NO), "yes")
    return ~records.present("collateral_portfolio_code") & ~in_one


def _terms(records: FundRecords) -> dict[str, Any]:
    """What the other side has received, the fund has posted."""

    def of_fund(read: Any, field: str) -> Any:
        return np.where(records.own, read(field.format("posted")), read(field.format("received")))

    currency = of_fund(lambda name: records.coded(name, codes.identifier), "currency_of_the_initial_margin_{}")
    margin = np.abs(first_given(*(of_fund(records.number, field) for field in _INITIAL_MARGIN)))
    known = ~np.isnan(margin * records.scope.market.exchange_rates(currency, records.scope.reporting_currency))
    is_stated = (margin > 0) | np.any([of_fund(records.unreadable, field) for field in _INITIAL_MARGIN], axis=0)
    records.warn(is_stated & ~known, "initial_margin_unusable", "no readable amount, currency or exchange rate")
    alone = among(records.coded("collateral_portfolio", codes.YES_OR_NO), "no")
    alone |= pc.equal(squashed_column(records.raw["collateral_portfolio_code"]), "NOAP").fill_null(False).to_numpy()
    return {
        "portfolio_code": records.optional_text("collateral_portfolio_code"),
        "is_alone": alone,
        "collateral_category": mapped(codes.category_seen_by_fund, records.raw["collateralisation"], records.own),
        "initial_margin": np.where(known, margin, np.nan),
        "initial_margin_currency": only_where(known, currency),
    }
