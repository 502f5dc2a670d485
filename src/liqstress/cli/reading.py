"""The commands that read a lake, with no JVM."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from liqstress.cli.options import AnyDate, LakePath, RunId, app, deliver

Funds = Annotated[list[str] | None, typer.Option("--fund", metavar="LEI|NAME", help="Only this fund. May be repeated.")]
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
    manager: Annotated[list[str] | None, typer.Option(metavar="LEI|NAME", help="Only this manager's funds.")] = None,
    domicile: Annotated[list[str] | None, typer.Option(metavar="CC", help="Only funds domiciled here.")] = None,
    scenario: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this scenario or shock.")] = None,
    short_only: Annotated[bool, typer.Option("--short-only", help="Only funds short after selling bonds.")] = False,
    all_dates: Annotated[bool, typer.Option("--all-dates", help="The latest run of every date.")] = False,
    market: Annotated[Literal["swap", "repo"], typer.Option(help="For network_edges --to FILE.graphml.")] = "swap",
    level: Annotated[Literal["fund", "manager"], typer.Option(help="Likewise.")] = "fund",
    to: To = None,
) -> None:
    """Write a result table as CSV, a workbook or Parquet. Filters may be repeated."""
    from liqstress.dates.parsing import optional_date
    from liqstress.errors import InputError
    from liqstress.lake.filters import Filters
    from liqstress.lake.register import find_run
    from liqstress.lake.selection import select, select_all_dates
    from liqstress.lake.store import Store
    from liqstress.report.export import export_network

    store, filters = Store(lake), Filters(fund or (), manager or (), domicile or (), scenario or (), short_only)
    is_graph = to is not None and to.suffix.lower() == ".graphml"
    if all_dates:
        if date or run or is_graph:
            raise InputError("--all-dates goes with none of --date, --run and a .graphml file.")
        return deliver(select_all_dates(store, table, filters), to)
    selection = select(store, find_run(store, optional_date(date), run), table, filters)
    if to and is_graph:
        export_network(selection, market, level, to)
    else:
        deliver(selection, to)


@app.command()
def report(
    lake: LakePath,
    to: Annotated[Path, typer.Option(metavar="FILE.html", help="Where to write it.")],
    date: AnyDate = None,
    run: RunId = None,
    anonymise: Annotated[bool, typer.Option("--anonymise", help="Leave out every name, LEI and trade id.")] = False,
    fund: Annotated[str | None, typer.Option(metavar="LEI|NAME", help="Instead: a brief on this fund.")] = None,
    manager: Annotated[str | None, typer.Option(metavar="LEI|NAME", help="Instead: a brief on its funds.")] = None,
) -> None:
    """Write a run's report, or a brief to send: one HTML file that works offline."""
    from liqstress.api.lake import open_lake

    open_lake(lake).run(date, run_id=run).report(to, anonymise=anonymise, fund=fund, manager=manager)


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
    survive: Annotated[str | None, typer.Option(metavar="BP", help="Instead: the cash needed for this shock.")] = None,
    scenarios: Annotated[
        str | None, typer.Option(metavar="NAME,FILE", help="Instead: the multiple of each that breaks a fund.")
    ] = None,
    to: To = None,
) -> None:
    """Find the shock that exhausts each fund's liquidity or NAV."""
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
    deliver(Computed(name, book._run, rows), to)


@app.command()
def buffer(lake: LakePath, to: To = None) -> None:
    """Average each fund's yield buffer by month, over the dates held."""
    from liqstress.lake.selection import Computed
    from liqstress.lake.store import Store
    from liqstress.lake.yield_buffer import monthly_yield_buffer

    deliver(Computed("monthly_yield_buffer", None, monthly_yield_buffer(Store(lake).require())), to)
