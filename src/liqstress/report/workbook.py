"""A result table as a formatted Excel workbook."""

import math
import tempfile
from typing import Any, BinaryIO

import pyarrow as pa
import xlsxwriter

from liqstress.errors import InputError
from liqstress.lake.results import DECLARED
from liqstress.lake.selection import Rows

MOST_ROWS = 1_048_575
_PLAIN_NUMBER_ENDINGS = ("_bp", "_pct", "_years", "duration", "convexity", "similarity", "hhi", "multiple", "leverage")


def write_workbook(selection: Rows, file: BinaryIO) -> None:
    count, schema = selection.count(), selection.schema
    if count > MOST_ROWS:
        raise InputError(
            f"{selection.name} has {count:,} rows and a sheet holds {MOST_ROWS:,}. Filter it, or use .csv."
        )
    with (
        tempfile.TemporaryDirectory() as scratch,
        xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": scratch, "use_zip64": count > 200_000}) as book,
    ):
        sheet = book.add_worksheet(selection.name[:31])
        formats = [book.add_format({"num_format": _number_format(field)}) for field in schema]
        for at, field in enumerate(schema):
            sheet.set_column(at, at, max(len(field.name) + 4, _width(field)), formats[at])
        sheet.write_row(0, 0, schema.names, book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EDF2"}))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, count, len(schema) - 1)
        writers = [_writer(sheet, field) for field in schema]
        rows = (row for part in selection.parts() for row in zip(*part.to_pydict().values(), strict=True))
        for number, row in enumerate(rows, 1):
            for at, cell in enumerate(row):
                if cell is not None and not (isinstance(cell, float) and not math.isfinite(cell)):
                    writers[at](number, at, cell, formats[at])
        _describe(book.add_worksheet("about"), selection)


def _writer(sheet: Any, field: pa.Field) -> Any:
    """By the column's type, never by the look of a cell: text that starts with = stays text."""
    by_type = {pa.string(): sheet.write_string, pa.bool_(): sheet.write_boolean, pa.date32(): sheet.write_datetime}
    return by_type.get(field.type, sheet.write_number)


def _number_format(field: pa.Field) -> str:
    if field.type == pa.date32():
        return "yyyy-mm-dd"
    if field.type == pa.string():
        return "@"
    if field.type == pa.bool_():
        return "General"
    if "share" in field.name:
        return "0.0%"
    return "#,##0.0##" if field.name.endswith(_PLAIN_NUMBER_ENDINGS) else "#,##0"


def _width(field: pa.Field) -> int:
    if field.name.endswith(("name", "detail", "warnings", "record", "trade_id", "record_id", "file")):
        return 36
    return 24 if field.type == pa.string() and field.name.endswith(("lei", "run_id", "scenario")) else 15


def _describe(sheet: Any, selection: Rows) -> None:
    run = selection.run
    facts = {"Table": selection.name}
    if run:
        currency = run.manifest["settings"]["reporting_currency"]
        facts |= {"As of": str(run.as_of_date), "Run": run.run_id, "Reporting currency": currency}
    facts |= {
        "Amounts": "In units of the row's currency if it names one, else of the reporting currency.",
        "Signs": "P&L is negative for a loss. Calls and shortfalls are positive. An empty cell is unknown, not zero.",
    }
    facts |= DECLARED[selection.name].meanings if selection.name in DECLARED else {}
    sheet.set_column(0, 0, 30)
    for row, fact in enumerate(facts.items()):
        for column, text in enumerate(fact):
            sheet.write_string(row, column, text)
