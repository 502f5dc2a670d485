"""Runs the stages in order, and publishes the run only when they have all finished."""

import datetime as dt
import logging
import secrets
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, cached_property
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import SparkSession
from threadpoolctl import threadpool_limits

from liqstress.config import Config
from liqstress.engine.choice import Engine, open_engine, starts_here
from liqstress.engine.failures import engine_failures
from liqstress.ingest.checks.alarms import Alarm, as_breaches
from liqstress.ingest.checks.completeness import low_priced_share, missing_market_data
from liqstress.ingest.checks.days import against_previous
from liqstress.ingest.checks.fingerprints import fingerprints
from liqstress.lake import unpublished
from liqstress.lake.integrity import CLEAN, require_whole
from liqstress.lake.reference_data import only, reference_data_from, selected
from liqstress.lake.register import RUN_ID_TIME, Run, all_runs, find_run, known_ids, previous_ingest, registered_runs
from liqstress.lake.schemas import REJECTED, RUNS
from liqstress.lake.store import Store
from liqstress.locations import Location
from liqstress.pipeline.clean import Clean, read_clean
from liqstress.pipeline.ingest.reading import with_workers_started
from liqstress.pipeline.ingest.stage import Ingest, Ingested, find_sources
from liqstress.pipeline.limits import breaches
from liqstress.pipeline.stress.stage import Stress
from liqstress.pipeline.writer import Writer
from liqstress.version import __version__

log = logging.getLogger("liqstress")
_LONG_RUN_BYTES, _LONG_RUN_SWAPS = 100 * 2**20, 500_000


def execute(
    stage: str,
    store: Store,
    date: dt.date,
    config: Config,
    data: str | None = None,
    ingested: Run | None = None,
    spark: SparkSession | None = None,
    frames: Mapping[str, Any] | None = None,
) -> Run:
    """`stage` is ingest, stress or run. A stress needs `ingested`."""
    if store.exists():
        all_runs(store)  # A new register would hide the loss of the old one.
    with ExitStack() as resources, engine_failures():
        job = _Job(store, date, config, spark, resources)
        clean = job.ingest(data, frames or {}) if ingested is None else job.resume(ingested)
        job.raise_alarms(clean)
        if stage != "ingest":
            job.stress(clean)
        return job.publish(stage)


def of_the_chosen_funds(small: dict[str, pa.Table], date: dt.date, config: Config) -> list[Alarm]:
    """The alarms that depend on `funds`, which a later stress can change."""
    sector = reference_data_from(small, date)
    chosen = only(sector, selected(sector.funds, config.funds)).funds, sector.unpriced, sector.market
    shocked = set(config.shocked_currencies).union(*(scenario.moved for scenario in config.own_scenarios()))
    return [*low_priced_share(*chosen), *missing_market_data(*chosen, shocked)]


