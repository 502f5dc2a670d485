"""Reads the trade datasets on the executors and reviews the funds' records.

How a column spells its numbers and dates is known only once all of it has been seen, so there are two passes. Between
them the text is staged as compressed Arrow batches, which the engine never has to turn into rows.
"""

import datetime as dt
import json
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial, reduce
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, SparkSession

from liqstress.dates.days import to_date, to_day
from liqstress.engine.choice import Engine
from liqstress.errors import InputError
from liqstress.ingest.checks.numbered_parts import empty_files
from liqstress.ingest.checks.pages import page_doubts
from liqstress.ingest.readers.flat.cells import Spelling, evidence, parse_cells, settle
from liqstress.ingest.readers.flat.headings import Headings
from liqstress.ingest.readers.flat.layout import Doubt, Layout
from liqstress.ingest.readers.layouts import PARTY_FIELDS
from liqstress.ingest.readers.sources import Source
from liqstress.ingest.readers.tables import Table, headings_in
from liqstress.ingest.readers.xml.tables import Page, XmlTable
from liqstress.ingest.review.damage import screened, table_doubts
from liqstress.ingest.review.ledger import Ledger
from liqstress.ingest.review.parties import FundRecords, Origin, Scope
from liqstress.ingest.trades.fractions import count_rates, look_like_fractions
from liqstress.lake.schemas import OUT_OF_SCOPE, USED
from liqstress.pipeline.frames import Work, as_arrow, as_spark, mapped, spark_schema
from liqstress.pipeline.ingest.narrowing import narrowed
from liqstress.pipeline.ingest.scans import Scan, as_raw
from liqstress.pricing.swaps import FIT_BP

_PACKED = pa.schema([("source", pa.int32()), ("survey", pa.string()), ("batch", pa.binary())])
_FILE = pa.schema([("file", pa.string())])
MOST_DRIVER_BYTES, _COMPRESSION = 16 * 2**20, 20
_ZSTD = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
_MOST_READING_TASKS, _ROWS_PER_TASK = 2000, 250_000


@dataclass(frozen=True)
class Review:
    """How one layout's records are judged."""

    layout: Layout
    judge: Callable[[FundRecords, str], pa.Table]
    schema: pa.Schema


