"""Appends one run's rows to the lake's Delta tables."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema, from_arrow_type

from liqstress.engine.choice import Engine
from liqstress.errors import SetupError
from liqstress.lake.schemas import RUN_KEY
from liqstress.lake.store import SCHEMAS, Store, as_table
from liqstress.pipeline.parts import Part, Parts

Rows: TypeAlias = Parts | pa.Table | pd.DataFrame

# Appends do not conflict with each other, but two runs can both try to add its new columns.
_LOST_THE_RACE = ("DELTA_PROTOCOL_CHANGED", "DELTA_METADATA_CHANGED", "DELTA_CONCURRENT")
_ATTEMPTS, _WRITES_AT_ONCE = 5, 3


class Writer:
    def __init__(self, engine: Engine, store: Store, date: dt.date, run_id: str) -> None:
        self.spark, self.store, self.date, self.run_id = engine.spark, store, date, run_id
        self.engine = engine
        if engine.name == "sail" and store.folder and not store.has_links:
            raise SetupError(
                f"Sail cannot write to {store.location}, whose file system has no hard links. "
                "Put the lake on another disk, or use --engine spark."
            )
        self.written: dict[str, dict[str, int]] = {}
        self._pool, self._started = ThreadPoolExecutor(_WRITES_AT_ONCE), list[Future[None]]()
        self._held: list[Callable[[], None]] = []

    def read(self, table: str, run_id: str) -> DataFrame:
        rows = self.spark.read.format("delta").load(self._address(table))
        stored, own = set(rows.columns), rows.where(F.col("run_id") == run_id)
        # An older lake lacks the columns that have been added since.
        fields = from_arrow_schema(SCHEMAS[table]).fields[len(RUN_KEY) :]
        return own.select(*(f.name if f.name in stored else F.lit(None).cast(f.dataType).alias(f.name) for f in fields))

    def _address(self, table: str) -> str:
        return f"{self.engine.address(self.store.place)}/{table}"

    def start(self, folder: str, tables: Mapping[str, Rows]) -> None:
        """Writes in the background. The engine's own writes wait for `release`."""
        for name, rows in tables.items():
            write = partial(self.write, f"{folder}/{name}", rows)
            if not isinstance(rows, Parts) or rows.there is None:
                self._started.append(self._pool.submit(write))
            else:
                self._held.append(write)

    def release(self) -> None:
        """When the driver is about to compute, and needs nothing from the engine meanwhile."""
        self._started += map(self._pool.submit, self._held)
        self._held = []

    def wait(self) -> None:
        self.release()
        for write in self._started:
            write.result()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def write(self, table: str, rows: Rows) -> None:
        """Where the lake allows it, each task writes a file and the driver commits them, so no row enters the JVM."""
        store, key = self.store, {} if table == "runs" else {"as_of_date": str(self.date), "run_id": self.run_id}
        schema = pa.schema([field for field in SCHEMAS[table] if field.name not in key])
        parts = rows if isinstance(rows, Parts) else Parts.of(table, as_table(rows, schema))
        with store.sharing(table, key.get("as_of_date")):
            if store.takes_appends:
                written = parts.then(partial(_as_file, store, table, key)).fetched()
                files = [(file["name"], file["rows"]) for part in written for file in part.rows.to_pylist()]
                commit = partial(store.commit, table, key, files)
            else:
                commit = partial(self._from_spark, table, key, parts.as_rows(self.spark, schema), schema)
            with store.writing(table):
                commit()
                self.written[table] = store.version_and_rows(table, self.run_id)
        if not isinstance(rows, Parts) and self.written[table]["rows"] != len(rows):
            raise RuntimeError(f"{table} was given {len(rows)} rows, and holds {self.written[table]['rows']}")

    def _from_spark(self, table: str, key: Mapping[str, str], frame: DataFrame, schema: pa.Schema) -> None:
        own = (F.lit(value).cast(from_arrow_type(RUN_KEY.field(name).type)).alias(name) for name, value in key.items())
        # Through Connect, text from an Arrow function is typed "string collate UTF8_BINARY", which deltalake refuses.
        cells = [F.col(f.name).cast("string").alias(f.name) if f.type == pa.string() else f.name for f in schema]
        writer = frame.select(*own, *cells).write.format("delta").mode("append").option("mergeSchema", True)
        if key:
            writer = writer.partitionBy(*key)
        self.store.prepared(table, add_columns=self.engine.name == "sail")  # Sail would drop new ones in silence.
        self._commit(writer, self._address(table))

    def _commit(self, writer: Any, uri: str) -> None:
        for attempts_left in reversed(range(_ATTEMPTS)):
            try:
                writer.save(uri)
                return
            except Exception as error:
                if not attempts_left or not any(sign in str(error) for sign in _LOST_THE_RACE):
                    raise


def _as_file(store: Store, table: str, key: Mapping[str, str], parts: Iterable[Part]) -> Iterator[Part]:
    if file := store.add_file(table, key, (part.rows for part in parts)):
        yield Part("files", pa.table({"name": [file[0]], "rows": [file[1]]}))
