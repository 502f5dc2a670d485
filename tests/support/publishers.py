"""Writes files and reads them through the publishers' readers."""

import datetime as dt

import xlsxwriter

from liqstress.ingest.readers.flat.files import list_files
from liqstress.ingest.readers.publishers.tables import publisher_tables
from liqstress.ingest.readers.sources import InputSettings, Source
from liqstress.ingest.review.ledger import Ledger

DAY = dt.date(2024, 1, 31)


def saved(folder, content, name="download.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def workbook(folder, sheets):
    path = folder / "download.xlsx"
    with xlsxwriter.Workbook(path, {"default_date_format": "dd mmm yy"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    return path


def sources(*paths, date=DAY, **options):
    settings = InputSettings(**options)
    return [
        Source("market", table, settings, file)
        for path in paths
        for file in list_files(str(path), path.name)
        for table in publisher_tables(file, [date], settings.options("market")) or []
    ]


def read(path, *fields, **options):
    """The typed values of a file's one table, a tuple for each row."""
    (source,) = sources(path, **options)
    rows = Ledger().read([source], source.table.layout).typed.to_pylist()
    return [tuple(row[field] for field in fields) for row in rows]
