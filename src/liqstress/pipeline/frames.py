"""Small things that every Spark stage needs."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from threading import Lock
from typing import Any, TypeVar

import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema, from_arrow_type
from pyspark.sql.types import StructType

from liqstress.lake.schemas import NOTE

Held = TypeVar("Held", DataFrame, pa.Table)
Work = Callable[[Iterable[pa.RecordBatch]], Iterator[pa.RecordBatch]]
_ONE_AT_A_TIME = Lock()  # Readers and pricers share caches.
MOST_FETCHED = 250_000
_JOBS_AT_ONCE, _ROWS_PER_FILE, _ROWS_PER_BATCH = 4, 250_000, 50_000


def spark_schema(schema: pa.Schema) -> StructType:
    return from_arrow_schema(schema)


def is_few(rows: int) -> bool:
    """Whether the driver should take them, and spare Spark the planning of more jobs."""
    return rows <= MOST_FETCHED


def fetched_if_few(rows: DataFrame, count: int, schema: pa.Schema) -> DataFrame | pa.Table:
    chosen = rows.select(*schema.names)
    return chosen.toArrow().cast(schema) if is_few(count) else chosen


def mapped(rows: Held, work: Work, schema: pa.Schema) -> Held:
    """Where the rows are: on the executors, or on the driver, which is done with a few before a worker has started."""
    if isinstance(rows, pa.Table):
        with _ONE_AT_A_TIME:
            return pa.Table.from_batches(work(rows.to_batches(_ROWS_PER_BATCH)), schema)
    return rows.mapInArrow(work, spark_schema(schema))


def as_arrow(rows: DataFrame | pa.Table) -> pa.Table:
    return rows if isinstance(rows, pa.Table) else rows.toArrow()


def as_spark(spark: SparkSession, rows: DataFrame | pa.Table) -> DataFrame:
    if not isinstance(rows, pa.Table):
        return rows
    # Spark stops reading an Arrow table at its first empty chunk.
    frame = spark.createDataFrame(rows.combine_chunks(), spark_schema(rows.schema))
    return frame.coalesce(1 + rows.num_rows // _ROWS_PER_FILE)


def stacked(rows: Held, more: pa.Table) -> Held:
    if isinstance(rows, pa.Table):
        return pa.concat_tables([rows, more])
    return rows.union(as_spark(rows.sparkSession, more))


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
