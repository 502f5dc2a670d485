"""Dates as users type them in options and arguments."""

import datetime as dt
import re
from typing import Any

from liqstress.errors import InputError


def parse_date(given: Any) -> dt.date:
    if isinstance(given, dt.date):
        return given.date() if isinstance(given, dt.datetime) else given
    try:
        if (
            re.fullmatch(r"\d{4}-?\d\d-?\d\d", str(given))
            and 1990 <= (date := dt.date.fromisoformat(str(given))).year <= 2100
        ):
            return date
    except ValueError:
        pass
    raise InputError(f"'{given}' is not a date from 1990 to 2100 written as YYYY-MM-DD.")


def optional_date(given: Any) -> dt.date | None:
    return None if given is None else parse_date(given)
