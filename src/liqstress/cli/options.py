"""The application, its log, and the options that commands share."""

import logging
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from liqstress import __version__

log = logging.getLogger("liqstress")
app = typer.Typer(
    help="Which funds run out of liquidity when rates jump? Start with: liqstress demo",
    epilog="Exit status: 0 done, 2 bad input or usage, 3 a configured limit was breached, 1 anything else.",
    no_args_is_help=True,
    add_completion=False,
    # Those tracebacks can show local variables, and so positions.
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Data = Annotated[
    str | None, typer.Option(metavar="DIR", help="Folder with emir/, sftr/, aifmd/, market/ and maybe entities/.")
]
LakePath = Annotated[
    str, typer.Option("--lake", metavar="DIR", help="The Delta lake: a folder or an object store's URI.")
]
Date = Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The valuation date.")]
AnyDate = Annotated[
    str | None, typer.Option("--date", metavar="YYYY-MM-DD", help="The valuation date. Default: the latest run's.")
]
RunId = Annotated[str | None, typer.Option("--run", metavar="ID", help="A run's id, from 'liqstress runs'.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Also write each result table here as CSV, and report.html.")
]
Shocks = Annotated[
    str | None, typer.Option(metavar="BP,BP", help="Parallel shocks in basis points. Default: 100,150,200,250,300.")
]
Scenarios = Annotated[
    str | None,
    typer.Option(
        metavar="NAME,FILE",
        help="Names from 'liqstress scenarios', YAML files or DATE..DATE; in place of the default shocks.",
    ),
]
Currency = Annotated[
    str | None, typer.Option(metavar="CCY,CCY", help="The currencies that --shocks moves. Default: GBP.")
]
ConfigFile = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="Settings in YAML.")]


class _Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", record.getMessage())
        if record.levelno > logging.INFO:
            return f"{record.levelname.title()}: {text}"
        return f"[{record.relativeCreated / 1000:4.0f}s] {text}"


def start_logging() -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Plain())
    log.handlers = [handler]
    log.setLevel(logging.INFO)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass
