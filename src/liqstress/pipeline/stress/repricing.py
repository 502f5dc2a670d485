"""Hands derivatives to the pricers, a part at a time."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Ints
from liqstress.errors import InputError
from liqstress.lake.schemas import columns
from liqstress.pipeline.parts import Part, Parts
from liqstress.positions.agreements import Agreements, netting_sets
from liqstress.pricing.products import compile_trades
from liqstress.scenarios.moves import Moves
from liqstress.scenarios.scenario import Scenario
from liqstress.stress.impact import Revalued, revalue_rows
from liqstress.stress.trade_values import TradeValuer

_SETS = columns(
    "text: fund_lei counterparty_lei portfolio_code currency failure",
    "flag: posts_margin",
    "number: value trades",
    "count: batch",
    pa.schema([("pnl", pa.large_list(pa.float64()))]),
)
_MOST_VALUES_PER_PART = 250_000


def revalue(swaps: Parts, agreements: Agreements, batches: Sequence[Moves]) -> list[Revalued]:
    """A netting set's trades are mostly in one part, so the driver gets about one row a set."""
    rows = swaps.each(partial(_revalue, batches)).tables().get("sets", _SETS.empty_table())
    found = rows.select(["currency", "failure", "value", "trades", "batch"]).to_pandas()
    for failure in found["failure"].dropna()[:1]:
        raise InputError(f"With these settings, swap {failure}. Ingest again with them.")
    if (repriced := found["trades"].sum()) != (clean := agreements.records[~agreements.is_repo].sum()):
        raise RuntimeError(f"Of {clean:.0f} clean swaps, {repriced:.0f} were repriced")
    agreement, results = agreements.locate(rows), []
    for batch, moves in enumerate(batches):
        own = (found["batch"] == batch).to_numpy()
        pnl = pc.list_flatten(rows["pnl"].filter(own)).to_numpy().reshape(-1, len(moves))
        currency, value = found["currency"].to_numpy(object)[own], found["value"].to_numpy(float)[own]
        results.append(Revalued(agreement[own], currency, value, pnl, moves))
    return results


def _revalue(all_moves: Sequence[Moves], trades: pa.Table) -> Iterator[Part]:
    if not len(trades):
        return
    in_set, keys = netting_sets(trades)
    sets = compile_trades(trades, all_moves[0].market).grouped(in_set)
    for batch, moves in enumerate(all_moves):
        each = revalue_rows(sets, moves)
        rows, count = keys.take(each.agreement), len(each.agreement)
        figures = {
            "currency": each.currency,
            "failure": pa.repeat(pa.scalar(sets.failure, pa.string()), count),
            "value": each.value,
            "trades": np.bincount(in_set)[each.agreement] * ~pd.Index(each.agreement).duplicated() * (batch == 0),
            "batch": np.full(count, batch),
            "pnl": pa.LargeListArray.from_arrays(np.arange(count + 1) * len(moves), each.pnl.ravel()),
        }
        yield Part("sets", pa.table({name: rows[name] for name in rows.column_names} | figures, _SETS))


def swap_values(swaps: Parts, scenarios: Sequence[Scenario], valuer: TradeValuer) -> Parts:
    labels = {"scenario": [each.name for each in scenarios], "shock_bp": [each.parallel_bp for each in scenarios]}
    return swaps.each(partial(_swap_values, pa.table(labels), valuer))


def _swap_values(labels: pa.Table, valuer: TradeValuer, swaps: pa.Table) -> Iterator[Part]:
    for first in range(0, len(swaps), step := max(_MOST_VALUES_PER_PART // len(labels), 1)):
        trades = swaps.slice(first, step)
        rows, figures = valuer.values(trades, compile_trades(trades, valuer.moves.market))
        trade, scenario = np.divmod(np.arange(len(trades) * len(labels)), len(labels))
        shown = {
            name: _repeated(table[name].combine_chunks(), at)
            for table, at in ((rows, trade), (labels, scenario))
            for name in table.column_names
        }
        yield Part("values", pa.table(shown | {name: values.ravel() for name, values in figures.items()}))


def _repeated(cells: pa.Array, at: Ints) -> pa.Array:
    """Text goes to Parquet as the dictionary that it would make of it."""
    return (cells.dictionary_encode() if cells.type == pa.string() else cells).take(at)
