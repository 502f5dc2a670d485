"""Large Parquet files, Delta tables and catalog tables, read by Spark's own readers."""

import logging
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from py4j.protocol import Py4JError
from pyspark.errors import AnalysisException, IllegalArgumentException, ParseException, PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import DecimalType, DoubleType, FloatType

from liqstress.engine.choice import Engine
from liqstress.engine.failures import root_cause
from liqstress.errors import InputError, SetupError
from liqstress.ingest.readers.flat.batches import raw_batch
from liqstress.ingest.readers.flat.cells import Spelling
from liqstress.ingest.readers.flat.columnar import as_text
from liqstress.ingest.readers.flat.files import InputFile
from liqstress.ingest.readers.flat.headings import Headings
from liqstress.ingest.readers.flat.layout import Doubt, Layout
from liqstress.ingest.readers.flat.tables import MANY_CELLS, FlatTable
from liqstress.ingest.readers.layouts import PARTY_FIELDS
from liqstress.ingest.readers.sources import InputSettings, Source, typed_columns
from liqstress.ingest.readers.tables import MemoryTable, Table
from liqstress.locations import Location
from liqstress.pipeline.parts import fetched_rows

# Below this, one Python task reads a file sooner than Spark can plan the two passes of a scan.
SMALL_TABLE_BYTES = 16 * 2**20
_NO_NAME_FOR_SPARK = re.compile(r"[*?[{\\]|/_[^/]*$")  # a pattern, or a hidden file
log = logging.getLogger("liqstress")


@dataclass(frozen=True, eq=False)
class Scan:
    """A table in Spark, with its columns named by field."""

    name: str
    layout: Layout
    fixed: Mapping[str, Spelling]
    frame: DataFrame
    doubts: tuple[Doubt, ...]
    headings: Headings
    separator: None = None

    def batches(self) -> Iterator[pa.Table]:
        yield as_raw(fetched_rows(self.frame), self.layout, self.name)


def as_raw(batch: pa.Table, layout: Layout, name: str) -> pa.Table:
    """Spark does not say which row of a file a record was."""
    columns = {at: as_text(batch[field].combine_chunks(), field, name) for at, field in enumerate(batch.column_names)}
    positions = {field: at for at, field in enumerate(batch.column_names)}
    raw = raw_batch(layout, positions, columns, np.zeros(batch.num_rows, np.int64))
    return raw.set_column(raw.column_names.index("row"), "row", pa.nulls(raw.num_rows, pa.int64()))


def catalog_source(spark: SparkSession, dataset: str, settings: InputSettings, frame: DataFrame | None) -> Source:
    name = str(settings.table)
    try:
        scan = _typed_scan(spark.table(name) if frame is None else frame, name, dataset, settings)
    except (AnalysisException, IllegalArgumentException, ParseException) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"Cannot read the table {name}: {reason} Check inputs.{dataset}.table.") from None
    return Source(dataset, _fetched_unless_trades(scan), settings, doubts=scan.doubts)


def featured_table(engine: Engine, dataset: str, settings: InputSettings, file: InputFile) -> Table:
    """A table with such features as deletion vectors, of which Spark's reading is the one that counts."""
    try:
        return _fetched_unless_trades(_typed_scan(_loaded(engine, file), file.name, dataset, settings))
    except (PySparkException, Py4JError) as error:
        raise InputError(
            f"Neither deltalake nor {engine.name.title()} {engine.version} can read the Delta table {file.name} "
            f"({root_cause(error)}). If it is damaged, fetch it again. "
            "Otherwise run on the Spark that wrote it, or deliver a copy as Parquet."
        ) from None


def _fetched_unless_trades(scan: Scan) -> Table:
    if scan.layout.name in PARTY_FIELDS:
        return scan
    return MemoryTable(
        scan.name, scan.layout, next(scan.batches()), scan.fixed, doubts=scan.doubts, headings=scan.headings
    )


def _loaded(engine: Engine, file: InputFile) -> DataFrame:
    return engine.spark.read.format(file.kind).option("mergeSchema", True).load(engine.address(Location.of(file.uri)))


def scanned_if_large(engine: Callable[[], Engine], source: Source) -> Source:
    table, file = source.table, source.file
    if file is None or file.kind not in ("parquet", "delta") or file.compressed or file.size <= SMALL_TABLE_BYTES:
        return source
    if isinstance(table, Scan) or _NO_NAME_FOR_SPARK.search(file.uri):
        return source
    if isinstance(table, FlatTable) and table.has_zoned_dates:
        log.info("One task reads all of %s, since Spark would lose the time zone of its dates.", table.name)
        return source
    opened = engine()
    try:
        return replace(source, table=_typed_scan(_loaded(opened, file), table.name, source.dataset, source.settings))
    except (PySparkException, Py4JError, SetupError) as error:
        # Arrow reads types that Spark does not, such as nanosecond times, and stores that it has no connector for.
        log.info("One task reads all of %s, since the engine cannot: %s", table.name, root_cause(error))
        return source


def _typed_scan(frame: DataFrame, name: str, dataset: str, settings: InputSettings) -> Scan:
    fields, headers = frame.schema.fields, frame.columns
    numeric = [at for at, each in enumerate(fields) if isinstance(each.dataType, DoubleType | FloatType | DecimalType)]
    numbered = frame.toDF(*(f"c{at}" for at in range(len(fields))))

    def cells(at: int, *_: object) -> list[pa.ChunkedArray]:
        return fetched_rows(
            numbered.select(F.col(f"c{at}").cast("string")).dropna().distinct().limit(MANY_CELLS)
        ).columns

    positions, fixed, headings, doubts = typed_columns(name, headers, numeric, cells, dataset, settings)
    named = numbered.select(*(F.col(f"c{at}").alias(field) for field, at in positions.items()))
    return Scan(name, headings.layout, fixed, named, doubts, headings)
