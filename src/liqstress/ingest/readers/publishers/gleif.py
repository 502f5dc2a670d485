"""GLEIF's entities and relationships as XML. Its CSV files need no reader of their own."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

import pyarrow as pa

from liqstress.ingest.readers.flat.batches import BATCH_ROWS
from liqstress.ingest.readers.flat.cells import Spelling
from liqstress.ingest.readers.flat.files import InputFile
from liqstress.ingest.readers.flat.layout import Layout
from liqstress.ingest.readers.layouts import ENTITIES, RELATIONSHIPS
from liqstress.ingest.readers.publishers.grids import Row, as_batch, as_table, keys
from liqstress.ingest.readers.tables import Table
from liqstress.ingest.readers.xml.stream import records

_ENTITY = {"lei": "LEI", "name": "Entity/LegalName", "country": "Entity/LegalAddress/Country"}
_RELATIONSHIP = {
    "child_lei": "Relationship/StartNode/NodeID",
    "parent_lei": "Relationship/EndNode/NodeID",
    "relationship": "Relationship/RelationshipType",
    "status": "Relationship/RelationshipStatus",
}


@dataclass(frozen=True, eq=False)
class _StreamedTable:
    file: InputFile
    name: str
    layout: Layout
    tag: str
    positions: Mapping[str, str]  # Where in a record each field is, for the fields that it has.
    fixed: Mapping[str, Spelling] = field(default_factory=dict)
    separator: str | None = None

    def batches(self) -> Iterator[pa.Table]:
        paths = {name: "{*}" + path.replace("/", "/{*}") for name, path in self.positions.items()}
        rows = (
            {"row": number} | {name: record.findtext(path) for name, path in paths.items()}
            for number, record in enumerate(records(self.file, self.tag), 1)
        )
        while batch := list(islice(rows, BATCH_ROWS)):
            yield as_batch(self.layout, batch)


def gleif_table(file: InputFile, root: str) -> Table | None:
    if root == "LEIData":
        return _StreamedTable(file, file.name, ENTITIES, "LEIRecord", _ENTITY)
    if root == "RelationshipData":
        return _StreamedTable(file, file.name, RELATIONSHIPS, "RelationshipRecord", _RELATIONSHIP)
    return as_table(file.name, RELATIONSHIPS) if root == "ReportingExceptionData" else None


def is_exceptions_header(row: Row) -> bool:
    """The file of reasons why entities name no parent, which changes nobody's group."""
    return {"lei", "exceptioncategory"} <= set(keys(row))
