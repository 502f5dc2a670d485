"""Who trades with whom: the edges and nodes of each network, and how concentrated they are."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from liqstress.dates.days import Floats
from liqstress.monitor import parties
from liqstress.positions.arranged import Positions
from liqstress.pricing.exposure import summing

_DAMPING = 0.85
# The error left is below _DAMPING ** _PAGERANK_STEPS, about 1e-11.
_PAGERANK_STEPS = 160


def exposures(positions: Positions) -> dict[str, Floats]:
    """For each market, the gross amount of each pair of fund and counterparty."""
    agreements, loans = positions.agreements, positions.agreements.loans
    # Loans with no collateral of their own are secured by the pair's pool, which must not count beside them.
    secured_by_pool = np.isin(loans.agreement, loans.agreement[(loans.principal > 0) & loans.lists_no_collateral])
    borrowed = np.where(loans.principal > 0, loans.principal, loans.value * ~(secured_by_pool & loans.is_pool))
    amounts = {
        "swap": agreements.size * ~agreements.is_repo,
        "repo": summing(loans.agreement, len(agreements)) @ (borrowed * ~loans.encumbers_only),
    }
    adding = summing(agreements.pair, len(agreements.pair_fund), positions.funds.to_reporting[agreements.fund])
    return {market: adding @ values for market, values in amounts.items()}


class Networks:
    """Each network is a square matrix over all parties, with holders as rows and their counterparties as columns."""

    def __init__(self, positions: Positions, directory: pd.DataFrame) -> None:
        funds = positions.funds.table
        groups = parties.parents(positions.agreements.pair_counterparty, funds, positions.entities)
        ids, leis = pd.factorize(np.concatenate([funds["fund_lei"], parties.managers(funds), groups]), sort=True)
        fund, manager, counterparty = np.split(ids, [len(funds), 2 * len(funds)])
        self._leis, self._known = leis, directory.reindex(leis)

        self._kind = np.full(len(leis), "counterparty", object)
        self._kind[manager], self._kind[fund] = "manager", "fund"
        self._manager_lei = np.full(len(leis), None, object)
        self._manager_lei[manager] = self._manager_lei[fund] = funds["manager_lei"].to_numpy(object)
        to_manager = np.arange(len(leis))
        to_manager[fund] = manager

        self._matrices = {}
        for market, amounts in exposures(positions).items():
            held = amounts > 0
            ends = np.array([fund[positions.agreements.pair_fund[held]], counterparty[held]])
            for level, (rows, columns) in {"fund": ends, "manager": to_manager[ends]}.items():
                matrix = sparse.csr_array((amounts[held], (rows, columns)), shape=(len(leis), len(leis)))
                self._matrices[market, level] = matrix

    def edges(self) -> Iterator[pd.DataFrame]:
        for (market, level), matrix in self._matrices.items():
            links = matrix.tocoo()
            figures = {
                "holder_lei": self._leis[links.row],
                "manager_lei": self._manager_lei[links.row],
                "counterparty_lei": self._leis[links.col],
                "exposure": links.data,
                "share_of_holder": links.data / matrix.sum(axis=1)[links.row],
            }
            yield pd.DataFrame(figures).assign(market=market, level=level)

    def nodes(self) -> Iterator[pd.DataFrame]:
        for (market, level), matrix in self._matrices.items():
            # Two funds that trade with each other both hold the trade, and have one link.
            links = matrix.maximum(matrix.T).tocsr()
            degree = np.diff(links.indptr)
            linked = np.flatnonzero(degree)
            exposure = links.sum(axis=1)[linked]
            yield self._known.iloc[linked].assign(
                market=market,
                level=level,
                lei=self._leis[linked],
                kind=self._kind[linked],
                degree=degree[linked],
                exposure=exposure,
                share_of_market=exposure / matrix.sum(),
                pagerank=_pagerank(links[linked][:, linked]),
            )

    def concentration(self) -> Iterator[pd.DataFrame]:
        for (market, level), matrix in self._matrices.items():
            if level == "fund":
                sector = _concentration(sparse.csr_array(matrix.sum(axis=0)[None, :]))
                yield sector.assign(market=market, level="sector", fund_lei=None, manager_lei=None)
            rows = _concentration(matrix)
            manager = self._manager_lei[rows.index]
            fund = np.where((level == "fund") | pd.isna(manager), self._leis[rows.index], np.array(None))
            yield rows.assign(market=market, level=level, fund_lei=fund, manager_lei=manager)


def _pagerank(links: sparse.csr_array) -> Floats:
    """As networkx defines it, without the seconds that it takes to build a graph of 200,000 edges."""
    even = np.ones(links.shape[0]) / max(links.shape[0], 1)
    rank, strength = even, links.sum(axis=1)
    for _ in range(_PAGERANK_STEPS):
        rank = _DAMPING * (links @ (rank / strength)) + (1 - _DAMPING) * even
    return rank


def _concentration(matrix: sparse.csr_array) -> pd.DataFrame:
    """One row for each of the matrix's rows that has anything in it."""
    links = matrix.tocoo()
    order = np.lexsort((-links.data, links.row))
    row, amount = links.row[order], links.data[order]
    share = amount / matrix.sum(axis=1)[row]
    among_top_five = np.arange(len(row)) - matrix.indptr[row] < 5
    parts = {"counterparties": 1, "exposure": amount, "hhi": share**2, "top_five_share": share * among_top_five}
    sums = pd.DataFrame(parts).groupby(row).sum()
    return sums.assign(top_five_share=sums["top_five_share"].clip(upper=1))
