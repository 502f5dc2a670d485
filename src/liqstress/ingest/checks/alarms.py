"""Gathers the warnings that are alarms, and settles which of them a run raises."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from liqstress.checks import ALARM, ALARMS, CHECKS

_MOST_FUNDS_NAMED, _MOST_DETAILS = 1000, 3


class Alarm(NamedTuple):
    """`detail` goes to the log, so it names no fund. With no `funds`, any could be touched."""

    check: str
    detail: str
    files: Sequence[str] = ()
    funds: Sequence[str] = ()


def among_warnings(warned: pd.DataFrame, files: Collection[str]) -> Iterator[Alarm]:
    """`warned` has the number of `records` by code, file and fund, and the `detail` of a warning about a whole file."""
    for check, rows in warned[warned["code"].isin(ALARMS)].groupby("code", sort=False):
        own, funds = rows[rows["detail"].isna()], sorted(set(rows["fund_lei"].dropna()))
        for detail in rows["detail"].dropna().unique():
            yield Alarm(check, detail, [name for name in files if name in detail], funds)
        if len(own):
            names = sorted(set(own["file"].dropna()))
            detail = f"{CHECKS[check].cause}, in {listed(names)} (records: {own['records'].sum():,})."
            yield Alarm(check, detail, names, funds if own["fund_lei"].notna().all() else ())


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_DETAILS]) + (
        f" and {len(names) - _MOST_DETAILS:,} more" * (len(names) > _MOST_DETAILS)
    )


def as_breaches(alarms: Iterable[Alarm], accept: Collection[str]) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """An entry for each check: those that are raised, and those that are accepted as warnings."""
    found, raised, accepted = list(alarms), list[dict[str, Any]](), list[dict[str, Any]]()
    for check in ALARMS:
        if own := [alarm for alarm in found if alarm.check == check]:
            details = [alarm.detail for alarm in own]
            more = f" And {len(details) - _MOST_DETAILS:,} more." * (len(details) > _MOST_DETAILS)
            funds = list(dict.fromkeys(fund for alarm in own for fund in alarm.funds))
            entry = {
                "limit": check,
                "level": ALARM,
                "allowed": None,
                "found": None,
                "message": f"{' '.join(details[:_MOST_DETAILS])}{more} {CHECKS[check].remedy}.",
                "remedy": CHECKS[check].remedy,
                "files": sorted({name for alarm in own for name in alarm.files}),
                "funds_touched": len(funds) or None,
                "funds": funds[:_MOST_FUNDS_NAMED],
            }
            (accepted if check in accept or "all" in accept else raised).append(entry)
    return raised, accepted
