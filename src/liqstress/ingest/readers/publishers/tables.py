"""Tells a publisher's file by its content, and hands it to its reader."""

import datetime as dt
import re
from collections.abc import Callable, Collection

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.cells import BLANKS
from liqstress.ingest.readers.flat.delimited import SEPARATORS
from liqstress.ingest.readers.flat.encoding import decode
from liqstress.ingest.readers.flat.files import InputFile
from liqstress.ingest.readers.flat.layout import ReadOptions, find_header
from liqstress.ingest.readers.flat.records import split_cells
from liqstress.ingest.readers.flat.tables import read_rows
from liqstress.ingest.readers.layouts import BONDS, CURVES, EXCHANGE_RATES, FIXINGS, RELATIONSHIPS
from liqstress.ingest.readers.publishers import closing_prices, curves, ecb, fixings, gilts, gleif
from liqstress.ingest.readers.publishers.grids import Grid, Row, as_table, text
from liqstress.ingest.readers.tables import Table
from liqstress.ingest.readers.xml.stream import head, local_name, records, root_name

# Each reader, after the test for the row that marks its files.
_READERS: tuple[tuple[Callable[[Row], bool], Callable[[Grid, int], Table]], ...] = (
    (curves.is_tenor_row, curves.read_curve),
    (fixings.is_overnight_header, fixings.read_overnight_rates),
    (fixings.is_cdid_row, fixings.read_price_indices),
    (ecb.is_currency_header, ecb.read_exchange_rates),
    (ecb.is_portal_header, ecb.read_portal_series),
    (gilts.is_gilts_header, gilts.read_gilts),
    (closing_prices.is_prices_header, closing_prices.read_closing_prices),
)
PUBLISHED = (
    "the Bank of England's spot curve workbooks and SONIA (IUDSOIA); the ECB's reference rates and euro short-term "
    "rate; FRED's IUDSOIA, SOFR and ECBESTRVOLWGTTRMDMNRT; the ONS's CHAW and D7BT; the DMO's gilts in issue; "
    "Tradeweb's closing prices"
)
_HEAD_BYTES, _HEAD_ROWS = 2**16, 20
_GILT_ELEMENT = "View_GILTS_IN_ISSUE"


def publisher_tables(file: InputFile, dates: Collection[dt.date], options: ReadOptions) -> list[Table] | None:
    """The file's tables, or None if it is in no publisher's layout. `dates` are those whose market the run needs."""
    if file.kind == "xml":
        return _xml_tables(file, dates, options)
    if file.kind == "text":
        return _text_tables(file, dates, options)
    if file.kind == "workbook":
        return _workbook_tables(file, dates, options)
    return None


def _read(grid: Grid) -> list[Table]:
    for at, row in enumerate(grid.rows[:_HEAD_ROWS]):
        for marks, read in _READERS:
            if marks(row):
                return [read(grid, at)]
    return []


def _xml_tables(file: InputFile, dates: Collection[dt.date], options: ReadOptions) -> list[Table] | None:
    root = root_name(file)
    if root == "Data" and any(local_name(element) == _GILT_ELEMENT for element in head(file)):
        elements = (dict(element.items()) for element in records(file, _GILT_ELEMENT))
        # Like a comma-separated file, XML has decimal points.
        return [gilts.read_gilt_elements(Grid(file.name, [], dates, options, ","), elements)]
    if root == "Envelope" and any(local_name(element) == "Cube" for element in head(file)):
        return [ecb.read_cubes(Grid(file.name, [], dates, options, ","), records(file, "Cube"))]
    table = gleif.gleif_table(file, root)
    return [table] if table else None


def _text_tables(file: InputFile, dates: Collection[dt.date], options: ReadOptions) -> list[Table] | None:
    with file.open() as stream:
        start = next(decode(stream, file.name, options.encoding, options.setting, _HEAD_BYTES))
    lines = [line for line in start.split("\n") if line.strip(BLANKS)][:_HEAD_ROWS]
    if _lists_bank_holidays(start):
        return [as_table(file.name, FIXINGS)]
    for separator in SEPARATORS:
        rows = [split_cells(line, separator)[0] for line in lines]
        if any(map(gleif.is_exceptions_header, rows)):
            return [as_table(file.name, RELATIONSHIPS)]
        if any(marks(row) for row in rows for marks, _ in _READERS):
            return _read(Grid(file.name, read_rows(file)[""], dates, options, separator)) or None
    return None


def _lists_bank_holidays(start: str) -> bool:
    """The government's JSON, or bare dates with Christmas among them. The calendar is built in, so neither is used."""
    if start.lstrip(BLANKS).startswith("{"):
        return '"england-and-wales"' in start and '"events"' in start
    days = [line.strip(BLANKS + '",;') for line in start.split("\n")[:-1]]
    are_dates = all(re.fullmatch(r"\d{1,4}[-/. ]\w{1,3}[-/. ]\d{1,4}", day) for day in days if day)
    return are_dates and any(re.search(r"12\W25|25\W(12|Dec)", day) for day in days)


def _workbook_tables(file: InputFile, dates: Collection[dt.date], options: ReadOptions) -> list[Table] | None:
    sheets = read_rows(file)
    filled = {title: rows for title, rows in sheets.items() if rows}
    # The Bank's other sheets hold forward rates, or the same curve month by month.
    wanted = {title: rows for title, rows in filled.items() if curves.is_spot_sheet(title)} or filled
    grids = [
        Grid(f"{file.name}, sheet '{title}'" if len(wanted) > 1 else file.name, rows, dates, options)
        for title, rows in wanted.items()
    ]
    found = [_read(grid) for grid in grids]
    tables = [table for each in found for table in each]
    if not tables:
        return None
    # A sheet of the user's own, kept beside a publisher's, must not vanish.
    for grid, each in zip(grids, found, strict=True):
        top = [[text(cell) for cell in row] for row in grid.rows[:_HEAD_ROWS]]
        if not each and find_header(top, (CURVES, FIXINGS, EXCHANGE_RATES, BONDS), options)[1].complete:
            raise InputError(f"{grid.name} shares a workbook with a publisher's sheet. Save it as a file of its own.")
    return tables
