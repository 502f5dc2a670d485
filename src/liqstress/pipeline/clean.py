"""The clean tables of one ingest, as the stress takes them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from liqstress.lake.reference_data import read_small_tables
from liqstress.lake.schemas import CLEAN_TABLES, FINDINGS
from liqstress.lake.store import as_table
from liqstress.pipeline.parts import Part, Parts
from liqstress.pipeline.writer import Rows, Writer

MOST_DRIVER_ROWS = 200_000
_LARGE = ("swaps", "repos", "findings")
# Ranges of these keep a netting set's trades together, and let a very large set spread over many tasks.
_BY_SET = ("fund_lei", "counterparty_lei", "portfolio_code", "trade_id")


@dataclass(frozen=True, eq=False)
class Clean:
    """Tables that grow with the trades are in parts, and the `small` ones are on the driver."""

    swaps: Parts
    repos: Parts
    findings: Parts
    small: dict[str, pa.Table]

    def with_warnings(self, dataset: str, warnings: Sequence[tuple[str, str]]) -> "Clean":
        rows = [{"dataset": dataset, "kind": "warning", "code": code, "detail": detail} for code, detail in warnings]
        return replace(self, findings=self.findings + Parts.of("findings", pa.Table.from_pylist(rows, FINDINGS)))

    def tables(self) -> dict[str, Rows]:
        return {name: getattr(self, name) for name in _LARGE} | self.small


def read_clean(writer: Writer, ingest_id: str) -> Clean:
    def read(name: str) -> Parts:
        store, table, schema = writer.store, f"clean/{name}", CLEAN_TABLES[name]
        if store.count(table, ingest_id) <= MOST_DRIVER_ROWS:
            return Parts.of(name, store.read(table, ingest_id, columns=schema.names))
        rows = writer.read(table, ingest_id)
        if name != "findings":
            order = [column for column in _BY_SET if column in schema.names]
            rows = rows.repartitionByRange(*order).sortWithinPartitions(*order[:-1])
        parts = Parts.made_from(rows, lambda some: [Part(name, as_table(some, schema))], writer.engine.scratch)
        return parts.kept(lambda: writer.engine)

    swaps, repos, findings = map(read, _LARGE)
    return Clean(swaps, repos, findings, read_small_tables(writer.store, ingest_id))
