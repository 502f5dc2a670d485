"""Removes runs from a lake. Nothing else ever does."""

import datetime as dt
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from liqstress.errors import SetupError, unknown
from liqstress.lake import unpublished
from liqstress.lake.integrity import CLEAN, recorded_tables, require_whole
from liqstress.lake.register import RUN_ID_TIME, Run, known_ids, lost_runs, lost_runs_message, registered_runs
from liqstress.lake.store import SCHEMAS, Store
from liqstress.lake.yield_buffer import measured_by

# On an object store no lock says whether a run is still writing.
_LONGEST_RUN = dt.timedelta(days=2)
_DATA_TABLES = [table for table in SCHEMAS if table != "runs"]


@dataclass(frozen=True)
class Pruned:
    runs: list[str]
    unfinished: list[str]


def prune(store: Store, ids: Sequence[str], superseded: bool, before: dt.date | None, dry_run: bool) -> Pruned:
    """Also clears the rows of runs that never finished, and of an interrupted prune. A damaged lake loses nothing."""
    with store.require().exclusively():
        held = {table: store.run_ids(table) for table in _DATA_TABLES}
        finished, marks = unpublished.seem_finished(store, held.__getitem__), unpublished.marked(store)
        runs = registered_runs(store)
        known, named = known_ids(runs), set(ids)
        lost = lost_runs(runs, *finished)
        strays = (set().union(marks, *held.values()) - known) | lost
        for run_id in sorted(named - strays - {run.run_id for run in runs}):
            raise unknown("finished run", run_id, [run.run_id for run in runs])
        if lost - named:
            raise SetupError(f"Nothing was removed. {lost_runs_message(store, lost - named)}")

        going = named - strays | {run.run_id for run in runs if before and run.as_of_date < before}
        if superseded:
            going |= set(_superseded(store, [run for run in runs if run.run_id not in going]))
        staying = [run for run in runs if run.run_id not in going]
        _require_logged(store, staying, held)

        dead = {run_id for run_id in strays if run_id in named or _is_dead(store, run_id)}
        # A run that stays keeps the clean tables it was computed from, whichever run wrote them.
        needed = {"results": {run.run_id for run in staying}, "clean": known_ids(staying)}
        spare = {table: (found & (known | dead)) - needed[table.split("/")[0]] for table, found in held.items()}
        leaving = set().union(*spare.values())
        if not dry_run:
            unpublished.mark(store, leaving)
            # The register goes first, so that no reader finds a run that has lost its rows.
            for table, run_ids in {"runs": going, **spare}.items():
                _delete(store, table, run_ids)
            # What a run wrote and never committed. Only the lock says that it is not about to.
            for folder in (
                list(store.folder.glob("*/*/as_of_date=*/run_id=*")) if store.has_locks and store.folder else ()
            ):
                run_id, table = folder.name.removeprefix("run_id="), "/".join(folder.parts[-4:-2])
                if table in held and run_id not in needed[folder.parts[-4]]:
                    shutil.rmtree(folder)
            unpublished.unmark(store, leaving | dead | (marks & known))
    return Pruned(sorted(going), sorted(leaving & strays))


def _superseded(store: Store, runs: Sequence[Run]) -> Iterator[str]:
    """Those before their date's latest, unless it stressed their ingest or the monthly yield buffer needs them."""
    for latest in {run.as_of_date: run for run in runs if run.has_results}.values():
        earlier = [run for run in runs if run.as_of_date == latest.as_of_date and run.finished_at < latest.finished_at]
        if not earlier:
            continue
        require_whole(store, latest, _DATA_TABLES, read_through=True)  # One of them may be the only whole one.
        covered: set[str] = set()
        rows = measured_by(store, [run for run in (latest, *earlier) if run.has_results]).query("measured")
        for run in [latest, *reversed(earlier)]:
            funds = set(rows["fund_lei"][rows["run_id"] == run.run_id])
            if run.run_id not in (latest.run_id, latest.ingest_id) and funds <= covered:
                yield run.run_id
            covered |= funds


def _require_logged(store: Store, runs: Sequence[Run], held: dict[str, set[str]]) -> None:
    """A new commit would take the number of one that a table's log has lost, which could then not be restored."""
    for run in runs:
        for table, written in recorded_tables(store, run).items():
            if written["rows"] and (run.ingest_id if table in CLEAN else run.run_id) not in held.get(table, ()):
                raise SetupError(
                    f"Nothing was removed. {store.uri(table)} has lost the rows of run {run.run_id}. "
                    f"Restore it, or give that run up with 'liqstress prune --run {run.run_id}'."
                )


def _is_dead(store: Store, run_id: str) -> bool:
    if store.has_locks:
        return True
    return run_id[:15] < f"{dt.datetime.now(dt.UTC) - _LONGEST_RUN:{RUN_ID_TIME}}"


def _delete(store: Store, table: str, run_ids: set[str]) -> None:
    if (delta := store.delta(table)) is None:
        return
    if run_ids:
        listed = ", ".join("'" + run_id.replace("'", "''") + "'" for run_id in sorted(run_ids))
        delta.delete(f"run_id IN ({listed})")
    # Confidential rows must leave the disk too. Not `full`: a file that no commit names may be a lost commit's.
    delta.vacuum(retention_hours=0, dry_run=False, enforce_retention_duration=False)
    store.keep_private(table)
