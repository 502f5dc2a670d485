"""The bonds that funds hold, by ISIN."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from liqstress.dates.days import Flags, Texts, to_day
from liqstress.ingest.readers.holding_layouts import FLAT_HOLDINGS, TPT
from liqstress.ingest.readers.sources import Source
from liqstress.ingest.reference.bonds import is_government
from liqstress.ingest.reference.line_terms import with_line_bonds
from liqstress.ingest.reference.portfolios import place_lines
from liqstress.ingest.review import codes
from liqstress.ingest.review.ledger import Delivery, Ledger, all_but_last
from liqstress.ingest.review.records import among, first_given, mapped, only_where
from liqstress.lake.schemas import HOLDINGS, REJECTED
from liqstress.market.snapshot import Market

# By the category of a CIC code, which follows two letters for the country.
_KINDS = {"1": "government", "3": "equity", "4": "fund_units", "7": "cash"} | dict.fromkeys("256", "bond")
_KINDS |= dict.fromkeys("089", "other_asset") | dict.fromkeys("ABCDEF", "derivative")
_NOT_BONDS = ("equity", "fund_units", "cash", "other_asset", "derivative", "total")
_NOT_PLEDGED = codes.Codes({"none": "9 90 0 00 N NO FALSE NC NOTCOLLATERAL"})
# AIFMD is quarterly, so only large differences mean anything.
_FAR_FROM_HELD, _MATERIAL_SHARE_OF_NAV = 0.2, 0.02


@np.errstate(all="ignore")  # Bad amounts turn into NaN on the way, and into rejections at the end.
def read_holdings(
    sources: Sequence[Source], date: dt.date, funds: pd.DataFrame, bonds: pd.DataFrame, market: Market, ledger: Ledger
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """HOLDINGS rows, and `bonds` with those that only a line describes."""
    own = [each for each in sources if each.dataset == "holdings"]
    # The two layouts have the same fields, and differ only in how their headers are found.
    flat = [replace(each, table=replace(each.table, layout=FLAT_HOLDINGS)) for each in own]  # type: ignore[type-var]
    records = ledger.read(flat, FLAT_HOLDINGS)
    if not records.count:
        for each in own:
            ledger.warn("holdings", "empty_file", f"{each.table.name} has a header and no records.")
        return HOLDINGS.empty_table().to_pandas(), bonds
    is_template = among(records.files, *(each.table.name for each in own if each.table.layout == TPT))
    isin, has_isin = _ids(records, bonds)
    kind = _kinds(records, is_template, isin, has_isin)
    fund, value, unlisted = place_lines(
        records, is_template, among(kind, "government", "bond", "unsorted"), funds, market, ledger
    )
    _count_derivatives(records, kind, fund, ledger)
    for reason in _NOT_BONDS:
        records.leave_out(among(kind, reason), reason)
    records.reject(pd.isna(kind), "missing_value", ("cic '", records.raw["cic"], "' does not say what the line is"))
    records.leave_out(~has_isin & (value < 0), "liability")
    records.leave_out(value == 0, "no_position")
    _leave_out_redeemed(records, isin, bonds, to_day(date))
    records.require("market_value")
    no_rate = ("market_value is too large, or there is no exchange rate from '", records.raw["currency"], "'")
    records.reject(~np.isfinite(value), "missing_exchange_rate", no_rate)

    is_bond, government = records.used, _is_government(records, kind, only_where(has_isin, isin), is_template, bonds)
    bonds = with_line_bonds(records, isin, government, bonds, market)
    is_free = government & records.used & _may_be_free(records, isin, has_isin, fund)
    # What a short position in an unknown bond would gain must not offset what the others lose.
    amount = np.where(records.used, value, np.maximum(value, 0))
    lines = pd.DataFrame({"fund_lei": fund, "isin": only_where(records.used, isin), "market_value": amount})
    is_pledged = records.coded("pledged", lambda cell: not _NOT_PLEDGED(cell)).astype(bool)
    lines["pledged"] = np.where(is_free & is_pledged, np.maximum(amount, 0), 0)
    _compare_with_filings(lines[is_bond & government], funds[funds["fund_lei"].isin(unlisted.index)], ledger)

    rejected = pd.Series(fund[records.outcome()["status"] == REJECTED]).value_counts()
    for lei, count in rejected.items():
        ledger.warn(
            "holdings", "holdings_rejected", f"lines that cannot be used: {count:,}; see rejected_records", str(lei)
        )
    ledger.enter("holdings", records, records.text("isin"), fund)
    return _added_up(lines.assign(government=is_free)[is_bond], unlisted, funds), bonds


def _ids(records: Delivery, bonds: pd.DataFrame) -> tuple[Texts, Flags]:
    """Each line's ISIN, or else an id of its own, since managers' codes may clash; and which of the two it is."""
    code = records.identifiers("isin")
    has_isin = mapped(lambda text: bool(re.fullmatch(r"[A-Z]{2}\w{9}\d", text or "")), code, dtype=bool)
    has_isin |= pd.Series(code).isin(bonds["isin"]).to_numpy()
    return np.where(has_isin, code, [f"NO_ISIN_{at}" for at in range(records.count)]), has_isin


def _kinds(records: Delivery, is_template: Flags, isin: Texts, has_isin: Flags) -> Texts:
    """With no CIC code, a flat line or one with a security's ISIN may be a bond, and is `unsorted`."""
    by_cic = records.coded(
        "cic", lambda cell: _KINDS.get(code[-2]) if len(code := codes.squashed(cell)) in (2, 4) else None
    )
    by_word = records.coded("isin", codes.Codes({"cash": "CASH", "total": "TOTAL SUBTOTAL"}))
    is_security = has_isin & ~np.char.startswith(isin.astype(str), "EZ")
    return first_given(by_cic, by_word, np.where(~is_template | is_security, "unsorted", np.array(None)))


