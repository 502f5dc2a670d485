"""The commands that start Spark."""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from liqstress.cli.logs import log, start_logging
from liqstress.cli.options import AnyDate, ConfigFile, LakePath, app

if TYPE_CHECKING:
    from liqstress.api.lake import FinishedRun

BAD_INPUT, LIMIT_BREACHED = 2, 3

Data = Annotated[
    str | None,
    typer.Option(metavar="DIR", help="Folder with emir/, sftr/, aifmd/, market/ and maybe entities/. May hold {date}."),
]
Date = Annotated[
    str,
    typer.Option(
        metavar="YYYY-MM-DD",
        help="The valuation date, or last-quarter-end, last-month-end or last-business-day, before today or @DATE.",
    ),
]
Out = Annotated[
    str | None,
    typer.Option(metavar="DIR", help="Gets each result table as CSV, report.html and summary.json. May hold {date}."),
]
Shocks = Annotated[
    str | None, typer.Option(metavar="BP,BP", help="Parallel shocks in basis points. Default: 100,150,200,250,300.")
]
Currency = Annotated[
    str | None, typer.Option(metavar="CCY,CCY", help="The currencies that --shocks moves. Default: GBP.")
]
Scenarios = Annotated[
    str | None,
    typer.Option(
        metavar="NAME,FILE",
        help="Names from 'liqstress scenarios', YAML files or DATE..DATE[/daily]; in place of the default shocks.",
    ),
]
Engine = Annotated[
    Literal["auto", "spark", "sail"] | None,
    typer.Option(help="auto, the default, takes Apache Spark if there is one or a Java to run it, and else Sail."),
]
Accept = Annotated[
    list[str] | None,
    typer.Option(metavar="CHECK", help="Turn this alarm into a warning, or all of them with 'all'. May be repeated."),
]
CurveDate = Annotated[
    str | None, typer.Option(metavar="YYYY-MM-DD", help="Value on this day's curves, or on the latest business-day's.")
]
Summary = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the outcome here as JSON.")]
LogFormat = Annotated[
    Literal["text", "json"],
    typer.Option(
        callback=start_logging, is_eager=True, envvar="LIQSTRESS_LOG_FORMAT", help="Of progress and warnings on stderr."
    ),
]


def _cleared(summary: Path | None, date: dt.date | None = None) -> Path | None:
    """After a failure, a scheduler must not find an earlier run's summary."""
    from liqstress.ingest.readers.sources import dated
    from liqstress.locations import local_path

    if summary:
        summary = local_path(dated(str(summary), date) if date else summary)
        if summary.is_file():
            summary.unlink()
    return summary


def _conclude(finished: "FinishedRun", summary: Path | None = None) -> None:
    from liqstress.report.summary import summary_of, write_json
    from liqstress.report.terminal import print_summary

    if summary:
        write_json(summary_of(finished._store, finished._run), summary)
    print_summary(finished._store, finished._run)
    for breach in finished.breaches[len(finished._run.alarms) :]:
        log.warning("Limit breached: %s", breach["message"], extra={"code": breach["limit"], "run_id": finished.run_id})
    if finished.breaches:
        raise typer.Exit(LIMIT_BREACHED)


@app.command()
def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets the results, data/ and lake/.")] = Path(
        "liqstress-demo"
    ),
    engine: Engine = None,
    accept: Accept = None,
) -> None:
    """Generate a synthetic sector, run two quarters of it and print the summary."""
    from liqstress.api import jobs
    from liqstress.config import load_config
    from liqstress.report.export import prepare_folder
    from liqstress.sample.earlier import EARLIER_DATE, a_quarter_earlier
    from liqstress.sample.flat_files import write_flat
    from liqstress.sample.sector import SAMPLE_DATE, generate

    log.info("Generating a synthetic sector")
    out = prepare_folder(out)
    settings, earlier = load_config(None, engine=engine, accept=accept), out / f"data-{EARLIER_DATE}"
    write_flat(generate(), out / "data")
    write_flat(a_quarter_earlier(), earlier)
    log.info("Valuation date %s", EARLIER_DATE)
    jobs.run_stage("run", out / "lake", EARLIER_DATE, settings, earlier)
    log.info("Valuation date %s", SAMPLE_DATE)
    _conclude(jobs.run_stage("run", out / "lake", SAMPLE_DATE, settings, out / "data", out))
    print(
        f"All of this is synthetic, and only an illustration. Open {out / 'report.html'}; the lake is {out / 'lake'}."
    )


@app.command()
def run(
    date: Date,
    lake: LakePath,
    data: Data = None,
    out: Out = None,
    shocks: Shocks = None,
    currency: Currency = None,
    scenarios: Scenarios = None,
    curve_date: CurveDate = None,
    config: ConfigFile = None,
    engine: Engine = None,
    accept: Accept = None,
    summary: Summary = None,
    log_format: LogFormat = "text",
) -> None:
    """Read the inputs, stress every fund and write the results."""
    from liqstress.api import jobs
    from liqstress.config import load_config
    from liqstress.dates.parsing import parse_date

    day = parse_date(date)
    summary = _cleared(summary, day)
    settings = load_config(
        config,
        shocks=shocks,
        scenarios=scenarios,
        shocked_currencies=currency,
        engine=engine,
        accept=accept,
        curve_date=curve_date,
    )
    _conclude(jobs.run_stage("run", lake, day, settings, data, out), summary)


