"""Which Sparks are supported. It imports with any PySpark, or none."""

import re

from liqstress.errors import SetupError

Version = tuple[int, ...]


def parsed(version: str) -> Version:
    return tuple(int(part) for part in re.findall(r"\d+", version)[:3])


def require_supported(version: str, what: str = "The session runs Spark") -> None:
    """Databricks Connect goes by its runtime's number, 14 and up."""
    if not ((3, 5) <= parsed(version) < (5,) or parsed(version) >= (14,)):
        raise SetupError(f"{what} {version}, and liqstress needs 3.5 or 4.x. Use a Spark of one of those versions.")


def require_pyspark() -> None:
    try:
        import pyspark
    except ImportError as error:
        raise SetupError(
            f"This Python cannot import PySpark ({error}). Start liqstress with spark-submit, or: pip install pyspark"
        ) from None
    require_supported(pyspark.__version__, "This Python has PySpark")
