"""Chooses between Apache Spark and Sail, and hides their differences from the pipeline."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from pyspark.sql import DataFrame, SparkSession

from liqstress.config import SparkSettings
from liqstress.engine import sail
from liqstress.engine.launch import is_local
from liqstress.engine.machine import java_command
from liqstress.engine.session import is_provided, local_scratch, spark_session
from liqstress.errors import InputError, SetupError
from liqstress.locations import Location

log = logging.getLogger("liqstress")


@dataclass(frozen=True, eq=False)
class Engine:
    """`scratch` is a private folder that lasts as long, if the workers are known to be on this machine."""

    spark: SparkSession
    name: str
    version: str
    _held: ExitStack
    scratch: Path | None = None

    def staged(self, frame: DataFrame) -> DataFrame:
        """The same rows, computed once however often they are used, and kept until the engine is closed.

        Sail ignores `persist`, so ours stages in files. Somebody else's may not see our disk, and computes again.
        """
        if self.name != "sail" or self.scratch is None:
            self._held.callback(frame.unpersist)
            return frame.persist()
        folder = tempfile.mkdtemp(dir=self.scratch)
        frame.write.mode("append").parquet(folder)
        return self.spark.read.schema(frame.schema).parquet(folder)

    def address(self, place: Location) -> str:
        """What to call an existing file or folder."""
        return sail.address(place, self.scratch) if self.name == "sail" else place.for_spark()


@contextmanager
def open_engine(given: SparkSession | None, settings: SparkSettings, long_run: bool = False) -> Iterator[Engine]:
    scratch: Path | None
    with ExitStack() as held:
        if why_sail := _reason_for_sail(given, settings):
            spark, scratch = held.enter_context(sail.sail_session(settings.conf))
        else:
            session = spark_session(given, long_run=long_run, **settings.model_dump(exclude={"engine"}))
            spark = held.enter_context(session)
            scratch = held.enter_context(local_scratch(spark))
        version = sail.sail_version(spark)
        engine = Engine(spark, "sail" if version else "spark", version or spark.version, held, scratch)
        log.info("Engine: %s %s%s", "Sail" if version else "Apache Spark", engine.version, why_sail or "")
        yield engine


def starts_here(given: SparkSession | None, settings: SparkSettings) -> bool:
    """Whether an engine has yet to be started, on this machine alone."""
    master = settings.master or settings.conf.get("spark.master") or "local"
    return given is None and not settings.remote and is_local(master) and not is_provided()


def _reason_for_sail(given: SparkSession | None, settings: SparkSettings) -> str | None:
    """The end of a sentence for the log, or None if Sail is not to be started."""
    names_a_spark = settings.master or settings.remote or settings.conf.get("spark.master")
    if given is not None or settings.engine == "spark":
        return None
    if settings.engine == "sail":
        if names_a_spark:
            raise InputError("Sail runs inside this process. Remove spark.master and spark.remote, or the engine.")
        return ", as asked"
    if names_a_spark or is_provided():
        return None
    try:
        java_command()
    except SetupError as error:
        if not sail.is_installed():
            raise SetupError(f"{error} Or run with no Java, on Sail: {sail.INSTALL}") from None
        return ", as there is no usable Java for Apache Spark"
    return None
