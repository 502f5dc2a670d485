"""The run register. A run exists for readers once its row is here, and that row is the last thing it writes."""

import datetime as dt
import json
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from liqstress.dates.parsing import parse_date
from liqstress.errors import InputError, unknown
from liqstress.lake.schemas import RUNS
from liqstress.lake.store import Store

RUN_ID_TIME = "%Y%m%dT%H%M%S"


@dataclass(frozen=True)
class Run:
    as_of_date: dt.date
    run_id: str
    stage: str  # ingest, stress, or run for both
    ingest_id: str
    started_at: dt.datetime
    finished_at: dt.datetime
    funds: int
    scenarios: int | None
    rejected_records: int
    limits_breached: int
    priced_share: float | None
    code_version: str
    manifest: dict[str, Any]

    @property
    def has_results(self) -> bool:
        return self.stage != "ingest"

    def row(self) -> dict[str, Any]:
        return vars(self) | {"manifest": json.dumps(self.manifest, default=str)}


def all_runs(store: Store) -> list[Run]:
    """In the order they finished."""
    rows: pa.Table = store.read("runs").sort_by([("finished_at", "ascending"), ("run_id", "ascending")])
    return [Run(**row | {"manifest": json.loads(row["manifest"])}) for row in rows.to_pylist()]


def standing_runs(store: Store) -> dict[dt.date, Run]:
    """For each date, the last run with results to finish. It supersedes the others."""
    return {run.as_of_date: run for run in all_runs(store) if run.has_results}


def run_listing(store: Store) -> pa.Table:
    """The register without its manifests. `status` marks the run that stands for each date."""
    runs, standing = all_runs(store), {run.run_id for run in standing_runs(store).values()}
    statuses = ["ingested" if not r.has_results else "latest" if r.run_id in standing else "superseded" for r in runs]
    listing = pa.Table.from_pylist([run.row() for run in runs], RUNS).drop_columns("manifest")
    return listing.add_column(2, "status", pa.array(statuses, pa.string()))


def find_run(store: Store, date: dt.date | None = None, run_id: str | None = None) -> Run:
    """The run with that id; else the last to finish, of that date if one is given."""
    runs = all_runs(store.require())
    if run_id is not None:
        for run in runs:
            if run.run_id == run_id and date not in (None, run.as_of_date):
                raise InputError(f"Run {run_id} is of {run.as_of_date}, not {date}. Give the id or the date alone.")
            if run.run_id == run_id:
                return run
        raise unknown("finished run", run_id, [run.run_id for run in runs])
    found = [run for run in runs if run.has_results and date in (None, run.as_of_date)]
    if found:
        return found[-1]
    for run in reversed(runs):
        if date in (None, run.as_of_date):
            raise InputError(f"{run.as_of_date} is ingested but has no results yet. Run 'liqstress stress' for it.")
    raise InputError(_none_on(store, "finished run", date, [run for run in runs if run.has_results]))


def find_named(store: Store, name: Any) -> Run:
    """By id, or by date."""
    is_id = isinstance(name, str) and "T" in name
    return find_run(store, run_id=name) if is_id else find_run(store, parse_date(name))


def previous_run(store: Store, date: dt.date) -> Run | None:
    """The run that stands for the latest earlier date."""
    earlier = {day: run for day, run in standing_runs(store).items() if day < date}
    return earlier[max(earlier)] if earlier else None


def find_ingest(store: Store, date: dt.date | None) -> Run:
    runs = [run for run in all_runs(store.require()) if run.stage != "stress"]
    found = [run for run in runs if date in (None, run.as_of_date)]
    if not found:
        raise InputError(_none_on(store, "ingested data", date, runs) + " Run 'liqstress ingest' first.")
    return found[-1]


def _none_on(store: Store, what: str, date: dt.date | None, runs: list[Run]) -> str:
    if date is None or not runs:
        return f"The lake at {store.location} has no {what}."
    nearest = sorted(sorted({run.as_of_date for run in runs}, key=lambda other: abs(other - date))[:3])
    return f"The lake has no {what} for {date}. Nearest: {', '.join(map(str, nearest))}."
