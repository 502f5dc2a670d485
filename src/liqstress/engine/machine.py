"""What Spark needs from this machine: a matching PySpark and Java, and a private cache folder."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pyspark
from pyspark.find_spark_home import _find_spark_home

from liqstress.errors import SetupError

# The range that the pinned Delta is built for. Even a patch release beyond it can break Delta.
OLDEST_SPARK, NEWEST_SPARK = (4, 0, 1), (4, 2, 0)
OLDEST_JAVA = 17


def spark_version() -> tuple[int, ...]:
    """PySpark's version, if Delta supports it."""
    version = tuple(int(part) for part in re.findall(r"\d+", pyspark.__version__)[:3])
    if not OLDEST_SPARK <= version <= NEWEST_SPARK:
        oldest, newest = dotted(OLDEST_SPARK), dotted(NEWEST_SPARK)
        raise SetupError(
            f"PySpark {pyspark.__version__} is installed, but Delta Lake works with {oldest} to {newest}. "
            f"Run: pip install 'pyspark>={oldest},<={newest}'"
        )
    return version


def dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))


def spark_jars() -> list[Path]:
    """The jars in Spark's own folder."""
    home = Path(_find_spark_home())
    jars = sorted((home / "jars").glob("*.jar"))
    version = dotted(spark_version())
    if not any(jar.name.startswith(f"spark-core_2.13-{version}") for jar in jars):
        raise SetupError(
            f"{home} holds no Spark {version} to match PySpark. "
            "Unset SPARK_HOME to use the Spark inside PySpark, or install the matching PySpark."
        )
    return jars


def java_command() -> str:
    """The Java that Spark's launcher will pick, if this Spark runs on it."""
    newest = 25 if spark_version() >= (4, 2) else 21
    remedy = "Install Java 17 or 21 (on Debian or Ubuntu: apt install default-jre-headless) and point JAVA_HOME at it."
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=Path(home, "bin") if home else None)
    if java is None:
        where = f"JAVA_HOME is {home}, which holds no bin/java" if home else "there is none on the PATH"
        raise SetupError(f"Spark needs Java, but {where}. {remedy}")
    try:
        banner = subprocess.run([java, "-version"], capture_output=True, text=True, errors="replace", timeout=30).stderr
    except (OSError, subprocess.TimeoutExpired):
        banner = ""
    found = re.search(r'version "(?:1\.)?(\d+)', banner)
    if found is None:
        raise SetupError(f"'{java} -version' does not report a working Java. {remedy}")
    if not OLDEST_JAVA <= int(found[1]) <= newest:
        raise SetupError(
            f"{java} is Java {found[1]}, but Spark {pyspark.__version__} needs {OLDEST_JAVA} to {newest}. {remedy}"
        )
    return java


def cache_folder(name: str) -> Path:
    """A folder in the user's cache that only they can read."""
    root = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    folder = Path(root, "liqstress", name).absolute()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(
            f"Cannot create {folder}: {error.strerror}. Set XDG_CACHE_HOME to a writable folder."
        ) from None
    return folder
