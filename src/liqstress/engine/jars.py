"""Finds Delta Lake's jars, which its wheel lacks: in Spark, in a local folder, in the cache, or through Maven."""

import logging
import os
import shutil
import tempfile
import zipfile
from importlib.metadata import version
from pathlib import Path

from liqstress.engine.ivy import FetchError, fetch
from liqstress.engine.machine import cache_folder, dotted, spark_jars, spark_version
from liqstress.engine.maven import choose_repository
from liqstress.errors import SetupError

_CARRY = "run 'liqstress jars --to DIR' on a connected machine with the same PySpark"
_CONTENTS = "contents.txt"


def delta_coordinate() -> str:
    return f"io.delta:delta-spark_{dotted(spark_version()[:2])}_2.13:{version('delta-spark')}"


def delta_jars(
    jars_dir: str | None = None, repository: str | None = None, ivy_settings: str | None = None
) -> list[Path]:
    """The jars to add to Spark: none if it has Delta already. Only an empty cache leads to a download."""
    shipped = spark_jars()
    if any(jar.name.removeprefix("io.delta_").startswith("delta-spark_") for jar in shipped):
        return []
    if folder := jars_dir or os.environ.get("LIQSTRESS_JARS"):
        return _local_jars(Path(folder).expanduser().absolute())
    cached = cache_folder("jars") / f"delta-{version('delta-spark')}-spark-{dotted(spark_version())}"
    if not _is_whole(cached):
        _fill_cache(cached, shipped, repository, ivy_settings)
    return sorted(cached.glob("*.jar"))


def _local_jars(folder: Path) -> list[Path]:
    jars = sorted(folder.glob("*.jar"))
    if fault := _fault(jars) if folder.is_dir() else "does not exist":
        raise SetupError(
            f"The jar folder {folder} {fault}. It needs {delta_coordinate()} and its dependencies: "
            f"{_CARRY}, and copy that folder here."
        )
    return jars


def _fault(jars: list[Path]) -> str | None:
    """What stops this set from working, if anything."""
    _, module, release = delta_coordinate().split(":")
    # Spark's own resolver puts the group in front of each name.
    names = [jar.name.removeprefix("io.delta_") for jar in jars]
    wanted = f"{module}-{release}.jar"
    if others := [name for name in names if name.startswith(("delta-spark_", "delta-core_")) and name != wanted]:
        return f"holds {', '.join(others)}, built for another Spark or Delta"
    needed = [wanted, f"delta-storage-{release}.jar", f"delta-kernel-api-{release}.jar"]
    if missing := [name for name in needed if name not in names]:
        return f"lacks {', '.join(missing)}"
    if damaged := [jar.name for jar in jars if not zipfile.is_zipfile(jar)]:
        return f"holds damaged or unreadable files: {', '.join(damaged)}"
    return None


def _listing(folder: Path) -> str:
    return "".join(f"{jar.name} {jar.stat().st_size}\n" for jar in sorted(folder.glob("*.jar")))


def _is_whole(cached: Path) -> bool:
    """Cache cleaners remove single files, so the folder's presence is not enough."""
    try:
        return (cached / _CONTENTS).read_text(encoding="utf-8") == _listing(cached)
    except OSError:
        return False


def _fill_cache(cached: Path, shipped: list[Path], repository: str | None, ivy_settings: str | None) -> None:
    coordinate, source = delta_coordinate(), choose_repository(repository, ivy_settings)
    logging.getLogger(__name__).info("Fetching %s from %s", coordinate, source)
    try:
        with tempfile.TemporaryDirectory(prefix=".fetch-", dir=cached.parent) as work:
            fetched = fetch(coordinate, source, shipped, Path(work))
            if fault := _fault(sorted(fetched.glob("*.jar"))):
                raise FetchError(f"the download {fault}")
            (fetched / _CONTENTS).write_text(_listing(fetched), encoding="utf-8")
            _publish(fetched, cached)
    except FetchError as error:
        raise SetupError(
            f"Cannot fetch Delta Lake's jars ({coordinate}) from {source}: {error}.\n"
            "Either name a Maven mirror (spark.repository in the configuration, DEFAULT_ARTIFACT_REPOSITORY or "
            f"~/.m2/settings.xml), or {_CARRY}, copy that folder here and name it in spark.jars_dir or LIQSTRESS_JARS. "
            "On one machine, --engine sail needs no jars."
        ) from None
    except OSError as error:
        raise SetupError(
            f"Cannot write the jar cache {cached}: {error.strerror}. Set XDG_CACHE_HOME to a writable folder."
        ) from None


def _publish(fetched: Path, cached: Path) -> None:
    """One rename, so that nobody sees half a set. Losing the race to another process is as good as winning."""
    if cached.exists() and not _is_whole(cached):
        shutil.rmtree(cached, ignore_errors=True)
    try:
        fetched.rename(cached)
    except OSError:
        if not _is_whole(cached):
            raise
