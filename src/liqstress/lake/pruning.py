"""Removes runs from a lake. Nothing else ever does."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from pyarrow import fs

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
    maybe_going: list[str]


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
        # What a run wrote and never committed is in such a folder too.
        folders = [
            folder
            for table, run_id, folder in _run_folders(store)
            if run_id not in needed[table.split("/")[0]] and (run_id in known | named or _is_dead(store, run_id))
        ]
        leaving = set().union(*spare.values())
        deletions = {table: run_ids for table, run_ids in {"runs": going, **spare}.items() if run_ids}
        _require_plain(store, deletions)
        if not dry_run:
            unpublished.mark(store, leaving)
            # The register goes first, so that no reader finds a run that has lost its rows.
            for table in SCHEMAS:
                with store.sharing(table):
                    _delete(store, table, deletions.get(table, set()))
            for folder in folders:
                with suppress(FileNotFoundError):  # An object store's folder goes with its last file.
                    store.system.delete_dir(folder)
            unpublished.unmark(store, leaving | dead | (marks & known))
    return Pruned(sorted(going), sorted(leaving & strays), sorted(strays - dead))


def _run_folders(store: Store) -> Iterator[tuple[str, str, str]]:
    """Each one's table, run and path."""
    for part in ("clean", "results"):
        for found in store.system.get_file_info(fs.FileSelector(f"{store.root}/{part}", True, recursive=True)):
            named = re.fullmatch(r"(.+)/as_of_date=[^/]+/run_id=([^/]+)", found.path.removeprefix(f"{store.root}/"))
            if named and named[1] in SCHEMAS and not found.is_file:
                yield named[1], named[2], found.path


def _require_plain(store: Store, tables: Iterable[str]) -> None:
    """An earlier liqstress let a cluster's defaults onto the tables."""
    for table in tables:
        if (delta := store.delta(table)) is None:
            continue
        if odd := sorted(set(delta.protocol().writer_features or ()) - {"appendOnly", "invariants"}):
            raise store.too_featured(table, ", ".join(odd))
        if delta.metadata().configuration.get("delta.appendOnly", "").lower() == "true":
            raise SetupError(
                f"Nothing was removed. {store.uri(table)} is append-only. "
                "Change that on Spark, with ALTER TABLE ... UNSET TBLPROPERTIES ('delta.appendOnly')."
            )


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
    if (delta := store.delta(table, to_change=True)) is None:
        return
    if not run_ids and delta.protocol().writer_features:
        return
    if run_ids:
        listed = ", ".join("'" + run_id.replace("'", "''") + "'" for run_id in sorted(run_ids))
        delta.delete(f"run_id IN ({listed})")
    # Confidential rows must leave the disk too. Not `full`: a file that no commit names may be a lost commit's.
    delta.vacuum(retention_hours=0, dry_run=False, enforce_retention_duration=False)
