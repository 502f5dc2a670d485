"""From AIFMD records to one row for each fund in scope."""

import datetime as dt
import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from liqstress.checks import NO_FILING
from liqstress.dates.days import Flags, Floats, to_day
from liqstress.errors import InputError
from liqstress.ingest.readers.layouts import FUNDS
from liqstress.ingest.readers.sources import Source
from liqstress.ingest.review import codes
from liqstress.ingest.review.ledger import Delivery, Ledger, all_but_last, conflicting
from liqstress.ingest.review.records import Texts, among, mapped, only_where
from liqstress.lake.schemas import OUT_OF_SCOPE, USED
from liqstress.market.snapshot import Market

_AMOUNTS = {
    "nav": "nav",
    "aum": "aum",
    "unencumbered_cash": "cash",
    "mmf_holdings": "mmf",
    "sovereign_bonds": "sovereign_bonds",
    **{name: name for name in ("repo_borrowing", "sovereign_bills", "securities_posted")},
}
_NEEDED = {"nav": "nav", "unencumbered_cash": "cash", "mmf_holdings": "mmf", "sovereign_bonds": "bonds"}
# A quarter, and the month and a half allowed for filing, with a margin.
OLD_PERIOD_DAYS = 185
# Far enough above a fund's size that only a wrong unit or a slipped digit reaches it.
_HIGHEST_MULTIPLE_OF_SIZE, _MOST_OF_AUM = 2, 1.25


def read_funds(sources: Sequence[Source], date: dt.date, market: Market, currency: str, ledger: Ledger) -> pd.DataFrame:
    """A fund whose only record is rejected keeps a row, with no amounts, so that its trades still show."""
    records = ledger.read(sources, FUNDS)
    lei, name, period = records.coded("lei", codes.identifier), records.text("name"), records.day("period_end")
    filing = records.coded("filing_status", str.lower)
    records.leave_out(among(filing, "cancelled"), "cancelled")
    records.supersede(among(filing, "replaced"))
    records.leave_out(records.used & (period > to_day(date)), "later_period")
    records.leave_out(among(filing, "nothing_to_report") & pd.isna(lei), "nothing_to_report")
    records.reject(pd.isna(lei), "missing_value", ("'", name, "' has no LEI, so its trades cannot be found"))
    records.require("period_end")
    filed, filed_text = records.typed["filed_at"].to_numpy(), ("'", records.raw["filed_at"], "'")
    # Such a filing loses to any other, though it may be the amendment.
    records.warn(records.used & records.unreadable("filed_at"), "unreadable_filing_time", filed_text, True)
    amounts = {column: records.number(field) for field, column in _AMOUNTS.items()}
    is_last = among(records.coded("last_filing", codes.YES_OR_NO), "yes")
    disputed = _keep_latest(records, lei, period, filed, is_last, list(amounts.values()))
    base_currency = records.coded("base_currency", codes.identifier)
    is_wound_up = records.used & is_last & among(filing, "nothing_to_report")
    records.leave_out(is_wound_up, "closed")
    records.reject(among(filing, "nothing_to_report"), "missing_value", "the latest filing has nothing to report")
    _check_currency(records, base_currency, market, currency)
    feeder = _is_feeder(records)
    records.warn(pd.Series(lei).isin(disputed).to_numpy(), "conflicting_reports", "the last of two reports was used")
    records.warn(feeder, "feeder_fund", "its assets are its master's, and are left out of the sector's NAV")
    _check_contents(records, lei, to_day(date))
    shared = pd.Series(only_where(records.used, lei)).duplicated(keep=False).to_numpy()
    detail = "sub-funds with national codes of their own file under this LEI, and one's assets may not be another's"
    records.warn(shared, "sub_funds_added", detail)

    rejected = (records.outcome()["status"] == "rejected") & ~pd.isna(lei)
    records.warn(rejected, "fund_record_rejected", "see rejected_records", whatever_status=True)
    ledger.enter("aifmd", records, np.where(pd.isna(lei), name, lei), lei)
    funds = pd.DataFrame(
        {
            "fund_lei": lei,
            "fund_name": name,
            "manager_lei": records.coded("manager_lei", codes.identifier),
            "domicile": records.coded("domicile", str.upper),
            "base_currency": only_where(records.used, base_currency),
            "period_end": records.typed["period_end"].to_pylist(),
            "is_feeder": feeder,
            "is_closed": (is_last & records.used) | is_wound_up,
            "share_classes": _share_classes(records, lei, period),
            "files": [[file] * bool(used) for file, used in zip(records.files, records.used, strict=True)],
            **{column: np.where(records.used, values, np.nan) for column, values in amounts.items()},
        }
    )
    funds = pd.concat([_added_up(funds[records.used], market), funds[rejected | is_wound_up]]).drop_duplicates(
        "fund_lei"
    )
    if not records.used.any():
        raise InputError(_no_funds(records, date), "no_funds")
    if absent := sorted(set(lei) - set(funds["fund_lei"]) - {None}):
        detail = f"Funds left out with their trades, as no filing stands on {date}: {len(absent)}, such as {absent[0]}."
        ledger.warn("aifmd", "only_later_periods", detail)
    names = dict(zip(lei[~pd.isna(name)], name[~pd.isna(name)], strict=True))
    detail = "it has only later or withdrawn filings, and is left out"
    for each in absent:  # Its name is kept so that a brief can withhold it.
        ledger.note("aifmd", "no_filing_stands", detail, each, names.get(each))
    return funds.sort_values("fund_lei", ignore_index=True)


