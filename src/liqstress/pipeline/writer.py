"""Appends one run's rows to the lake's Delta tables."""

import datetime as dt
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from liqstress.engine.choice import Engine
from liqstress.lake.schemas import RUN_KEY
from liqstress.lake.store import SCHEMAS, Store, as_table
from liqstress.pipeline.frames import as_spark, is_few, spark_schema

Rows: TypeAlias = DataFrame | pa.Table | pd.DataFrame

# Appends do not conflict with each other, but two runs can both try to create a table.
_LOST_THE_RACE = ("DELTA_PROTOCOL_CHANGED", "DELTA_METADATA_CHANGED", "DELTA_CONCURRENT")
_ATTEMPTS, _WRITES_AT_ONCE = 5, 3


class Writer:
    def __init__(self, engine: Engine, store: Store, date: dt.date, run_id: str) -> None:
        self.spark, self.store, self.date, self.run_id = engine.spark, store, date, run_id
        self._lake, self._is_sail = engine.address(store.location), engine.name == "sail"
        self.written: dict[str, dict[str, int]] = {}
        self._pool, self._started = ThreadPoolExecutor(_WRITES_AT_ONCE), list[Future[None]]()
        self._held: list[Callable[[], None]] = []
        self._is_released = False

    def read(self, table: str, run_id: str) -> DataFrame:
        rows = self.spark.read.format("delta").load(f"{self._lake}/{table}")
        stored, own = set(rows.columns), rows.where(F.col("run_id") == run_id)
        # An older lake lacks the columns that have been added since.
        fields = spark_schema(SCHEMAS[table]).fields[len(RUN_KEY) :]
        return own.select(*(f.name if f.name in stored else F.lit(None).cast(f.dataType).alias(f.name) for f in fields))

    def start(self, folder: str, tables: Mapping[str, Rows], size: int = 0) -> None:
        """Writes in the background. `size` is about how many rows the frames have.

        The driver writes a few rows sooner than Spark can commit them. Spark's own writes wait for `release`.
        """
        for name, rows in tables.items():
            write = partial(self.write, f"{folder}/{name}", rows, is_few(size))
            if self._is_released or is_few(size) or not isinstance(rows, DataFrame):
                self._started.append(self._pool.submit(write))
            else:
                self._held.append(write)

    def release(self) -> None:
        """Once the driver needs nothing more from Spark, which can then write while the driver computes."""
        self._started += map(self._pool.submit, self._held)
        self._held, self._is_released = [], True

    def wait(self) -> None:
        self.release()
        for write in self._started:
            write.result()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def write(self, table: str, rows: Rows, is_small: bool = False) -> None:
        schema = pa.schema([field for field in SCHEMAS[table] if field.name not in RUN_KEY.names])
        if isinstance(rows, DataFrame) and is_small and self.store.takes_appends:
            rows = rows.select(*schema.names).toArrow()
        with self.store.writing(table):
            if isinstance(rows, DataFrame):
                self._from_spark(table, rows, schema)
            elif self.store.takes_appends:
                key = [pa.repeat(self.date, len(rows)), pa.repeat(self.run_id, len(rows))]
                self.store.append(table, pa.table(key + as_table(rows, schema).columns, schema=SCHEMAS[table]))
            else:
                self._from_spark(table, as_spark(self.spark, as_table(rows, schema)), schema)
            self.written[table] = self.store.version_and_rows(table, self.run_id)
        if not isinstance(rows, DataFrame) and self.written[table]["rows"] != len(rows):
            raise RuntimeError(f"{table} was given {len(rows)} rows, and holds {self.written[table]['rows']}")

    def _from_spark(self, table: str, frame: DataFrame, schema: pa.Schema) -> None:
        key = (F.lit(self.date.isoformat()).cast("date").alias("as_of_date"), F.lit(self.run_id).alias("run_id"))
        # Through Connect, text from an Arrow function is typed "string collate UTF8_BINARY", which deltalake refuses.
        cells = [F.col(f.name).cast("string").alias(f.name) if f.type == pa.string() else f.name for f in schema]
        writer = frame.select(*key, *cells).write.format("delta").mode("append").option("mergeSchema", True)
        # Some platforms turn this on for new tables, and readers with no JVM then refuse them.
        writer = writer.option("delta.enableDeletionVectors", False)
        if table != "runs":
            writer = writer.partitionBy(*RUN_KEY.names)
        if self._is_sail:  # It drops, in silence, the new columns of a table that it created.
            self.store.add_new_columns(table)
        self._commit(writer, f"{self._lake}/{table}")

    def _commit(self, writer: Any, uri: str) -> None:
        for attempts_left in reversed(range(_ATTEMPTS)):
            try:
                writer.save(uri)
                return
            except Exception as error:
                if not attempts_left or not any(sign in str(error) for sign in _LOST_THE_RACE):
                    raise
