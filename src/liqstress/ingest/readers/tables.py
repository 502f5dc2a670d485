"""The shape in which every reader hands over its records."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import pyarrow as pa

from liqstress.ingest.readers.flat.batches import BATCH_ROWS
from liqstress.ingest.readers.flat.cells import Spelling
from liqstress.ingest.readers.flat.headings import Headings
from liqstress.ingest.readers.flat.layout import Doubt, Layout


class Table(Protocol):
    """Records as text: a column for each field of the layout, then `row`, `fault` and `overflow`."""

    @property
    def name(self) -> str: ...
    @property
    def layout(self) -> Layout: ...
    @property
    def fixed(self) -> Mapping[str, Spelling]: ...
    @property
    def separator(self) -> str | None: ...
    def batches(self) -> Iterator[pa.Table]: ...


def headings_in(table: Table) -> Headings:
    """A format with no headers states no scale."""
    units = {field.unit for field in table.layout.fields}
    return getattr(table, "headings", None) or Headings(table.name, table.layout, units)


@dataclass(frozen=True, eq=False)
class MemoryTable:
    name: str
    layout: Layout
    rows: pa.Table
    fixed: Mapping[str, Spelling] = field(default_factory=dict)
    separator: str | None = None
    doubts: tuple[Doubt, ...] = ()
    headings: Headings | None = None

    def batches(self) -> Iterator[pa.Table]:
        yield from (self.rows.slice(first, BATCH_ROWS) for first in range(0, max(len(self.rows), 1), BATCH_ROWS))
