"""What the readers share: a publisher's cells in, rows in the product's layouts out."""

import datetime as dt
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import pyarrow as pa

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.batches import raw_batch
from liqstress.ingest.readers.flat.cells import BLANKS, MISSING_MARKERS, evidence, parse_cells, settle
from liqstress.ingest.readers.flat.layout import Field, Layout, ReadOptions, header_key
from liqstress.ingest.readers.flat.tables import fixed_spellings
from liqstress.ingest.readers.tables import MemoryTable

Row = Sequence[object]
Record = dict[str, Any]  # Values by field, and the `row` that they came from.


@dataclass(frozen=True, eq=False)
class Grid:
    """One sheet or text file, with what the run wants from it."""

    name: str
    rows: Sequence[Row]
    dates: Collection[dt.date]
    options: ReadOptions
    separator: str | None = None

    def damaged(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.name}, row {row}: {problem}. The file is cut off or was changed; download it again.")

    def below(self, header: int) -> dict[int, Row]:
        """The filled rows under the header at that index, by row number. None may spill past the header."""
        titles = self.rows[header]
        width = max(at + 1 for at, cell in enumerate(titles) if text(cell))
        rows = {
            number: row
            for number, row in enumerate(self.rows[header + 1 :], header + 2)
            if any(map(text, row)) and row != titles
        }
        for number, row in rows.items():
            if any(map(text, row[width:])):
                raise self.damaged(number, "there are more cells than the header has")
            if len(row) < width:
                raise self.damaged(number, "there are fewer cells than the header has")
        if not rows:
            raise self.damaged(header + 1, "nothing follows the header")
        return rows

    def series(self, header: int, name_of: Callable[[str], str | None]) -> list[Record]:
        """The `name`, `date` and `value` of each cell under a header that `name_of` knows."""
        names, date_at = map(name_of, keys(self.rows[header])), date_column(self.rows[header]) or 0
        rows = cache(lambda: self.below(header))
        return [
            {"row": number, "name": name, "date": row[date_at], "value": row[at]}
            for at, name in enumerate(names)
            for number, row in (rows().items() if name else ())
        ]

    def typed(self, fields: Sequence[Field], records: Sequence[Record]) -> list[Record]:
        """The records with the cells of `fields` read as numbers and dates, however the file spells them."""
        layout = Layout(self.name, tuple(fields))
        raw = as_batch(layout, records)
        found = [evidence(raw, layout)]
        try:
            # The settings may be meant for the user's own files beside this one, so they only break a tie.
            spellings = settle(found, self.name, layout, ReadOptions(), {}, self.separator)
        except InputError:
            spellings = settle(found, self.name, layout, self.options, {}, self.separator)
        values = parse_cells(raw, layout, spellings).to_pylist()
        for record, value in zip(records, values, strict=True):
            for field in fields:
                if value.get(f"{field.name}__unreadable"):
                    raise self.damaged(record["row"], f"'{record[field.name]}' is not a {field.kind}")
                if field.required and value[field.name] is None:
                    raise self.damaged(record["row"], f"the {field.name.replace('_', ' ')} is missing")
        return [
            record | {field.name: value[field.name] for field in fields}
            for record, value in zip(records, values, strict=True)
        ]


def text(cell: object) -> str:
    return str(cell).strip(BLANKS)


def keys(row: Row) -> list[str]:
    return [header_key(text(cell)) for cell in row]


def date_column(row: Row) -> int | None:
    return next((at for at, key in enumerate(keys(row)) if key in ("date", "observationdate")), None)


def has_value(cell: object) -> bool:
    return text(cell).lower() not in ("", *MISSING_MARKERS)


def as_batch(layout: Layout, records: Sequence[Record]) -> pa.Table:
    columns = {
        at: pa.array([_written(record.get(field.name), field) for record in records], pa.string())
        for at, field in enumerate(layout.fields)
    }
    positions = {field.name: at for at, field in enumerate(layout.fields)}
    return raw_batch(layout, positions, columns, [record["row"] for record in records])


def as_table(name: str, layout: Layout, records: Iterable[Record] = ()) -> MemoryTable:
    fixed = fixed_spellings(layout, ReadOptions(), [field.name for field in layout.fields])
    return MemoryTable(name, layout, as_batch(layout, list(records)), fixed)


def picked(row: Row, positions: Mapping[str, int]) -> Record:
    return {field: row[at] for field, at in positions.items() if at < len(row)}


def _written(cell: object, field: Field) -> str | None:
    if isinstance(cell, float) and field.kind == "number":
        # With an exponent, 1.234 cannot be taken for a thousand and more.
        return repr(cell) if "e" in repr(cell) else f"{cell!r}e0"
    return None if cell is None else str(cell)
