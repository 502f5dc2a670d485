"""Hands swaps to the repricer in Arrow batches on the executors."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from liqstress.dates.days import Floats
from liqstress.errors import InputError
from liqstress.lake.schemas import columns
from liqstress.lake.store import as_table
from liqstress.pipeline.frames import spark_schema
from liqstress.pricing.swap_terms import SWAP_TERMS
from liqstress.pricing.swaps import compile_swaps
from liqstress.scenarios.shocks import Shocks
from liqstress.stress.holdings import GROUP_COLUMNS, swap_groups

_GROUPS = columns(
    "text: fund_lei counterparty_lei portfolio_code",
    "flag: posts_margin",
    "text: currency",
    "count: swaps",
    "number: notional initial_margin_eur",
    "text: failure",
    pa.schema([("pnl", pa.binary())]),
)
_SHOWN = columns("text: fund_lei trade_id counterparty_lei index currency", "number: notional reported_value gap_bp")
_VALUES = columns(_SHOWN, "number: value dv01 convention_change", pa.schema([("stressed", pa.list_(pa.float64()))]))
_MOST_VALUES_PER_BATCH = 2_000_000


def group_pnl(swaps: DataFrame, batches_of_shocks: Sequence[Shocks]) -> tuple[pd.DataFrame, list[Floats]]:
    """Swap groups, and their P&L under each batch of shocks.

    Ranges of netting sets keep a set's swaps together, so the driver gets about one row a set, while the trade id lets
    a very large set spread over many tasks.
    """
    order = ("fund_lei", "counterparty_lei", "portfolio_code", "trade_id")
    needed = swaps.select(*dict.fromkeys([*order, *GROUP_COLUMNS, *SWAP_TERMS.names]))
    arranged = needed.repartitionByRange(*order).sortWithinPartitions(*order[:3])
    found = arranged.mapInArrow(partial(_group_pnl, batches_of_shocks), spark_schema(_GROUPS)).toArrow()
    for failure in found["failure"].drop_null().to_pylist()[:1]:
        raise InputError(f"With these settings a swap can no longer be priced: {failure}. Ingest again with them.")
    widths = [len(shocks) for shocks in batches_of_shocks]
    pnl = np.frombuffer(b"".join(found["pnl"].to_pylist())).reshape(-1, sum(widths))
    return found.drop_columns(["pnl", "failure"]).to_pandas(), np.split(pnl, np.cumsum(widths)[:-1], axis=1)


def _group_pnl(batches_of_shocks: Sequence[Shocks], batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        table = pa.Table.from_batches([batch])
        swaps, (ids, groups) = compile_swaps(table, batches_of_shocks[0].market), swap_groups(table)
        exposure = swaps.summed(ids, len(groups), np.ones(len(ids)))
        pnl = np.hstack([shocks.evaluate(exposure.pnl) for shocks in batches_of_shocks])
        failure = next(iter(swaps.failures.detail[swaps.failures.failed]), None)
        yield from as_table(
            groups.assign(pnl=list(map(np.ndarray.tobytes, pnl)), failure=failure), _GROUPS
        ).to_batches()


def swap_values(swaps: DataFrame, shocks: Shocks) -> DataFrame:
    needed = swaps.select(*dict.fromkeys([*_SHOWN.names, *SWAP_TERMS.names, "collateral_category", "model_value"]))
    wide = needed.mapInArrow(partial(_swap_values, shocks), spark_schema(_VALUES))
    long = wide.select(*_VALUES.names[:-1], F.posexplode("stressed").alias("position", "value_stressed"))
    labels = {"scenario": [s.name for s in shocks.scenarios], "shock_bp": [s.parallel_bp for s in shocks.scenarios]}
    types = {"scenario": "array<string>", "shock_bp": "array<double>"}
    return long.withColumns(
        {name: F.get(F.lit(values).cast(types[name]), "position") for name, values in labels.items()}
    )


def _swap_values(shocks: Shocks, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for part in pa.Table.from_batches([batch]).to_batches(max(_MOST_VALUES_PER_BATCH // len(shocks), 1)):
            swaps = compile_swaps(pa.Table.from_batches([part]), shocks.market)
            stressed = swaps.value[:, None] + swaps.pnl(shocks)
            offsets = np.arange(0, stressed.size + 1, len(shocks), dtype=np.int32)
            figures = [
                swaps.value,
                swaps.pnl(shocks.one_basis_point())[:, 0],
                np.round(swaps.value - part["model_value"].to_numpy(), 2),
                pa.ListArray.from_arrays(offsets, stressed.ravel()),
            ]
            yield pa.RecordBatch.from_arrays([*part.select(_SHOWN.names).columns, *figures], schema=_VALUES)
