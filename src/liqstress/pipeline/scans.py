"""Large CSV and Parquet files, Delta tables and catalog tables, read by Spark's own readers."""

import datetime as dt
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyspark.errors import AnalysisException, ParseException
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import DecimalType, DoubleType, FloatType, StringType

from liqstress.errors import InputError
from liqstress.ingest.codes import FILLER, NOT_ALPHANUMERIC
from liqstress.ingest.flat.batches import raw_batch
from liqstress.ingest.flat.cells import Spelling, parse_cells
from liqstress.ingest.flat.columnar import as_text
from liqstress.ingest.flat.layout import Layout, match_columns
from liqstress.ingest.flat.tables import FlatTable, fixed_spellings
from liqstress.ingest.layouts import PARTY_FIELDS
from liqstress.ingest.sources import DATASETS, InputSettings, Source, require_trade_columns
from liqstress.ingest.tables import MemoryTable

# Below this, one Python task reads a file sooner than Spark can plan the two passes of a scan.
SMALL_TABLE_BYTES = 16 * 2**20


@dataclass(frozen=True, eq=False)
class Scan:
    """A table in Spark, with its columns named by field."""

    name: str
    layout: Layout
    fixed: Mapping[str, Spelling]
    separator: str | None
    frame: DataFrame

    def batches(self) -> Iterator[pa.Table]:
        yield as_raw(self.frame.toArrow(), self.layout, self.name)


def as_raw(batch: pa.Table, layout: Layout, name: str) -> pa.Table:
    """Spark does not say which row of a file a record was."""
    columns = {at: as_text(batch[field].combine_chunks(), field, name) for at, field in enumerate(batch.column_names)}
    positions = {field: at for at, field in enumerate(batch.column_names)}
    raw = raw_batch(layout, positions, columns, np.zeros(batch.num_rows, np.int64))
    return raw.set_column(raw.column_names.index("row"), "row", pa.nulls(raw.num_rows, pa.int64()))


def catalog_source(spark: SparkSession, dataset: str, settings: InputSettings) -> Source:
    name = str(settings.table)
    try:
        scan = _typed_scan(spark.table(name), name, dataset, settings)
    except (AnalysisException, ParseException) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"Cannot read the table {name}: {reason} Check inputs.{dataset}.table.") from None
    if scan.layout.name in PARTY_FIELDS:
        return Source(dataset, scan, settings)
    return Source(dataset, MemoryTable(name, scan.layout, next(scan.batches()), scan.fixed), settings)


def scanned_if_large(spark: SparkSession, source: Source) -> Source:
    table, file = source.table, source.file
    if not isinstance(table, FlatTable) or file is None:
        return source
    if table.spark_csv_options:
        schema = ", ".join(f"c{at} string" for at in range(len(table.headers)))
        frame = spark.read.options(**table.spark_csv_options, mode="FAILFAST").schema(schema).csv(file.uri)
        named = frame.select(*(F.col(f"c{at}").alias(field) for field, at in table.positions.items()))
        scan = Scan(table.name, table.layout, table.fixed, table.separator, named)
    elif file.kind in ("parquet", "delta") and not file.compressed and file.size > SMALL_TABLE_BYTES:
        try:
            frame = spark.read.format(file.kind).option("mergeSchema", True).load(file.uri)
            scan = _typed_scan(frame, table.name, source.dataset, source.settings)
        except AnalysisException:
            return source  # Arrow reads types that Spark does not, such as nanosecond times.
    else:
        return source
    return Source(source.dataset, scan, source.settings, file)


def _typed_scan(frame: DataFrame, name: str, dataset: str, settings: InputSettings) -> Scan:
    options, fields = settings.options(dataset), frame.schema.fields
    layout, positions = match_columns([field.name for field in fields], DATASETS[dataset], options, name)
    require_trade_columns(name, layout, positions)
    fractional = DoubleType | FloatType | DecimalType
    numeric = {field for field, at in positions.items() if isinstance(fields[at].dataType, fractional)}
    numbered = frame.toDF(*(f"c{at}" for at in range(len(fields))))
    named = numbered.select(*(F.col(f"c{at}").alias(field) for field, at in positions.items()))
    return Scan(name, layout, fixed_spellings(layout, options, numeric), None, named)


@dataclass(frozen=True, eq=False)
class Narrowed:
    frame: DataFrame
    read: int
    days: list[str]


def narrowed(scan: Scan, funds: Collection[str], day: dt.date) -> Narrowed:
    """The rows that may be a fund's on that day.

    A filter on a tidied LEI cannot reach a Parquet scan, and one on the bare LEI would lose untidy spellings. So a
    first pass, over the party and date columns alone, finds the spellings in use, and the filter lists those.
    """
    reporter, other, _ = PARTY_FIELDS[scan.layout.name]
    types = {field.name: field.dataType for field in scan.frame.schema.fields}
    frame = scan.frame.withColumns(
        {name: F.col(name).cast("string") for name in (reporter, other) if types[name] != StringType()}
    )
    dated = "as_of_date" in types
    parties = frame.select(
        *(["as_of_date"] if dated else []),
        reporter,
        other,
        _tidied(reporter).alias("first"),
        _tidied(other).alias("second"),
    )
    survey = (
        parties.groupBy(*(["as_of_date"] if dated else []))
        .agg(
            F.count(F.lit(1)).alias("read"),
            F.collect_set(F.when(one_of("first", [*FILLER, *funds]), F.col(reporter))).alias("reporters"),
            F.collect_set(F.when(one_of("second", funds), F.col(other))).alias("others"),
        )
        .toArrow()
    )
    reporters, others = (
        {name for names in survey[side].to_pylist() for name in names} for side in ("reporters", "others")
    )
    frame = frame.where(one_of(reporter, reporters) | one_of(other, others) | F.col(reporter).isNull())
    days: list[str] = []
    if dated:
        raw = as_raw(survey.select(["as_of_date"]), scan.layout, scan.name)
        days = raw["as_of_date"].drop_null().to_pylist()
        readings = [
            parse_cells(raw, scan.layout, {"as_of_date": Spelling(date_order=o)})["as_of_date"].to_pylist()
            for o in ("dmy", "mdy")
        ]
        stored = zip(survey["as_of_date"].to_pylist(), *readings, strict=True)
        wanted = [
            value
            for value, one, other_way in stored
            if value is not None and (day in (one, other_way) or not (one or other_way))
        ]
        if not any(isinstance(value, dt.datetime) for value in wanted):  # A literal time would depend on the time zone.
            frame = frame.where(F.col("as_of_date").isin(wanted) | F.col("as_of_date").isNull())
    return Narrowed(frame, sum(survey["read"].to_pylist()), days)


def _tidied(party: str) -> Column:
    cell = F.col(party)
    # An empty CHAR(20) is twenty blanks, which have no lower case.
    is_tidy = (F.octet_length(cell) == 20) & (cell == F.upper(cell)) & (cell != F.lower(cell))
    return F.when(is_tidy, cell).otherwise(F.upper(F.regexp_replace(cell, NOT_ALPHANUMERIC, "")))


def one_of(column: str, values: Collection[str]) -> Column:
    """`isin` makes a call to the JVM for each value, so plain ones go as one SQL list. The rest stay out of SQL."""
    plain = {value for value in values if re.fullmatch("[A-Za-z0-9]*", value)}
    listed = F.expr(f"{column} IN ({', '.join(map(repr, sorted(plain)))})") if plain else F.lit(False)
    odd = sorted(set(values) - plain)
    return listed | F.col(column).isin(odd) if odd else listed
