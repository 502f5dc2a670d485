"""The commands that read a lake, with no JVM."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from liqstress.cli.options import AnyDate, LakePath, RunId, app

To = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A .csv, .xlsx or .parquet file. Default: CSV on stdout.")
]


@app.command()
def export(
    table: Annotated[str, typer.Argument(help="A result table, such as fund_shortfalls.")],
    lake: LakePath,
    date: AnyDate = None,
    run: RunId = None,
    fund: Annotated[list[str] | None, typer.Option(metavar="LEI", help="Only this fund. May be repeated.")] = None,
    to: To = None,
) -> None:
    """Write a result table as CSV, a workbook or Parquet."""
    from liqstress.dates.parsing import optional_date
    from liqstress.lake.register import find_run
    from liqstress.lake.selection import select
    from liqstress.lake.store import Store
    from liqstress.report.export import export_file, write_csv

    store = Store(lake)
    selection = select(store, find_run(store, optional_date(date), run), table, fund or ())
    if to:
        export_file(selection, to)
    else:
        write_csv(selection.parts(), selection.schema, sys.stdout.buffer)


@app.command()
def runs(lake: LakePath) -> None:
    """List the finished runs."""
    from liqstress.lake.register import run_listing
    from liqstress.lake.store import Store
    from liqstress.report.terminal import print_runs

    print_runs(run_listing(Store(lake).require()))
