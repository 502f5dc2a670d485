"""Parquet files, folders of Parquet parts and Delta tables."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
from deltalake import DeltaTable, QueryBuilder
from deltalake.exceptions import DeltaError

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.batches import BATCH_ROWS, raw_batch
from liqstress.ingest.readers.flat.dates import timestamps_as_text
from liqstress.ingest.readers.flat.files import InputFile
from liqstress.ingest.readers.flat.layout import Layout
from liqstress.locations import Location

# Spark's old timestamps overflow at 9999-12-31 when read as nanoseconds.
_PARQUET = ds.ParquetFileFormat(read_options=ds.ParquetReadOptions(coerce_int96_timestamp_unit="us"))


@dataclass(frozen=True)
class Columnar:
    file: InputFile
    headers: tuple[str, ...]
    numeric: frozenset[int]  # positions of the columns that are typed as numbers
    zoned: frozenset[int]  # and of those typed as times in another zone than UTC

    def batches(self, layout: Layout, positions: Mapping[str, int]) -> Iterator[pa.Table]:
        wanted = sorted(set(positions.values()))
        first = 1
        with _reading(self.file):
            for batch in _scan(self.file, [self.headers[at] for at in wanted]):
                columns = {at: as_text(batch[self.headers[at]], self.headers[at], self.file.name) for at in wanted}
                yield raw_batch(layout, positions, columns, np.arange(first, first + batch.num_rows))
                first += batch.num_rows


def as_text(column: pa.Array, header: str, table_name: str) -> pa.Array:
    if pa.types.is_nested(column.type):
        raise InputError(f"{table_name}: column {header} is nested. Deliver one value in each cell.")
    if pa.types.is_timestamp(column.type):
        return timestamps_as_text(column)
    if pa.types.is_floating(column.type):
        # Identifiers and YYYYMMDD dates turn to floats in pandas, and must not come out with an exponent.
        # Past 2**53 they have lost digits, and the exponent shows it.
        whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column.cast(pa.float64())), 2.0**53))
        digits = pc.if_else(whole, column, None).cast(pa.int64()).cast(pa.string())
        return pc.coalesce(digits, column.cast(pa.string()))
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        raise InputError(f"{table_name}: column {header} holds {column.type}, not text. Deliver it as text.") from None


def open_delta(uri: str) -> DeltaTable:
    return DeltaTable(Location.of(uri).for_deltalake())


def is_plain_delta(file: InputFile) -> bool:
    """Whether deltalake can open it, and its files hold its rows as they are."""
    try:
        protocol = open_delta(file.uri).protocol()
    except (DeltaError, OSError):
        return False
    return protocol.min_reader_version == 1 or protocol.reader_features == ["timestampNtz"]


def plan_columnar(file: InputFile) -> Columnar:
    with _reading(file):
        schema = pa.schema(open_delta(file.uri).schema().to_arrow()) if file.kind == "delta" else _parquet(file).schema
    numeric = (at for at, kind in enumerate(schema.types) if pa.types.is_floating(kind) or pa.types.is_decimal(kind))
    zoned = (at for at, kind in enumerate(schema.types) if getattr(kind, "tz", None) not in (None, "UTC"))
    return Columnar(file, tuple(schema.names), frozenset(numeric), frozenset(zoned))


def _scan(file: InputFile, names: list[str]) -> Iterator[pa.RecordBatch]:
    if file.kind == "parquet":
        yield from _parquet(file).to_batches(columns=names, batch_size=BATCH_ROWS, use_threads=False)
        return
    # DeltaTable.to_pyarrow_table can abort the interpreter at exit.
    quoted = ", ".join('"' + name.replace('"', '""') + '"' for name in names)
    result = QueryBuilder().register("delivery", open_delta(file.uri)).execute(f"SELECT {quoted} FROM delivery")
    yield from pa.RecordBatchReader.from_stream(result)


def _parquet(file: InputFile) -> ds.Dataset:
    if file.compressed:
        fragment = _PARQUET.make_fragment(pa.BufferReader(file.read_whole()))
        return ds.FileSystemDataset([fragment], fragment.physical_schema, _PARQUET)
    system, path = Location.of(file.uri).for_arrow()
    parts = ds.dataset(path, filesystem=system, format=_PARQUET)
    folders = (folder for part in parts.files for folder in part.removeprefix(path).split("/")[:-1])
    # Partition values stay text, so that leading zeros survive.
    keys = pa.schema(dict.fromkeys((folder.split("=")[0] for folder in folders if "=" in folder), pa.string()))
    # Arrow would take the first part's columns for all, and drop those that later parts add.
    stored = pa.unify_schemas([part.physical_schema for part in parts.get_fragments()], promote_options="permissive")
    keys = pa.schema([key for key in keys if key.name not in stored.names])
    return ds.dataset(
        parts.files,
        schema=pa.schema([*stored, *keys]),
        filesystem=system,
        format=_PARQUET,
        partitioning=ds.partitioning(keys, flavor="hive") if keys else None,
        partition_base_dir=path,
    )


@contextmanager
def _reading(file: InputFile) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, DeltaError, OSError) as error:
        raise InputError(
            f"{file.name} cannot be read as {file.kind.title()} ({error}). Fetch or write it again."
        ) from error
