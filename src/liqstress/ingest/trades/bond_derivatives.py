"""Recognises total return swaps, forwards and futures on government bonds."""

import re
from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import Flags, Floats, add_months
from liqstress.ingest.readers.labels.contracts import contracts
from liqstress.ingest.reference.bonds import is_government
from liqstress.ingest.review import codes
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import Texts, among, first_given, mapped, only_where
from liqstress.ingest.trades import leg_fields
from liqstress.ingest.trades.common import Trades, reject_options, reject_second_currency, unknown_end
from liqstress.ingest.trades.leg_labels import LEG_SOURCES, UNDERLYING_SOURCES, Labels, label_columns, read_labels
from liqstress.ingest.trades.notionals import reject_schedules
from liqstress.market.snapshot import Market
from liqstress.pricing.bonds import par_bonds, price_bonds
from liqstress.pricing.futures import BOND_FORWARD, BOND_FUTURE, BOND_SWAP

_KINDS = {"swap": BOND_SWAP, "forward": BOND_FORWARD, "future": BOND_FUTURE}
_GOVERNMENT_BONDS = re.compile(r"(?i)\b(GILTS?|UKTI?|TREASURY|TREASURIES|BUND|DBR|OAT|BTP)\b")


def with_contracts(bonds: pd.DataFrame, market: Market) -> pd.DataFrame:
    """Adds a par bond in the middle of each future's deliverable range. With no curve, it yields the coupon."""
    terms = pd.DataFrame(contracts()["bonds"]).T
    maturity = add_months(market.day, np.rint(6 * terms["years"].map(sum).to_numpy(float)).astype(int))
    added = par_bonds(bonds, terms.index, terms["currency"].to_numpy(), maturity.astype("M8[D]"))
    coupons = terms["coupon"].mask((terms["currency"] + "_NOMINAL").isin(market.curves)).astype(float)
    return added.assign(yield_pct=added["yield_pct"].fillna(added["isin"].map(coupons)))


def _isin(records: FundRecords) -> Texts:
    """The underlying's, if it can be a government bond. An index can have an ISIN, and EZ is a derivative's own."""
    isin, bonds = records.coded("underlying_identification", codes.identifier), records.scope.bonds

    def may_be_bond(code: str | None) -> bool:
        return bool(re.fullmatch(r"(?!EZ)[A-Z]{2}\w{9}\d", code or "")) and not records.scope.matcher.match(code).index

    is_bond = mapped(may_be_bond, isin, dtype=bool) | _is_listed(records, isin)
    return only_where(is_bond & is_government(isin, bonds), isin)


def _is_listed(records: FundRecords, isin: Texts) -> Flags:
    return pd.Series(isin).isin(records.scope.bonds["isin"]).to_numpy()


def _contract(records: FundRecords) -> Labels:
    currency = records.coded("notional_currency_1", codes.identifier)
    return read_labels(records, currency, UNDERLYING_SOURCES, records.is_a("future"))


def _floats(records: FundRecords, leg: int) -> Flags:
    fields = [source.format(leg) for source in LEG_SOURCES]
    return ~pd.isna(read_labels(records, np.full(records.count, None), fields)["text"])


def recognises(records: FundRecords) -> Flags:
    named = [
        mapped(lambda text: bool(_GOVERNMENT_BONDS.search(text or "")), records.raw[field], dtype=bool)
        for field in UNDERLYING_SOURCES
    ]
    isin, is_rates = _isin(records), records.is_of("rates")
    is_listed, may_be_bond = _is_listed(records, isin), ~pd.isna(isin) | np.any(named, axis=0)
    on_contract = among(_contract(records)["index"], *contracts()["bonds"]) & (is_rates | records.is_of("credit"))
    if not may_be_bond.any():
        return on_contract
    one, two = _floats(records, 1), _floats(records, 2)
    has_rate = np.any([np.abs(records.number(f"fixed_rate_of_leg_{n}")) > 0 for n in (1, 2)], axis=0)
    # A credit default swap names the bond too.
    pays_return = one | two | records.has_cfi("SC.T")
    is_swap = np.where(is_rates, is_listed | ((one != two) & ~has_rate), may_be_bond & pays_return) & may_be_bond
    is_other = is_listed | (may_be_bond & records.is_a("forward") & (is_rates | records.is_of("credit")))
    is_other &= ~(is_rates & records.is_a("swaption", "fra"))
    return on_contract | (np.where(records.is_a("swap"), is_swap, is_other) & ~records.is_of("fx"))


def read(records: FundRecords, trades: Trades) -> dict[str, Any]:
    kind = mapped(_KINDS.get, records.coded("contract_type", codes.CONTRACT_TYPE))
    on_bond = ("contract type '", records.raw["contract_type"], "' on a bond is not priced")
    records.reject(pd.isna(kind), "unsupported_product", on_bond)
    reject_options(records)
    reject_second_currency(records, trades)
    reject_schedules(records, trades.notional, trades.maturity_date)
    isin, contract = _isin(records), _contract(records)
    by_name = ~_is_listed(records, isin) & among(contract["index"], *contracts()["bonds"])
    underlying = np.where(by_name, contract["index"], isin)
    bonds = with_contracts(records.scope.bonds[records.scope.bonds["isin"].isin(isin)], records.scope.market)
    bonds = price_bonds(bonds[bonds["isin"].isin(underlying)], records.scope.market).table.set_index("isin")

    named = first_given(isin, *map(records.text, UNDERLYING_SOURCES))
    currency, failure = (mapped(bonds[name].dropna().get, underlying) for name in ("currency", "failure"))
    records.reject(pd.isna(currency), "unknown_bond", ("the underlying '", named, "' has no reference data"))
    records.reject(~pd.isna(failure), "bond_not_priced", (underlying, ": ", failure))
    records.reject(by_name & (currency != trades.currency), "currency_mismatch", (underlying, " in ", trades.currency))
    records.reject_unconvertible(currency)
    records.repair(by_name, "par_bond_for_contract", contract["field"], contract["text"], underlying)
    maturity = bonds["maturity_date"].reindex(underlying).to_numpy("M8[D]")
    return {
        "product": kind,
        "underlying": underlying,
        "underlying_maturity": first_given(
            np.where(np.isnat(maturity), np.nan, maturity.astype(float)), unknown_end(records)
        ),
        "effective_date": records.day("effective_date"),
        "receives_fixed": _is_long(records),
        "model_value": np.zeros(records.count),
        **label_columns(contract, by_name),
    }


def _is_long(records: FundRecords) -> Flags:
    """Who pays the financing leg is long."""
    one, two = _floats(records, 1), _floats(records, 2)
    by_legs: Floats = np.where(one != two, -leg_fields.receives_leg(records, one), np.nan)
    is_long = leg_fields.for_the_fund(records, "is long", first_given(by_legs, leg_fields.buys(records)))
    is_unsure = np.isnan(by_legs) & records.is_a("swap") & ~records.is_of("rates")
    records.warn(is_unsure, "buyer_taken_as_long", "the buyer of a credit swap may be the one that pays the return")
    return is_long
