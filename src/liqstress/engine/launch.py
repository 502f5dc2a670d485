"""Starts a private, quiet Spark driver that lives until this process exits."""

import atexit
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pyspark
from py4j.java_gateway import JavaGateway
from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.java_gateway import launch_gateway
from pyspark.sql import SparkSession

from liqstress.engine.machine import cache_folder, java_command, spark_home
from liqstress.errors import SetupError
from liqstress.locations import spark_storage_settings

EXTENSIONS, CATALOG = "spark.sql.extensions", "spark.sql.catalog.spark_catalog"
DELTA = {
    EXTENSIONS: "io.delta.sql.DeltaSparkSessionExtension",
    CATALOG: "org.apache.spark.sql.delta.catalog.DeltaCatalog",
}
KEPT_LOGS = 20

_ANY_MASTER = {
    "spark.app.name": "liqstress",
    "spark.driver.memory": "3g",
    "spark.driver.maxResultSize": "2g",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.catalogImplementation": "in-memory",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.execution.arrow.maxRecordsPerBatch": "50000",
    "spark.python.sql.dataFrameDebugging.enabled": "false",
}
_LOCAL = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.sql.shuffle.partitions": str(min(os.cpu_count() or 1, 8)),
    "spark.databricks.delta.snapshotPartitions": "1",
    # Python workers keep their large arrays' memory, which the system would otherwise clear again for each.
    "spark.executorEnv.MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "spark.executorEnv.MALLOC_TRIM_THRESHOLD_": str(256 * 2**20),
    # One class loader, so that generated code is compiled once.
    "spark.sql.artifact.isolation.enabled": "false",
    # Each of these runs Spark jobs or walks the whole plan, on every commit or query, to fill in what nobody reads.
    "spark.databricks.delta.writeChecksumFile.enabled": "false",
    "spark.databricks.delta.incremental.commit.enabled": "false",
    "spark.databricks.delta.stats.collect": "false",
    "spark.sql.ui.explainMode": "simple",
    "spark.sql.maxPlanStringLength": "4096",
    "spark.sql.inMemoryColumnarStorage.compressed": "false",
    # Parts are compressed already.
    "spark.shuffle.compress": "false",
    "spark.shuffle.spill.compress": "false",
    # Loading ICU's tables takes seconds, and only ids are put in upper case.
    "spark.sql.icu.caseMappings.enabled": "false",
    # A run's rows are all in one partition, so there is nothing to sort them by.
    "spark.sql.maxConcurrentOutputFileWriters": "4",
}
# Planning again after each stage takes longer than a short run's stages do.
_SHORT_RUN = {"spark.sql.adaptive.enabled": "false"}
_LOCAL_JVM_FLAGS = ["-XX:ReservedCodeCacheSize=256m", "-XX:MetaspaceSize=400m", "-XX:+UseSerialGC"]
_SHORT_RUN_FLAGS = ["-XX:TieredStopAtLevel=1", "-Xms512m"]  # It does not repay the optimising compiler.
# Spark runs one Python worker a core already.
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "POLARS_MAX_THREADS",
)


def is_local(master: str) -> bool:
    return master == "local" or master.startswith("local[")


def default_conf(master: str) -> dict[str, str]:
    return _ANY_MASTER | (_LOCAL if is_local(master) else {})


def with_delta(conf: Mapping[str, str]) -> dict[str, str]:
    """Adds Delta, keeping any extensions and catalog already chosen."""
    extensions = dict.fromkeys(filter(None, [*conf.get(EXTENSIONS, "").split(","), DELTA[EXTENSIONS]]))
    return {**DELTA, **conf, EXTENSIONS: ",".join(extensions)}


@contextmanager
def environment(changes: Mapping[str, str]) -> Iterator[None]:
    """Sets variables for a while, then undoes that and whatever PySpark set meanwhile."""
    before = dict(os.environ)
    os.environ.update(changes)
    try:
        yield
    finally:
        for name in {*changes, *(name for name in [*before, *os.environ] if name.startswith("SPARK_"))}:
            if name in before:
                os.environ[name] = before[name]
            else:
                os.environ.pop(name, None)


