"""The commands that read a lake, with no JVM."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from liqstress.cli.options import AnyDate, LakePath, RunId, app

if TYPE_CHECKING:
    from liqstress.lake.selection import Rows

Funds = Annotated[list[str] | None, typer.Option("--fund", metavar="LEI", help="Only this fund. May be repeated.")]
To = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A .csv, .xlsx or .parquet file. Default: CSV on stdout.")
]


@app.command()
def export(
    table: Annotated[str, typer.Argument(help="A result table, such as fund_shortfalls.")],
    lake: LakePath,
    date: AnyDate = None,
    run: RunId = None,
    fund: Funds = None,
    to: To = None,
) -> None:
    """Write a result table as CSV, a workbook or Parquet."""
    from liqstress.dates.parsing import optional_date
    from liqstress.lake.register import find_run
    from liqstress.lake.selection import select
    from liqstress.lake.store import Store

    store = Store(lake)
    selection = select(store, find_run(store, optional_date(date), run), table, fund or ())
    _deliver(selection, to)


@app.command()
def reverse(
    lake: LakePath,
    date: AnyDate = None,
    run: RunId = None,
    fund: Funds = None,
    direction: Annotated[Literal["up", "down"] | None, typer.Option(help="Whether rates rise or fall.")] = None,
    bond_model: Annotated[Literal["full", "duration_convexity"] | None, typer.Option(help="Default: full.")] = None,
    share: Annotated[
        float | None, typer.Option(help="Instead: the shock that breaks this share of the sector.")
    ] = None,
    survive: Annotated[
        float | None, typer.Option(metavar="BP", help="Instead: the cash needed for this shock.")
    ] = None,
    scenarios: Annotated[
        str | None, typer.Option(metavar="NAME,FILE", help="Instead: the multiple of each that breaks a fund.")
    ] = None,
    to: To = None,
) -> None:
    """Find the shock at which each fund runs out of cash, of liquid assets and of NAV."""
    import pyarrow as pa

    from liqstress.api.lake import open_lake
    from liqstress.errors import InputError
    from liqstress.lake.selection import Computed

    if survive is not None and (share is not None or direction is not None):
        raise InputError("--survive takes a signed shock, and goes with neither --share nor --direction.")
    if scenarios and (share, survive) != (None, None):
        raise InputError("--scenarios goes with neither --share nor --survive.")
    book = open_lake(lake).book(date, fund, run_id=run)
    if survive is not None:
        name, rows = "liquidity_needed", book.liquidity_needed(survive, bond_model=bond_model)
    elif scenarios:
        name, rows = (
            "scenario_reverse_stress",
            book.reverse(direction, scenario=scenarios.split(","), bond_model=bond_model),
        )
    elif share is not None:
        name, rows = "sector_reverse_stress", book.sector_reverse(share, direction, bond_model=bond_model)
    else:
        name, rows = "reverse_stress", book.reverse(direction, bond_model=bond_model)
    _deliver(Computed(name, book._run, pa.Table.from_pandas(rows, preserve_index=False)), to)


def _deliver(rows: "Rows", to: Path | None) -> None:
    from liqstress.report.export import export_file, write_csv

    if to:
        export_file(rows, to)
    else:
        write_csv(rows.parts(), rows.schema, sys.stdout.buffer)


@app.command()
def runs(lake: LakePath) -> None:
    """List the finished runs."""
    from liqstress.lake.register import run_listing
    from liqstress.lake.store import Store
    from liqstress.report.terminal import print_runs

    print_runs(run_listing(Store(lake).require()))
