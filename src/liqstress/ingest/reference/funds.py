"""From AIFMD records to one row for each fund in scope."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from liqstress.dates.days import to_day
from liqstress.errors import InputError
from liqstress.ingest.readers.layouts import FUNDS
from liqstress.ingest.readers.sources import Source
from liqstress.ingest.review import codes
from liqstress.ingest.review.ledger import Delivery, Ledger, all_but_last, conflicting
from liqstress.ingest.review.records import Texts, among, mapped, only_where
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
_HIGHEST_MULTIPLE_OF_SIZE = 2


def read_funds(sources: Sequence[Source], date: dt.date, market: Market, currency: str, ledger: Ledger) -> pd.DataFrame:
    """A fund whose only record is rejected keeps a row, with no amounts, so that its trades still show."""
    records = ledger.read(sources, FUNDS)
    lei, name, period = records.coded("lei", codes.identifier), records.text("name"), records.day("period_end")
    filing = records.coded("filing_status", str.lower)
    records.leave_out(among(filing, "cancelled"), "cancelled")
    records.supersede(among(filing, "replaced"))
    later = records.used & (period > to_day(date))
    records.leave_out(later, "later_period")
    records.leave_out(among(filing, "nothing_to_report") & pd.isna(lei), "nothing_to_report")
    records.reject(pd.isna(lei), "missing_value", ("'", name, "' has no LEI, so its trades cannot be found"))
    records.require("period_end")
    filed, filed_text = records.typed["filed_at"].to_numpy(), ("'", records.raw["filed_at"], "'")
    # Such a filing loses to any other, though it may be the amendment.
    records.warn(records.used & records.unreadable("filed_at"), "unreadable_filing_time", filed_text, True)
    amounts = {column: records.number(field) for field, column in _AMOUNTS.items()}
    disputed = lei[conflicting(records.used, [lei, period, filed], list(amounts.values()))]
    records.supersede(all_but_last(records.used, [lei], [period, filed]))
    base_currency = records.coded("base_currency", codes.identifier)
    records.reject(among(filing, "nothing_to_report"), "missing_value", "the latest filing has nothing to report")
    _check_currency(records, base_currency, market, currency)
    feeder = among(records.coded("master_feeder_status", codes.squashed), "FEEDER")
    records.warn(pd.Series(lei).isin(disputed).to_numpy(), "conflicting_reports", "the last of two reports was used")
    records.warn(feeder, "feeder_fund", "its assets are its master's, and are left out of the sector's NAV")
    _check_contents(records, lei, to_day(date))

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
            **{column: np.where(records.used, values, np.nan) for column, values in amounts.items()},
        }
    )
    funds = pd.concat([funds[records.used], funds[rejected]]).drop_duplicates("fund_lei")
    if not records.used.any():
        raise InputError(_no_funds(records, date), "no_funds")
    if absent := sorted(set(lei[later]) - set(funds["fund_lei"]) - {None}):
        detail = f"Funds left out with their trades, as no period ends by {date}: {len(absent)}, such as {absent[0]}."
        ledger.warn("aifmd", "only_later_periods", detail)
    return funds.sort_values("fund_lei", ignore_index=True)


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
    nav, aum = records.number("nav"), records.number("aum")
    records.warn(nav == 0, "nav_zero", "nav is 0")
    size = np.fmax(aum, nav + np.nan_to_num(records.number("repo_borrowing")))
    # Leverage lets bonds far exceed NAV, so only AuM bounds them.
    for field, bound in (
        ("unencumbered_cash", size),
        ("mmf_holdings", size),
        ("sovereign_bonds", np.maximum(aum, size)),
    ):
        amount = records.number(field)
        too_large = amount / _HIGHEST_MULTIPLE_OF_SIZE > bound
        records.warn(too_large, f"{_NEEDED[field]}_above_fund_size", (f"{field} is ", amount, ", in a fund of ", bound))


def _no_funds(records: Delivery, date: dt.date) -> str:
    outcome = records.outcome()
    files = ", ".join(sorted(set(records.files))) or "The AIFMD data"
    details = [detail for detail in outcome["detail"] if detail]
    if details:
        return f"{files}: no fund can be used. The first is rejected because {details[0]}. Correct that and run again."
    if "later_period" in outcome["reason"]:
        return f"{files}: no fund has a period ending on or before {date}. Add an earlier period, or check the date."
    return f"{files}: no fund is in scope. Check the file."
