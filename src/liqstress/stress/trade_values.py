"""Each derivative's value, before and after."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.dates.days import Floats, Texts
from liqstress.distinct import shared_texts
from liqstress.positions.arranged import Positions
from liqstress.pricing.exposure import summing
from liqstress.pricing.products import Compiled
from liqstress.scenarios.assumptions import BondModel
from liqstress.scenarios.moves import Moves, moves_of
from liqstress.scenarios.scenario import parallel

SHOWN = "fund_lei trade_id counterparty_lei index currency notional reported_value gap_bp product".split()


class _Moved(NamedTuple):
    moves: Moves
    returns: Floats  # of the underlying bonds


@dataclass(frozen=True, eq=False)
class TradeValuer:
    """All that executors need, beside the trades. `funds` has each one's `currency` and rate `to_reporting`."""

    scenarios: _Moved
    one_bp: _Moved
    bond_currency: pd.Series
    funds: pd.DataFrame

    @property
    def moves(self) -> Moves:
        return self.scenarios.moves

    def _pnl(self, trades: pa.Table, compiled: Compiled, moved: _Moved, *into: Texts) -> list[Floats]:
        """[trades x columns] for each choice of currencies."""
        bond = self.bond_currency.index.get_indexer(shared_texts(trades["underlying"]))
        rows = np.flatnonzero(bond >= 0)
        currency, own = self.bond_currency.to_numpy()[bond[rows]], trades["currency"].take(rows).to_numpy()
        size = np.where(trades["receives_fixed"].to_numpy()[rows], 1, -1) * trades["notional"].to_numpy()[rows]
        size *= moved.moves.market.rates_between(own, currency)
        pnl = np.vstack([compiled.pnl(moved.moves), size[:, None] * moved.returns[bond[rows]]])
        owner, value = np.append(compiled.owner, rows), np.append(compiled.value, np.zeros(len(rows)))
        adding, currency = summing(owner, trades.num_rows), np.append(compiled.currency, currency)
        return [adding @ moved.moves.converted(pnl, value, currency, each[owner]) for each in into]

    def values(self, trades: pa.Table, compiled: Compiled) -> tuple[pa.Table, dict[str, Floats]]:
        """A row for each trade, and the figures that are [trades x columns]."""
        own, funds = shared_texts(trades["currency"]), self.funds.loc[shared_texts(trades["fund_lei"])]
        rate = self.moves.market.rates_between(compiled.currency, own[compiled.owner])
        value = summing(compiled.owner, trades.num_rows, rate) @ compiled.value
        in_own, in_base = self._pnl(trades, compiled, self.scenarios, own, funds["currency"].to_numpy())
        figures = {
            "product": trades["product"].fill_null("swap"),
            "value": value,
            "dv01": self._pnl(trades, compiled, self.one_bp, own)[0][:, 0],
            "convention_change": np.round(value - trades["model_value"].to_numpy(), 2),
        }
        by_column = {"value_stressed": value[:, None] + in_own, "pnl": in_base * funds[["to_reporting"]].to_numpy()}
        return pa.table({name: trades[name] for name in SHOWN} | figures), by_column


def trade_valuer(positions: Positions, moves: Moves, model: BondModel) -> TradeValuer:
    inventory, funds, market = positions.inventory, positions.funds, positions.market
    underlying = np.unique(inventory.underlying.indices)
    currencies = {index.currency for index in market.indices.values()}.union(inventory.currency[underlying])
    scenarios, one_bp = (
        _Moved(each, positions.inventory.returns(each, model)[underlying])
        for each in (moves, moves_of([parallel(1, sorted(currencies))], market))
    )
    bases = pd.DataFrame({"currency": funds.currency, "to_reporting": funds.to_reporting}, funds.lei)
    return TradeValuer(scenarios, one_bp, inventory.bonds.table.iloc[underlying].set_index("isin")["currency"], bases)