def reviewed(
    engine: Callable[[], Engine], sources: Sequence[Source], review: Review, scope: Scope, ledger: Ledger
) -> DataFrame | pa.Table:
    """Every position of a fund in these sources, with its status. Other parties' records are only counted.

    Small files are read on the driver, without waiting for the engine.
    """
    if not sources:
        return review.schema.empty_table()
    today = to_date(scope.market.day)
    snapshot_days = [source.settings.as_of_date or today for source in sources]
    surveys: dict[int, list[dict[str, Any]]] = defaultdict(list)
    if sum(map(_bytes_on_driver, sources)) < MOST_DRIVER_BYTES:
        tables = list(enumerate(each.table for each in sources))
        packed = mapped(pa.table({"id": range(len(tables))}), partial(_pack_streamed, tables, scope), _PACKED)
    else:
        packed = engine().staged(_packed(engine().spark, sources, scope, snapshot_days, surveys))
    for row in as_arrow(packed.select(["source", "survey"])).to_pylist():
        surveys[row["source"]].append(json.loads(row["survey"]))
    plans = [_settled(source, surveys[at], ledger) for at, source in enumerate(sources)]
    pages = [Page(**page) for at in sorted(surveys) for survey in surveys[at] for page in survey.get("pages", ())]
    ledger.doubt(sources[0].dataset, page_doubts(pages))
    held = [sum(one.get("read", 0) - len(one.get("asides", ())) for one in surveys[at]) for at in range(len(sources))]
    ledger.doubt(sources[0].dataset, empty_files(list(zip(sources, held, strict=True))))
    filled = sum(any(survey.get("read") for survey in found) for found in surveys.values())
    _check_days(sources, filled, [days for _, days in plans], snapshot_days, today, ledger)

    kept = sum(survey.get("kept", 0) for found in surveys.values() for survey in found)
    batches = packed.select(["source", "batch"])
    if kept > _ROWS_PER_TASK:
        batches = as_spark(engine().spark, batches).repartition(2 * (kept // _ROWS_PER_TASK))

    def judge(which: Collection[int], fractions: Collection[int] = ()) -> Work:
        jobs = {
            at: (each.table.name, plans[at][0], Origin(to_day(day), headings_in(each.table).columns, at in fractions))
            for at, (each, day) in enumerate(zip(sources, snapshot_days, strict=True))
            if at in which
        }
        return partial(_review, jobs, review, scope)

    rates = ([survey.get("rates", (0, 0)) for survey in surveys[at]] for at in range(len(sources)))
    if small := [at for at, counts in enumerate(rates) if look_like_fractions(counts, plans[at][0])]:
        cleared = as_arrow(mapped(batches, partial(_with_a_fitting_rate, judge(small)), _FILE))["file"].to_pylist()
        small = [at for at in small if sources[at].table.name not in cleared]
    return mapped(batches, judge(range(len(sources)), small), review.schema)


def _bytes_on_driver(source: Source) -> float:
    if isinstance(source.table, Scan) or source.file is None:
        return math.inf
    return source.file.size * (_COMPRESSION if source.file.compressed else 1)


def _with_a_fitting_rate(judge: Work, rows: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """The files in which some reported value fits a fixed rate as it stands."""
    fits = (pc.field("status") == USED) & (pc.field("fixed_rate_pct") != 0) & (pc.abs(pc.field("gap_bp")) < FIT_BP)
    for swaps in (pa.Table.from_batches([batch]).filter(fits) for batch in judge(rows)):
        if any("rate_as_fraction" not in (note["code"] for note in notes) for notes in swaps["notes"].to_pylist()):
            yield from swaps.select(["file"])[:1].to_batches()


def _packed(
    spark: SparkSession,
    sources: Sequence[Source],
    scope: Scope,
    days: Sequence[dt.date],
    surveys: dict[int, list[dict[str, Any]]],
) -> DataFrame:
    frames, streamed = [], []
    for at, source in enumerate(sources):
        if isinstance(source.table, Scan):
            scan = narrowed(source.table, scope.funds, days[at])
            surveys[at].append({"read": scan.read, "days": scan.days})
            pack = partial(_pack_scanned, at, headings_in(source.table), scope)
            frames.append(scan.frame.mapInArrow(pack, spark_schema(_PACKED)))
        else:
            streamed.append((at, source.table))
    if streamed:
        tasks = spark.range(len(streamed), numPartitions=min(len(streamed), _MOST_READING_TASKS))
        frames.append(tasks.mapInArrow(partial(_pack_streamed, streamed, scope), spark_schema(_PACKED)))
    return reduce(lambda one, other: one.union(other), frames)


def _row(source: int, survey: dict[str, Any], kept: pa.Table | None = None) -> pa.RecordBatch:
    batch = None
    if kept is not None and kept.num_rows:
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, kept.schema, options=_ZSTD) as stream:
            stream.write_table(kept)
        batch = sink.getvalue().to_pybytes()
    return pa.RecordBatch.from_pylist([{"source": source, "survey": json.dumps(survey), "batch": batch}], _PACKED)


def _of_funds(raw: pa.Table, headings: Headings, scope: Scope) -> tuple[pa.Table, list[Doubt], list[int | None]]:
    kept, doubts, asides = screened(scope.candidates(raw, headings.layout), headings)
    other = PARTY_FIELDS[headings.layout.name][1]
    for slot, (header, field) in headings.unread.items():
        # A record that names its fund only in a second column is no candidate, and must not go unseen.
        if field == other and (scope.is_fund(raw[slot]) & ~scope.is_fund(raw[other])).any():
            detail = f"{headings.name} names funds under '{header}' where the column read as {other} does not."
            doubts.append(Doubt("unread_column", detail))
    return kept, doubts, asides


def _pack_streamed(
    tables: Sequence[tuple[int, Table]], scope: Scope, tasks: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    for task in tasks:
        for source, table in (tables[at] for at in task["id"].to_pylist()):
            unsettled = replace(table.layout, fields=tuple(f for f in table.layout.fields if f.name not in table.fixed))
            # A setting that the file contradicts is an error, so only a format's own spelling goes unchecked.
            checked = unsettled if isinstance(table, XmlTable) else table.layout
            try:
                for raw in table.batches():
                    kept, doubts, asides = _of_funds(raw, headings_in(table), scope)
                    days = pc.unique(raw["as_of_date"]).drop_null().to_pylist()
                    survey = {"read": raw.num_rows, "kept": kept.num_rows, "days": days, "doubts": doubts}
                    survey["rates"] = count_rates(raw)
                    yield _row(source, survey | {"asides": asides, "evidence": evidence(raw, checked)}, kept)
                if isinstance(table, XmlTable):
                    yield _row(source, {"pages": list(map(asdict, table.pages))})
            except InputError as error:  # As a value it reaches the user as written, and Spark does not retry it.
                yield _row(source, {"error": str(error)})


def _pack_scanned(
    source: int, headings: Headings, scope: Scope, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    name, layout = headings.name, headings.layout
    for batch in batches:
        try:
            raw = as_raw(pa.Table.from_batches([batch]), layout, name)
            kept, doubts, asides = _of_funds(raw, headings, scope)
            days = pc.unique(kept["as_of_date"]).drop_null().to_pylist()
            survey = {"kept": kept.num_rows, "days": days, "doubts": doubts, "rates": count_rates(kept)}
            yield _row(source, survey | {"asides": asides, "evidence": evidence(kept, layout)}, kept)
        except InputError as error:
            yield _row(source, {"error": str(error)})


def _settled(source: Source, surveys: list[dict[str, Any]], ledger: Ledger) -> tuple[dict[str, Spelling], set[dt.date]]:
    """A table's spellings, and the days it holds if it says."""
    table = source.table
    for survey in surveys:
        if "error" in survey:
            raise InputError(survey["error"])
    read, kept = (sum(survey.get(count, 0) for survey in surveys) for count in ("read", "kept"))
    ledger.count(source.dataset, table.name, "read", read)
    ledger.count(source.dataset, table.name, OUT_OF_SCOPE, read - kept)
    days = pa.table(
        {"as_of_date": pa.array({day for survey in surveys for day in survey.get("days", ())}, pa.string())}
    )
    found = [*(survey["evidence"] for survey in surveys if "evidence" in survey), evidence(days, table.layout)]
    spellings = settle(found, table.name, table.layout, source.options, table.fixed, table.separator)
    in_messages = [page["records"] for survey in surveys for page in survey.get("pages", ())]
    doubts = [doubt for survey in surveys for doubt in survey.get("doubts", ())]
    asides = [count for survey in surveys for count in survey.get("asides", ())]
    counts = sum(in_messages) or read - len(asides), read
    ledger.doubt(source.dataset, [*doubts, *table_doubts(source, found, counts, asides)])
    return spellings, set(parse_cells(days, table.layout, spellings)["as_of_date"].drop_null().to_pylist())


def _check_days(
    sources: Sequence[Source],
    filled: int,
    held: Sequence[set[dt.date]],
    wanted: Sequence[dt.date],
    today: dt.date,
    ledger: Ledger,
) -> None:
    """`filled` is how many of the sources hold any record."""
    dataset = sources[0].dataset
    lacking = [
        (source.table.name, days, day)
        for source, days, day in zip(sources, held, wanted, strict=True)
        if days and day not in days
    ]
    if lacking and len(lacking) == filled:
        name, _, day = lacking[0]
        nearest = sorted(sorted(set().union(*held), key=lambda other: abs(other - day))[:2])
        raise InputError(
            f"{name} holds no records as of {day}. Nearest: {' and '.join(map(str, nearest))}. "
            f"Deliver that day's state, or set inputs.{dataset}.as_of_date to use another day's.",
            "no_records_on_date",
        )
    if lacking:
        names = ", ".join(name for name, _, _ in lacking[:3]) + (" and others" if len(lacking) > 3 else "")
        ledger.warn(dataset, "file_of_another_day", f"No record in {names} is as of {lacking[0][2]}, so none is used.")
    for day in sorted(set(wanted) - {today}):
        ledger.warn(dataset, "trades_of_another_day", f"The {dataset} records are as of {day}, and valued on {today}.")


def _review(
    jobs: Mapping[int, tuple[str, dict[str, Spelling], Origin]],
    review: Review,
    scope: Scope,
    rows: Iterable[pa.RecordBatch],
) -> Iterator[pa.RecordBatch]:
    for packed in rows:
        for source, batch in zip(packed["source"].to_pylist(), packed["batch"], strict=True):
            if source not in jobs or not batch.is_valid:
                continue
            name, spellings, origin = jobs[source]
            raw = pa.ipc.open_stream(batch.as_buffer()).read_all()
            typed = parse_cells(raw, review.layout, spellings)
            positions = FundRecords(raw, typed, review.layout, scope, origin)
            yield from review.judge(positions, name).to_batches()
