"""Each derivative's value, before and after."""

import numpy as np
import pyarrow as pa

from liqstress.dates.days import Floats
from liqstress.pricing.exposure import summing
from liqstress.pricing.products import Compiled
from liqstress.scenarios.moves import Moves, moves_of
from liqstress.scenarios.scenario import parallel

SHOWN = "fund_lei trade_id counterparty_lei index currency notional reported_value gap_bp".split()


def pnl_by_trade(trades: pa.Table, compiled: Compiled, moves: Moves, into: str | None = None) -> Floats:
    """[trades x columns], in each trade's own currency unless another is given."""
    currency = np.full(len(compiled.owner), into) if into else trades["currency"].to_numpy()[compiled.owner]
    pnl = moves.converted(compiled.pnl(moves), compiled.value, compiled.currency, currency)
    return summing(compiled.owner, trades.num_rows) @ pnl


def trade_values(trades: pa.Table, compiled: Compiled, moves: Moves) -> tuple[pa.Table, Floats]:
    """A row for each trade, and its stressed values as [trades x columns]."""
    market = moves.market
    rate = market.rates_between(compiled.currency, trades["currency"].to_numpy()[compiled.owner])
    value = summing(compiled.owner, trades.num_rows, rate) @ compiled.value
    one_bp = moves_of([parallel(1, sorted({index.currency for index in market.indices.values()}))], market)
    figures = {
        "value": value,
        "dv01": pnl_by_trade(trades, compiled, one_bp)[:, 0],
        "convention_change": np.round(value - trades["model_value"].to_numpy(), 2),
    }
    return pa.table({name: trades[name] for name in SHOWN} | figures), value[:, None] + pnl_by_trade(
        trades, compiled, moves
    )
