"""One fund's shortfall, taken down to its trades."""

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.dates.days import Floats, Ints
from liqstress.pricing.products import Compiled
from liqstress.stress.results import FirstRound
from liqstress.stress.trade_values import trade_valuer

_FUNDING_TERMS = "(haircuts and repo not rolled)"
DEMANDS = {
    "margin_call": "Variation margin",
    "collateral_call": "Repo collateral",
    "initial_margin_call": "Initial margin",
    "repo_repaid": "Repo not rolled",
}
SOURCES = {
    "cash_used": "Paid from cash",
    "mmf_redeemed": "Paid from money market funds",
    "bonds_sold": "Paid by selling bonds",
}


def waterfall_steps(result: FirstRound) -> pd.DataFrame:
    """The amounts add up to the last `still_to_pay`, which is the shortfall."""
    figures = {name: float(result.figures[name][0, 0]) for name in DEMANDS | SOURCES}
    steps = {label: figures[name] for name, label in DEMANDS.items() if figures[name] or name in list(DEMANDS)[:2]}
    steps |= {label: 0.0 - figures[name] for name, label in SOURCES.items()}
    table = pd.DataFrame({"step": list(steps), "amount": list(steps.values())})
    return table.assign(still_to_pay=table["amount"].cumsum().round(6) + 0.0)


def _called_share(result: FirstRound) -> Floats:
    """The share of each agreement's loss that is called: 1, or less where a fund's gains are netted; 0 for a gain."""
    calls, losses = result.waterfall.calls()[:, 0], -result.impact.agreements.pnl[:, 0]
    return np.divide(calls, losses, out=np.zeros(len(calls)), where=losses > 0)


def trades(result: FirstRound, rows: pa.Table, compiled: Compiled, agreement: Ints) -> pd.DataFrame:
    """A swap that gains in a set that loses takes a negative share of the call."""
    valuer = trade_valuer(result.positions, result.revalued.moves, result.settings.bond_model)
    values, stressed = valuer.values(rows, compiled)
    pnl = stressed["pnl"][:, 0]
    shown = "trade_id counterparty_lei portfolio_code index receives_fixed maturity_date currency notional".split()
    figures = {
        "value": values["value"].to_numpy(),
        "value_stressed": stressed["value_stressed"][:, 0],
        "posts_margin": result.positions.agreements.posts_margin[agreement],
        "pnl": pnl,
        "margin_call": 0.0 - pnl * _called_share(result)[agreement],
        "product": values["product"].to_numpy(),
        "underlying": rows["underlying"].to_numpy(),
    }
    table = rows.select(shown).to_pandas().assign(**figures)
    return table.sort_values(["margin_call", "trade_id"], ascending=[False, True], ignore_index=True)


def netting_sets(by_trade: pd.DataFrame) -> pd.DataFrame:
    sets = by_trade.groupby(["counterparty_lei", "portfolio_code", "posts_margin"], dropna=False, as_index=False).agg(
        swaps=("pnl", "size"), pnl=("pnl", "sum"), margin_call=("margin_call", "sum")
    )
    return sets.sort_values("margin_call", ascending=False, ignore_index=True)


def collateral(result: FirstRound) -> pd.DataFrame:
    """By counterparty and ISIN. Collateral taken has a negative market value."""
    agreements, inventory = result.positions.agreements, result.positions.inventory
    held, rate = inventory.collateral.tocoo(), result.positions.funds.to_reporting[0]
    table = inventory.bonds.table[["isin", "name"]].iloc[held.col]
    table = table.assign(agreement=held.row, market_value=rate * held.data, bond_return=result.returns[held.col, 0])
    table["pnl"] = table["market_value"] * table["bond_return"]
    if result.scenarios[0].funding:
        rest = rate * agreements.is_repo * (result.impact.agreements.pnl - inventory.collateral @ result.returns)[:, 0]
        rows = np.flatnonzero(rest)
        table = pd.concat([table, pd.DataFrame({"agreement": rows, "isin": _FUNDING_TERMS, "pnl": rest[rows]})])
    agreement = table.pop("agreement").to_numpy(int)
    table.insert(0, "counterparty_lei", agreements.pair_counterparty[agreements.pair[agreement]])
    table["collateral_call"] = 0.0 - table["pnl"] * _called_share(result)[agreement]
    return table.sort_values("collateral_call", ascending=False, ignore_index=True)


def with_names(table: pd.DataFrame, entities: pd.DataFrame) -> pd.DataFrame:
    named = table.copy()
    named.insert(1, "counterparty_name", table["counterparty_lei"].map(entities.set_index("lei")["name"]))
    return named
