"""Small things that every Spark stage needs."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema, from_arrow_type
from pyspark.sql.types import StructType

from liqstress.lake.schemas import NOTE

_JOBS_AT_ONCE, _ROWS_PER_FILE = 4, 250_000


def spark_schema(schema: pa.Schema) -> StructType:
    return from_arrow_schema(schema)


def as_spark(spark: SparkSession, rows: pa.Table) -> DataFrame:
    # Spark stops reading an Arrow table at its first empty chunk.
    frame = spark.createDataFrame(rows.combine_chunks(), spark_schema(rows.schema))
    return frame.coalesce(1 + rows.num_rows // _ROWS_PER_FILE)


def note(**parts: Column | str) -> Column:
    """A list of one note. The cast gives every such list one type, whichever parts can be null."""
    fields = (F.lit(parts.get(field.name)).cast("string").alias(field.name) for field in NOTE)
    return F.array(F.struct(*fields)).cast(from_arrow_type(pa.list_(NOTE)))


def warning(code: str, detail: Column | str) -> Column:
    return note(kind="warning", code=code, detail=detail)


def notes_with(added: Column) -> Column:
    """A record's notes, and these if there are any."""
    return F.when(added.isNotNull(), F.concat("notes", added)).otherwise(F.col("notes"))


def together(jobs: Iterable[Callable[[], Any]]) -> list[Any]:
    """Small Spark jobs spend their time planning and committing, which overlaps well."""
    with ThreadPoolExecutor(_JOBS_AT_ONCE) as pool:
        futures = [pool.submit(job) for job in jobs]
        try:
            return [future.result() for future in futures]
        finally:
            pool.shutdown(cancel_futures=True)
