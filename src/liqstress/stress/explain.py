"""One fund's shortfall, taken down to its trades."""

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.dates.days import Floats, Ints
from liqstress.stress.results import FirstRound

_FUNDING_TERMS = "(haircuts and repo not rolled)"
_DEMANDS = {
    "margin_call": "Variation margin",
    "collateral_call": "Repo collateral",
    "initial_margin_call": "Initial margin",
    "repo_repaid": "Repo not rolled",
}
_SOURCES = {
    "cash_used": "Paid from cash",
    "mmf_redeemed": "Paid from money market funds",
    "bonds_sold": "Paid by selling bonds",
}


def _called_share(calls: Floats, losses: Floats) -> Floats:
    """The share of a loss that is called: 1, or less where a fund's gains are netted, and 0 for a gain."""
    return np.divide(calls, losses, out=np.zeros(len(calls)), where=losses > 0)


def waterfall_steps(result: FirstRound) -> pd.DataFrame:
    """The amounts add up to the last `still_to_pay`, which is the shortfall."""
    figures = {name: float(values[0, 0]) for name, values in result.figures.items()}
    steps = {label: figures[name] for name, label in _DEMANDS.items() if figures[name] or name in list(_DEMANDS)[:2]}
    steps |= {label: 0.0 - figures[name] for name, label in _SOURCES.items()}
    table = pd.DataFrame({"step": list(steps), "amount": list(steps.values())})
    return table.assign(still_to_pay=table["amount"].cumsum().round(6) + 0.0)


def trades(result: FirstRound, swaps: pa.Table, group: Ints, value: Floats, pnl: Floats) -> pd.DataFrame:
    """A swap that gains in a set that loses takes a negative share of the call."""
    holdings = result.holdings
    losses = np.maximum(-result.impact.set_pnl[:, 0], 0)
    pair_share = _called_share(result.waterfall.calls.margin_call[:, 0], holdings.sets_to_pairs @ losses)
    set_share = np.append(pair_share[holdings.set_pair] * (losses > 0), 0.0)
    groups = holdings.groups.iloc[group]
    converted = pnl * groups["rate"].to_numpy()
    shown = "trade_id counterparty_lei portfolio_code index receives_fixed maturity_date currency notional".split()
    table = (
        swaps.select(shown)
        .to_pandas()
        .assign(
            value=value,
            value_stressed=value + pnl,
            posts_margin=groups["posts_margin"].to_numpy(),
            pnl=converted,
            margin_call=0.0 - converted * set_share[groups["netting_set"]],
        )
    )
    return table.sort_values(["margin_call", "trade_id"], ascending=[False, True], ignore_index=True)


def netting_sets(by_trade: pd.DataFrame) -> pd.DataFrame:
    sets = by_trade.groupby(["counterparty_lei", "portfolio_code", "posts_margin"], dropna=False, as_index=False).agg(
        swaps=("pnl", "size"), pnl=("pnl", "sum"), margin_call=("margin_call", "sum")
    )
    return sets.sort_values("margin_call", ascending=False, ignore_index=True)


def collateral(result: FirstRound) -> pd.DataFrame:
    """By counterparty and ISIN. Collateral taken has a negative market value."""
    holdings, held = result.holdings, result.holdings.pair_bonds.tocoo()
    bonds, returns = holdings.bonds.table.iloc[held.col], result.bond_returns[held.col, 0]
    table = pd.DataFrame(
        {
            "pair": held.row,
            "isin": bonds["isin"].to_numpy(),
            "name": bonds["name"].to_numpy(),
            "market_value": held.data,
            "bond_return": returns,
            "pnl": held.data * returns,
        }
    )
    pair_pnl = result.impact.pair_collateral_pnl[:, 0]
    if result.shocks.scenarios[0].funding:
        rest = pair_pnl - holdings.pair_bonds @ result.bond_returns[:, 0]
        pairs = np.flatnonzero(rest)
        table = pd.concat([table, pd.DataFrame({"pair": pairs, "isin": _FUNDING_TERMS, "pnl": rest[pairs]})])
    pair = table.pop("pair").to_numpy(int)
    table.insert(0, "counterparty_lei", holdings.pairs["counterparty_lei"].to_numpy()[pair])
    share = _called_share(result.waterfall.calls.collateral_call[:, 0], -pair_pnl)
    table["collateral_call"] = 0.0 - table["pnl"] * share[pair]
    return table.sort_values("collateral_call", ascending=False, ignore_index=True)


def with_names(table: pd.DataFrame, entities: pd.DataFrame) -> pd.DataFrame:
    named = table.copy()
    named.insert(1, "counterparty_name", table["counterparty_lei"].map(entities.set_index("lei")["name"]))
    return named
