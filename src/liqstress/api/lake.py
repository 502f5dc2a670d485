"""Reads finished runs from a lake, with no JVM."""

import datetime as dt
import os
import re
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from liqstress.api.arguments import public
from liqstress.dates.parsing import optional_date
from liqstress.errors import InputError
from liqstress.lake.comparison import changes_since, figures_of
from liqstress.lake.filters import Filters
from liqstress.lake.history import fund_history
from liqstress.lake.register import Run, find_named, find_run, run_listing
from liqstress.lake.results import RESULT_TABLES
from liqstress.lake.selection import select
from liqstress.lake.store import SCHEMAS, Store, as_frame, as_table
from liqstress.report.export import export_file, prepare_folder, private_file
from liqstress.report.notebook import titled_table
from liqstress.report.summary import summary_of, write_json

if TYPE_CHECKING:
    import networkx

    from liqstress.api.book import Book

_NOT_HTML = re.compile(r"\.(pdf|(doc|ppt|xls)[xmb]?|od[tsp]|rtf|eml|msg|csv|parquet|json|png|jpe?g|svg|zip)")


@public
class FinishedRun:
    """The results of one run, with its `run_id`, `as_of_date` and `breaches`, which are its alarms and broken limits.

    >>> run = lake.run()
    """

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
        """The result table `name`. Amounts are in the reporting currency.

        >>> run.table("sector_summary")
        """
        return as_frame(select(self._store, self._run, name).whole())

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes each result table to `folder` as CSV, with report.html and summary.json.

        >>> run.save("results")
        """
        target = prepare_folder(Path(folder))
        for name in RESULT_TABLES:
            if f"results/{name}" in self._run.manifest["tables"]:
                export_file(select(self._store, self._run, name), target / f"{name}.csv")
            else:  # An earlier run's file would pass for this one's.
                (target / f"{name}.csv").unlink(missing_ok=True)
        write_json(summary_of(self._store, self._run), target / "summary.json")
        self.report(target / "report.html")

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        anonymise: bool = False,
        fund: str | None = None,
        manager: str | None = None,
    ) -> None:
        """Writes the report to `path`, as one HTML file that works offline.

        With a `fund` or a `manager`, by LEI or name, it is a brief to send. `anonymise` leaves out names and ids.

        >>> run.report("brief.html", fund=fund)
        """
        from liqstress.report.html.page import render_report

        if _NOT_HTML.fullmatch(suffix := Path(path).suffix.lower()):
            remedy = " For a PDF, open that in a browser and print it." * (suffix == ".pdf")
            raise InputError(
                f"A report is HTML, and '{path}' would pass for something else. End it with .html.{remedy}"
            )
        if fund is None and manager is None:
            page = render_report(self._store, self._run, anonymise)
        else:
            from liqstress.api.brief import render_brief

            page = render_brief(self._store, self._run, fund, manager, anonymise)
        with private_file(Path(path)) as file:
            file.write(page.encode())


@public
class Lake:
    """The finished runs in the lake at `location`.

    >>> lake = liqstress.open_lake(location)
    """

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self._store = Store(location).require()

    def __repr__(self) -> str:
        return f"<liqstress lake at {self._store.location}>"

    def _find(self, date: str | dt.date | None, run_id: str | None) -> Run:
        return find_run(self._store, optional_date(date), run_id)

    def run(self, date: str | dt.date | None = None, *, run_id: str | None = None) -> FinishedRun:
        """One run's results. The run is that of `run_id`, or else the latest, of `date` if that is given.

        >>> lake.run("2023-12-13")
        """
        return FinishedRun(self._store, self._find(date, run_id))

    def runs(self) -> pd.DataFrame:
        """One row for each finished run, in the order that they finished.

        >>> lake.runs()
        """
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
        """The result table `name`, with amounts in the reporting currency.

        The run is that of `run_id`, or else the latest, of `date` if that is given. `fund` and `manager` are LEIs
        or names, `domicile` is a country code, and `scenario` is a name or basis points; each may be a list.
        `short_only` keeps the funds that are short.

        >>> lake.table("fund_shortfalls", scenario=300, short_only=True)
        """
        filters = Filters(_several(fund), _several(manager), _several(domicile), _several(scenario), short_only)
        return as_frame(select(self._store, self._find(date, run_id), name, filters).whole())

    def history(self, fund: str, scenario: str | float | Sequence[str | float] | None = None) -> pd.DataFrame:
        """One `fund`, by LEI or name, on every date: its rows of `fund_shortfalls`, with headroom and breaking points.

        `scenario` is a name, basis points or a list of them, and by default all. Amounts are in each row's
        `currency`.

        >>> lake.history(fund, scenario=300)[["as_of_date", "verdict", "headroom"]]
        """
        return fund_history(self._store, Filters([fund], scenarios=_several(scenario)))

    def network(
        self, market: str = "swap", level: str = "fund", date: str | dt.date | None = None, *, run_id: str | None = None
    ) -> "networkx.Graph":
        """A graph of holders and counterparties, weighted by exposure in the reporting currency.

        `market` is swap or repo, and `level` is fund or manager. The run is that of `run_id`, or else the latest,
        of `date` if that is given.

        >>> lake.network("repo", "manager")
        """
        from liqstress.monitor.graphs import graph

        run = self.run(date, run_id=run_id)
        return graph(run.table("network_edges"), run.table("network_nodes"), market, level)

    def diff(self, before: str | dt.date, after: str | dt.date) -> pd.DataFrame:
        """Which funds got worse or better and why: the rows of `fund_changes`, in the reporting currency.

        `before` and `after` are each a date or a run's id.

        >>> lake.diff("2023-09-29", "2023-12-13").nsmallest(5, "rank")
        """
        from liqstress.api.loaded_book import load_rows

        old, new = (find_named(self._store, name) for name in (before, after))

        def later() -> tuple[Any, Any]:
            book = load_rows(self._store, new, None)
            return book.reference, book.restress

        changes = changes_since(self._store, old, figures_of(self._store, new), later)
        rows = as_frame(as_table(changes, RESULT_TABLES["fund_changes"]))
        return rows.assign(as_of_date=new.as_of_date, run_id=new.run_id)[SCHEMAS["results/fund_changes"].names]

    def yield_buffer(self) -> pd.DataFrame:
        """Each fund's average yield buffer in each month, in basis points, over the dates held.

        >>> lake.yield_buffer()
        """
        from liqstress.lake.yield_buffer import monthly_yield_buffer

        return monthly_yield_buffer(self._store)

    def book(
        self, date: str | dt.date | None = None, funds: Sequence[str] | str | None = None, *, run_id: str | None = None
    ) -> "Book":
        """A run's positions, to stress again in memory.

        The run is that of `run_id`, or else the latest, of `date` if that is given. `funds` are LEIs or names, and
        only their trades are loaded.

        >>> lake.book("2023-12-13", funds=[fund])
        """
        from liqstress.api.book import load_book

        return load_book(self._store, self._find(date, run_id), [funds] if isinstance(funds, str) else funds)

    def _repr_html_(self) -> str:
        return titled_table(f"Runs in {self._store.location}", self.runs().tail(20))


@public
def open_lake(location: str | os.PathLike[str]) -> Lake:
    """Opens the lake at `location`, a folder or an object store's URI, for reading.

    >>> liqstress.open_lake(location).runs()
    """
    return Lake(location)


def _several(given: Any) -> list[Any]:
    return [] if given is None else [given] if isinstance(given, str | Real) else list(given)
