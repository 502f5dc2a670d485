"""Hands derivatives to the pricers in Arrow batches on the executors."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from liqstress.errors import InputError
from liqstress.lake.schemas import SWAPS, columns
from liqstress.lake.store import as_table
from liqstress.pipeline.frames import spark_schema
from liqstress.positions.agreements import SET_COLUMNS, Agreements, netting_sets
from liqstress.pricing.products import TERMS, compile_trades
from liqstress.scenarios.moves import Moves
from liqstress.scenarios.scenario import Scenario
from liqstress.stress.impact import Revalued
from liqstress.stress.trade_values import SHOWN, trade_values

_PRICED = ["trade_id", "currency", "collateral_category", *TERMS.names]
_SETS = columns(
    "text: fund_lei counterparty_lei portfolio_code currency failure",
    "flag: posts_margin",
    "number: value trades",
    pa.schema([("pnl", pa.binary())]),
)
_VALUES = columns(
    pa.schema(map(SWAPS.field, SHOWN)),
    "number: value dv01 convention_change",
    pa.schema([("stressed", pa.list_(pa.float64()))]),
)
_MOST_VALUES_PER_BATCH = 2_000_000


def revalue(swaps: DataFrame, agreements: Agreements, batches: Sequence[Moves]) -> list[Revalued]:
    """Ranges of netting sets keep a set's trades together, so the driver gets about one row a set.

    The trade id lets a very large set spread over many tasks.
    """
    order = ("fund_lei", "counterparty_lei", "portfolio_code", "trade_id")
    needed = swaps.select(*dict.fromkeys([*SET_COLUMNS, *_PRICED]))
    arranged = needed.repartitionByRange(*order).sortWithinPartitions(*order[:3])
    rows = arranged.mapInArrow(partial(_revalue, batches), spark_schema(_SETS)).toArrow()
    found = rows.drop_columns("pnl").to_pandas()
    for failure in found["failure"].dropna()[:1]:
        raise InputError(f"With these settings, swap {failure}. Ingest again with them.")
    if (repriced := found["trades"].sum()) != (clean := agreements.records[~agreements.is_repo].sum()):
        raise RuntimeError(f"Of {clean:.0f} clean swaps, {repriced:.0f} were repriced")
    ends = np.cumsum([len(moves) for moves in batches])
    pnl = np.split(np.frombuffer(b"".join(rows["pnl"].to_pylist())).reshape(-1, ends[-1]), ends[:-1], axis=1)
    keys = agreements.locate(found), found["currency"].to_numpy(object), found["value"].to_numpy(float)
    return [Revalued(*keys, part, moves) for part, moves in zip(pnl, batches, strict=True)]


def _revalue(all_moves: Sequence[Moves], batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for table in (pa.Table.from_batches([batch]) for batch in batches if batch.num_rows):
        in_set, keys = netting_sets(table)
        sets = compile_trades(table, all_moves[0].market).grouped(in_set)
        pnl = np.hstack([moves.evaluate(sets.pnl) for moves in all_moves])
        rows = keys.iloc[sets.owner].assign(currency=sets.currency, value=sets.value, failure=sets.failure)
        trades = np.bincount(in_set)[sets.owner] * ~rows.index.duplicated()
        yield from as_table(rows.assign(trades=trades, pnl=list(map(np.ndarray.tobytes, pnl))), _SETS).to_batches()


def swap_values(swaps: DataFrame, scenarios: Sequence[Scenario], moves: Moves) -> DataFrame:
    needed = swaps.select(*dict.fromkeys([*SHOWN, *_PRICED, "model_value"]))
    wide = needed.mapInArrow(partial(_swap_values, moves), spark_schema(_VALUES))
    long = wide.select(*_VALUES.names[:-1], F.posexplode("stressed").alias("position", "value_stressed"))
    labels = {"scenario": [each.name for each in scenarios], "shock_bp": [each.parallel_bp for each in scenarios]}
    types = {"scenario": "array<string>", "shock_bp": "array<double>"}
    return long.withColumns(
        {name: F.get(F.lit(values).cast(types[name]), "position") for name, values in labels.items()}
    )


def _swap_values(moves: Moves, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for first in range(0, batch.num_rows, step := max(_MOST_VALUES_PER_BATCH // len(moves), 1)):
            trades = pa.Table.from_batches([batch.slice(first, step)])
            rows, stressed = trade_values(trades, compile_trades(trades, moves.market), moves)
            lists = pa.ListArray.from_arrays(
                np.arange(0, stressed.size + 1, len(moves), dtype=np.int32), stressed.ravel()
            )
            yield from as_table(rows.append_column("stressed", lists), _VALUES).to_batches()