def _count_derivatives(records: Delivery, kind: Texts, fund: Texts, ledger: Ledger) -> None:
    contract = first_given(
        records.optional_text("contract_id"), records.optional_text("isin"), np.arange(records.count)
    )
    chosen = records.used & among(kind, "derivative")
    for lei, count in pd.Series(contract[chosen]).groupby(fund[chosen]).nunique().items():
        detail = f"derivative contracts in its portfolio: {count:,}. They are priced only from EMIR"
        ledger.warn("holdings", "derivatives_in_holdings", detail, str(lei))


def _leave_out_redeemed(records: Delivery, isin: Texts, bonds: pd.DataFrame, today: int) -> None:
    """A bond that was held after its maturity is in default or misdated, and stays to be rejected."""
    listed = bonds.set_index("isin")["maturity_date"].reindex(isin).to_numpy("M8[D]")
    end = np.where(np.isnat(listed), records.day("maturity_date"), listed.astype(float))
    records.leave_out((end <= today) & (end >= np.nan_to_num(records.day("as_of_date"), nan=today)), "matured")


def _is_government(records: Delivery, kind: Texts, isin: Texts, is_template: Flags, bonds: pd.DataFrame) -> Flags:
    """As the bond files say, or else the line, or else the ISIN. The last is too lenient for a whole portfolio."""
    by_files = mapped(bonds.set_index("isin")["government"].dropna().get, isin)
    by_line = mapped({"yes": True, "no": False}.get, records.coded("government", codes.YES_OR_NO))
    stated = first_given(by_files, by_line, mapped({"government": True, "bond": False}.get, kind))
    is_listed = pd.Series(isin).isin(bonds["isin"]).to_numpy()
    guessed = is_government(isin, bonds) & (is_listed | ~is_template)
    records.repair(pd.isna(stated) & guessed & ~is_listed, "government_by_isin", "government", None, "true")
    return first_given(stated, guessed).astype(bool)


def _may_be_free(records: Delivery, isin: Texts, has_isin: Flags, fund: Texts) -> Flags:
    """A bond with no ISIN cannot be looked for among those given on repo. One inside another fund cannot be sold."""
    holder = records.coded("embedded_in", codes.identifier)
    is_embedded = ~pd.isna(holder) & (holder != records.coded("fund_lei", codes.identifier)) & (holder != fund)
    records.repair(~has_isin | is_embedded, "never_free", "isin", records.raw["isin"], isin)
    is_valid = mapped(codes.is_valid_isin, only_where(has_isin, isin), dtype=bool)
    records.warn(has_isin & ~is_valid, "invalid_isin", ("'", isin, "' is not a valid ISIN"))
    is_twin = all_but_last(records.used, [fund, isin, records.number("market_value"), records.text("pledged")])
    records.warn(is_twin, "identical_lots", (isin, " is listed twice with one value, and both count"))
    return has_isin & ~is_embedded


def _compare_with_filings(government: pd.DataFrame, funds: pd.DataFrame, ledger: Ledger) -> None:
    funds = funds.assign(found=funds["fund_lei"].map(government.groupby("fund_lei")["market_value"].sum()).fillna(0))
    allowed = np.fmax(_FAR_FROM_HELD * funds["sovereign_bonds"], _MATERIAL_SHARE_OF_NAV * funds["nav"])
    for row in funds[(funds["found"] - funds["sovereign_bonds"]).abs() > allowed].to_dict("records"):
        detail = "its government bonds are {found:,.0f} {base_currency} by ISIN, and {sovereign_bonds:,.0f} in AIFMD"
        ledger.warn("holdings", "holdings_far_from_filing", detail.format(**row), row["fund_lei"])


def _added_up(lines: pd.DataFrame, unlisted: pd.Series, funds: pd.DataFrame) -> pd.DataFrame:
    rest = unlisted[(unlisted > 0) | ~unlisted.index.isin(lines["fund_lei"])]
    unnamed = pd.DataFrame({"fund_lei": rest.index, "isin": None, "market_value": rest.to_numpy(), "government": False})
    rows = pd.concat([lines, unnamed]).groupby(["fund_lei", "isin", "government"], as_index=False, dropna=False).sum()
    return rows.assign(currency=rows["fund_lei"].map(funds.set_index("fund_lei")["base_currency"]))[HOLDINGS.names]
