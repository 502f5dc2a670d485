"""The clean tables of one ingest, as the stress takes them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame

from liqstress.lake.reference_data import read_small_tables
from liqstress.lake.schemas import FINDINGS, REJECTED, SUPERSEDED, USED
from liqstress.pipeline.frames import fetched_if_few, stacked, together
from liqstress.pipeline.writer import Rows, Writer

_LARGE = ("swaps", "repos", "findings")


@dataclass(frozen=True, eq=False)
class Clean:
    """Tables that grow with the trades stay in Spark, and the `small` ones are on the driver."""

    swaps: DataFrame
    repos: DataFrame
    findings: DataFrame | pa.Table
    small: dict[str, pa.Table]

    def with_warnings(self, dataset: str, warnings: Sequence[tuple[str, str]]) -> "Clean":
        rows = [{"dataset": dataset, "kind": "warning", "code": code, "detail": detail} for code, detail in warnings]
        if not rows:
            return self
        return replace(self, findings=stacked(self.findings, pa.Table.from_pylist(rows, FINDINGS)))

    @property
    def size(self) -> int:
        """The records that were read and not left out, which is about the rows of each table that stays in Spark."""
        files = self.small["files"].filter(pc.field("dataset").isin(["emir", "sftr"]))
        return sum(pc.sum(files[status]).as_py() or 0 for status in (USED, SUPERSEDED, REJECTED))

    def tables(self) -> dict[str, Rows]:
        return {name: getattr(self, name) for name in _LARGE} | self.small


def read_clean(writer: Writer, ingest_id: str) -> Clean:
    swaps, repos, findings = together(partial(writer.read, f"clean/{name}", ingest_id) for name in _LARGE)
    findings = fetched_if_few(findings, writer.store.count("clean/findings", ingest_id), FINDINGS)
    return Clean(swaps, repos, findings, read_small_tables(writer.store, ingest_id))
