"""Gives the pipeline a Spark session with Delta Lake: the caller's, the submitter's, a remote one or its own."""

import os
import tempfile
import uuid
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType

import pyspark
from py4j.protocol import Py4JError
from pyspark.errors import ParseException, PySparkException
from pyspark.sql import SparkSession

from liqstress.engine.connect import connect_mode, connected, is_connect, require_listener
from liqstress.engine.jars import delta_coordinate, delta_jars
from liqstress.engine.launch import DELTA, default_conf, environment, is_local, launch, with_delta, worker_environment
from liqstress.engine.sail import sail_version
from liqstress.engine.versions import require_supported
from liqstress.errors import InputError, SetupError


@dataclass
class _Driver:
    """The driver that we launched. A process can have only one."""

    session: SparkSession
    master: str
    conf: dict[str, str]


_driver: _Driver | None = None


@contextmanager
def spark_session(
    given: SparkSession | None = None,
    *,
    master: str | None = None,
    remote: str | None = None,
    jars_dir: str | None = None,
    repository: str | None = None,
    conf: Mapping[str, str] = MappingProxyType({}),
    long_run: bool = False,
) -> Iterator[SparkSession]:
    """A given or active session is used as it is. One started here is kept for the next call, unless it is remote."""
    master = master or conf.get("spark.master")
    if master and remote:
        raise InputError("Both spark.master and spark.remote are set. Keep one.")
    existing = given or _active_session()
    ours = _driver is not None and existing is _driver.session
    if existing is not None and (given is not None or not ours):
        if master or remote or conf:
            warnings.warn(
                "Using the existing Spark session as it is: master, remote and conf are ignored.", stacklevel=3
            )
        with connect_mode() if is_connect(existing) else nullcontext():
            yield existing if ours else _require_delta(existing)
    elif address := remote or (None if master else os.environ.get("SPARK_REMOTE")):
        require_listener(address)
        with connected(address, conf) as session:
            yield _require_delta(session)
    elif _driver is not None:
        yield _reuse(_driver, master, conf)
    elif _has_gateway():
        yield _require_delta(_join_running_driver(conf))
    else:
        yield _start(master or "local[*]", jars_dir, repository, conf, long_run)


@contextmanager
def local_scratch(session: SparkSession) -> Iterator[Path | None]:
    """A private folder beside Spark's own working files, if we started it and it runs on this machine alone."""
    if _driver is None or session is not _driver.session or not is_local(str(session.conf.get("spark.master"))):
        yield None
        return
    named = os.environ.get("SPARK_LOCAL_DIRS") or _driver.conf.get("spark.local.dir") or tempfile.gettempdir()
    for folder in filter(None, named.split(",")):
        try:
            scratch = tempfile.TemporaryDirectory(prefix="liqstress-parts-", dir=folder, ignore_cleanup_errors=True)
        except OSError:  # Spark passes over such a folder too.
            continue
        with scratch as name:
            yield Path(name).absolute()
        return
    yield None


def is_provided() -> bool:
    """Whether this process has a Spark, or has been told of one, so that none need be started."""
    return _active_session() is not None or bool(os.environ.get("SPARK_REMOTE")) or _has_gateway()


def _has_gateway() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ or pyspark.SparkContext._gateway is not None


def _active_session() -> SparkSession | None:
    try:
        return SparkSession.active()
    except PySparkException:
        return None


def _start(
    master: str, jars_dir: str | None, repository: str | None, conf: Mapping[str, str], long_run: bool
) -> SparkSession:
    global _driver
    jars = delta_jars(jars_dir, repository, conf.get("spark.jars.ivySettings"))
    with environment({}):
        os.environ.pop("SPARK_REMOTE", None)  # An explicit master beats the variable.
        _driver = _Driver(launch(master, jars, conf, long_run), master, dict(conf))
    return _driver.session


def _reuse(driver: _Driver, master: str | None, conf: Mapping[str, str]) -> SparkSession:
    """Applies the settings that can change on a live session, and refuses the rest."""
    if _active_session() is None:  # The caller stopped it. The JVM still holds the first settings.
        with environment(worker_environment(driver.master)):
            driver.session = SparkSession.builder.config(map=dict(with_delta(driver.conf))).getOrCreate()
    live = driver.session.conf
    changed = {key for key in {*conf, *driver.conf} if conf.get(key) != driver.conf.get(key)}
    fixed = {key for key in changed if not live.isModifiable(key)}
    refused = sorted(key for key in fixed if key in conf and conf[key] != live.get(key, None))
    if master and master != driver.master:
        refused.insert(0, "master")
    if refused:
        raise SetupError(
            f"Spark is already running in this process, and cannot change {', '.join(refused)}. "
            "Restart Python, or keep the earlier settings."
        )
    wanted = {**default_conf(driver.master), **conf}
    for key in changed - fixed:
        if key in wanted:
            live.set(key, wanted[key])
        else:
            live.unset(key)
    driver.conf = {key: driver.conf[key] for key in fixed & driver.conf.keys()} | dict(conf)
    return driver.session


def _join_running_driver(conf: Mapping[str, str]) -> SparkSession:
    """Under spark-submit the class path is settled, and the submitter's settings beat ours."""
    with environment({}):
        pyspark.SparkContext._ensure_initialized()
        settings = with_delta({**conf, **dict(pyspark.SparkConf().getAll())})
        return SparkSession.builder.config(map=dict(settings)).getOrCreate()


def _require_delta(session: SparkSession) -> SparkSession:
    """Asks about a table that does not exist. Settings would not tell: hosted Sparks have Delta without them."""
    if sail_version(session):
        return session
    require_supported(session.version)
    try:
        session.sql(f"DESCRIBE DETAIL 'file:///liqstress-{uuid.uuid4().hex}'")
    except (PySparkException, Py4JError) as error:
        signs = ("DELTA_CONFIGURE_SPARK_SESSION", "Cannot find catalog plugin", "NoClassDefFoundError")
        if isinstance(error, ParseException) or any(sign in str(error) for sign in signs):
            options = " ".join(f"--conf {key}={value}" for key, value in DELTA.items())
            raise SetupError(
                "This Spark session has no Delta Lake, and it cannot be added once Spark is running. "
                f"Start Spark (spark-submit, the notebook or the Connect server) with {options} and either "
                f"--packages {delta_coordinate(session.version)} or --jars and what 'liqstress jars --to DIR' writes."
            ) from None
    return session
