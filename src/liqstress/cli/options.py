"""The application, and what its commands share."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from liqstress.cli.logs import log
from liqstress.version import __version__

if TYPE_CHECKING:
    from liqstress.lake.selection import Rows

app = typer.Typer(
    help="Which funds run out of liquidity when rates jump? Start with: liqstress demo",
    epilog="Exit status: 0 done, 2 bad input or usage, 3 an alarm or a breached limit, 1 anything else.",
    no_args_is_help=True,
    add_completion=False,
    # Those tracebacks can show local variables, and so positions.
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

LakePath = Annotated[
    str, typer.Option("--lake", metavar="DIR", help="The Delta lake: a folder or an object store's URI.")
]
AnyDate = Annotated[
    str | None, typer.Option("--date", metavar="YYYY-MM-DD", help="The valuation date. Default: the latest run's.")
]
RunId = Annotated[str | None, typer.Option("--run", metavar="ID", help="A run's id, from 'liqstress runs'.")]
ConfigFile = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="Settings in YAML.")]


def deliver(rows: "Rows", to: Path | None) -> None:
    from liqstress.lake.selection import runs_of
    from liqstress.report.export import export_file, write_csv

    for run in (run for run in runs_of(rows) if run.alarms):
        alarms = ", ".join(alarm["limit"] for alarm in run.alarms)
        log.warning("This run cannot be trusted: %s. It is of %s.", alarms, run.as_of_date)
    if to:
        export_file(rows, to)
    else:
        write_csv(rows.parts(), rows.schema, sys.stdout.buffer)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass
