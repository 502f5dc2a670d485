"""Is it the right day's? Judges by the records' own dates, and against the lake's previous date."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from liqstress.dates.calendars import calendar
from liqstress.dates.days import to_date, to_day
from liqstress.ingest.checks.alarms import Alarm, listed
from liqstress.lake.schemas import REJECTED, SUPERSEDED, USED

# Values are reported daily, and a report is due the next working day.
_EARLY_BUSINESS_DAYS, _LATE_DAYS = 2, 7
_MOST, _LEAST_SHARE_KEPT = 0.75, 0.6
_COUNTED = {"emir": "derivatives", "sftr": "lines of repo", "aifmd": "funds"}


def _business_day(date: dt.date) -> int:
    return int(calendar("london").shift(to_day(date) + 1, -1))


def other_days(by_file: pd.DataFrame, date: dt.date) -> Iterator[Alarm]:
    """`by_file` has the number of records by file, status and `state_day`."""
    today, trades = _business_day(date), by_file[by_file["is_trade"]].dropna(subset="state_day")
    earliest = calendar("london").shift(today, -_EARLY_BUSINESS_DAYS)
    for name, rows in trades[trades["status"] == USED].groupby("file"):
        counts = rows.groupby("state_day")["records"].sum()
        in_week = pd.Series({day: counts.loc[day - 6 : day].sum() for day in counts.index})
        day = in_week.idxmax() if in_week.max() >= _MOST * counts.sum() else counts.index.max()
        if day < earliest or counts[counts.index > to_day(date) + _LATE_DAYS].sum() >= _MOST * counts.sum():
            detail = f"The trades in {name} were last valued or reported on {to_date(day)}, and the date is {date}."
            yield Alarm("state_of_another_day", detail, [name], _funds(rows))

    live = trades[trades["status"].isin([USED, SUPERSEDED]) & trades["own_report"]]
    for _, rows in live.assign(state_day=live["state_day"].clip(upper=today)).groupby("dataset"):
        counts = rows.groupby("state_day")["records"].sum()
        # A whole earlier state: about as large as the latest, and mostly replaced by it.
        for day, earlier in rows[rows["state_day"] < counts.index.max()].groupby("state_day"):
            kept = earlier[earlier["status"] == USED]
            if len(kept) and counts[day] >= counts.iloc[-1] / 2 and kept["records"].sum() <= counts[day] / 2:
                names, days = sorted(set(kept["file"])), f"{to_date(day)} and {to_date(counts.index.max())}"
                detail = (
                    f"The states of {days} are mixed. Records in {listed(names)} that the later one lacks are counted"
                )
                yield Alarm("states_of_two_days", f"{detail}: {kept['records'].sum():,}.", names, _funds(kept))


def _funds(rows: pd.DataFrame) -> list[str]:
    return sorted(set(rows["funds"].explode().dropna()))


def parts_of_other_days(parties: pd.DataFrame) -> Iterator[Alarm]:
    """`parties` has each file's pairs of fund and counterparty. In a history of states, they recur from day to day."""
    parties = parties.assign(
        today=parties.groupby(["dataset", "fund_lei", "counterparty_lei"])["on_day"].transform("max")
    )
    for name, rows in parties.groupby("file"):
        if not rows["on_day"].any() and rows["today"].mean() < 0.5:
            detail = f"{name} is of another day and is left out, and most of its parties are in no file of the day."
            yield Alarm("part_of_another_day", detail, [name], sorted(set(rows["fund_lei"][~rows["today"]])))


def against_previous(
    date: dt.date,
    inputs: Sequence[Mapping[str, Any]],
    undated: Sequence[str],
    files: pd.DataFrame,
    previous: tuple[dt.date, Sequence[Mapping[str, Any]], pd.DataFrame],
) -> Iterator[Alarm]:
    """`undated` are the trade files in use that do not state their day. `previous` has the date, inputs and files."""
    then, inputs_then, files_then = previous
    known = {file["fingerprint"] for file in inputs_then} - {None}
    names = [file["name"] for file in inputs if file["name"] in undated and file["fingerprint"] in known]
    if names and _business_day(then) < _business_day(date):
        yield Alarm("same_trade_files", f"{listed(names)}: identical to what was delivered for {then}.", names)
    for dataset, what in _COUNTED.items():
        before, now = (each[each["dataset"] == dataset] for each in (files_then, files))
        was, count = (int(each[[USED, REJECTED]].to_numpy().sum()) for each in (before, now))
        if count < _LEAST_SHARE_KEPT * was:
            names = now["file"].tolist()
            yield Alarm(
                "collapse",
                f"The number of {what} fell from {was:,} on {then} to {count:,}, in {listed(names) or dataset}.",
                names,
            )
