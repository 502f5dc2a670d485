"""Communities by the Louvain method, on arrays: networkx's goes node by node, too slowly for 30,000 funds."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from liqstress.dates.days import Ints

_MOST_SWEEPS = 25


def communities(triangle: sparse.csr_array) -> Ints:
    """Each node's community, numbered from 1 by size and then by first member. A node with no link is alone."""
    community = np.arange(triangle.shape[0])
    links = (triangle + triangle.T).tocsr()
    random = np.random.default_rng(0)
    while links.nnz:
        count, merged = _connected_parts(links, _moved(links, random))
        if count == links.shape[0]:
            break
        members = _membership(merged, count)
        community, links = merged[community], (members.T @ links @ members).tocsr()
    _, first, sizes = np.unique(community, return_index=True, return_counts=True)
    return np.argsort(np.lexsort((first, -sizes)))[community] + 1


def _membership(labels: Ints, count: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(labels)), labels, np.arange(len(labels) + 1)), shape=(len(labels), count))


def _moved(links: sparse.csr_array, random: np.random.Generator) -> Ints:
    """Moves nodes to the neighbouring community that adds most modularity, until none would gain."""
    nodes, strength = links.shape[0], links.sum(axis=1)
    between = (links - sparse.diags_array(links.diagonal())).tocsr()
    labels, share = np.arange(nodes), strength / strength.sum()
    for _ in range(_MOST_SWEEPS):
        totals = np.bincount(labels, strength, nodes)
        pull = (between @ _membership(labels, nodes)).tocoo()
        at_home = pull.col == labels[pull.row]
        staying = np.bincount(pull.row[at_home], pull.data[at_home], nodes) - share * (totals[labels] - strength)
        gain = pull.data - share[pull.row] * totals[pull.col] - staying[pull.row]
        better = np.flatnonzero(~at_home & (gain > 1e-9))
        if not len(better):
            break
        # If all moved at once, neighbours would swap places for ever.
        better = better[(random.random(nodes) < 0.5)[pull.row[better]]]
        better = better[np.lexsort((pull.col[better], -gain[better].round(9), pull.row[better]))]
        movers, best = np.unique(pull.row[better], return_index=True)
        labels[movers] = pull.col[better[best]]
    return labels


def _connected_parts(links: sparse.csr_array, labels: Ints) -> tuple[int, Ints]:
    """A community whose bridge has moved away is two."""
    inside = links.tocoo(copy=True)
    inside.data *= labels[inside.row] == labels[inside.col]
    inside.eliminate_zeros()
    return connected_components(inside, directed=False)
