"""Reads finished runs from a lake, with no JVM."""

import datetime as dt
import os
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from liqstress.dates.parsing import optional_date
from liqstress.lake.comparison import figures_of
from liqstress.lake.filters import Filters
from liqstress.lake.register import Run, find_named, find_run, run_listing
from liqstress.lake.results import RESULT_TABLES
from liqstress.lake.selection import select
from liqstress.lake.store import SCHEMAS, Store, as_frame, as_table
from liqstress.monitor.changes import fund_changes
from liqstress.report.export import export_file, prepare_folder, private_file
from liqstress.report.notebook import titled_table
from liqstress.report.summary import summary_of, write_json

if TYPE_CHECKING:
    import networkx

    from liqstress.api.book import Book


class FinishedRun:
    """The results of one run."""

    def __init__(self, store: Store, run: Run) -> None:
        self._store, self._run = store, run
        self.run_id, self.as_of_date = run.run_id, run.as_of_date
        self.breaches: list[dict[str, Any]] = run.manifest["breaches"]

    def __repr__(self) -> str:
        alarms = "".join(f", ALARM {alarm['limit']}" for alarm in self._run.alarms)
        return f"<liqstress run {self.run_id} as of {self.as_of_date}: {self._run.funds:,} funds{alarms}>"

    def _repr_html_(self) -> str:
        shown = [
            "scenario",
            "currency",
            "liquidity_demand",
            "shortfall_cash_mmf",
            "shortfall",
            "funds_short",
            "funds_unknown",
            "funds_meeting",
            "priced_share",
        ]
        summary = self.table("sector_summary")
        peak = ["peak_shortfall"] if summary["peak_shortfall"].notna().any() else []
        return titled_table(repr(self).strip("<>"), summary[shown + peak])

    def table(self, name: str) -> pd.DataFrame:
        """A result table."""
        return as_frame(select(self._store, self._run, name).whole())

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes each result table to `folder` as CSV, with report.html and summary.json."""
        target = prepare_folder(Path(folder))
        for name in RESULT_TABLES:
            if f"results/{name}" in self._run.manifest["tables"]:
                export_file(select(self._store, self._run, name), target / f"{name}.csv")
            else:  # An earlier run's file would pass for this one's.
                (target / f"{name}.csv").unlink(missing_ok=True)
        write_json(summary_of(self._store, self._run), target / "summary.json")
        self.report(target / "report.html")

    def report(self, path: str | os.PathLike[str], *, anonymise: bool = False) -> None:
        """Writes the report, one HTML file that works offline."""
        from liqstress.report.html.page import render_report

        page = render_report(self._store, self._run, anonymise)
        with private_file(Path(path)) as file:
            file.write(page.encode())


class Lake:
    """The finished runs in a lake."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self._store = Store(location).require()

    def __repr__(self) -> str:
        return f"<liqstress lake at {self._store.location}>"

    def _find(self, date: str | dt.date | None, run_id: str | None) -> Run:
        return find_run(self._store, optional_date(date), run_id)

    def run(self, date: str | dt.date | None = None, *, run_id: str | None = None) -> FinishedRun:
        """The run with that id, or else the latest, for `date` if that is given."""
        return FinishedRun(self._store, self._find(date, run_id))

    def runs(self) -> pd.DataFrame:
        """One row for each finished run, oldest first."""
        return run_listing(self._store).to_pandas()

    def table(
        self,
        name: str,
        date: str | dt.date | None = None,
        *,
        run_id: str | None = None,
        fund: str | Sequence[str] | None = None,
        manager: str | Sequence[str] | None = None,
        domicile: str | Sequence[str] | None = None,
        scenario: str | float | Sequence[str | float] | None = None,
        short_only: bool = False,
    ) -> pd.DataFrame:
        """A result table of the run with that id, or else of the latest run, for `date` if that is given."""
        filters = Filters(_several(fund), _several(manager), _several(domicile), _several(scenario), short_only)
        return as_frame(select(self._store, self._find(date, run_id), name, filters).whole())

    def network(
        self, market: str = "swap", level: str = "fund", date: str | dt.date | None = None, *, run_id: str | None = None
    ) -> "networkx.Graph":
        """Funds or managers and their counterparties, in the `swap` or `repo` market."""
        from liqstress.monitor.graphs import graph

        run = self.run(date, run_id=run_id)
        return graph(run.table("network_edges"), run.table("network_nodes"), market, level)

    def diff(self, before: str | dt.date, after: str | dt.date) -> pd.DataFrame:
        """Which funds got worse or better and why, and which came or went. Each argument is a date or a run's id."""
        old, new = (figures_of(self._store, find_named(self._store, name)) for name in (before, after))
        rows = as_table(fund_changes(old, new), RESULT_TABLES["fund_changes"])
        return as_frame(rows).assign(as_of_date=new.as_of_date, run_id=new.run_id)[
            SCHEMAS["results/fund_changes"].names
        ]

    def yield_buffer(self) -> pd.DataFrame:
        """Each fund's average yield buffer in each month, over the dates held."""
        from liqstress.lake.yield_buffer import monthly_yield_buffer

        return monthly_yield_buffer(self._store)

    def book(
        self, date: str | dt.date | None = None, funds: Sequence[str] | str | None = None, *, run_id: str | None = None
    ) -> "Book":
        """A run's positions, to stress again in memory. `funds` are LEIs or names; only their trades are loaded."""
        from liqstress.api.book import load_book

        return load_book(self._store, self._find(date, run_id), [funds] if isinstance(funds, str) else funds)

    def _repr_html_(self) -> str:
        return titled_table(f"Runs in {self._store.location}", self.runs().tail(20))


def open_lake(location: str | os.PathLike[str]) -> Lake:
    """Opens a lake for reading, from a folder or an object store's URI."""
    return Lake(location)


def _several(given: Any) -> list[Any]:
    return [] if given is None else [given] if isinstance(given, str | Real) else list(given)
