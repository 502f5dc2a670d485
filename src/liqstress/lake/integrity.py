"""A table that has gone reads as an empty one, and a fund with no trades looks safe. So readers count first."""

from collections.abc import Iterable
from typing import Any

from liqstress.errors import SetupError
from liqstress.lake.register import Run, registered_runs
from liqstress.lake.schemas import CLEAN_TABLES
from liqstress.lake.store import RESTORE, Store

CLEAN = [f"clean/{name}" for name in CLEAN_TABLES]


def require_whole(store: Store, run: Run, tables: Iterable[str], read_through: bool = False) -> None:
    """A table that the run's version of liqstress did not write is passed over."""
    recorded = recorded_tables(store, run)
    for table in filter(recorded.__contains__, tables):
        written = recorded[table]["rows"]
        found = store.count(table, run.ingest_id if table in CLEAN else run.run_id, read_through)
        if found != written:
            raise SetupError(f"{store.uri(table)} has {found:,} rows of run {run.run_id}, not {written:,}. {RESTORE}")


def recorded_tables(store: Store, run: Run) -> dict[str, Any]:
    return _ingested_tables(store, run) | run.manifest["tables"]


def _ingested_tables(store: Store, run: Run) -> dict[str, Any]:
    """A stress may keep its own copy of the counts, since its ingest can be pruned from the register."""
    if run.stage != "stress" or "ingested_tables" in run.manifest:
        return dict(run.manifest.get("ingested_tables", {}))
    return next((each.clean_tables for each in registered_runs(store) if each.run_id == run.ingest_id), {})
