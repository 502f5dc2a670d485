"""Brings each fund's reports together in a bucket, where they are reconciled and added up.

A fund with more reports than a bucket should hold is shared among several: by trade id while its reports compete, and
then by terms while mirrors are sought. Each of them gets all of its margin reports.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

from liqstress.dates.days import Ints
from liqstress.distinct import encode
from liqstress.errors import SetupError
from liqstress.ingest.readers.layouts import MARGINS, REPOS, TRADES
from liqstress.ingest.reconcile import audit
from liqstress.ingest.reconcile.deduplicate import latest_margins, latest_repos, latest_swaps
from liqstress.ingest.reconcile.margin_terms import with_margin_terms
from liqstress.ingest.reconcile.mirrors import IS_UNPAIRED, without_mirrors
from liqstress.ingest.reconcile.rows import IS_USED, from_arrow, to_arrow
from liqstress.lake.schemas import CLEAN_TABLES, REVIEWED_MARGINS, REVIEWED_REPOS, REVIEWED_SWAPS
from liqstress.pipeline import parts
from liqstress.pipeline.parts import Part, Parts

_REVIEWED = {TRADES.name: REVIEWED_SWAPS, REPOS.name: REVIEWED_REPOS, MARGINS.name: REVIEWED_MARGINS}
_BY_ID = pl.col("trade_id").str.to_uppercase()
_BY_TERMS = pl.when(IS_UNPAIRED).then(pl.col("likeness").cast(pl.String)).otherwise(_BY_ID)
Reports = dict[str, pl.DataFrame]


def _hashes(texts: pa.Array | pa.ChunkedArray) -> Ints:
    """The same on every machine and in every version, which Polars' own hash is not."""
    codes, distinct = encode(texts)
    return (pd.util.hash_array(np.array([text or "" for text in distinct], object)) >> 2).astype(np.int64)[codes]


@dataclass(frozen=True)
class Buckets:
    """`shares` is the number of buckets of each fund that has more than one."""

    count: int
    shares: Mapping[str, int]

    @staticmethod
    def planned(records: int, of_funds: Mapping[str, int]) -> "Buckets":
        size = parts.ROWS_PER_PART
        count = 1 + records // size
        return Buckets(
            count, {fund: min(1 + 2 * held // size, count) for fund, held in of_funds.items() if held > size}
        )

    def first_of(self, funds: pa.Array | pa.ChunkedArray) -> Ints:
        return _hashes(funds) % self.count

    def split(self, name: str, rows: pa.Table, by: pl.Expr | None) -> Iterator[Part]:
        """A large fund's rows are shared out `by` that. With none, each of its buckets gets them all."""
        codes, funds = encode(rows["fund_lei"])
        shares = np.array([self.shares.get(fund, 1) for fund in funds])[codes]
        row, share = np.arange(len(rows)), np.zeros(len(rows), np.int64)
        if by is None:
            row = np.repeat(row, shares)
            share = np.arange(len(row)) - (np.cumsum(shares) - shares)[row]
        elif self.shares:
            keys = from_arrow(rows.select(list(set(by.meta.root_names())))).select(by).to_series()
            share = _hashes(keys.to_arrow()) % shares
        bucket = (self.first_of(pa.array(funds, pa.string()))[codes[row]] + share) % self.count
        order = np.argsort(bucket, kind="stable")
        numbers, starts = np.unique(bucket[order], return_index=True)
        ordered = rows.take(row[order])
        for number, start, end in zip(numbers.tolist(), starts, [*starts[1:], len(row)], strict=False):
            yield Part(name, ordered[start:end], number)


def reconciled(reviewed: Parts, buckets: Buckets, with_parties: bool) -> Parts:
    """The clean swaps, repos and findings, and the audit's subtotals."""

    def by_id(found: Iterable[Part]) -> Iterator[Part]:
        for part in found:
            yield from buckets.split(part.name, part.rows, None if part.name == MARGINS.name else _BY_ID)

    def by_terms(number: int, reports: Mapping[str, pa.Table]) -> Iterator[Part]:
        for name, rows in _latest(buckets, number, reports).items():
            yield from buckets.split(
                name,
                rows.with_columns(hashed_by=pl.lit(pl.__version__)).to_arrow(),
                _BY_ID if name == MARGINS.name else _BY_TERMS,
            )

    def at_once(number: int, reports: Mapping[str, pa.Table]) -> Iterator[Part]:
        return _settled(_latest(buckets, number, reports), with_parties)

    def at_last(number: int, latest: Mapping[str, pa.Table]) -> Iterator[Part]:
        if any(len(rows["hashed_by"].unique()) > 1 for rows in latest.values()):
            raise SetupError("The executors have different versions of Polars. Install the same one on all.")
        absent = _latest(buckets, number, {})
        return _settled(absent | {name: from_arrow(rows) for name, rows in latest.items()}, with_parties)

    regrouped = partial(reviewed.then(by_id).regrouped, buckets.count)
    return regrouped(by_terms).regrouped(buckets.count, at_last) if buckets.shares else regrouped(at_once)


def of_no_reports() -> dict[str, pa.Table]:
    return {part.name: part.rows for part in _settled(_latest(Buckets(1, {}), 0, {}), False)}


def _latest(buckets: Buckets, number: int, reports: Mapping[str, pa.Table]) -> Reports:
    swaps, repos, margins = (from_arrow(reports.get(name, schema.empty_table())) for name, schema in _REVIEWED.items())
    margins = latest_margins(margins)
    return {
        TRADES.name: with_margin_terms(latest_swaps(swaps), margins),
        REPOS.name: latest_repos(repos),
        # The copies in a large fund's other buckets must not be counted.
        MARGINS.name: margins.filter(pl.Series(buckets.first_of(margins["fund_lei"].to_arrow()) == number)),
    }


def _settled(latest: Reports, with_parties: bool) -> Iterator[Part]:
    swaps, repos = (without_mirrors(latest[layout.name]) for layout in (TRADES, REPOS))
    findings = audit.findings_of(trail := audit.audit_trail(swaps, repos, latest[MARGINS.name]))
    for name, rows in {"swaps": swaps.filter(IS_USED), "repos": repos.filter(IS_USED), "findings": findings}.items():
        yield Part(name, to_arrow(rows, CLEAN_TABLES[name]))
    for name, rows in audit.subtotals(trail, findings, repos, with_parties).items():
        yield Part(name, rows.to_arrow())
