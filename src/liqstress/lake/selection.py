"""The rows of a result table that someone asks for."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds

from liqstress.errors import InputError, unknown
from liqstress.lake.filters import FILTER_COLUMNS, Filters
from liqstress.lake.integrity import require_whole
from liqstress.lake.register import Run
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


Rows = Selection | Computed


def select(store: Store, run: Run, name: str, filters: Filters | None = None) -> Selection:
    if name not in RESULT_TABLES:
        raise unknown("table", name, RESULT_TABLES)
    if not run.has_results:
        raise InputError(
            f"{run.run_id} is an ingest, which has no results. Run 'liqstress stress' for {run.as_of_date}."
        )
    require_whole(store, run, [f"results/{name}"])
    where = None
    if filters:
        require_whole(store, run, ["results/fund_shortfalls"])
        funds = store.read("results/fund_shortfalls", run.run_id, columns=FILTER_COLUMNS)
        where = filters.expression(name, RESULT_TABLES[name], funds)
    return Selection(name, run, store, where)
