"""What calamine does not tell about a cell: that it is shown as a percentage, or holds an error."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import Any

import xlrd
from lxml import etree

from liqstress.errors import InputError

MAX_SHEET_CELLS = 20_000_000
MAX_SHEET_ROWS = 2**20  # Excel's own

# (row, column) from zero, to "%" or to the text that stands in for the cell.
Marks = dict[tuple[int, int], str]

_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_SAFE = {"resolve_entities": False, "no_network": True}
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


class Percentage(float):
    """A number as its cell shows it: 3.5 for 3.5%, which the workbook stores as 0.035."""


def marks_by_sheet(archive: zipfile.ZipFile, name: str) -> dict[str, Marks]:
    """Also refuses an oversized sheet, before calamine allocates its whole rectangle."""
    if "xl/workbook.xml" in archive.namelist():
        return _xlsx_marks(archive, name)
    return _ods_marks(archive, name) if "content.xml" in archive.namelist() else {}


def check_size(rows: int, columns: int, name: str) -> None:
    if rows * columns > MAX_SHEET_CELLS:
        raise InputError(
            f"{name} has a sheet that spans more than the limit of {MAX_SHEET_CELLS:,} cells. "
            "Clear stray cells far from the table, or save it as CSV."
        )


def xls_marks(content: bytes) -> dict[str, Marks]:
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    formats = {key for key, each in book.format_map.items() if _is_percent_format(each.format_str or "")}
    percent_styles = {at for at, style in enumerate(book.xf_list) if style.format_key in formats}
    return {
        sheet.name: {
            (row, column): xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else "%"
            for row, cells in enumerate(sheet.get_rows())
            for column, cell in enumerate(cells)
            if cell.ctype == xlrd.XL_CELL_ERROR or cell.xf_index in percent_styles
        }
        for sheet in book.sheets()
    }


def _is_percent_format(code: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)  # a quoted or escaped % does not scale


def _xlsx_marks(archive: zipfile.ZipFile, name: str) -> dict[str, Marks]:
    def part(path: str) -> Any:
        return etree.fromstring(archive.read(path), etree.XMLParser(**_SAFE))

    percent_styles = _percent_styles(part("xl/styles.xml")) if "xl/styles.xml" in archive.namelist() else set()
    targets = {link.get("Id"): link.get("Target", "") for link in part("xl/_rels/workbook.xml.rels")}
    marks = {}
    for sheet in part("xl/workbook.xml").iterfind("{*}sheets/{*}sheet"):
        target = targets.get(next((value for key, value in sheet.items() if key.endswith("}id")), None))
        if target:
            path = target[1:] if target.startswith("/") else f"xl/{target}"
            marks[sheet.get("name")] = _xlsx_sheet(_elements(archive, path, "{*}row"), percent_styles, name)
    return marks


def _percent_styles(styles: Any) -> set[str]:
    formats = _BUILT_IN_PERCENT_FORMATS | {
        each.get("numFmtId")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
        if _is_percent_format(each.get("formatCode", ""))
    }
    return {str(at) for at, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats}


def _xlsx_sheet(rows: Iterator[Any], percent_styles: set[str], name: str) -> Marks:
    marks: Marks = {}
    row_number = width = 0
    for count, row in enumerate(rows):
        if count > MAX_SHEET_ROWS:
            raise InputError(f"{name} has a sheet of more than the limit of {MAX_SHEET_ROWS:,} rows. Save it as CSV.")
        row_number, column = int(row.get("r", row_number + 1)), 0
        for cell in row:
            column = _column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
            if not len(cell):
                continue
            width = max(width, column)
            check_size(row_number, width, name)
            if cell.get("t") == "e":
                marks[row_number - 1, column - 1] = cell.findtext("{*}v") or "#ERROR"
            elif cell[0].tag.endswith("}f") and cell.get("t") != "str" and not cell.findtext("{*}v"):
                marks[row_number - 1, column - 1] = "#UNCALCULATED"
            elif cell.get("s", "0") in percent_styles:
                marks[row_number - 1, column - 1] = "%"
    return marks


@cache
def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _ods_marks(archive: zipfile.ZipFile, name: str) -> dict[str, Marks]:
    marks: dict[str, Marks] = {}
    top = width = 0
    for row in _elements(archive, "content.xml", f"{_TABLE}table-row"):
        title = next((table.get(f"{_TABLE}name") for table in row.iterancestors(f"{_TABLE}table")), "")
        if title not in marks:
            marks[title], top, width = {}, 0, 0
        bottom, left = top + int(row.get(f"{_TABLE}number-rows-repeated", 1)), 0
        for cell in row:
            right = left + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if cell.get(_VALUE_TYPE):
                width = max(width, right)
                check_size(bottom, width, name)
            if cell.get(_VALUE_TYPE) == "percentage":
                marks[title].update({(y, x): "%" for y in range(top, bottom) for x in range(left, right)})
            left = right
        top = bottom
    return marks


def _elements(archive: zipfile.ZipFile, path: str, tag: str) -> Iterator[Any]:
    with archive.open(path) as stream:
        for _, element in etree.iterparse(stream, tag=tag, remove_comments=True, **_SAFE):
            yield element
            element.clear()
