"""Overnight rates from the Bank of England and the ECB, and price indices from the ONS."""

import re

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.layout import Field
from liqstress.ingest.readers.layouts import FIXINGS
from liqstress.ingest.readers.publishers.grids import Grid, Record, Row, as_table, keys, text
from liqstress.ingest.readers.tables import Table

# A column's header ends in its series code.
_RATE_OF_CODE = {"iudsoia": "SONIA", "eu000a2x2a25wt": "ESTR"}
_COMPOUNDED = re.compile(r"iudzos2$|eu000a2qqf")
_INDEX_OF_CDID = {"chaw": "UK_RPI", "d7bt": "UK_CPI"}
_YEAR_OR_QUARTER = re.compile(r"\d{4}(\.0| Q[1-4])?", re.IGNORECASE)
_FIELDS = (Field("date", "date", True, era="past"), Field("value", "number"))


def _rate_columns(row: Row) -> dict[int, str]:
    return {at: rate for at, key in enumerate(keys(row)) for code, rate in _RATE_OF_CODE.items() if key.endswith(code)}


def is_overnight_header(row: Row) -> bool:
    return "date" in keys(row) and bool(_rate_columns(row) or any(map(_COMPOUNDED.search, keys(row))))


def read_overnight_rates(grid: Grid, header: int) -> Table:
    """A file of compounded indices alone gives no rows."""
    date_at = keys(grid.rows[header]).index("date")
    records = [
        {"row": number, "index": rate, "date": row[date_at], "value": row[at]}
        for at, rate in _rate_columns(grid.rows[header]).items()
        for number, row in grid.below(header).items()
    ]
    return _fixings(grid, records)


def is_cdid_row(row: Row) -> bool:
    return len(row) > 1 and keys(row)[0] == "cdid"


def read_price_indices(grid: Grid, header: int) -> Table:
    columns = {at: _INDEX_OF_CDID[key] for at, key in enumerate(keys(grid.rows[header])) if key in _INDEX_OF_CDID}
    if not columns:
        raise InputError(
            f"{grid.name} is the ONS series '{text(grid.rows[header][1])}'. "
            "Download CHAW for the RPI, or D7BT for the CPI, and remove this file."
        )
    # Years come first, then quarters, then months. The notes above them have labels with no digits.
    periods = [
        (number, row)
        for number, row in enumerate(grid.rows[header + 1 :], header + 2)
        if row and re.search(r"\d", text(row[0]))
    ]
    months = [(number, row) for number, row in periods if not _YEAR_OR_QUARTER.fullmatch(text(row[0]))]
    if not months:
        raise grid.damaged(len(grid.rows), "the file ends with no monthly figures")
    for number, row in months:
        if len(row) <= max(columns) or any(map(text, row[len(grid.rows[header]) :])):
            raise grid.damaged(number, "the cells do not fit the series")
    records = [
        {"row": number, "index": index, "date": _first_of_month(text(row[0])), "value": row[at]}
        for at, index in columns.items()
        for number, row in months
    ]
    return _fixings(grid, records)


def _first_of_month(label: str) -> str:
    """From the ONS's "1987 JAN", or the "Jan-87" that a spreadsheet makes of it."""
    if re.fullmatch(r"\d{4}\W[A-Za-z]+", label):
        return f"{label} 1"
    return f"1 {label}" if re.fullmatch(r"[A-Za-z]+\W\d+", label) else label


def _fixings(grid: Grid, records: list[Record]) -> Table:
    return as_table(grid.name, FIXINGS, (each for each in grid.typed(_FIELDS, records) if each["value"] is not None))