@app.command()
def ingest(
    date: Date,
    lake: LakePath,
    data: Data = None,
    curve_date: CurveDate = None,
    config: ConfigFile = None,
    engine: Engine = None,
    accept: Accept = None,
    log_format: LogFormat = "text",
) -> None:
    """The first half of run: read and check the inputs."""
    from liqstress.api import jobs
    from liqstress.config import load_config
    from liqstress.dates.parsing import parse_date
    from liqstress.report.terminal import print_ingest

    finished = jobs.run_stage(
        "ingest", lake, parse_date(date), load_config(config, engine=engine, accept=accept, curve_date=curve_date), data
    )
    print_ingest(finished._store, finished._run)
    raise typer.Exit(LIMIT_BREACHED if finished.breaches else 0)


@app.command()
def check(
    date: Date,
    data: Data = None,
    curve_date: CurveDate = None,
    config: ConfigFile = None,
    engine: Engine = None,
    accept: Accept = None,
    log_format: LogFormat = "text",
) -> None:
    """Say what a run would make of a delivery. It writes nothing."""
    from liqstress.api.jobs import dated_location, with_scenarios_resolved
    from liqstress.config import load_config
    from liqstress.dates.parsing import parse_date
    from liqstress.pipeline.check import check
    from liqstress.report.delivery import print_check

    day = parse_date(date)
    location = dated_location(data, day)
    settings = with_scenarios_resolved(
        load_config(config, engine=engine, accept=accept, curve_date=curve_date), location, day
    )
    print_check(checked := check(location, day, settings))
    for error in checked.stops.values():
        log.error("%s", error, extra={"code": error.check})
    raise typer.Exit(BAD_INPUT if checked.stops else LIMIT_BREACHED if checked.alarms else 0)


@app.command()
def stress(
    lake: LakePath,
    date: AnyDate = None,
    out: Out = None,
    shocks: Shocks = None,
    currency: Currency = None,
    scenarios: Scenarios = None,
    config: ConfigFile = None,
    engine: Engine = None,
    accept: Accept = None,
    summary: Summary = None,
    log_format: LogFormat = "text",
) -> None:
    """The second half of run: stress data already ingested."""
    from liqstress.api import jobs
    from liqstress.dates.parsing import optional_date

    summary = _cleared(summary, optional_date(date))
    _conclude(
        jobs.stress(
            lake,
            date,
            config,
            out,
            shocks=shocks,
            scenarios=scenarios,
            shocked_currencies=currency,
            engine=engine,
            accept=accept,
        ),
        summary,
    )


@app.command()
def backfill(
    first: Annotated[str, typer.Option("--from", metavar="YYYY-MM-DD", help="The start of the range.")],
    lake: LakePath,
    last: Annotated[str | None, typer.Option("--to", metavar="YYYY-MM-DD", help="Its end. Default: yesterday.")] = None,
    every: Annotated[
        Literal["quarter", "month", "day"], typer.Option(help="Period ends, or London business days.")
    ] = "quarter",
    data: Data = None,
    out: Out = None,
    shocks: Shocks = None,
    currency: Currency = None,
    scenarios: Scenarios = None,
    curve_date: CurveDate = None,
    config: ConfigFile = None,
    engine: Engine = None,
    accept: Accept = None,
    summary: Summary = None,
    log_format: LogFormat = "text",
) -> None:
    """Run a range of dates, skipping those already done."""
    from liqstress.api.backfill import backfill
    from liqstress.config import load_config
    from liqstress.dates.parsing import dates_between
    from liqstress.report.summary import write_json
    from liqstress.report.terminal import print_table

    summary = _cleared(summary)
    settings = load_config(
        config,
        shocks=shocks,
        scenarios=scenarios,
        shocked_currencies=currency,
        engine=engine,
        accept=accept,
        curve_date=curve_date,
    )
    outcomes = [
        {
            "as_of_date": each.date,
            "status": each.status,
            "run_id": each.run and each.run.run_id,
            "breaches": each.run.manifest["breaches"] if each.run else [],
            "error": each.error,
        }
        for each in backfill(lake, dates_between(first, last, every), settings, data, out)
    ]
    if summary:
        write_json(outcomes, summary)
    rows = ([each["as_of_date"], each["status"], each["run_id"], len(each["breaches"]) or None] for each in outcomes)
    print_table("", ["Date", "Status", "Run", "Alarms and limits"], rows, text_columns=3)
    failed, breached = (any(each[name] for each in outcomes) for name in ("error", "breaches"))
    raise typer.Exit(BAD_INPUT if failed else LIMIT_BREACHED if breached else 0)
