"""Reads the trade datasets and reviews the funds' records.

How a column spells its numbers and dates is known only once all of it has been seen, so there are two passes.
"""

import datetime as dt
import math
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import to_date, to_day
from liqstress.engine.choice import Engine
from liqstress.errors import InputError
from liqstress.ingest.checks.numbered_parts import empty_files
from liqstress.ingest.checks.pages import page_doubts
from liqstress.ingest.readers.flat.cells import Spelling, evidence, parse_cells, settle
from liqstress.ingest.readers.flat.layout import Layout
from liqstress.ingest.readers.flat.tables import FlatTable
from liqstress.ingest.readers.layouts import MARGINS, REPOS, TRADES
from liqstress.ingest.readers.sources import Source
from liqstress.ingest.readers.tables import MemoryTable, Table, headings_in
from liqstress.ingest.readers.xml.tables import Page
from liqstress.ingest.review.damage import table_doubts
from liqstress.ingest.review.ledger import Ledger
from liqstress.ingest.review.parties import FundRecords, Origin, Scope
from liqstress.ingest.trades.derivatives import review_derivatives
from liqstress.ingest.trades.fractions import look_like_fractions
from liqstress.ingest.trades.margins import review_margins
from liqstress.ingest.trades.repos import review_repos
from liqstress.lake.schemas import OUT_OF_SCOPE, USED
from liqstress.pipeline.ingest.narrowing import narrowed
from liqstress.pipeline.ingest.scans import Scan, scanned_if_large
from liqstress.pipeline.ingest.surveys import RAW, SURVEY, Survey, of_file, of_scan, survey_in
from liqstress.pipeline.parts import Part, Parts
from liqstress.pricing.swaps import FIT_BP

MOST_DRIVER_BYTES, _COMPRESSION = 32 * 2**20, 20
_MOST_EARLY_BYTES, _LARGEST_EARLY_PIECE = 128 * 2**20, 128 * 2**20
_ROWS_PER_TASK = 250_000
_JUDGES = {TRADES.name: review_derivatives, MARGINS.name: review_margins, REPOS.name: review_repos}


class Reviewed(NamedTuple):
    """`parts` are named by layout. `busiest` has a lower bound on the records of each of the largest funds."""

    parts: Parts
    records: int
    busiest: Mapping[str, int]


class _Job(NamedTuple):
    file: str
    layout: Layout
    spellings: Mapping[str, Spelling]
    origin: Origin


