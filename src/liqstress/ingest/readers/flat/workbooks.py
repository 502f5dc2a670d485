"""Excel and OpenDocument workbooks."""

import io
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

import pyarrow as pa
from python_calamine import CalamineWorkbook, PasswordError, SheetMetadata, SheetTypeEnum, SheetVisibleEnum

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.asides import sheet_holds_records
from liqstress.ingest.readers.flat.batches import BATCH_ROWS, raw_batch, without_headers
from liqstress.ingest.readers.flat.cells import BLANKS
from liqstress.ingest.readers.flat.files import ZIP, InputFile
from liqstress.ingest.readers.flat.layout import MAX_TITLE_ROWS, Doubt, Layout, ReadOptions, best_fit, find_header
from liqstress.ingest.readers.flat.merged_cells import Span, fill_down, header_rows
from liqstress.ingest.readers.flat.sheet_marks import Marks, Percentage, check_size, marks_by_sheet, xls_marks

MAX_WORKBOOK_UNZIPPED_BYTES = 2**30

Grid = list[list[object]]


@dataclass(frozen=True)
class Tab:
    grid: Grid
    merged: list[Span]
    hidden: bool

    def texts(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[str, ...]]:
        return (tuple(cell_text(cell, False).strip(BLANKS) for cell in row) for row in self.grid[start:stop])


@dataclass(frozen=True)
class Sheet:
    file: InputFile
    title: str
    name: str
    headers: tuple[str, ...]
    header_row: int
    titles: tuple[tuple[str, ...], ...] = ()
    merged_down: bool = False
    doubts: tuple[Doubt, ...] = ()
    notes: tuple[str, ...] = ()  # the rows of sheets that hold no records

    def batches(self, layout: Layout, positions: Mapping[str, int]) -> Iterator[pa.Table]:
        tab = _read_tabs(self.file, self.title)[self.title]
        grid = tab.grid
        numeric = {positions.get(field.name) for field in layout.fields if field.kind == "number"}
        filled = [at for at in range(self.header_row, len(grid)) if _is_filled(grid[at])]
        # An amount would count once for each row. Only a repo's principal is meant to be repeated on its lines.
        once = {positions.get(f.name) for f in layout.fields if f.unit == "amount" and f.name != "principal_amount"}
        fill_down(grid, [span for span in tab.merged if span.top >= self.header_row and span.left not in once])
        for start in range(0, len(filled), BATCH_ROWS):
            rows = filled[start : start + BATCH_ROWS]
            columns = {
                column: pa.array([cell_text(grid[at][column], column in numeric) for at in rows], pa.string())
                for column in positions.values()
            }
            batch = raw_batch(layout, positions, columns, [at + 1 for at in rows])
            yield without_headers(batch, self.headers, positions, self.name)


def plan_sheets(file: InputFile, layouts: Sequence[Layout], options: ReadOptions) -> list[Sheet]:
    """The sheets that match a layout or nearly do; failing that the closest, so that its lack can be named."""
    tabs = {title: tab for title, tab in _read_tabs(file).items() if any(map(_is_filled, tab.grid))}
    if not tabs:
        raise InputError(f"{file.name} has no filled sheet. Fetch it again or remove it.")
    fits = {}
    is_known = cache(lambda text: bool(best_fit([text], layouts, options).claims))
    for title, tab in tabs.items():
        top = list(tab.texts(0, 2 * MAX_TITLE_ROWS))
        rows = header_rows(top, tab.merged, is_known)
        at, fit = find_header(rows[: MAX_TITLE_ROWS + 1], layouts, options)
        name = f"{file.name}, sheet '{title}'" if len(tabs) > 1 else file.name
        titles = [row for row in top[:at] if not best_fit(row, layouts, options).near] + [(title,)]
        merged_down = any(at < span.top < span.bottom for span in tab.merged)
        fits[Sheet(file, title, name, rows[at], at + 1, tuple(titles), merged_down)] = fit
    # A hidden sheet is read only if no sheet that the sender shows is of its kind.
    shown = {fit.layout for sheet, fit in fits.items() if (fit.complete or fit.near) and not tabs[sheet.title].hidden}
    sheets = [
        sheet
        for sheet, fit in fits.items()
        if (fit.complete and fit.layout not in shown if tabs[sheet.title].hidden else fit.complete or fit.near)
    ]
    if not sheets:
        return [max(fits, key=lambda sheet: fits[sheet].score)]
    doubts = [
        Doubt("hidden_sheet", f"{sheet.name} is hidden, and was {'read' if sheet in sheets else 'not read'}.")
        for sheet in fits
        if tabs[sheet.title].hidden
    ]
    notes: list[str] = []
    for other in (sheet for sheet in fits if sheet not in sheets):
        tab = tabs[other.title]
        if not tab.hidden and any(_continues(tab.grid, tabs[each.title].grid[each.header_row :]) for each in sheets):
            raise InputError(f"{other.name} looks like more records but has no header. Copy the header row into it.")
        read = {row for sheet in sheets for row in tabs[sheet.title].texts()} if tab.hidden else set()
        if sheet_holds_records(other.title, (row for row in tab.texts() if row not in read), layouts):
            why = "it is hidden" if tab.hidden else "its headers are not recognised"
            doubts.append(Doubt("unread_sheet", f"{other.name} seems to hold records, and was not read as {why}."))
        elif not tab.hidden:
            notes += (" ".join(row) for row in tab.texts(0, MAX_TITLE_ROWS))
    return [replace(sheet, doubts=tuple(doubts), notes=tuple(notes)) for sheet in sheets]


