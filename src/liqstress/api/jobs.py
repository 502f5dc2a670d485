"""Starts the Spark job."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from liqstress.api.arguments import public
from liqstress.api.delivery import is_spark_frame, with_frames
from liqstress.api.history import History
from liqstress.api.lake import FinishedRun
from liqstress.api.scenarios import ShockLike, scenarios_from
from liqstress.config import INGEST_SETTINGS, Config, ConfigSource, load_config
from liqstress.dates.parsing import optional_date, parse_date
from liqstress.errors import InputError
from liqstress.ingest.readers.sources import dated
from liqstress.lake.register import Run, find_ingest
from liqstress.lake.store import Store
from liqstress.locations import local_path
from liqstress.report.export import prepare_folder
from liqstress.scenarios.scenario import parallel

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Location = str | os.PathLike[str]


@public
def run(
    data: Location | Mapping[str, Any] | None = None,
    *,
    date: str | dt.date,
    lake: Location,
    out: Location | None = None,
    shocks: Sequence[float] | None = None,
    scenarios: ShockLike | Sequence[ShockLike] | None = None,
    config: ConfigSource = None,
    spark: "SparkSession | None" = None,
    funds: Sequence[str] | None = None,
) -> FinishedRun:
    """Reads `data`, stresses every fund as of `date` and writes the results to `lake`, a folder or URI.

    `data` is an input folder, or a dict by dataset of pandas or Spark DataFrames, paths, or lists of those. `funds`
    are the LEIs or names to stress; a dict with no "aifmd" then gives their calls, and unknown shortfalls. `out` is
    a folder that also gets each table as CSV, and the report. `shocks` are in basis points; `scenarios` are
    built-in names, files or Scenario objects. `config` is a YAML file or a mapping. A `spark` session that is given
    is left as it was.

    >>> liqstress.run(data, date="2023-12-13", lake="my-lake", shocks=[100, 300]).table("sector_summary")
    """
    listed = funds if funds is None or isinstance(funds, str) else list(funds)
    day, settings = parse_date(date), load_config(config, shocks=shocks, scenarios=scenarios, funds=listed)
    if not isinstance(data, Mapping):
        return run_stage("run", lake, day, settings, data, out, spark=spark)
    settings, frames = with_frames(settings, data)
    spark = spark or next((frame.sparkSession for frame in frames.values() if is_spark_frame(frame)), None)
    return run_stage("run", lake, day, settings, out=out, spark=spark, frames=frames)


def stress(
    lake: Location, date: str | None, config: ConfigSource, out: Location | None, **overrides: Any
) -> FinishedRun:
    """The second half of a run, on the data of an earlier ingest."""
    ingested = find_ingest(Store(lake), optional_date(date))
    recorded = ingested.manifest["settings"]
    kept = {name: recorded[name] for name in (*INGEST_SETTINGS, "reporting_currency", "indices", "funds")}
    settings = load_config(config, kept | {"accept": recorded.get("accept", ())}, **overrides)
    for name in INGEST_SETTINGS:
        if settings.recorded()[name] != Config.model_validate(recorded).recorded()[name]:
            raise InputError(
                f"The setting '{name}' differs from that of the ingest. Run 'liqstress ingest' with it first."
            )
    return run_stage("stress", lake, ingested.as_of_date, settings, out=out, ingested=ingested)


def run_stage(
    stage: str,
    lake: Location,
    date: dt.date,
    config: Config,
    data: Location | None = None,
    out: Location | None = None,
    ingested: Run | None = None,
    spark: "SparkSession | None" = None,
    frames: Mapping[str, Any] | None = None,
) -> FinishedRun:
    from liqstress.pipeline.run import execute

    store = Store(lake)
    location = ingested.manifest["data"] if ingested else dated_location(data, date)
    if stage != "ingest":
        config = with_scenarios_resolved(config, location, date)
    folder = None if out is None else prepare_folder(local_path(dated(os.fspath(out), date)))
    finished = FinishedRun(store, execute(stage, store, date, config, location, ingested, spark, frames))
    if folder:
        finished.save(folder)
    return finished


def dated_location(data: Location | None, date: dt.date) -> str | None:
    return None if data is None else dated(os.fspath(data), date)


def with_scenarios_resolved(config: Config, data: str | None, date: dt.date) -> Config:
    if not config.scenarios:
        return config
    history = History(config.inputs.market, data, date, config.defined_indices())
    plain = [parallel(shock, config.shocked_currencies) for shock in dict.fromkeys(config.shocks or ())]
    everything = scenarios_from([*plain, *config.scenarios], config.shocked_currencies, lambda: history)
    return config.model_copy(update={"scenarios": tuple(everything[len(plain) :]), "shocks": config.shocks or ()})
