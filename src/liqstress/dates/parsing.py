"""Dates as users type them in options and arguments."""

import datetime as dt
import re
from contextlib import suppress
from typing import Any

from liqstress.errors import InputError


def parse_date(given: Any, first_year: int = 1990, last_year: int = 2100) -> dt.date:
    date = given.date() if isinstance(given, dt.datetime) else given
    if not isinstance(date, dt.date) and re.fullmatch(r"\d{4}-?\d\d-?\d\d", str(given)):
        with suppress(ValueError):
            date = dt.date.fromisoformat(str(given))
    if not isinstance(date, dt.date) or not first_year <= date.year <= last_year:
        raise InputError(f"'{given}' is not a date from {first_year} to {last_year} written as YYYY-MM-DD.")
    return date


def optional_date(given: Any) -> dt.date | None:
    return None if given is None else parse_date(given)
