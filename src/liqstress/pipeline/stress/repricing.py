"""Hands derivatives to the pricers in Arrow batches on the executors."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from liqstress.errors import InputError
from liqstress.lake.schemas import SWAPS, columns
from liqstress.lake.store import as_table
from liqstress.pipeline.frames import Held, as_arrow, mapped
from liqstress.positions.agreements import SET_COLUMNS, Agreements, netting_sets
from liqstress.pricing.products import FURTHER_TERMS, compile_trades
from liqstress.pricing.swap_terms import SWAP_TERMS
from liqstress.scenarios.moves import Moves
from liqstress.scenarios.scenario import Scenario
from liqstress.stress.impact import Revalued, revalue_rows
from liqstress.stress.trade_values import SHOWN, TradeValuer

_PRICED = ["trade_id", "currency", "collateral_category", *SWAP_TERMS.names, *FURTHER_TERMS.names]
_SETS = columns(
    "text: fund_lei counterparty_lei portfolio_code currency failure",
    "flag: posts_margin",
    "number: value trades",
    "count: batch",
    pa.schema([("pnl", pa.binary())]),
)
_VALUES = columns(
    pa.schema(map(SWAPS.field, SHOWN)),
    "number: value dv01 convention_change",
    pa.schema([(name, pa.list_(pa.float64())) for name in ("value_stressed", "pnl")]),
)
_MOST_VALUES_PER_BATCH = 2_000_000


def needed(swaps: DataFrame) -> DataFrame:
    return swaps.select(*dict.fromkeys([*SET_COLUMNS, *SHOWN, *_PRICED, "model_value"]))


def revalue(swaps: DataFrame | pa.Table, agreements: Agreements, batches: Sequence[Moves]) -> list[Revalued]:
    """Ranges of netting sets keep a set's trades together, so the driver gets about one row a set.

    The trade id lets a very large set spread over many tasks.
    """
    order = ("fund_lei", "counterparty_lei", "portfolio_code", "trade_id")
    terms = swaps.select(list(dict.fromkeys([*SET_COLUMNS, *_PRICED])))
    if isinstance(terms, DataFrame):
        terms = terms.repartitionByRange(*order).sortWithinPartitions(*order[:3])
    rows = as_arrow(mapped(terms, partial(_revalue, batches), _SETS))
    found = rows.drop_columns("pnl").to_pandas()
    for failure in found["failure"].dropna()[:1]:
        raise InputError(f"With these settings, swap {failure}. Ingest again with them.")
    if (repriced := found["trades"].sum()) != (clean := agreements.records[~agreements.is_repo].sum()):
        raise RuntimeError(f"Of {clean:.0f} clean swaps, {repriced:.0f} were repriced")
    agreement, results = agreements.locate(found), []
    for batch, moves in enumerate(batches):
        own = np.flatnonzero(found["batch"] == batch)
        pnl = np.frombuffer(b"".join(rows["pnl"].take(own).to_pylist())).reshape(-1, len(moves))
        currency, value = found["currency"].to_numpy(object)[own], found["value"].to_numpy(float)[own]
        results.append(Revalued(agreement[own], currency, value, pnl, moves))
    return results


def _revalue(all_moves: Sequence[Moves], batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for table in (pa.Table.from_batches([batch]) for batch in batches if batch.num_rows):
        in_set, keys = netting_sets(table)
        sets = compile_trades(table, all_moves[0].market).grouped(in_set)
        for batch, moves in enumerate(all_moves):
            each = revalue_rows(sets, moves)
            rows = keys.iloc[each.agreement].assign(currency=each.currency, value=each.value, failure=sets.failure)
            trades = np.bincount(in_set)[each.agreement] * ~rows.index.duplicated() * (batch == 0)
            rows = rows.assign(batch=batch, trades=trades, pnl=list(map(np.ndarray.tobytes, each.pnl)))
            yield from as_table(rows, _SETS).to_batches() if len(rows) else ()


def swap_values(swaps: Held, scenarios: Sequence[Scenario], valuer: TradeValuer) -> Held:
    """A trade's terms leave Python once, whatever the number of scenarios."""
    wide = mapped(swaps, partial(_swap_values, valuer), _VALUES)
    labels = {"scenario": [each.name for each in scenarios], "shock_bp": [each.parallel_bp for each in scenarios]}
    if isinstance(wide, pa.Table):
        trade, position = np.divmod(np.arange(wide.num_rows * len(scenarios)), len(scenarios))
        figures = {name: pc.list_flatten(wide[name]) for name in _VALUES.names[-2:]}
        figures |= {name: pa.array(values).take(position) for name, values in labels.items()}
        return pa.table({name: wide[name].take(trade) for name in _VALUES.names[:-2]} | figures)
    long = wide.select(*_VALUES.names[:-2], "pnl", F.posexplode("value_stressed").alias("position", "value_stressed"))
    types = {"scenario": "array<string>", "shock_bp": "array<double>"}
    lists = {name: F.lit(values).cast(types[name]) for name, values in labels.items()} | {"pnl": F.col("pnl")}
    return long.withColumns({name: F.get(values, "position") for name, values in lists.items()})


def _swap_values(valuer: TradeValuer, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    width = len(valuer.moves)
    for batch in batches:
        for first in range(0, batch.num_rows, step := max(_MOST_VALUES_PER_BATCH // width, 1)):
            trades = pa.Table.from_batches([batch.slice(first, step)])
            rows, figures = valuer.values(trades, compile_trades(trades, valuer.moves.market))
            for name, values in figures.items():
                ends = np.arange(0, values.size + 1, width, dtype=np.int32)
                rows = rows.append_column(name, pa.ListArray.from_arrays(ends, values.ravel()))
            yield from as_table(rows, _VALUES).to_batches()
