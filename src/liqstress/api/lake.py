"""Reads finished runs from a lake, with no JVM."""

import datetime as dt
import os
from pathlib import Path
from typing import Any

import pandas as pd

from liqstress.dates.parsing import optional_date
from liqstress.lake.register import Run, find_run, run_listing
from liqstress.lake.results import RESULT_TABLES
from liqstress.lake.selection import select
from liqstress.lake.store import Store
from liqstress.report.export import export_file, prepare_folder


class FinishedRun:
    """The results of one run."""

    def __init__(self, store: Store, run: Run) -> None:
        self._store, self._run = store, run
        self.run_id, self.as_of_date = run.run_id, run.as_of_date
        self.breaches: list[dict[str, Any]] = run.manifest["breaches"]

    def __repr__(self) -> str:
        return f"<liqstress run {self.run_id} as of {self.as_of_date}: {self._run.funds:,} funds>"

    def table(self, name: str) -> pd.DataFrame:
        """A result table."""
        return select(self._store, self._run, name).whole().to_pandas()

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes each result table to `folder` as CSV."""
        target = prepare_folder(Path(folder))
        for name in RESULT_TABLES:
            export_file(select(self._store, self._run, name), target / f"{name}.csv")


class Lake:
    """The finished runs in a lake."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self._store = Store(location).require()

    def __repr__(self) -> str:
        return f"<liqstress lake at {self._store.location}>"

    def _find(self, date: str | dt.date | None, run_id: str | None) -> Run:
        return find_run(self._store, optional_date(date), run_id)

    def runs(self) -> pd.DataFrame:
        """One row for each finished run, oldest first."""
        return run_listing(self._store).to_pandas()

    def table(self, name: str, date: str | dt.date | None = None, *, run_id: str | None = None) -> pd.DataFrame:
        """A result table of the run with that id, or else of the latest run, for `date` if that is given."""
        return FinishedRun(self._store, self._find(date, run_id)).table(name)


def open_lake(location: str | os.PathLike[str]) -> Lake:
    """Opens a lake for reading, from a folder or an object store's URI."""
    return Lake(location)
