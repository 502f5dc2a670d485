"""What a run would make of a delivery. It is the run's own ingest, with no lake."""

import datetime as dt
from contextlib import ExitStack
from functools import cache

from liqstress.config import Config
from liqstress.engine.choice import open_engine
from liqstress.engine.failures import engine_failures
from liqstress.errors import InputError
from liqstress.ingest.checks.alarms import as_breaches
from liqstress.ingest.readers.sources import DATASETS, Source
from liqstress.pipeline.ingest.stage import Ingest, find_sources
from liqstress.pipeline.run import of_the_chosen_funds
from liqstress.report.delivery import Checked


def check(data: str | None, date: dt.date, config: Config) -> Checked:
    """Goes on past a dataset that stops the run, so that they can all be mended at once."""
    sources, stops = list[Source](), dict[str, InputError]()
    with ExitStack() as resources, engine_failures():
        engine = cache(lambda: resources.enter_context(open_engine(None, config.spark)))
        for dataset in DATASETS:
            try:
                sources += find_sources(data, date, config, engine, dataset)
            except InputError as error:
                stops[dataset] = error
        if stops:
            return Checked(sources, stops)
        try:
            ingested = Ingest(sources, date, config).read_trades(engine)
        except InputError as error:
            return Checked(sources, {"": error})
    small = ingested.clean.small
    raised, accepted = as_breaches([*ingested.alarms, *of_the_chosen_funds(small, date, config)], config.accept)
    return Checked(sources, {}, small, ingested.warnings.groupby("code")["records"].sum().to_dict(), raised, accepted)
