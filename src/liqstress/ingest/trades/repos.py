"""From SFTR records to lines of collateral, each seen from the fund's side.

A loan of securities has two assets. Its line is the one that the fund gives or, if it borrows against cash, takes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.dates.days import LAST_DAY, Flags, Floats
from liqstress.ingest.reference.bonds import with_assumed_bonds
from liqstress.ingest.review import codes
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import Texts, among, first_given, make_table, mapped, only_where
from liqstress.ingest.trades.fractions import warn_of_fractions
from liqstress.lake.schemas import POOL_ID, REVIEWED_REPOS
from liqstress.pricing.bonds import price_bonds

_HIGHEST_VALUE = 1e13
# Under this, a price is for one unit of nominal and not a hundred.
_LOWEST_PRICE_PCT = 2
# Systems write an open term as a day such as 2099-12-31.
_LONGEST_TERM_DAYS = 50 * 365


class _Asset:
    """The fields of each line's asset: the security lent where `is_lent`, and otherwise the collateral."""

    def __init__(self, records: FundRecords, is_lent: Flags) -> None:
        self.records, self.is_lent = records, is_lent

    def _pick(self, read: Callable[[str], Any], name: str) -> Any:
        return np.where(self.is_lent, read(f"lent_{name}"), read(f"collateral_{name}"))

    def field(self, name: str) -> Texts:
        return self._pick(lambda field: np.array(field, object), name)

    def number(self, name: str) -> Floats:
        return self._pick(self.records.number, name)

    def day(self, name: str) -> Floats:
        return self._pick(self.records.day, name)

    def text(self, name: str) -> Texts:
        return self._pick(self.records.text, name)

    def unreadable(self, name: str) -> Flags:
        return self._pick(self.records.unreadable, name)

    def code(self, name: str) -> Texts:
        return self._pick(lambda field: self.records.coded(field, codes.identifier), name)

    def is_of(self, *kinds: str) -> Flags:
        return among(self.code("component"), *kinds) | among(self.code("type"), *kinds)

    @property
    def is_blank(self) -> Flags:
        return pd.isna(self.code("isin")) & np.isnan(self.number("market_value")) & ~self.unreadable("market_value")

    def fingerprint(self, cash: Floats) -> Texts:
        cells = self.text("lot"), self.code("isin"), self.number("market_value"), cash
        return mapped(lambda *parts: repr(parts), *cells)


