"""Recognises total return swaps, forwards and futures on government bonds."""

import re
from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import Flags, Floats, add_months, to_date
from liqstress.ingest.readers.labels.contracts import contracts
from liqstress.ingest.reference.bonds import is_government
from liqstress.ingest.review import codes
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import Texts, among, first_given, mapped, only_where
from liqstress.ingest.trades import leg_fields
from liqstress.ingest.trades.common import Trades, reject_options, reject_second_currency, reported_end, unknown_end
from liqstress.ingest.trades.leg_labels import LEG_SOURCES, UNDERLYING_SOURCES, Labels, label_columns, read_labels
from liqstress.ingest.trades.notionals import reject_schedules
from liqstress.market.snapshot import Market
from liqstress.pricing.bonds import par_bonds, price_bonds
from liqstress.pricing.futures import BOND_FORWARD, BOND_FUTURE, BOND_SWAP

_KINDS = {"swap": BOND_SWAP, "forward": BOND_FORWARD, "future": BOND_FUTURE}
# By name, or as one of a basket of ISINs.
_GOVERNMENT_BONDS = re.compile(
    r"(?i)\b(GILTS?|UKTI?|TREASURY|TREASURIES|BUND|DBR|OAT|BTP)\b|\w{11}\d\W+[A-Z]{2}\w{9}\d"
)
_AN_ISIN_OR_A_NAME = re.compile(r"(?i)[A-Z]{2}\w{9}\d|\b(?!BASKET)[A-Z]{3,}\b")
_LISTED_YEARS = 2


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
    """A name with a year that no future reaches is a bond's."""
    currency = records.coded("notional_currency_1", codes.identifier)
    label = read_labels(records, currency, UNDERLYING_SOURCES, records.is_a("future"))
    year = mapped(
        lambda text: max(map(int, re.findall(r"\b20\d\d\b", text or "")), default=0), label["text"], dtype=int
    )
    is_contract = among(label["index"], *contracts()["bonds"]) & (year <= to_date(records.today).year + _LISTED_YEARS)
    return label | {"index": only_where(is_contract, label["index"])}


def _floats(records: FundRecords, leg: int) -> Flags:
    fields = [source.format(leg) for source in LEG_SOURCES]
    return ~pd.isna(read_labels(records, np.full(records.count, None), fields)["text"])


def _has_fixed_rate(records: FundRecords) -> Flags:
    return np.any([np.abs(records.number(f"fixed_rate_of_leg_{leg}")) > 0 for leg in (1, 2)], axis=0)


def recognises(records: FundRecords) -> Flags:
    """Also what only may be on a government bond. Unpriced, it counts against its fund, as no credit trade does."""

    def names(pattern: re.Pattern[str]) -> Flags:
        found = [
            mapped(lambda text: bool(pattern.search(text or "")), records.raw[field], dtype=bool)
            for field in UNDERLYING_SOURCES
        ]
        return np.any(found, axis=0)

    isin, is_rates, is_credit = _isin(records), records.is_of("rates"), records.is_of("credit")
    can_be = is_rates | is_credit | records.is_of("other")
    on_contract = can_be & ~pd.isna(_contract(records)["index"])
    is_listed, may_be = _is_listed(records, isin), can_be & (~pd.isna(isin) | names(_GOVERNMENT_BONDS))
    is_unnamed = is_credit & ~names(_AN_ISIN_OR_A_NAME)
    if not (is_listed | may_be | is_unnamed).any():
        return on_contract
    one, two, has_rate = _floats(records, 1), _floats(records, 2), _has_fixed_rate(records)
    resets = [records.present(f"floating_rate_payment_frequency_leg_{leg}_time_period") for leg in (1, 2)]
    # A credit default swap names the bond too.
    pays_return = one | two | records.has_cfi("SC.T") | (np.any(resets, axis=0) & ~has_rate)
    is_swap = np.where(
        is_rates, is_listed | (may_be & (one != two) & ~has_rate), (is_listed | may_be | is_unnamed) & pays_return
    )
    # Other rate products have recognisers of their own, which leave an unknown underlying unpriced.
    is_other = (is_listed | (may_be & (~is_rates | records.is_a("forward")))) & ~(
        is_rates & records.is_a("swaption", "fra")
    )
    return on_contract | (np.where(records.is_a("swap"), is_swap, is_other) & ~records.is_of("fx"))


def read(records: FundRecords, trades: Trades) -> dict[str, Any]:
    kind = mapped(_KINDS.get, records.coded("contract_type", codes.CONTRACT_TYPE))
    on_bond = ("contract type '", records.raw["contract_type"], "' on a bond is not priced")
    records.reject(pd.isna(kind), "unsupported_product", on_bond)
    reject_options(records)
    reject_second_currency(records, trades)
    reject_schedules(records, trades.notional, trades.maturity_date)
    isin, contract = _isin(records), _contract(records)
    by_name = ~_is_listed(records, isin) & ~pd.isna(contract["index"])
    underlying = np.where(by_name, contract["index"], isin)
    bonds = with_contracts(records.scope.bonds[records.scope.bonds["isin"].isin(isin)], records.scope.market)
    bonds = price_bonds(bonds[bonds["isin"].isin(underlying)], records.scope.market).table.set_index("isin")

    named = first_given(isin, *map(records.text, UNDERLYING_SOURCES))
    currency, failure = (mapped(bonds[name].dropna().get, underlying) for name in ("currency", "failure"))
    records.reject(pd.isna(named), "missing_value", "no field names the bond that it is on")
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
            np.where(np.isnat(maturity), np.nan, maturity.astype(float)),
            reported_end(records),
            unknown_end(records),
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
    is_either = np.isnan(by_legs) & (one != two) & _has_fixed_rate(records) & records.is_of("rates")
    doubt = "it has a fixed leg and names a bond, so its side may be that of a rate swap or of a total return swap"
    records.reject(is_either & records.is_a("swap"), "unknown_side", doubt)
    is_long = leg_fields.for_the_fund(records, "is long", first_given(by_legs, leg_fields.buys(records)))
    is_unsure = np.isnan(by_legs) & records.is_a("swap") & ~records.is_of("rates")
    records.warn(is_unsure, "buyer_taken_as_long", "the buyer of a credit swap may be the one that pays the return")
    return is_long
