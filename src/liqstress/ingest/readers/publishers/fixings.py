"""Overnight rates from the Bank of England, the ECB and FRED, and price indices from the ONS."""

import datetime as dt
import re

import pyarrow as pa

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.dates import parse_instants
from liqstress.ingest.readers.flat.layout import Field
from liqstress.ingest.readers.layouts import FIXINGS
from liqstress.ingest.readers.publishers.grids import Grid, Record, Row, as_table, date_column, keys, text
from liqstress.ingest.readers.tables import Table

# A column's header ends in its series code.
_RATE_OF_CODE = {"iudsoia": "SONIA", "eu000a2x2a25wt": "ESTR"}
_RATE_OF_FRED = {"sofr": "SOFR", "ecbestrvolwgttrmdmnrt": "ESTR"}
_COMPOUNDED = re.compile(r"iudzos2$|eu000a2qqf")
_INDEX_OF_CDID = {"chaw": "UK_RPI", "d7bt": "UK_CPI"}
_YEAR_OR_QUARTER = re.compile(r"\d{4}(\.0| Q[1-4])?", re.IGNORECASE)
_FIELDS = (Field("date", "date", True, era="past"), Field("value", "number"))


def rate_of(key: str) -> str | None:
    """The overnight rate that a header or a series key names."""
    return _RATE_OF_FRED.get(key) or next((rate for code, rate in _RATE_OF_CODE.items() if key.endswith(code)), None)


def is_overnight_header(row: Row) -> bool:
    names = keys(row)
    return date_column(row) is not None and any(rate_of(key) or _COMPOUNDED.search(key) for key in names)


def read_overnight_rates(grid: Grid, header: int) -> Table:
    """A file of compounded indices alone gives no rows."""
    return overnight_rates(grid, grid.series(header, rate_of))


def overnight_rates(grid: Grid, points: list[Record]) -> Table:
    return _fixings(grid, [point | {"index": point["name"]} for point in points])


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
    dated = [each for each in grid.typed(_FIELDS, records) if each["value"] is not None]
    stated = next(
        (text(row[1]) for row in grid.rows[: periods[0][0]] if keys(row)[:1] == ["releasedate"] and row[1:]), ""
    )
    for latest in sorted(dated, key=lambda each: each["date"])[-len(columns) :]:
        latest["release_date"] = _day_in_month_after(stated, latest["date"])
    return as_table(grid.name, FIXINGS, dated)


def _day_in_month_after(cell: str, month: dt.date) -> dt.date | None:
    """A spreadsheet may have turned the day and the month round."""
    readings = (
        parse_instants(pa.array([cell]), order, None).cast(pa.timestamp("us"))[0].as_py() for order in ("dmy", "mdy")
    )
    after = (month + dt.timedelta(31)).replace(day=1)
    return next((time.date() for time in readings if time and time.date().replace(day=1) == after), None)


def _first_of_month(label: str) -> str:
    """From the ONS's "1987 JAN", or the "Jan-87" that a spreadsheet makes of it."""
    if re.fullmatch(r"\d{4}\W[A-Za-z]+", label):
        return f"{label} 1"
    return f"1 {label}" if re.fullmatch(r"[A-Za-z]+\W\d+", label) else label


def _fixings(grid: Grid, records: list[Record]) -> Table:
    return as_table(grid.name, FIXINGS, (each for each in grid.typed(_FIELDS, records) if each["value"] is not None))
