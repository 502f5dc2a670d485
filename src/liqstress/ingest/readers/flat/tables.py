"""The tables in a file, whatever its kind."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import pyarrow as pa

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.asides import trailer_count
from liqstress.ingest.readers.flat.cells import Spelling, topic_of
from liqstress.ingest.readers.flat.columnar import Columnar, plan_columnar
from liqstress.ingest.readers.flat.delimited import Delimited, plan_delimited, text_grid
from liqstress.ingest.readers.flat.files import InputFile
from liqstress.ingest.readers.flat.headings import (
    Headings,
    heading_doubts,
    headings_of,
    names_a_scale,
    unapplied_scale,
    with_units,
)
from liqstress.ingest.readers.flat.json_lists import JsonList, is_json, plan_json
from liqstress.ingest.readers.flat.layout import (
    Doubt,
    Field,
    Layout,
    ReadOptions,
    match_columns,
    unrecognised,
)
from liqstress.ingest.readers.flat.units import scales_a_table, states_a_scale
from liqstress.ingest.readers.flat.workbooks import Sheet, plan_sheets, read_sheets

Source = Delimited | Sheet | Columnar | JsonList
# Of the column at a place, given what the others are.
Cells = Callable[[int, Layout, Mapping[str, int]], Iterable[pa.Array | pa.ChunkedArray]]
# A column with this many different cells is not one of units, so the rest of it is not read.
MANY_CELLS = 1000


@dataclass(frozen=True)
class FlatTable:
    file: InputFile
    name: str
    layout: Layout
    headers: tuple[str, ...]
    positions: Mapping[str, int]
    fixed: Mapping[str, Spelling]
    separator: str | None
    source: Source
    doubts: tuple[Doubt, ...] = ()
    stated_records: int | None = None  # in a title

    @property
    def headings(self) -> Headings:
        return headings_of(self.name, self.layout, self.headers, self.positions, self.fixed)

    @property
    def has_zoned_dates(self) -> bool:
        dates = (self.positions.get(field.name) for field in self.layout.fields if field.kind == "date")
        return isinstance(self.source, Columnar) and not self.source.zoned.isdisjoint(dates)

    def batches(self) -> Iterator[pa.Table]:
        """The records: a string column for each field, then `row`, `fault` and `overflow`."""
        return self.source.batches(self.layout, self.positions)

    def pieces(self) -> list["FlatTable"]:
        """Tables that can be read apart, and together give these records."""
        return [replace(self, source=s) for s in self.source.pieces()] if isinstance(self.source, Delimited) else [self]


def find_tables(file: InputFile, layouts: Sequence[Layout], options: ReadOptions) -> list[FlatTable]:
    """Every table in the file that has a layout's header. A file with none is an error."""
    sources: Sequence[Source]
    if file.kind == "xml":
        raise InputError(f"{unrecognised(file.name, layouts, options)} It is XML or HTML. Save it as CSV or xlsx.")
    if file.kind == "workbook":
        sources = plan_sheets(file, layouts, options)
    elif file.kind == "text" and is_json(file):
        sources = [plan_json(file, options)]
    else:
        sources = [plan_delimited(file, layouts, options) if file.kind == "text" else plan_columnar(file)]
    return [_table(source, layouts, options) for source in sources]


def read_rows(file: InputFile) -> dict[str, list[list[object]]]:
    """A small file's cells by sheet, or under "" for text. Empty cells are ""."""
    if file.kind not in ("text", "workbook"):
        raise InputError(f"{file.name} is {file.kind} where text or a workbook is expected. Save it as CSV or xlsx.")
    return read_sheets(file) if file.kind == "workbook" else {"": text_grid(file)}


class Matched(NamedTuple):
    positions: Mapping[str, int]
    fixed: Mapping[str, Spelling]
    headings: Headings
    doubts: tuple[Doubt, ...]


def matched(
    name: str,
    headers: Sequence[str],
    numeric: Collection[int],
    cells: Cells,
    layouts: Sequence[Layout],
    options: ReadOptions,
    titles: Sequence[Sequence[str]] = (),
    notes: Sequence[str] = (),
) -> Matched:
    """What any table's columns are, be it a file or a frame. `numeric` are the places of those typed as numbers."""
    layout, positions = match_columns(headers, layouts, options, name)
    fixed = fixed_spellings(layout, options, {field for field, at in positions.items() if at in numeric})
    fixed = with_units(fixed, layout, headers, positions, titles)
    doubts = tuple(heading_doubts(name, layout, headers, positions, titles))
    headings = headings_of(name, layout, headers, positions, fixed)
    spare = (at for at, header in enumerate(headers) if names_a_scale(header) and at not in positions.values())
    in_a_column = any(_state_a_scale(cells(at, layout, positions), headings.open_units) for at in spare)
    if in_a_column or any(scales_a_table(note, headings.open_units) for note in notes):
        doubts += (unapplied_scale(name),)
    return Matched(positions, fixed, headings, doubts)


def _table(source: Source, layouts: Sequence[Layout], options: ReadOptions) -> FlatTable:
    name, notes = (source.name, source.notes) if isinstance(source, Sheet) else (source.file.name, ())
    typed, titles, own = (
        (source.numeric, (), ()) if isinstance(source, Columnar) else ((), source.titles, source.doubts)
    )
    found = matched(name, source.headers, typed, partial(_cells, source), layouts, options, titles, notes)
    separator = source.shape.separator if isinstance(source, Delimited) else None
    stated = next((count for count in map(trailer_count, titles) if count is not None), None)
    columns = found.headings.layout, source.headers, found.positions, found.fixed
    return FlatTable(source.file, name, *columns, separator, source, found.doubts + own, stated)


def _cells(source: Source, at: int, layout: Layout, positions: Mapping[str, int]) -> Iterator[pa.ChunkedArray]:
    wider = Layout(layout.name, (*layout.fields, Field("units")))
    return (batch["units"] for batch in source.batches(wider, {**positions, "units": at}))


def _state_a_scale(column: Iterable[pa.Array | pa.ChunkedArray], units: Collection[str | None]) -> bool:
    cells: set[str] = set()
    for batch in column:
        cells.update(batch.drop_null().unique().to_pylist())
        if len(cells) >= MANY_CELLS:
            return False
    # Many cells that differ in more than a currency are quantities or classes, unless a scale is spelt out.
    are_few = len({re.sub(r"\b[A-Z]{3}\b", "", cell) for cell in cells}) < 10
    return any(states_a_scale(f"in {cell}", units) for cell in cells if are_few or re.search("[A-Za-z]{4}", cell))


def fixed_spellings(layout: Layout, options: ReadOptions, typed_numbers: Collection[str]) -> dict[str, Spelling]:
    """The spellings that need no evidence: those of typed columns, and those that a setting gives."""
    fixed = {}
    for field in layout.fields:
        if field.kind == "number" and field.name in typed_numbers:
            fixed[field.name] = Spelling(decimal_mark=".")
        elif (topic := topic_of(field)) and getattr(options, topic):
            fixed[field.name] = Spelling(**{topic: getattr(options, topic)})
    return fixed
