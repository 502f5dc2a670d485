"""What Spark needs from this machine: a matching PySpark and Java, and a private cache folder."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pyspark
from pyspark.find_spark_home import _find_spark_home

from liqstress.engine.versions import parsed
from liqstress.errors import SetupError


def spark_home() -> Path:
    return Path(_find_spark_home())


def spark_jars() -> list[Path]:
    """The jars in Spark's own folder."""
    jars, version = sorted((spark_home() / "jars").glob("*.jar")), ".".join(map(str, parsed(pyspark.__version__)))
    if not any(jar.match(f"spark-core_*-{version}*") for jar in jars):
        raise SetupError(
            f"{spark_home()} holds no Spark {version} to match PySpark. "
            "Unset SPARK_HOME to use the Spark inside PySpark, or install the matching PySpark."
        )
    return jars


def java_command() -> str:
    """The Java that Spark's launcher will pick, if this Spark runs on it."""
    spark = parsed(pyspark.__version__)
    oldest, newest = (8, 17) if spark < (4,) else (17, 21 if spark < (4, 2) else 25)
    remedy = "Install Java 17 (on Debian or Ubuntu: apt install openjdk-17-jre-headless) and point JAVA_HOME at it."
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
    if not oldest <= int(found[1]) <= newest:
        raise SetupError(
            f"{java} is Java {found[1]}, but Spark {pyspark.__version__} needs {oldest} to {newest}. {remedy}"
        )
    return java


def cache_folder(name: str, to_write: bool = True) -> Path:
    """A folder in the user's cache that only they can read."""
    root = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    folder = Path(root, "liqstress", name).absolute()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if to_write:
            tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise SetupError(
            f"Cannot write in {folder}: {error.strerror}. Set XDG_CACHE_HOME to a writable folder."
        ) from None
    return folder