def driver_conf(
    master: str, jars: list[Path], conf: Mapping[str, str], scratch: Path, long_run: bool = False
) -> dict[str, str]:
    flags = [f'"-Djava.io.tmpdir={scratch.as_posix()}"', *(_LOCAL_JVM_FLAGS if is_local(master) else [])]
    of_this_run = {"spark.sql.warehouse.dir": (scratch / "warehouse").as_uri(), **spark_storage_settings()}
    if is_local(master):
        of_this_run["spark.local.dir"] = str(scratch)
        if not long_run:
            of_this_run |= _SHORT_RUN
            flags += _SHORT_RUN_FLAGS
    settings = with_delta(
        {**default_conf(master), **of_this_run, "spark.driver.defaultJavaOptions": " ".join(flags), **conf}
    )

    def extend(key: str, separator: str, entries: list[str]) -> None:
        if entries:
            settings[key] = separator.join(filter(None, [settings.get(key), *entries]))

    extend("spark.driver.extraClassPath", os.pathsep, [str(jar) for jar in jars])
    if not is_local(master):
        extend("spark.jars", ",", [jar.as_uri() for jar in jars])
    return settings | {"spark.master": master}


def worker_environment(master: str) -> dict[str, str]:
    if not is_local(master):
        return {"PYSPARK_PYTHON": os.environ.get("PYSPARK_PYTHON", sys.executable)}
    # glibc keeps freed memory in an arena for each thread, and the JVM has hundreds.
    local = {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1", "MALLOC_ARENA_MAX": "2"}
    return local | dict.fromkeys(_THREAD_LIMITS, "1")


def new_log() -> Path:
    """An empty file that only the user can read, since Spark's errors can quote records."""
    folder = cache_folder("logs")
    for old in sorted(folder.glob("spark-*.log"), reverse=True)[KEPT_LOGS - 1 :]:
        with suppress(OSError):
            old.unlink()
    handle, name = tempfile.mkstemp(".log", time.strftime("spark-%Y%m%dT%H%M%SZ-", time.gmtime()), folder)
    os.close(handle)
    return Path(name)


def launch(master: str, jars: list[Path], conf: Mapping[str, str], long_run: bool) -> SparkSession:
    java_command()
    log = new_log()
    scratch = Path(tempfile.mkdtemp(prefix="liqstress-spark-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    # A file, because settings can hold storage keys and anybody can read a command line.
    properties = scratch / "spark.properties"
    settings = driver_conf(master, jars, conf, scratch, long_run)
    defaults = Path(os.environ.get("SPARK_CONF_DIR") or spark_home() / "conf", "spark-defaults.conf")
    lines = "".join(f"\n{_escape(key)}={_escape(value)}" for key, value in settings.items())
    properties.write_bytes((defaults.read_bytes() if defaults.is_file() else b"") + f"\n{lines}".encode())
    arguments = shlex.join(["--properties-file", str(properties)])
    arguments += " " + os.environ.get("PYSPARK_SUBMIT_ARGS", "pyspark-shell")
    try:
        with environment(worker_environment(master) | {"PYSPARK_SUBMIT_ARGS": arguments}), ExitStack() as shutdown:
            with log.open("ab") as noise:
                gateway = launch_gateway(popen_kwargs={"stdout": noise, "stderr": noise})
            shutdown.callback(_end_driver, gateway)
            pyspark.SparkContext(gateway=gateway)
            session = SparkSession.builder.getOrCreate()
            atexit.register(shutdown.pop_all().close)
            return session
    except (PySparkException, Py4JError, OSError) as error:
        with log.open("a", encoding="utf-8") as file:
            print(error, file=file)
        raise SetupError(
            f"Spark did not start with master {master}. Check spark.master and spark.conf; the cause is in {log}"
        ) from None
    finally:
        properties.unlink()


def _escape(text: str) -> str:
    return re.sub(r"[\\ =:]", r"\\\g<0>", text).replace("\n", r"\n").replace("\r", r"\r")


def _end_driver(gateway: JavaGateway) -> None:
    """Waits for the driver to go, or it would write to the scratch folder as that is removed."""
    with suppress(PySparkException, Py4JError):
        SparkSession.active().stop()
    gateway.close()
    # Lets a notebook try again with corrected settings.
    pyspark.SparkContext._gateway = None
    try:
        gateway.proc.communicate(timeout=15)  # The driver exits when its input closes.
    except subprocess.TimeoutExpired:
        gateway.proc.kill()
