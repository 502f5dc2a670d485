"""Dates as users type them in options and arguments."""

import datetime as dt
import re
from contextlib import suppress
from typing import Any

import numpy as np

from liqstress.dates.calendars import calendar
from liqstress.dates.days import month_end, month_of, to_date, to_day
from liqstress.errors import InputError

_RELATIVE = {"last-quarter-end": "quarter", "last-month-end": "month", "last-business-day": "day"}


def _today() -> dt.date:
    return dt.date.today()


def parse_date(given: Any, first_year: int = 1990, last_year: int = 2100) -> dt.date:
    name, is_anchored, anchor = str(given).partition("@")
    if name in _RELATIVE:
        today = parse_date(re.split("[T ]", anchor)[0]) if is_anchored else _today()
        return period_ends(today - dt.timedelta(100), today - dt.timedelta(1), _RELATIVE[name])[-1]
    date = given.date() if isinstance(given, dt.datetime) else given
    if not isinstance(date, dt.date) and re.fullmatch(r"\d{4}-?\d\d-?\d\d", str(given)):
        with suppress(ValueError):
            date = dt.date.fromisoformat(str(given))
    if not isinstance(date, dt.date) or not first_year <= date.year <= last_year:
        raise InputError(f"'{given}' is not a date from {first_year} to {last_year} written as YYYY-MM-DD.")
    return date


def optional_date(given: Any) -> dt.date | None:
    return None if given is None else parse_date(given)


def period_ends(first: dt.date, last: dt.date, every: str) -> list[dt.date]:
    """Calendar quarter or month ends, or London business days, both limits included."""
    days = np.arange(to_day(first), to_day(last) + 1)
    if every == "day":
        chosen = calendar("london").is_business_day(days)
    else:
        chosen = (days == month_end(month_of(days))) & ((every == "month") | (month_of(days) % 3 == 2))
    return [to_date(day) for day in days[chosen]]


def dates_between(first: str, last: str | None, every: str) -> list[dt.date]:
    start, end = parse_date(first), optional_date(last) or _today() - dt.timedelta(1)
    if dates := period_ends(start, end, every):
        return dates
    raise InputError(
        f"No {'business day' if every == 'day' else every + ' end'} falls from {start} to {end}. Check --every."
    )
