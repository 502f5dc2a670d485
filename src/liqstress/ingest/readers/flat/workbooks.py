"""Excel and OpenDocument workbooks."""

import io
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import pyarrow as pa
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.batches import BATCH_ROWS, raw_batch, without_headers
from liqstress.ingest.readers.flat.cells import BLANKS
from liqstress.ingest.readers.flat.files import ZIP, InputFile
from liqstress.ingest.readers.flat.layout import MAX_TITLE_ROWS, Layout, ReadOptions, find_header
from liqstress.ingest.readers.flat.sheet_marks import Marks, Percentage, check_size, marks_by_sheet, xls_marks

MAX_WORKBOOK_UNZIPPED_BYTES = 2**30

Grid = list[list[object]]


@dataclass(frozen=True)
class Sheet:
    file: InputFile
    title: str
    name: str
    headers: tuple[str, ...]
    header_row: int

    def batches(self, layout: Layout, positions: Mapping[str, int]) -> Iterator[pa.Table]:
        grid = read_sheets(self.file, self.title)[self.title]
        numeric = {positions.get(field.name) for field in layout.fields if field.kind == "number"}
        filled = [at for at in range(self.header_row, len(grid)) if _is_filled(grid[at])]
        for start in range(0, len(filled), BATCH_ROWS):
            rows = filled[start : start + BATCH_ROWS]
            columns = {
                column: pa.array([_text(grid[at][column], column in numeric) for at in rows], pa.string())
                for column in positions.values()
            }
            batch = raw_batch(layout, positions, columns, [at + 1 for at in rows])
            yield without_headers(batch, self.headers, positions, self.name)


def plan_sheets(file: InputFile, layouts: Sequence[Layout], options: ReadOptions) -> list[Sheet]:
    """The sheets that match a layout or nearly do; failing that the closest, so that its lack can be named."""
    grids = {title: grid for title, grid in read_sheets(file).items() if any(map(_is_filled, grid))}
    if not grids:
        raise InputError(f"{file.name} has no filled sheet. Fetch it again or remove it.")
    fits = {}
    for title, grid in grids.items():
        top = [tuple(_text(cell, False).strip(BLANKS) for cell in row) for row in grid[: MAX_TITLE_ROWS + 1]]
        at, fit = find_header(top, layouts, options)
        name = f"{file.name}, sheet '{title}'" if len(grids) > 1 else file.name
        fits[Sheet(file, title, name, top[at], at + 1)] = fit
    sheets = [sheet for sheet, fit in fits.items() if fit.complete or fit.near]
    for other in (sheet for sheet in fits if sheet not in sheets):
        if any(_continues(grids[other.title], grids[sheet.title][sheet.header_row :]) for sheet in sheets):
            raise InputError(f"{other.name} looks like more records but has no header. Copy the header row into it.")
    return sheets or [max(fits, key=lambda sheet: fits[sheet].score)]


def read_sheets(file: InputFile, only: str | None = None) -> dict[str, Grid]:
    """Cells by sheet, from A1. Empty cells are "", and a cell shown as 3.5% is Percentage(3.5)."""
    content = file.read_whole()
    try:
        zipped = content.startswith(ZIP)
        marks = _marks(content, file.name) if zipped else {}
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            marks = marks if zipped else xls_marks(content)  # after calamine, which tells a password from damage
            titles = [each.name for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
            return {
                title: _grid(workbook, title, marks.get(title, {}), file.name)
                for title in titles
                if only in (None, title)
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


def _grid(workbook: CalamineWorkbook, title: str, marks: Marks, name: str) -> Grid:
    sheet = workbook.get_sheet_by_name(title)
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
    return grid


def _text(cell: object, numeric: bool) -> str:
    if isinstance(cell, date):
        return cell.isoformat()
    if not isinstance(cell, float):
        return str(cell)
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
