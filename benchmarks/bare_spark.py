"""The least that a job can do: start Spark and write one Delta table through one Arrow function.

Run `python -m benchmarks.bare_spark default|tuned TABLE`. `tuned` is liqstress's own session.
"""

import os
import sys
from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import SparkSession

from liqstress.engine.jars import delta_jars
from liqstress.engine.launch import DELTA
from liqstress.engine.session import spark_session

ROWS = 1_000


def default_session(table: str) -> SparkSession:
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    paths = {
        "spark.driver.extraClassPath": os.pathsep.join(map(str, delta_jars())),
        "spark.sql.warehouse.dir": f"{table}-warehouse",
    }
    return SparkSession.builder.master("local[*]").config(map={**DELTA, **paths}).getOrCreate()


def doubled(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        yield pa.record_batch({"id": pc.multiply(batch["id"], 2)})


def write(spark: SparkSession, table: str) -> None:
    spark.range(ROWS).mapInArrow(doubled, "id long").write.format("delta").save(table)


def main() -> None:
    settings, table = sys.argv[1:]
    with spark_session() if settings == "tuned" else default_session(table) as spark:
        write(spark, table)


if __name__ == "__main__":
    main()