def without_filings(leis: Sequence[str], currency: str, ledger: Ledger) -> pd.DataFrame:
    """Funds that are only listed."""
    listed = sorted({codes.squashed(lei) for lei in leis})
    wrong = [lei for lei in leis if not codes.is_valid_lei(codes.squashed(lei))]
    if wrong or not listed:
        what = f"'{wrong[0]}' is no valid LEI" if wrong else "none is listed"
        raise InputError(f"With no AIFMD data, funds must be a list of LEIs, and {what}.", "no_funds")
    for lei in listed:
        ledger.warn("aifmd", NO_FILING, f"its liquid assets are unknown, and it is taken to account in {currency}", lei)
    unknown = dict.fromkeys(("fund_name", "manager_lei", "domicile", "period_end")) | dict.fromkeys(
        _AMOUNTS.values(), np.nan
    )
    lists = {name: [list[str]() for _ in listed] for name in ("share_classes", "files")}
    return pd.DataFrame(
        {"fund_lei": listed, "base_currency": currency, "is_feeder": False, "is_closed": False, **unknown, **lists}
    )


def _share_classes(records: Delivery, lei: Texts, period: Floats) -> list[list[str]]:
    """The ISINs of each record's LEI and period, as a flat table may repeat a filing for each share class."""
    found: dict[tuple[str, float], list[str]] = {}
    for code, end, cell in zip(lei, period, records.text("share_class_isin"), strict=True):
        found.setdefault((code, end), []).extend(re.findall(r"\b[A-Z]{2}[A-Z0-9]{9}\d\b", (cell or "").upper()))
    return [found.get(key, []) for key in zip(lei, period, strict=True)]


def _is_feeder(records: Delivery) -> Flags:
    field = "master_feeder_status"
    status, doubt = records.coded(field, codes.FEEDER_STATUS), ("'", records.raw[field], "' is taken for no feeder")
    records.warn(records.present(field) & pd.isna(status), "unknown_feeder_status", doubt)
    return among(status, "feeder")


def _keep_latest(
    records: Delivery, lei: Texts, period: Floats, filed: np.ndarray, is_last: Flags, amounts: list[Floats]
) -> Texts:
    """Keeps the latest filing of each sub-fund for its LEI's latest period. Returns the LEIs whose filings conflict."""
    code, state = (records.coded(name, codes.identifier) for name in ("national_code", "reporting_member_state"))

    def of_lei(values: np.ndarray, how: str) -> np.ndarray:
        return pd.Series(values).where(records.used).groupby(lei).transform(how).reindex(range(len(lei))).to_numpy()

    rivals, is_current = records.used, period == of_lei(period, "max")
    codes_filed = of_lei(only_where(is_current, code), "nunique")
    records.supersede(~is_current)
    # A filing with no code may be of any sub-fund, or of them all. So may those sent to several authorities.
    is_coded = of_lei(pd.isna(code).astype(float), "max") == 0
    part = only_where(is_coded & (of_lei(state, "nunique") <= 1), code)
    disputed = lei[conflicting(records.used, [lei, part, filed], amounts)]
    records.supersede(all_but_last(records.used, [lei, part], [filed]))
    # A fund that is given a new code files under both for a period.
    records.supersede(is_last & (of_lei(is_last.astype(float), "min") == 0))
    records.supersede(all_but_last(records.used, [lei, records.text("name"), *amounts]))

    filer = pd.Series(lei) + " " + pd.Series(code)
    dropped = rivals & (filer.notna() & ~filer.isin(filer[records.used])).to_numpy()
    # A filing with no code can stand for one sub-fund's, but may not be the sum of several.
    dropped &= (of_lei(pd.isna(code).astype(float), "min").astype(float) != 1) | (codes_filed > 1)
    detail = ("the filing under the national code ", code, " was not added to the one used")
    records.warn(dropped & is_current, "shared_lei", detail, whatever_status=True)
    is_recent = period >= of_lei(period, "max") - OLD_PERIOD_DAYS
    records.warn(dropped & ~is_current & is_recent, "sub_fund_behind", detail, whatever_status=True)
    return disputed


