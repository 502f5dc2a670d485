"""Where a lake keeps its tables, and reading them with no JVM."""

import json
import os
import re
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
from deltalake import DeltaTable, Schema
from deltalake.exceptions import DeltaError, DeltaProtocolError, TableNotFoundError
from deltalake.transaction import AddAction
from pyarrow import fs

from liqstress.errors import InputError, LiqstressError, SetupError
from liqstress.lake import access
from liqstress.lake.results import RESULT_TABLES
from liqstress.lake.schemas import CLEAN_TABLES, RUN_KEY, RUNS, columns
from liqstress.locations import Location

FORMAT_VERSION = 1
RESTORE = "Restore it, or run the date again."
_MARKER = "liqstress.json"

_NULLABLE = {"meets_yield_buffer": "boolean", "first_round_short": "Int64", "cluster": "Int64", "rank": "Int64"}

SCHEMAS = {
    "runs": RUNS,
    **{f"clean/{name}": columns(RUN_KEY, schema) for name, schema in CLEAN_TABLES.items()},
    **{f"results/{name}": columns(RUN_KEY, schema) for name, schema in RESULT_TABLES.items()},
}


class Store:
    """Tables are named by their path in the lake, as in `results/repairs`."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.place = Location.of(location)
        self.folder, self.location = self.place.folder, str(self.place)
        if unquote(self.place.path) != self.place.path:  # deltalake would read another folder.
            raise InputError(f"A lake's path cannot hold an escape such as %20, and {self.location} does. Rename it.")
        self.system, self.root = self.place.for_arrow()

    def uri(self, table: str) -> str:
        return f"{self.location}/{table}"

    def exists(self) -> bool:
        """Also refuses a lake that this version cannot read."""
        try:
            with self.system.open_input_stream(f"{self.root}/{_MARKER}") as marker:
                version = int(json.loads(marker.read())["format_version"])
        except (FileNotFoundError, NotADirectoryError):
            return False
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"Cannot read {self.uri(_MARKER)} ({error}). Check its permissions, or restore it."
            ) from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"The lake at {self.location} has format version {version}, and this liqstress reads up to "
                f"{FORMAT_VERSION}. Upgrade liqstress."
            )
        return True

    def require(self) -> "Store":
        if not self.exists():
            raise InputError(
                f"There is no lake at {self.location}, or it has lost its {_MARKER}. "
                "Check the path, restore that file, or make a lake with 'liqstress run'."
            )
        return self

    def create(self) -> None:
        try:
            if not self.exists():
                if self.folder:
                    self.folder.parent.mkdir(parents=True, exist_ok=True)
                    self.folder.mkdir(mode=0o700, exist_ok=True)
                    if not any(self.folder.iterdir()):
                        with suppress(OSError):
                            self.folder.chmod(0o700)
                    for name in ("clean", "results", "runs"):
                        (self.folder / name).mkdir(mode=0o700, exist_ok=True)
                self._put(_MARKER, json.dumps({"format_version": FORMAT_VERSION}))
            if self.folder:
                access.share_like(self.folder, [self.folder / _MARKER])
        except OSError as error:
            raise InputError(
                f"Cannot make a lake at {self.location} ({error}). Choose a folder you can write to."
            ) from None

    def _put(self, name: str, text: str) -> None:
        """An object appears whole. A local file does not, and another run may be looking."""
        path = f"{self.root}/{name}"
        draft = f"{path.rpartition('/')[0]}/.{os.urandom(8).hex()}" if self.folder else path
        if self.folder:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
        with self.system.open_output_stream(draft) as stream:
            stream.write(text.encode())
        if self.folder:
            self.system.move(draft, path)

    @cached_property
    def has_locks(self) -> bool:
        return self.folder is not None and not self.place.is_databricks_mount and access.has_locks(self.folder)

    def _lock(self, name: str, shared: bool = False, wait: bool = True) -> AbstractContextManager[None]:
        return access.locked(self.folder, name, shared, wait) if self.folder and self.has_locks else nullcontext()

    def writing(self, table: str) -> AbstractContextManager[None]:
        """Delta's commits are not atomic between processes on a local disk."""
        return self._lock(table.replace("/", "."))

    def in_use(self) -> AbstractContextManager[None]:
        return self._lock("lake", shared=True)

    @contextmanager
    def exclusively(self) -> Iterator[None]:
        with ExitStack() as held:
            try:
                held.enter_context(self._lock("lake", wait=False))
            except BlockingIOError:
                raise LiqstressError(f"A run is writing to {self.location}. Try again when it has finished.") from None
            yield

    def sharing(self, table: str, date: str | None = None) -> AbstractContextManager[None]:
        """A new table is shared as `clean`, `results` or `runs` is, which is with nobody until the owner opens it."""
        if self.folder is None or self.place.is_databricks_mount:
            return nullcontext()
        within = self.folder / (table.split("/")[0] if table in SCHEMAS else "")
        return access.sharing(self.folder / table, within, date and f"as_of_date={date}")

    def run_ids(self, table: str) -> set[str]:
        delta = self.delta(table)
        return set() if delta is None else {partition["run_id"] for partition in delta.partitions()}

    def delta(self, table: str, to_change: bool = False) -> DeltaTable | None:
        options = {"allow_unsafe_rename": "true"} if to_change and self.folder and not self.has_links else None
        try:
            return DeltaTable((self.place / table).for_deltalake(), storage_options=options)
        except TableNotFoundError:
            return None
        except (DeltaError, OSError) as error:
            raise self._damaged(table, error) from None

    @cached_property
    def takes_appends(self) -> bool:
        """Elsewhere, only the engine's settings make a commit safe. deltalake needs hard links, and a plain path."""
        is_plain = self.folder is not None and not set("[]^|\\") & set(self.folder.resolve().as_posix())
        return is_plain and self.has_locks and self.has_links

    @cached_property
    def has_links(self) -> bool:
        with suppress(OSError), tempfile.TemporaryDirectory(dir=self.folder, prefix=".") as probe:
            Path(probe, "file").touch()
            os.link(Path(probe, "file"), Path(probe, "link"))
            return True
        return False

    def add_file(self, table: str, key: Mapping[str, str], parts: Iterable[pa.Table]) -> tuple[str, int] | None:
        """Writes rows that no reader sees before `commit`. Gives the file's name in the table, and their number.

        deltalake's own writer would put each column's extremes in the log, which pruning leaves.
        """
        name = "/".join([*(f"{column}={value}" for column, value in key.items()), f"part-{uuid.uuid4()}.parquet"])
        schema, count = pa.schema([field for field in SCHEMAS[table] if field.name not in key]), 0
        texts = [field.name for field in schema if field.type == pa.string()]
        # More dictionaries or statistics would double the time.
        plainly = {"use_dictionary": texts, "write_statistics": ["fund_lei"], "write_batch_size": 16_384}
        with self._naming_failure(table), ExitStack() as opened:
            for rows in filter(len, parts):
                if not count:
                    coded = {field.name: field for field in rows.schema if pa.types.is_dictionary(field.type)}
                    schema = pa.schema(coded.get(field.name, field) for field in schema)
                    (path := Path(self.uri(table), name)).parent.mkdir(parents=True, exist_ok=True)
                    file = opened.enter_context(pq.ParquetWriter(path, schema, store_schema=False, **plainly))
                file.write_table(as_table(rows, schema))
                count += len(rows)
        return (name, count) if count else None

    def commit(self, table: str, key: Mapping[str, str], files: Iterable[tuple[str, int]]) -> None:
        """Under the table's lock."""
        keys, added = list(key), []
        for name, count in files:
            written = self.system.get_file_info(f"{self.root}/{table}/{name}")
            if not written.is_file:
                raise self._unseen(table)
            stats = json.dumps({"numRecords": count})
            added.append(AddAction(name, written.size, dict(key), written.mtime_ns // 10**6, True, stats))
        with self._naming_failure(table):
            delta = self.prepared(table)
            if added:
                delta.create_write_transaction([*added], "append", Schema.from_arrow(SCHEMAS[table]), keys)

    @contextmanager
    def _naming_failure(self, table: str) -> Iterator[None]:
        try:
            yield
        except (DeltaError, OSError) as error:
            cause = " ".join(str(error).partition("backtrace")[0].split())
            raise SetupError(f"Cannot write {self.uri(table)}, and nothing was published: {cause}") from None

    def prepared(self, table: str, add_columns: bool = True) -> DeltaTable:
        """The table, made if need be. Spark would give it the cluster's default features, which readers here refuse.

        Two runs that both find none write the same bytes, so that neither need win.
        """
        if (delta := self.delta(table, add_columns)) is None:
            metadata = {
                "id": str(uuid.uuid5(uuid.NAMESPACE_URL, (self.place / table).for_deltalake())),
                "format": {"provider": "parquet", "options": {}},
                "schemaString": Schema.from_arrow(SCHEMAS[table]).to_json(),
                "partitionColumns": [] if table == "runs" else RUN_KEY.names,
                "configuration": {},
            }
            actions = {"protocol": {"minReaderVersion": 1, "minWriterVersion": 2}}, {"metaData": metadata}
            self._put(f"{table}/_delta_log/{0:020}.json", "".join(json.dumps(action) + "\n" for action in actions))
            if (delta := self.delta(table, add_columns)) is None:
                raise self._unseen(table)
        stored = {field.name for field in delta.schema().fields}
        if add_columns and (added := [field for field in SCHEMAS[table] if field.name not in stored]):
            delta.alter.add_columns(Schema.from_arrow(pa.schema(added)).fields)
        return delta

    def version_and_rows(self, table: str, run_id: str) -> dict[str, int]:
        delta = self.delta(table)
        if delta is None:
            raise self._unseen(table)
        with self._naming_damage(table):
            of_run = self._dataset(delta, table, None if table == "runs" else run_id)
            rows = of_run.count_rows(filter=ds.field("run_id") == run_id)
        if table == "runs" and not rows:
            raise self._unseen(table)
        return {"version": delta.version(), "rows": rows}

    def _unseen(self, table: str) -> SetupError:
        return SetupError(f"Spark wrote {self.uri(table)}, but it is not visible here. Use storage that both share.")

    def dataset(self, table: str, run_id: str | None = None) -> ds.Dataset:
        delta = self.delta(table)
        with self._naming_damage(table):
            return ds.dataset(SCHEMAS[table].empty_table()) if delta is None else self._dataset(delta, table, run_id)

    def _dataset(self, delta: DeltaTable, table: str, run_id: str | None) -> ds.Dataset:
        # Arrow's own file system: with deltalake's, the interpreter can abort at exit.
        files = fs.SubTreeFileSystem(f"{self.root}/{table}", self.system)
        of_run = None if run_id is None else [("run_id", "=", run_id)]
        return delta.to_pyarrow_dataset(filesystem=files, file_pruning_predicate=of_run)

    def read(
        self, table: str, run_id: str | None = None, where: ds.Expression | None = None, columns: Sequence[str] = ()
    ) -> pa.Table:
        schema = pa.schema(map(SCHEMAS[table].field, columns)) if columns else SCHEMAS[table]
        with self._naming_damage(table):
            rows = self.dataset(table, run_id)
            stored = [name for name in schema.names if name in rows.schema.names]
            return conformed(rows.to_table(stored, filter=where), schema)

    def count(self, table: str, run_id: str, read_through: bool = False) -> int:
        with self._naming_damage(table):
            rows = self.dataset(table, run_id)
            return sum(map(len, rows.to_batches(batch_readahead=2))) if read_through else rows.count_rows()

    @contextmanager
    def _naming_damage(self, table: str) -> Iterator[None]:
        try:
            yield
        except (DeltaError, OSError, pa.ArrowInvalid) as error:
            raise self._damaged(table, error) from None

    def too_featured(self, table: str, cause: str) -> SetupError:
        return SetupError(
            f"{self.uri(table)} uses a Delta feature that only Spark handles ({cause}). "
            "Remove it there with ALTER TABLE ... DROP FEATURE, or start a new lake."
        )

    def _damaged(self, table: str, error: Exception) -> SetupError:
        cause = str(error).partition("\n")[0]  # deltalake can add a stack trace.
        if isinstance(error, DeltaProtocolError) or "Unsupported: Feature" in cause:
            return self.too_featured(table, cause.partition(" but ")[0])
        name = self.uri(table) + (", the register" if table == "runs" else "")
        is_closed = re.search(r"(?i)permission.?denied|access.?denied|403 forbidden", str(error))
        remedy = "Ask the lake's owner for access." if is_closed else "Restore it from a backup."
        return SetupError(f"Cannot read {name} ({cause}). {remedy}")


def as_frame(table: pa.Table) -> Any:
    """Flags and counts that can be unknown keep one pandas type whether or not any is."""
    frame = table.to_pandas()
    return frame.astype({name: kind for name, kind in _NULLABLE.items() if name in frame})


def conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """Columns added since the table was written are null."""
    arrays = [
        table[field.name].cast(field.type) if field.name in table.column_names else pa.nulls(table.num_rows, field.type)
        for field in schema
    ]
    return pa.Table.from_arrays(arrays, schema=schema)


def as_table(rows: Any, schema: pa.Schema) -> pa.Table:
    """The schema's columns of an Arrow table or a pandas frame. NaN becomes null."""
    if isinstance(rows, pa.Table):
        return rows.select(schema.names).cast(schema)
    if not len(rows):
        return schema.empty_table()
    arrays = (pa.array(rows[field.name], from_pandas=True) for field in schema)
    typed = [
        pa.nulls(len(array), field.type) if array.null_count == len(array) else array.cast(field.type)
        for array, field in zip(arrays, schema, strict=True)
    ]
    return pa.Table.from_arrays(typed, schema=schema)