def review_repos(records: FundRecords, file: str) -> pa.Table:
    kind, side = records.coded("type_of_sft", codes.SFT_TYPE), records.coded("counterparty_side", codes.REPO_SIDE)
    has_principal = np.abs(records.number("principal_amount")) > 0
    seems_a_loan = records.present("lent_isin") | among(records.coded("master_agreement", codes.AGREEMENT), "lending")
    is_loan = among(kind, "lending") | (pd.isna(kind) & seems_a_loan & ~has_principal)
    net_exposure = records.coded("net_exposure", codes.YES_OR_NO)
    on_net_exposure = among(net_exposure, "yes")
    # A loan that has lost its id is no pool: the sign of its collateral would turn a borrower into a lender.
    is_trade = (is_loan & records.present("lent_isin")) | (~on_net_exposure & has_principal)
    pooled = pd.isna(records.trade_id) & ~is_trade
    agreement = mapped(_agreement, records.raw["master_agreement"], records.raw["other_master_agreement"])
    pool_name = np.where(is_loan, agreement + ":SLEB", agreement)[pooled]
    records.trade_id[pooled] = POOL_ID + records.counterparty[pooled] + ":" + pool_name
    records.keep_unknown_parties_apart()

    collateral = _Asset(records, np.zeros(records.count, bool))
    cash, cash_currency, is_cash = _cash(records, collateral)
    # The fund takes the collateral of a loan that it makes. With no side, it may be the lender.
    takes = pd.isna(side) | (among(side, "takes") == records.own)
    asset = _Asset(records, is_loan & ~pooled & (takes | is_cash))
    lists_nothing = ~is_cash & collateral.is_blank
    is_bare = among(records.coded("uncollateralised", codes.YES_OR_NO), "yes")
    may_be_net = np.where(is_loan, ~is_bare & ~(takes & among(net_exposure, "no")), on_net_exposure)
    on_pool = ~pooled & lists_nothing & may_be_net
    is_open = among(records.coded("open_term", codes.YES_OR_NO), "yes")
    _leave_out_others(records, kind, is_open)
    is_margin_loan = among(kind, "margin loan")
    records.leave_out((is_loan | is_margin_loan) & asset.is_of("COMM", "MEQU", "OEQU"), "not_a_bond")
    gives_nothing = (is_loan & ~asset.is_lent & ~on_pool) | is_margin_loan
    records.leave_out((gives_nothing & lists_nothing) | (is_margin_loan & takes & ~pd.isna(side)), "nothing_given")
    records.reject(pd.isna(records.trade_id), "missing_value", "uti is empty")

    as_cash, is_empty = is_cash & ~asset.is_lent, on_pool & ~asset.is_lent
    value = np.where(as_cash, cash, _market_value(records, asset, as_cash))
    gives = _fund_gives(records, side, pooled, value) != asset.is_lent
    records.leave_out(is_loan & pooled & ~gives & ~is_cash & (np.abs(value) > 0), "nothing_given")
    isin = only_where(~as_cash, asset.code("isin"))
    lent = _Asset(records, is_loan)
    # What a loan of securities is for: cash or, for a borrower on a pool, what it has borrowed.
    owed = np.where(is_empty, first_given(lent.number("market_value"), records.number("loan_value")), np.nan)
    principal = np.where(is_loan & ~pooled, np.where(is_cash, cash, owed), records.number("principal_amount"))
    principal_currency = records.coded("principal_currency", codes.identifier)
    principal_currency = np.where(is_loan, np.where(is_cash, cash_currency, lent.code("currency")), principal_currency)
    currency = _currency(records, asset, np.where(as_cash, cash_currency, asset.code("currency")), principal_currency)
    is_bond = ~as_cash & ~is_empty
    hint = np.where(lists_nothing & ~pooled & ~is_loan, ", and net_exposure does not say that a pool secures it", "")
    records.reject(is_bond & pd.isna(isin), "missing_value", (asset.field("isin"), " is empty", hint.astype(object)))
    records.reject(~is_empty & np.isnan(value), "missing_value", (asset.field("market_value"), " is empty"))
    records.warn(is_bond & (value == 0), "zero_collateral", (isin, " is valued at nothing, and makes no call"))
    bond_maturity = _check_bonds(records, asset, isin, currency)
    records.repair(~records.own, "other_side_only", "counterparty_side", "the other party's report", "turned round")

    principal = np.abs(principal) * mapped(
        records.scope.market.exchange_rate, first_given(principal_currency, currency), currency, dtype=float
    )
    # A loan whose security is not given is about as large as its collateral.
    size = np.abs(np.where(asset.is_lent & np.isnan(value), collateral.number("market_value"), value))
    is_endless = records.day("maturity_date") > records.today + _LONGEST_TERM_DAYS
    is_filler = is_endless | (is_open & (records.day("maturity_date") <= records.today))
    records.repair(is_filler, "placeholder_date", "maturity_date", records.raw["maturity_date"], "open")
    other = _Asset(records, is_loan & ~asset.is_lent)
    columns = {
        "haircut_pct": _haircut(records),
        "principal": principal,
        # Bonds on a line with no side may be pledged, so they must not count as free to sell.
        "gives_collateral": gives | (~pooled & pd.isna(side)),
        "isin": isin,
        "market_value": np.where(is_empty, 0.0, size),
        "currency": first_given(currency, collateral.code("currency")),
        "maturity_date": np.where(is_open | is_endless, np.nan, records.day("maturity_date")),
        "bond_maturity": bond_maturity,
        "master_agreement": agreement,
        "is_pool": pooled,
        "loan_on_pool": is_loan & (on_pool | pooled | (takes & on_net_exposure)),
        "needs_pool": is_loan & on_pool,
        "is_cash": as_cash,
        "is_loan": is_loan & ~pooled,
        "is_negative": (value < 0) & ~asset.is_lent,
        "encumbers_only": (is_loan & ~is_cash) | is_margin_loan,
        "started_at": records.typed["value_date"].cast(pa.timestamp("us")),
        "lot": asset.text("lot"),
        "beside": only_where(is_loan, other.fingerprint(cash)),
    }
    return make_table(columns | records.position_columns(file), REVIEWED_REPOS)


def _agreement(kind: str | None, details: str | None) -> str:
    return ":".join(filter(None, ("".join(filter(str.isalnum, text or "")).upper() for text in (kind, details))))


def _cash(records: FundRecords, collateral: _Asset) -> tuple[Floats, Texts, Flags]:
    """Its amount and currency, and which lines' collateral it is."""
    isin, stated = collateral.code("isin"), records.number("cash_collateral_amount")
    is_cash = collateral.is_of("CASH") | ((np.abs(stated) > 0) & ~collateral.is_of("SECU") & pd.isna(isin))
    has_isin = mapped(codes.is_valid_isin, isin, dtype=bool)
    records.warn(is_cash & has_isin, "cash_with_isin", ("marked as cash, but priced as ", isin))
    amount = first_given(stated, collateral.number("market_value"))
    currency = first_given(records.coded("cash_collateral_currency", codes.identifier), collateral.code("currency"))
    return np.where(np.abs(amount) < _HIGHEST_VALUE, amount, np.nan), currency, is_cash & ~has_isin


def _leave_out_others(records: FundRecords, kind: Texts, is_open: Flags) -> None:
    records.leave_out_ended("value_date")
    records.leave_out_matured("value_date", is_open)
    records.leave_out_later("value_date", "starts_later")
    given = records.raw["type_of_sft"]
    records.reject(records.present("type_of_sft") & pd.isna(kind), "unsupported_product", ("type of SFT '", given, "'"))
    records.reject_unreadable("value_date", "maturity_date", "termination_date")


