"""Finds Delta Lake's jars: in Spark, in a local folder, in the cache, or through Maven."""

import logging
import os
import shutil
import tempfile
import zipfile
from collections.abc import Iterable
from pathlib import Path

import pyspark

from liqstress.engine.ivy import FetchError, fetch
from liqstress.engine.machine import cache_folder, spark_jars
from liqstress.engine.maven import Repository, choose_repository
from liqstress.engine.versions import parsed
from liqstress.errors import SetupError

_CARRY = "run 'liqstress jars --to DIR' on a connected machine with the same PySpark"
_CONTENTS = "contents.txt"


# Each Delta, and the first and last Spark that it is built for. Even a patch release beyond them can break it.
_DELTAS = {
    "3.2.0": ((3, 5, 0), (3, 5, 2)),
    "3.3.3": ((3, 5, 3), (3, 5, 99)),
    "4.0.1": ((4, 0, 0), (4, 0, 0)),
    "4.4.1": ((4, 0, 1), (4, 2, 0)),
}


def delta_coordinate(version: str | None = None, shipped: Iterable[Path] = ()) -> str:
    """For that Spark, or this process's. `shipped` tells which Scala a Spark 3.5 is built with."""
    spark = parsed(version := version or pyspark.__version__)
    delta = next((delta for delta, (first, last) in _DELTAS.items() if first <= spark <= last), None)
    if delta is None:
        raise SetupError(
            f"No Delta Lake is known to work with Spark {version}. Run: pip install 'pyspark>=3.5,<=4.2.0'. "
            "Or use a Spark that has a Delta of its own."
        )
    scala = "2.12" if spark < (4,) and not any(jar.match("spark-core_2.13-*") for jar in shipped) else "2.13"
    built_for = f"{spark[0]}.{spark[1]}_{scala}" if spark > (4, 0, 0) else scala
    return f"io.delta:delta-spark_{built_for}:{delta}"


def delta_jars(
    jars_dir: str | None = None, repository: str | None = None, ivy_settings: str | None = None
) -> list[Path]:
    """The jars to add to Spark: none if it has Delta already. Only an empty cache leads to a download."""
    shipped = spark_jars()
    if any(jar.name.removeprefix("io.delta_").startswith("delta-spark_") for jar in shipped):
        return []
    coordinate = delta_coordinate(shipped=shipped)
    if given := jars_dir or os.environ.get("LIQSTRESS_JARS"):
        folder = Path(given).expanduser().absolute()
        if fault := _fault(folder, coordinate) if folder.is_dir() else "does not exist":
            raise SetupError(
                f"The jar folder {folder} {fault}. It needs {coordinate} and its dependencies: "
                f"{_CARRY}, and copy that folder here."
            )
    else:
        folder = cache_folder("jars", to_write=False) / f"delta-{coordinate.split(':')[2]}-spark-{pyspark.__version__}"
        if not _is_whole(folder):
            _fill_cache(folder, coordinate, shipped, choose_repository(repository, ivy_settings))
    return sorted(folder.glob("*.jar"))


def _fault(folder: Path, coordinate: str) -> str | None:
    """What stops this set from working, if anything."""
    (_, module, release), jars = coordinate.split(":"), sorted(folder.glob("*.jar"))
    # Spark's own resolver puts the group in front of each name.
    names = [jar.name.removeprefix("io.delta_") for jar in jars]
    wanted = f"{module}-{release}.jar"
    if others := [name for name in names if name.startswith(("delta-spark_", "delta-core_")) and name != wanted]:
        return f"holds {', '.join(others)}, built for another Spark or Delta"
    needed = [wanted, f"delta-storage-{release}.jar"]
    if parsed(release) > (4, 1):
        needed.append(f"delta-kernel-api-{release}.jar")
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


def _fill_cache(cached: Path, coordinate: str, shipped: list[Path], source: Repository) -> None:
    logging.getLogger(__name__).info("Fetching %s from %s", coordinate, source)
    try:
        with tempfile.TemporaryDirectory(prefix=".fetch-", dir=cached.parent) as work:
            fetched = fetch(coordinate, source, shipped, Path(work))
            if fault := _fault(fetched, coordinate):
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
