"""The commands that start Spark."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from liqstress.cli.options import AnyDate, ConfigFile, Currency, Data, Date, LakePath, Out, Scenarios, Shocks, app, log

if TYPE_CHECKING:
    from liqstress.api.lake import FinishedRun


def _conclude(finished: "FinishedRun") -> None:
    from liqstress.report.terminal import print_summary

    print_summary(finished._store, finished._run)
    for breach in finished.breaches:
        log.warning("Limit breached: %s", breach["message"])
    if finished.breaches:
        raise typer.Exit(3)


@app.command()
def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets the results, with data/ and lake/.")] = Path(
        "liqstress-demo"
    ),
) -> None:
    """Generate a synthetic sector, run it and print the summary."""
    from liqstress.api import jobs
    from liqstress.report.export import prepare_folder
    from liqstress.sample.flat_files import write_flat
    from liqstress.sample.sector import SAMPLE_DATE, generate

    log.info("Generating a synthetic sector")
    out = prepare_folder(out)
    write_flat(generate(), out / "data")
    _conclude(jobs.run(out / "data", date=SAMPLE_DATE, lake=out / "lake", out=out))
    print(f"All of this is synthetic, and only an illustration. The inputs, the lake and the results are in {out}.")


@app.command()
def run(
    date: Date,
    lake: LakePath,
    data: Data = None,
    out: Out = None,
    shocks: Shocks = None,
    currency: Currency = None,
    scenarios: Scenarios = None,
    config: ConfigFile = None,
) -> None:
    """Read the inputs, stress every fund and write the results."""
    from liqstress.api import jobs
    from liqstress.config import load_config
    from liqstress.dates.parsing import parse_date

    _conclude(
        jobs.run_stage(
            "run",
            lake,
            parse_date(date),
            load_config(config, shocks=shocks, scenarios=scenarios, shocked_currencies=currency),
            data,
            out,
        )
    )


@app.command()
def ingest(date: Date, lake: LakePath, data: Data = None, config: ConfigFile = None) -> None:
    """The first half of run: read and check the inputs, and write the clean tables."""
    from liqstress.api import jobs
    from liqstress.config import load_config
    from liqstress.dates.parsing import parse_date
    from liqstress.report.terminal import print_ingest

    finished = jobs.run_stage("ingest", lake, parse_date(date), load_config(config), data)
    print_ingest(finished._store, finished._run)


@app.command()
def stress(
    lake: LakePath,
    date: AnyDate = None,
    out: Out = None,
    shocks: Shocks = None,
    currency: Currency = None,
    scenarios: Scenarios = None,
    config: ConfigFile = None,
) -> None:
    """The second half of run: stress data that is already in the lake."""
    from liqstress.api import jobs

    _conclude(jobs.stress(lake, date, config, out, shocks=shocks, scenarios=scenarios, shocked_currencies=currency))