def reviewed(
    engine: Callable[[], Engine],
    delivered: Sequence[Source],
    scope: Scope,
    ledger: Ledger,
    has_started: Callable[[], bool],
) -> Reviewed:
    """Every position of a fund, with its status. Other parties' records are only counted.

    A small delivery is read on the driver, and so is the start of a large one, until the engine `has_started`.
    """
    sources = [scanned_if_large(engine, each) for each in delivered if each.table.layout.name in _JUDGES]
    today = to_date(scope.market.day)
    days = [source.settings.as_of_date or today for source in sources]
    raw, surveys = _surveyed(engine, has_started, sources, scope, days)
    spellings: dict[int, dict[str, Spelling]] = {}
    for layout in _JUDGES:
        if own := [at for at, source in enumerate(sources) if source.table.layout.name == layout]:
            plans = [_settled(sources[at], surveys[at], ledger) for at in own]
            spellings |= {at: spelt for at, (spelt, _) in zip(own, plans, strict=True)}
            _check_parts([(sources[at], surveys[at]) for at in own], ledger)
            filled = sum(any(survey.get("read") for survey in surveys[at]) for at in own)
            held, wanted = [held for _, held in plans], [days[at] for at in own]
            _check_days([sources[at] for at in own], filled, held, wanted, today, ledger)

    by_task, busiest = Counter[int | None](), Counter[str]()
    for survey in (survey for found in surveys.values() for survey in found):
        by_task[survey.get("place", [None])[0]] += survey.get("kept", 0)
        busiest.update(survey.get("busiest", {}))
    kept = by_task.total()
    if max(by_task.values(), default=0) > _ROWS_PER_TASK:  # The pieces of a large CSV file need no shuffle.
        raw = raw.sent(engine(), 2 * (kept // _ROWS_PER_TASK))

    def judged(which: Collection[int], fractions: Collection[int] = ()) -> Parts:
        tables = {at: sources[at].table for at in which}
        jobs = {
            at: _Job(t.name, t.layout, spellings[at], Origin(to_day(days[at]), headings_in(t).columns, at in fractions))
            for at, t in tables.items()
        }
        return raw.then(partial(_review, jobs, scope))

    rates = {at: [survey.get("rates", (0, 0)) for survey in surveys[at]] for at in spellings}
    if small := [at for at in spellings if look_like_fractions(rates[at], spellings[at])]:
        cleared = [part.rows["file"][0].as_py() for part in judged(small).each(_with_a_fitting_rate).fetched()]
        small = [at for at in small if sources[at].table.name not in cleared]
    review = judged(spellings, small)
    if review.there is None and not _is_small(sources):
        review = _begun(review, has_started).sent(engine())
    return Reviewed(review, kept, busiest)


def _begun(review: Parts, has_started: Callable[[], bool]) -> Parts:
    """The driver has read everything, and goes on to review what it can while it waits."""
    left, done = list(review.here), list[Part]()
    while left and not has_started():
        done += replace(review, here=(left.pop(),)).packed()
    return replace(review, here=(*done, *left))


def with_workers_started(engine: Engine) -> Engine:
    """A first job and its workers' imports take half as long as Spark's start, and the driver can read meanwhile."""
    Parts.of_tasks(range(os.cpu_count() or 1), _nothing, engine).fetched()
    return engine


def _nothing(task: int) -> Iterable[Part]:
    return ()


def _surveyed(
    engine: Callable[[], Engine],
    has_started: Callable[[], bool],
    sources: Sequence[Source],
    scope: Scope,
    days: Sequence[dt.date],
) -> tuple[Parts, dict[int, list[Survey]]]:
    parts, files, surveys = Parts(), list[tuple[int, Table]](), defaultdict[int, list[Survey]](list)
    for at, table in enumerate(source.table for source in sources):
        if isinstance(table, Scan):
            scan = narrowed(table, scope.funds, days[at])
            surveys[at].append({"read": scan.read, "days": scan.days})
            parts += Parts.made_from(scan.frame, partial(of_scan, at, headings_in(table), scope), engine().scratch)
        elif isinstance(table, MemoryTable):  # Every task would be sent all of it.
            parts += Parts.of_tasks(range(1), partial(of_file, [(at, table)], scope), None)
        else:
            files += [(at, piece) for piece in (table.pieces() if isinstance(table, FlatTable) else [table])]
    work, tasks = partial(of_file, files, scope), range(len(files))
    if _is_small(sources):
        parts += Parts.of_tasks(tasks, work, None)
    else:
        early, pieces = Parts(), Counter(at for at, _ in files)
        for at, _ in files:
            is_full = sum(len(part.content) for part in early.here) > _MOST_EARLY_BYTES
            if is_full or has_started() or _bytes_on_driver(sources[at]) / pieces[at] > _LARGEST_EARLY_PIECE:
                break
            early, tasks = early + Parts.of_tasks(tasks[:1], work, None), tasks[1:]
        parts += early.sent(engine()) if early.here and (tasks or parts.there is not None) else early
        parts += Parts.of_tasks(tasks, work, engine() if tasks else None)
    parts = parts.kept(engine)
    for part in parts.named(SURVEY).fetched():
        surveys[part.number].append(survey_in(part))
    for found in surveys.values():
        found.sort(key=lambda survey: survey.get("place", []))
    return parts.named(RAW), surveys


def _is_small(sources: Sequence[Source]) -> bool:
    return sum(map(_bytes_on_driver, sources)) < MOST_DRIVER_BYTES


def _bytes_on_driver(source: Source) -> float:
    if isinstance(source.table, Scan):
        return math.inf
    return source.file.size * (_COMPRESSION if source.file.compressed else 1) if source.file else 0


def _with_a_fitting_rate(reviewed: pa.Table) -> Iterator[Part]:
    """The file's name, if some reported value in it fits a fixed rate as it stands."""
    fits = (pc.field("status") == USED) & (pc.field("fixed_rate_pct") != 0) & (pc.abs(pc.field("gap_bp")) < FIT_BP)
    swaps = reviewed.filter(fits)
    if any("rate_as_fraction" not in (note["code"] for note in notes) for notes in swaps["notes"].to_pylist()):
        yield Part("cleared", swaps.select(["file"]).take([0]))


def _check_parts(found: Sequence[tuple[Source, list[Survey]]], ledger: Ledger) -> None:
    pages = [Page(**page) for _, surveys in found for survey in surveys for page in survey.get("pages", ())]
    held = [(source, sum(s.get("read", 0) - len(s.get("asides", ())) for s in surveys)) for source, surveys in found]
    ledger.doubt(found[0][0].dataset, [*page_doubts(pages), *empty_files(held)])


def _settled(source: Source, surveys: list[Survey], ledger: Ledger) -> tuple[dict[str, Spelling], set[dt.date]]:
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


def _review(jobs: Mapping[int, _Job], scope: Scope, parts: Iterable[Part]) -> Iterator[Part]:
    for part in parts:
        if part.name != RAW:  # The driver has reviewed it.
            yield part
        elif job := jobs.get(part.number):
            raw, layout = part.rows, job.layout
            positions = FundRecords(raw, parse_cells(raw, layout, job.spellings), layout, scope, job.origin)
            yield Part(layout.name, _JUDGES[layout.name](positions, job.file))