def _added_up(filings: pd.DataFrame, market: Market) -> pd.DataFrame:
    """A row for each LEI, with the name and currency of its largest sub-fund."""
    filings = filings.sort_values("nav", ascending=False, kind="stable")
    funds, lei = filings.drop_duplicates("fund_lei").set_index("fund_lei"), filings["fund_lei"]
    if len(funds) < len(filings):
        rate = market.rates_between(filings["base_currency"], lei.map(funds["base_currency"]))
        names = list(_AMOUNTS.values())
        funds[names] = filings[names].mul(rate, axis=0).groupby(lei).sum(min_count=1)
        funds[["is_feeder", "is_closed"]] = filings.groupby(lei)[["is_feeder", "is_closed"]].all()
        funds["files"] = filings.groupby(lei)["files"].sum()
    return funds.reset_index()


def without_closed(funds: pd.DataFrame, needed: Collection[str], ledger: Ledger) -> pd.DataFrame:
    """Leaves out the funds whose latest filing is marked as their last, unless they are `needed`."""
    gone = funds["is_closed"] & ~funds["fund_lei"].isin(needed)
    gone &= not gone.all()
    for lei, name, is_gone in funds.assign(gone=gone).loc[funds["is_closed"], ["fund_lei", "fund_name", "gone"]].values:
        fate = "it has no live trades and is left out" if is_gone else "its assets may be gone"
        detail = f"the filing is its last, as of a liquidated or merged fund; {fate}"
        ledger.note("aifmd", "last_filing", detail, lei, name if pd.notna(name) else None)
    for file in funds["files"][gone].explode().dropna():
        ledger.count("aifmd", file, USED, -1)
        ledger.count("aifmd", file, OUT_OF_SCOPE, 1)
    return funds[~gone].reset_index(drop=True)


def _check_currency(records: Delivery, base_currency: Texts, market: Market, currency: str) -> None:
    records.reject(pd.isna(base_currency), "missing_value", "base_currency is empty")
    rate = market.exchange_rates(base_currency, currency)
    records.reject(
        np.isnan(rate), "missing_exchange_rate", ("no exchange rate from ", base_currency, f" to {currency}")
    )


def _check_contents(records: Delivery, lei: Texts, today: int) -> None:
    records.warn(~mapped(codes.is_valid_lei, lei, dtype=bool), "invalid_fund_lei", "the check digits fail")
    old = records.day("period_end") < today - OLD_PERIOD_DAYS
    records.warn(old, "old_aifmd_period", ("the latest period ended on ", records.typed["period_end"]))
    for field in _AMOUNTS:
        records.repair(records.unreadable(field), "unreadable_amount", field, records.raw[field], None)
    for field, word in _NEEDED.items():
        amount = records.number(field)
        effect = "stressed NAV is unknown" if field == "nav" else "shortfalls assume that there is none"
        records.warn(np.isnan(amount), f"{word}_unreported", f"no usable {field}, so {effect}")
        records.warn(amount < 0, f"{word}_negative", (f"{field} is ", amount))
    # Leaving out an asset errs on the safe side. Leaving out one of these does not.
    for field in ("securities_posted", "repo_borrowing"):
        doubt = (f"{field} '", records.raw[field], "' cannot be used, so bonds that it ties up may count as free")
        records.warn(records.unreadable(field) | (records.number(field) < 0), f"{field}_unusable", doubt)
    uncounted = records.raw["other_sovereign_bonds"]
    detail = " under SEC_SBD_NOGY, NOGM or other sovereign codes is neither stressed nor sold; see sovereign_codes"
    is_filed = (np.abs(records.number("other_sovereign_bonds")) > 0) | records.unreadable("other_sovereign_bonds")
    records.warn(is_filed, "other_sovereign_codes", (uncounted, detail))
    nav, aum = records.number("nav"), records.number("aum")
    records.warn(nav == 0, "nav_zero", "nav is 0")
    size = np.fmax(aum, nav + np.nan_to_num(records.number("repo_borrowing")))
    # Leverage lets bonds far exceed NAV, so only AuM bounds them.
    bonds, cash, mmf = (
        np.nan_to_num(records.number(name)) for name in ("sovereign_bonds", "unencumbered_cash", "mmf_holdings")
    )
    most = np.where(np.isnan(aum), _HIGHEST_MULTIPLE_OF_SIZE, _MOST_OF_AUM)
    too_liquid = cash / most + mmf / most > size
    for word, amount, too_large in (
        ("cash", cash, too_liquid & (cash >= mmf)),
        ("mmf", mmf, too_liquid & (cash < mmf)),
        ("bonds", bonds, bonds / _HIGHEST_MULTIPLE_OF_SIZE > np.maximum(aum, size)),
    ):
        records.warn(too_large, f"{word}_above_fund_size", (f"{word} of ", amount, ", in a fund of ", size))


def _no_funds(records: Delivery, date: dt.date) -> str:
    outcome = records.outcome()
    files = ", ".join(sorted(set(records.files))) or "The AIFMD data"
    details = [detail for detail in outcome["detail"] if detail]
    if details:
        return f"{files}: no fund can be used. The first is rejected because {details[0]}. Correct that and run again."
    if "later_period" in outcome["reason"]:
        return f"{files}: no fund has a period ending on or before {date}. Add an earlier period, or check the date."
    return f"{files}: no fund is in scope. Check the file."
