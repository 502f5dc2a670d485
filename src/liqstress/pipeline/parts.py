"""Tables that grow with the trades, in parts. The engine moves, keeps and schedules the parts, and sees no row.

A row costs the JVM several times what the work on it costs in Arrow, so a part travels as one compressed cell. The
parts of a small delivery stay on the driver, which is done with them before a worker has started.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from threading import RLock

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema

from liqstress.engine.choice import Engine
from liqstress.engine.worker import ready_for_the_next_task
from liqstress.pipeline.cells import CELLS, Cell, Part, as_cells
from liqstress.pipeline.packing import QUICK

ROWS_PER_PART = 100_000
_CELLS = from_arrow_schema(CELLS)
_MOST_TASKS, _SENT_BYTES_PER_TASK = 2000, 16 * 2**20
_ONE_AT_A_TIME = RLock()  # Readers and pricers share caches.

Work = Callable[[Iterable[Part]], Iterable[Part]]
RowWork = Callable[[pa.Table], Iterable[Part]]
GroupWork = Callable[[int, dict[str, pa.Table]], Iterable[Part]]


@dataclass(frozen=True, eq=False)
class Parts:
    """Those `here` on the driver and those `there` in the engine, and the `steps` that each has yet to go through."""

    here: tuple[Part, ...] = ()
    there: DataFrame | None = None
    steps: tuple[Work, ...] = ()
    shelf: Path | None = None

    @staticmethod
    def of(name: str, rows: pa.Table | DataFrame) -> "Parts":
        if isinstance(rows, pa.Table):
            return Parts((Part(name, rows),))
        return Parts.made_from(rows, partial(_named, name))

    @staticmethod
    def made_from(rows: DataFrame, work: RowWork, shelf: Path | None = None) -> "Parts":
        return Parts(there=rows.mapInArrow(partial(_from_rows, work, shelf), _CELLS), shelf=shelf)

    @staticmethod
    def of_tasks(tasks: range, work: Callable[[int], Iterable[Part]], engine: Engine | None) -> "Parts":
        if engine is None:
            with _ONE_AT_A_TIME:
                return Parts(tuple(packed for task in tasks for part in work(task) for packed in part.packed(QUICK)))
        numbers = engine.spark.range(tasks.start, tasks.stop, numPartitions=min(len(tasks), _MOST_TASKS))
        return Parts.made_from(numbers, partial(_of_tasks, work), engine.scratch)

    def then(self, work: Work) -> "Parts":
        """`work` is given all of a task's parts at once."""
        return replace(self, steps=(*self.steps, work))

    def each(self, work: RowWork) -> "Parts":
        return self.then(partial(_each, work))

    def named(self, *names: str) -> "Parts":
        if self.steps:
            return self.then(lambda parts: (part for part in parts if part.name in names))
        there = None if self.there is None else self.there.where(F.col("name").isin(*names))
        return replace(self, here=tuple(part for part in self.here if part.name in names), there=there)

    def __add__(self, other: "Parts") -> "Parts":
        one, other = self._stepped(), other._stepped()
        there = [frame for frame in (one.there, other.there) if frame is not None]
        both = there[0].union(there[1]) if len(there) > 1 else next(iter(there), None)
        return Parts(one.here + other.here, both, shelf=one.shelf or other.shelf)

    def kept(self, engine: Callable[[], Engine]) -> "Parts":
        """Computed once, however often they are used."""
        done = self._stepped()
        return done if done.there is None else replace(done, there=engine().staged(done.there))

    def sent(self, engine: Engine, tasks: int | None = None) -> "Parts":
        """All in the engine, and shared among `tasks` if those are given."""
        there = replace(self, shelf=engine.scratch)._in(engine.spark)
        return Parts((), there.repartition(tasks) if tasks else there, self.steps, engine.scratch)

    def regrouped(self, groups: int, work: GroupWork) -> "Parts":
        """`work` is given each number in turn, with all of the rows that have it."""
        done, step = self._stepped(), partial(_by_number, work)
        if done.there is None:
            return done.then(step)
        return Parts((), done._in(done.there.sparkSession).repartition(groups, "number"), (step,), self.shelf)

    def fetched(self) -> list[Part]:
        done = self._stepped()
        cells = [] if done.there is None else list(map(Cell._make, done.there.collect()))
        parts = [*done.here, *(cell.part for cell in cells)]
        for file in filter(None, {cell.file for cell in cells if self.steps}):  # The steps wrote these for us alone.
            Path(file).unlink()
        return parts

    def packed(self) -> list[Part]:
        return [packed for part in self.fetched() for packed in part.packed(QUICK)]

    def tables(self) -> dict[str, pa.Table]:
        """On the driver, by name."""
        return _by_name(self.fetched())

    def as_rows(self, spark: SparkSession, schema: pa.Schema) -> DataFrame:
        return self._in(spark).mapInArrow(partial(_to_rows, self.steps, schema), from_arrow_schema(schema))

    def _stepped(self) -> "Parts":
        if not self.steps:
            return self
        with _ONE_AT_A_TIME:
            here = tuple(_through(self.steps, self.here)) if self.here else ()
        if self.there is None:
            return Parts(here)
        return Parts(here, self.there.mapInArrow(partial(_from_cells, self.steps, self.shelf), _CELLS), (), self.shelf)

    def _in(self, spark: SparkSession) -> DataFrame:
        """All the cells, before the steps."""
        if self.there is not None and not self.here:
            return self.there
        cells = list(as_cells(self.here, self.shelf))
        tasks = 1 + sum(cell.size for cell in cells) // _SENT_BYTES_PER_TASK
        sent = spark.createDataFrame(list(map(tuple, cells)), _CELLS)
        sent = sent.repartition(tasks) if tasks > 1 else sent.coalesce(1)
        return sent if self.there is None else self.there.union(sent)


