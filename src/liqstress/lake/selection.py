"""The rows of a result table that someone asks for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds

from liqstress.errors import InputError, unknown
from liqstress.lake.filters import Filters, funds_of
from liqstress.lake.integrity import require_whole
from liqstress.lake.register import Run, standing_runs
from liqstress.lake.results import RESULT_TABLES
from liqstress.lake.store import SCHEMAS, Store, conformed

# Larger selections are streamed in the order they are stored.
_MOST_ROWS_SORTED = 1_000_000
ORDER = (
    "dataset market level fund_lei holder_lei other_fund_lei risk_currency counterparty_lei trade_id record_id "
    "file row shock_bp scenario day round isin"
).split()


@dataclass(frozen=True, eq=False)
class Selection:
    name: str
    run: Run
    store: Store
    where: ds.Expression | None

    @property
    def _path(self) -> str:
        return f"results/{self.name}"

    @property
    def schema(self) -> pa.Schema:
        return SCHEMAS[self._path]

    def count(self) -> int:
        return self.store.dataset(self._path, self.run.run_id).count_rows(filter=self.where)

    def whole(self) -> pa.Table:
        rows = self.store.read(self._path, self.run.run_id, self.where)
        keys = [(name, "ascending") for name in ORDER if name in rows.column_names]
        return rows.sort_by(keys) if keys else rows

    def parts(self) -> Iterator[pa.Table]:
        if self.run.manifest["tables"].get(self._path, {}).get("rows", 0) <= _MOST_ROWS_SORTED:
            yield self.whole()
            return
        for batch in self.store.dataset(self._path, self.run.run_id).to_batches(filter=self.where, batch_readahead=2):
            yield conformed(pa.Table.from_batches([batch]), self.schema)


@dataclass(frozen=True, eq=False)
class Computed:
    """A pandas frame worked out from one run or several, to be exported like a stored table."""

    name: str
    run: Run | None
    frame: Any

    @cached_property
    def _table(self) -> pa.Table:
        return pa.Table.from_pandas(self.frame, preserve_index=False)

    @property
    def schema(self) -> pa.Schema:
        return self._table.schema

    def count(self) -> int:
        return len(self.frame)

    def parts(self) -> Iterator[pa.Table]:
        yield self._table


@dataclass(frozen=True, eq=False)
class Dated:
    """A table's rows from the run that stands for each date, earliest first."""

    name: str
    selections: Sequence[Selection]
    run = None

    @property
    def schema(self) -> pa.Schema:
        return self.selections[0].schema

    def count(self) -> int:
        return sum(each.count() for each in self.selections)

    def parts(self) -> Iterator[pa.Table]:
        for each in self.selections:
            yield from each.parts()


Rows = Selection | Computed | Dated


def runs_of(rows: Rows) -> list[Run]:
    return [each.run for each in rows.selections] if isinstance(rows, Dated) else [rows.run] if rows.run else []


def select(store: Store, run: Run, name: str, filters: Filters | None = None) -> Selection:
    return _selections(store, [run], name, filters)[0]


def select_all_dates(store: Store, name: str, filters: Filters | None = None) -> Dated:
    """A name need be known on only one date."""
    if not (standing := standing_runs(store.require())):
        raise InputError(f"The lake at {store.location} has no finished run.")
    return Dated(name, _selections(store, [standing[date] for date in sorted(standing)], name, filters))


def _selections(store: Store, runs: Sequence[Run], name: str, filters: Filters | None) -> list[Selection]:
    if name not in RESULT_TABLES:
        raise unknown("table", name, RESULT_TABLES)
    for run in runs:
        if not run.has_results:
            raise InputError(
                f"{run.run_id} is an ingest, which has no results. Run 'liqstress stress' for {run.as_of_date}."
            )
        require_whole(store, run, [f"results/{name}"])
    if not filters:
        return [Selection(name, run, store, None) for run in runs]
    funds = [funds_of(store, run, with_gone=name == "fund_changes") for run in runs]
    stored = filters.as_stored(pd.concat(funds))
    wanted = (stored.expression(name, RESULT_TABLES[name], each) for each in funds)
    return [Selection(name, run, store, where) for run, where in zip(runs, wanted, strict=True)]
