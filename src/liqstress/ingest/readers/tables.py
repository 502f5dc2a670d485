"""The shape in which every reader hands over its records."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import pyarrow as pa

from liqstress.ingest.readers.flat.cells import Spelling
from liqstress.ingest.readers.flat.layout import Layout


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


@dataclass(frozen=True, eq=False)
class MemoryTable:
    name: str
    layout: Layout
    rows: pa.Table
    fixed: Mapping[str, Spelling] = field(default_factory=dict)
    separator: str | None = None

    def batches(self) -> Iterator[pa.Table]:
        yield self.rows