def read_sheets(file: InputFile) -> dict[str, Grid]:
    """Cells by sheet, from A1. Empty cells are "", and a cell shown as 3.5% is Percentage(3.5)."""
    return {title: tab.grid for title, tab in _read_tabs(file).items()}


def _read_tabs(file: InputFile, only: str | None = None) -> dict[str, Tab]:
    content = file.read_whole()
    try:
        zipped = content.startswith(ZIP)
        marks = _marks(content, file.name) if zipped else {}
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            marks = marks if zipped else xls_marks(content)  # after calamine, which tells a password from damage
            return {
                each.name: _tab(workbook, each, marks.get(each.name, {}), file.name)
                for each in workbook.sheets_metadata
                if each.typ == SheetTypeEnum.WorkSheet and only in (None, each.name)
            }
    except PasswordError as error:
        raise InputError(f"{file.name} has a password. Save a copy without one.") from error
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage surfaces as any error at all, and as a BaseException if calamine panics
        raise InputError(f"{file.name} is damaged or is not a workbook ({error}). Save it again as xlsx.") from error


def _marks(content: bytes, name: str) -> dict[str, Marks]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_UNZIPPED_BYTES:
            raise InputError(
                f"{name} unzips to more than the limit of {MAX_WORKBOOK_UNZIPPED_BYTES >> 30} GB for a workbook. "
                "Save it as CSV."
            )
        return marks_by_sheet(archive, name)


def _tab(workbook: CalamineWorkbook, about: SheetMetadata, marks: Marks, name: str) -> Tab:
    sheet = workbook.get_sheet_by_name(about.name)
    last_row, last_column = sheet.end or (0, 0)
    check_size(last_row + 1, last_column + 1, name)
    grid: Grid = [list(row) for row in sheet.to_python(skip_empty_area=False)]
    for (row, column), mark in marks.items():
        if row < len(grid) and column < len(grid[row]):
            cell = grid[row][column]
            if mark != "%":
                grid[row][column] = mark
            elif isinstance(cell, int | float):
                grid[row][column] = Percentage(f"{cell * 100:.15g}")
    merged = [
        Span(top, left, min(bottom, last_row), min(right, last_column))
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
        if top < len(grid) and left <= last_column
    ]
    return Tab(grid, merged, about.visible != SheetVisibleEnum.Visible)


def cell_text(cell: object, numeric: bool) -> str:
    if isinstance(cell, date):
        return cell.isoformat()
    if not isinstance(cell, float):
        return str(cell)
    if abs(cell) >= 1e15:  # A spreadsheet keeps 15 digits, so this must not pass for an id.
        return f"{cell:.14E}"
    text = str(int(cell)) if cell.is_integer() else repr(cell)
    # With an exponent, 1.234 cannot be taken for a thousand and more, whatever the text cells around it do.
    text += "e0" if numeric and "." in text and "e" not in text else ""
    return text + "%" if isinstance(cell, Percentage) else text


def _is_filled(row: Sequence[object]) -> bool:
    return any(not isinstance(cell, str) or cell.strip(BLANKS) for cell in row)


def _continues(grid: Grid, records: Grid) -> bool:
    """Whether a sheet starts with a row built like another sheet's records, as when an export spills over."""
    first = next(filter(_is_filled, grid))
    kinds = [type(cell) if cell != "" else None for cell in first]
    typed = any(kind not in (str, None) for kind in kinds)
    return (typed or kinds.count(str) > 5) and any(
        kinds == [type(cell) if cell != "" else None for cell in row] for row in records[-MAX_TITLE_ROWS:]
    )
