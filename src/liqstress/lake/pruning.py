"""Removes runs from a lake. Nothing else ever does."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from liqstress.lake.register import RUN_ID_TIME, all_runs, find_run, standing_runs
from liqstress.lake.store import SCHEMAS, Store

# On an object store no lock says whether a run is still writing.
_LONGEST_RUN = dt.timedelta(days=2)
_DATA_TABLES = [table for table in SCHEMAS if table != "runs"]


@dataclass(frozen=True)
class Pruned:
    runs: list[str]
    unfinished: list[str]


def prune(store: Store, ids: Sequence[str], superseded: bool, before: dt.date | None, dry_run: bool) -> Pruned:
    """Also clears the rows of runs that never finished, and of an interrupted prune."""
    with store.require().exclusively():
        runs, standing = all_runs(store), standing_runs(store)
        going = {find_run(store, run_id=run_id).run_id for run_id in ids}
        for run in runs:
            latest = standing.get(run.as_of_date)
            is_replaced = latest is not None and run.finished_at < latest.finished_at and run.run_id != latest.ingest_id
            if (superseded and is_replaced) or (before and run.as_of_date < before):
                going.add(run.run_id)
        staying = [run for run in runs if run.run_id not in going]
        results = {run.run_id for run in staying}
        # A run that stays keeps the clean tables it was computed from, whichever run wrote them.
        needed = {"results": results, "clean": results | {run.ingest_id for run in staying}}
        known = {run_id for run in runs for run_id in (run.run_id, run.ingest_id)}
        spare = {
            table: {i for i in store.run_ids(table) - needed[table.split("/")[0]] if i in known or _is_dead(store, i)}
            for table in _DATA_TABLES
        }
        if not dry_run:
            # The register goes first, so that no reader finds a run that has lost its rows.
            for table, run_ids in {"runs": going, **spare}.items():
                _delete(store, table, run_ids)
    return Pruned(sorted(going), sorted(set().union(*spare.values()) - known))


def _is_dead(store: Store, run_id: str) -> bool:
    if store.has_locks:
        return True
    started = dt.datetime.strptime(run_id.partition("-")[0], RUN_ID_TIME).replace(tzinfo=dt.UTC)
    return dt.datetime.now(dt.UTC) - started > _LONGEST_RUN


def _delete(store: Store, table: str, run_ids: set[str]) -> None:
    if (delta := store.delta(table)) is None:
        return
    if run_ids:
        listed = ", ".join("'" + run_id.replace("'", "''") + "'" for run_id in sorted(run_ids))
        delta.delete(f"run_id IN ({listed})")
    # Confidential rows must leave the disk too. Only with the lock can a file that no commit names be known for waste.
    delta.vacuum(retention_hours=0, dry_run=False, enforce_retention_duration=False, full=store.has_locks)
    store.keep_private(table)
