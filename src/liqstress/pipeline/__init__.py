"""The Spark stages."""

from liqstress.engine.versions import require_pyspark

require_pyspark()  # With another PySpark, the modules here would fail to import.