def _market_value(records: FundRecords, asset: _Asset, is_cash: Flags) -> Floats:
    """Negative if the value or the nominal is."""
    field, given, nominal = asset.field("market_value"), asset.number("market_value"), asset.number("nominal")
    unreadable = ("cannot read ", field, " '", asset.text("market_value"), "'")
    records.reject(asset.unreadable("market_value"), "unreadable_value", unreadable)
    price = asset.number("price_pct")
    derived = np.where(price > _LOWEST_PRICE_PCT, nominal * price / 100, np.nan)
    replaced = ~is_cash & ((np.isnan(given) & ~np.isnan(derived)) | ((given == 0) & (np.abs(derived) > 0)))
    records.repair(replaced, "nominal_times_price", field, given, derived)
    value, loan = np.where(replaced, derived, given), records.number("loan_value")
    from_loan = asset.is_lent & ~(np.abs(value) > 0) & ~np.isnan(loan)
    records.repair(from_loan, "value_of_the_loan", field, given, loan)
    value = np.where(from_loan, loan, value)
    implausible = np.abs(value) >= _HIGHEST_VALUE
    records.reject(implausible, "implausible_value", (field, " ", value))
    return np.where(implausible, np.nan, np.where(nominal < 0, -np.abs(value), value))


def _fund_gives(records: FundRecords, side: Texts, pooled: Flags, value: Floats) -> Flags:
    """Whether it is the one that gives the collateral."""
    stated, by_sign = among(side, "gives"), value < 0
    given = records.raw["counterparty_side"]
    records.reject(~pooled & pd.isna(side), "unknown_side", ("side '", given, "' is neither GIVE nor TAKE"))
    contradicts = pooled & ~pd.isna(side) & (stated != by_sign) & (value != 0)
    records.warn(contradicts, "side_contradicts_sign", "with no UTI, the sign of the value gave the direction")
    return np.where(pooled, by_sign, stated) == records.own


def _currency(records: FundRecords, asset: _Asset, given: Texts, principal_currency: Texts) -> Texts:
    of_bond = mapped(records.scope.bonds.set_index("isin")["currency"].get, asset.code("isin"))
    currency = first_given(given, principal_currency, of_bond)
    records.reject(pd.isna(currency), "missing_value", (asset.field("currency"), " is empty"))
    records.reject_unconvertible(currency)
    for rule, which in (("principal", ~pd.isna(principal_currency)), ("bond", pd.isna(principal_currency))):
        records.repair(pd.isna(given) & which, f"currency_of_{rule}", asset.field("currency"), None, currency)
    return currency


def _haircut(records: FundRecords) -> Floats:
    haircut = records.number("haircut")
    unusable = records.unreadable("haircut") | (np.abs(haircut) >= 100)
    records.repair(unusable, "unusable_haircut", "haircut", records.raw["haircut"], None)
    warn_of_fractions(records, "haircut", haircut, ["haircut"])
    return np.where(unusable, np.nan, haircut)


def _check_bonds(records: FundRecords, asset: _Asset, isin: Texts, currency: Texts) -> Floats:
    """Rejects lines whose bond cannot be repriced. Returns the reported maturity of bonds with no reference data."""
    reference, market = records.scope.bonds, records.scope.market
    is_bond = ~pd.isna(isin)
    valid = mapped(codes.is_valid_isin, isin, dtype=bool)
    records.warn(is_bond & ~valid, "invalid_isin", ("'", isin, "' is not a valid ISIN"))
    unlisted = is_bond & ~pd.Series(isin).isin(reference["isin"]).to_numpy()
    maturity = np.where(unlisted, asset.day("maturity"), np.nan)
    dated = (maturity > market.day) & (maturity <= LAST_DAY)
    records.reject(unlisted & ~dated, "unknown_bond", (isin, " has no reference data and no usable maturity"))

    # Not pd.to_datetime: given NaN it rounds uninitialised memory, which now and then overflows.
    ends = np.where(dated, maturity, np.nan).astype("datetime64[D]").astype("datetime64[ns]")
    lines = pd.DataFrame({"isin": isin, "currency": currency, "bond_maturity": ends})
    lines = lines[records.used & is_bond]
    terms = with_assumed_bonds(reference[reference["isin"].isin(lines["isin"])], lines)
    failures = price_bonds(terms, market).table.set_index("isin")["failure"].dropna()
    failure = mapped(failures.get, isin)
    records.reject(~pd.isna(failure), "bond_not_priced", (isin, ": ", failure))
    records.warn(unlisted, "bond_assumed_at_par", (isin, " has no reference data"))
    records.repair(unlisted, "par_bond", asset.field("isin"), isin, ("par bond to ", asset.text("maturity")))
    return maturity
