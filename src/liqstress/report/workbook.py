"""A result table as an Excel workbook: its rows, their totals, and what the columns mean."""

import math
import re
import tempfile
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
import xlsxwriter

from liqstress.errors import InputError
from liqstress.lake.results import DECLARED, meaning_of
from liqstress.lake.selection import Rows, runs_of

MOST_ROWS = 1_048_575
_MONEY = "the row's currency, or else the reporting one"
# The first that a number's name matches gives its unit and format.
_UNITS = (
    (r"^(?!dates_).*_bp($|_per)", "basis points", '#,##0.0" bp"'),
    (r"_pct$", "percent", '0.00"%"'),
    (r"share", "share of the whole", "0.0%"),
    (r"_years$|duration", "years", "0.0#"),
    (r"^days_of", "days", "#,##0.0"),
    (r"convexity|similarity|hhi|multiple|leverage|pagerank|amplification|r_squared", "", "#,##0.0##"),
    (r"", _MONEY, "#,##0;[Red]-#,##0"),
)
_TOTALS_BY = "as_of_date scenario day round dataset market level kind reason rule warning change currency".split()
_ADDITIVE = "margin_call collateral_call liquidity_demand shortfall_cash_mmf shortfall peak_shortfall".split()
_ADDITIVE += "headroom_change total_call unmet_call exposure cash_needed to_survive".split()
_ADDITIVE += "read used out_of_scope superseded rejected rows_short rows_unknown".split()
_IN_REPORTING_CURRENCY = {("bond_risk", "pledged_value"), ("swap_values", "pnl")}  # whatever the row names


def write_workbook(selection: Rows, file: BinaryIO) -> None:
    """The rows come first, where programs look for them."""
    count, schema = selection.count(), selection.schema
    if count > MOST_ROWS:
        raise InputError(
            f"{selection.name} has {count:,} rows and a sheet holds {MOST_ROWS:,}. Filter it, or use .csv."
        )
    subtotals: list[pd.DataFrame] = []

    def parts() -> Iterator[pa.Table]:
        for part in selection.parts():
            kept = part.select([name for name in (*_TOTALS_BY, *_ADDITIVE) if name in schema.names])
            verdicts = part["verdict"].to_numpy() if "verdict" in schema.names else None
            counts = {} if verdicts is None else {f"rows_{each}": verdicts == each for each in ("short", "unknown")}
            subtotals.append(_totals(kept.to_pandas().assign(rows=1, **counts)))
            yield part

    with (
        tempfile.TemporaryDirectory() as scratch,
        xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": scratch, "use_zip64": count > 200_000}) as book,
    ):
        _sheet(book, selection.name[:31], schema, parts())
        totals = _totals(pd.concat(subtotals)) if count else pd.DataFrame({"rows": [0]})
        typed = pa.schema([schema.field(name) if name in schema.names else (name, pa.int64()) for name in totals])
        _sheet(book, "summary", typed, [pa.Table.from_pandas(totals, typed)])
        units = {field.name: _unit(field)[0] for field in schema}
        units |= {name: "the reporting currency" for table, name in _IN_REPORTING_CURRENCY if table == selection.name}
        meanings = [(name, unit, meaning_of(selection.name, name)) for name, unit in units.items()]
        _texts(book, "columns", ["column", "unit", "meaning"], meanings)
        _texts(book, "about", [], _facts(selection))


def _totals(rows: pd.DataFrame) -> pd.DataFrame:
    keys = [name for name in _TOTALS_BY if name in rows]
    sums = rows.groupby(keys or (lambda _: 0), dropna=False, sort=False)[
        ["rows", *rows.columns.intersection(_ADDITIVE)]
    ]
    return sums.sum(min_count=1).reset_index(drop=not keys).pipe(_in_order, keys)


def _in_order(totals: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """By where each value first came, so that scenarios stay in order of size."""
    return totals.sort_values(keys, key=lambda values: pd.Series(pd.factorize(values)[0], values.index))


def _sheet(book: Any, title: str, schema: pa.Schema, parts: Iterable[pa.Table]) -> None:
    sheet, number = book.add_worksheet(title), 0
    formats = [book.add_format({"num_format": _unit(field)[1]}) for field in schema]
    for at, field in enumerate(schema):
        sheet.set_column(at, at, max(len(field.name) + 4, _width(field)), formats[at])
    _header(book, sheet, schema.names)
    writers = [_writer(sheet, field) for field in schema]
    for number, row in enumerate((row for part in parts for row in zip(*part.to_pydict().values(), strict=True)), 1):
        for at, cell in enumerate(row):
            if cell is not None and not (isinstance(cell, float) and not math.isfinite(cell)):
                writers[at](number, at, cell, formats[at])
    sheet.autofilter(0, 0, number, len(schema) - 1)


def _header(book: Any, sheet: Any, names: list[str]) -> None:
    sheet.write_row(0, 0, names, book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EDF2"}))
    sheet.freeze_panes(1, 0)


def _texts(book: Any, title: str, headers: list[str], rows: Iterable[Iterable[str]]) -> None:
    sheet = book.add_worksheet(title)
    sheet.set_column(0, 0, 32)
    sheet.set_column(1, 1, 42)
    if headers:
        _header(book, sheet, headers)
    for row, texts in enumerate(rows, bool(headers)):
        for column, text in enumerate(texts):
            sheet.write_string(row, column, text)


def _writer(sheet: Any, field: pa.Field) -> Any:
    """By the column's type, never by the look of a cell: text that starts with = stays text."""
    by_type = {pa.string(): sheet.write_string, pa.bool_(): sheet.write_boolean, pa.date32(): sheet.write_datetime}
    return by_type.get(field.type, sheet.write_number)


def _unit(field: pa.Field) -> tuple[str, str]:
    """And the cell format."""
    plain = {pa.date32(): ("date", "yyyy-mm-dd"), pa.string(): ("", "@"), pa.bool_(): ("true or false", "General")}
    if pa.types.is_floating(field.type):
        return next((unit, form) for pattern, unit, form in _UNITS if re.search(pattern, field.name))
    return plain.get(field.type, ("count", "#,##0"))


def _width(field: pa.Field) -> int:
    if field.name.endswith(("name", "detail", "warnings", "record", "trade_id", "record_id", "file")):
        return 36
    return 24 if field.type == pa.string() and field.name.endswith(("lei", "run_id", "scenario")) else 17


def _facts(selection: Rows) -> Iterator[tuple[str, str]]:
    yield "Table", selection.name
    for run in runs_of(selection):
        yield from (("As of", str(run.as_of_date)), ("Run", run.run_id))
        yield "Reporting currency", run.manifest["settings"]["reporting_currency"]
        yield from (("Alarm: do not trust this run", alarm["limit"]) for alarm in run.alarms)
    if selection.name in DECLARED:
        yield "One row for each", DECLARED[selection.name].row
    yield "Summary", "Totals of the rows in this workbook, as far as they are known."
    yield "Amounts", "In whole units of the currency that the sheet of columns gives."
    yield "Signs", "P&L is negative for a loss. Calls and shortfalls are positive. An empty cell is unknown, not zero."