class _Job:
    def __init__(self, store: Store, date: dt.date, config: Config, spark: SparkSession | None, resources: ExitStack):
        self.store, self.date, self.config, self._given, self._resources = store, date, config, spark, resources
        self._is_long, self._in_use = False, resources.enter_context(ExitStack())
        self.started_at = dt.datetime.now(dt.UTC)
        self.run_id = self.ingest_id = f"{self.started_at:{RUN_ID_TIME}}-{secrets.token_hex(3)}"
        self.manifest: dict[str, Any] = {"settings": config.recorded(), "seconds": {}, "breaches": []}

    @contextmanager
    def _step(self, name: str) -> Iterator[None]:
        log.info(name, extra={"run_id": self.run_id})
        start = time.monotonic()
        yield
        self.manifest["seconds"][name] = round(time.monotonic() - start, 2)

    @cached_property
    def engine(self) -> Engine:
        with self._step("Starting Spark"):
            engine = self._resources.enter_context(open_engine(self._given, self.config.spark, self._is_long))
        if not self.store.folder:
            engine.address(self.store.place)  # Refuses a name that the engine would misread.
        self.manifest |= {"engine": engine.name, "engine_version": engine.version}
        return engine

    @cached_property
    def writer(self) -> Writer:
        writer = Writer(self.engine, self.store, self.date, self.run_id)
        unpublished.mark(self.store, [self.run_id])
        self._resources.callback(writer.close)  # Writes end before the engine lets go of the frames they read.
        return writer

    def ingest(self, data: str | None, frames: Mapping[str, Any]) -> Clean:
        sources = find_sources(data, self.date, self.config, lambda: self.engine, frames=frames)
        files = [source.file for source in sources if source.file]
        self._is_long = sum(file.size for file in files if file.kind in ("parquet", "delta")) > _LONG_RUN_BYTES

        @cache
        def prepared() -> Ingest:
            with self._step("Reading funds and market data"):
                ingest = Ingest(sources, self.date, self.config)
            self.store.create()
            self._in_use.enter_context(self.store.in_use())
            return ingest

        if is_small := sum(file.size for file in files) < _LONG_RUN_BYTES:
            prepared()  # A fault in these is told at once. A large run cannot wait for them to start its engine.
        started: Future[Engine] = Future()
        # What the driver reads ahead is handed over in local files. It could exceed the messages that a cluster takes.
        reads_ahead = starts_here(self._given, self.config.spark)
        has_started = started.done if reads_ahead else lambda: True
        with ThreadPoolExecutor(2) as background:
            inputs = background.submit(fingerprints, sources)
            reading = background.submit(lambda: prepared().read_trades(started.result, has_started))
            try:
                engine = self.engine
                with self._step("Reading and checking trades"):
                    started.set_result(with_workers_started(engine) if reads_ahead and not is_small else engine)
                    ingested = reading.result()
            finally:
                started.cancel()
        location = None if data is None else str(Location.of(data))
        self.manifest |= {"data": location, "inputs": inputs.result()}
        clean, later = ingested.clean, list(self._against_previous(ingested))
        self.manifest["found_at_ingest"] = [alarm._asdict() for alarm in (*ingested.alarms, *later)]
        clean = clean.with_warnings("delivery", [(alarm.check, alarm.detail) for alarm in later])
        self.writer.start("clean", clean.tables())
        return clean

    def _against_previous(self, ingested: Ingested) -> Iterator[Alarm]:
        if previous := previous_ingest(self.store, self.date):
            require_whole(self.store, previous, ["clean/files"])
            then = (
                previous.as_of_date,
                previous.manifest["inputs"],
                self.store.read("clean/files", previous.ingest_id).to_pandas(),
            )
            files = ingested.clean.small["files"].to_pandas()
            yield from against_previous(self.date, self.manifest["inputs"], ingested.undated, files, then)

    def raise_alarms(self, clean: Clean) -> None:
        self._own_alarms = of_the_chosen_funds(clean.small, self.date, self.config)
        found = [*(Alarm(**each) for each in self.manifest["found_at_ingest"]), *self._own_alarms]
        self.manifest["breaches"], self.manifest["accepted"] = as_breaches(found, self.config.accept)
        for kind, entries in (("Alarm", self.manifest["breaches"]), ("Accepted", self.manifest["accepted"])):
            for entry in entries:
                extra = {"code": entry["limit"], "run_id": self.run_id}
                log.warning("%s (%s): %s", kind, entry["limit"], entry["message"], extra=extra)

    def resume(self, ingested: Run) -> Clean:
        self._in_use.enter_context(self.store.in_use())
        self.ingest_id = find_run(self.store, run_id=ingested.run_id).ingest_id  # It may just have been pruned.
        self.manifest |= {name: ingested.manifest[name] for name in ("data", "inputs")}
        self.manifest["found_at_ingest"] = ingested.manifest.get("found_at_ingest", [])
        self.manifest["ingested_tables"] = ingested.clean_tables
        require_whole(self.store, ingested, CLEAN)
        self._is_long = ingested.manifest["tables"]["clean/swaps"]["rows"] > _LONG_RUN_SWAPS
        return read_clean(self.writer, self.ingest_id)

    def stress(self, clean: Clean) -> None:
        self.manifest["scenarios"] = self.config.recorded_scenarios()
        # Idle BLAS threads spin, on cores that Spark needs for the writes.
        with self._step("Repricing and computing calls"), threadpool_limits(1):
            clean = clean.with_warnings("delivery", [(alarm.check, alarm.detail) for alarm in self._own_alarms])
            results = Stress(self.writer, clean, self.config, self.manifest).run()
            self.manifest["breaches"] += breaches(self.config.limits, results)

    def publish(self, stage: str) -> Run:
        with self._step("Writing the tables"):
            self.writer.wait()
        written = self.writer.written
        if stage == "ingest":
            funds, scenarios, priced_share = written["clean/funds"]["rows"], None, None
            rejected = self.store.dataset("clean/findings", self.run_id).count_rows(filter=pc.field("kind") == REJECTED)
        else:
            summary = self.store.read("results/sector_summary", self.run_id).to_pylist()
            funds, scenarios, priced_share = summary[0]["funds"], len(summary), summary[0]["priced_share"]
            rejected = written["results/rejected_records"]["rows"]
        run = Run(
            as_of_date=self.date,
            run_id=self.run_id,
            stage=stage,
            ingest_id=self.ingest_id,
            started_at=self.started_at,
            finished_at=dt.datetime.now(dt.UTC),
            funds=funds,
            scenarios=scenarios,
            rejected_records=rejected,
            limits_breached=len(self.manifest["breaches"]),
            priced_share=priced_share,
            code_version=__version__,
            manifest=self.manifest | {"tables": dict(sorted(written.items()))},
        )
        self.writer.write("runs", pa.Table.from_pylist([run.row()], RUNS))
        unpublished.unmark(self.store, unpublished.marked(self.store) & known_ids(registered_runs(self.store)))
        return run
