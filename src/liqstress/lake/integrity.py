"""A table that has gone reads as an empty one, and a fund with no trades looks safe. So readers count first."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from liqstress.errors import SetupError
from liqstress.lake.register import Run, registered_runs
from liqstress.lake.schemas import CLEAN_TABLES
from liqstress.lake.store import RESTORE, Store

CLEAN = [f"clean/{name}" for name in CLEAN_TABLES]


def require_whole(store: Store, run: Run, tables: Iterable[str], read_through: bool = False) -> None:
    """A table that the run's version of liqstress did not write is passed over."""
    recorded = recorded_tables(store, run)
    for table in filter(recorded.__contains__, tables):
        _require_rows(store, run, table, recorded[table], store.count(table, _id_in(run, table), read_through))


def read_whole(store: Store, runs: Sequence[Run], table: str, columns: Sequence[str]) -> pa.Table:
    """Many runs' rows with their `run_id`, in one reading of the table."""
    ids = {_id_in(run, table) for run in runs}
    rows = store.read(table, where=pc.field("run_id").isin(ids), columns=["run_id", *columns])
    found = Counter(rows["run_id"].to_pylist())
    for run in runs:
        if written := recorded_tables(store, run).get(table):
            _require_rows(store, run, table, written, found[_id_in(run, table)])
    return rows


def _id_in(run: Run, table: str) -> str:
    return run.ingest_id if table in CLEAN else run.run_id


def _require_rows(store: Store, run: Run, table: str, written: dict[str, int], found: int) -> None:
    if found != written["rows"]:
        rows = f"{found:,} rows of run {run.run_id}, not {written['rows']:,}"
        raise SetupError(f"{store.uri(table)} has {rows}. {RESTORE}")


def recorded_tables(store: Store, run: Run) -> dict[str, Any]:
    return _ingested_tables(store, run) | run.manifest["tables"]


def _ingested_tables(store: Store, run: Run) -> dict[str, Any]:
    """A stress may keep its own copy of the counts, since its ingest can be pruned from the register."""
    if run.stage != "stress" or "ingested_tables" in run.manifest:
        return dict(run.manifest.get("ingested_tables", {}))
    return next((each.clean_tables for each in registered_runs(store) if each.run_id == run.ingest_id), {})