def fetched_rows(rows: DataFrame) -> pa.Table:
    """`toArrow`, which Spark 3.5 lacks."""
    found = Parts.of("rows", rows).tables()
    return found["rows"] if found else to_arrow_schema(rows.schema).empty_table()


def _named(name: str, rows: pa.Table) -> Iterator[Part]:
    yield Part(name, rows)


def _each(work: RowWork, parts: Iterable[Part]) -> Iterator[Part]:
    for part in parts:
        yield from work(part.rows)


def _of_tasks(work: Callable[[int], Iterable[Part]], tasks: pa.Table) -> Iterator[Part]:
    for task in tasks["id"].to_pylist():
        yield from work(task)


def _by_name(parts: Iterable[Part]) -> dict[str, pa.Table]:
    found = defaultdict(list)
    for part in parts:
        found[part.name].append(part.rows)
    return {name: pa.concat_tables(tables) for name, tables in found.items()}


def _by_number(work: GroupWork, parts: Iterable[Part]) -> Iterator[Part]:
    groups = defaultdict(list)
    for part in parts:
        groups[part.number].append(part)
    for number in sorted(groups):
        yield from work(number, _by_name(groups.pop(number)))


def _through(steps: Iterable[Work], parts: Iterable[Part]) -> Iterable[Part]:
    for step in steps:
        parts = step(parts)
    return parts


def _cells(parts: Iterable[Part], shelf: Path | None) -> Iterator[pa.RecordBatch]:
    for cell in as_cells(parts, shelf):
        yield pa.RecordBatch.from_pylist([cell._asdict()], CELLS)
    ready_for_the_next_task()


def _parts(cells: Iterable[pa.RecordBatch]) -> Iterator[Part]:
    for batch in cells:
        yield from (Cell(**batch.slice(at, 1).to_pylist()[0]).part for at in range(batch.num_rows))


def _from_rows(work: RowWork, shelf: Path | None, rows: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    return _cells((part for batch in rows for part in work(pa.Table.from_batches([batch]))), shelf)


def _from_cells(steps: Iterable[Work], shelf: Path | None, cells: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    return _cells(_through(steps, _parts(cells)), shelf)


def _to_rows(steps: Iterable[Work], schema: pa.Schema, cells: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for part in _through(steps, _parts(cells)):
        yield from filter(len, part.rows.select(schema.names).cast(schema).to_batches(ROWS_PER_PART))
