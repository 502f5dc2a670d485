import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from liqstress.monitor import similarity
from liqstress.monitor.clusters import communities
from liqstress.monitor.similarity import cosine_similarity
from liqstress.scenarios.assumptions import SimilaritySettings


def portfolios(seed, funds=200, bonds=80):
    """A few bonds are popular and most are rare."""
    random = np.random.default_rng(seed)
    amounts = random.lognormal(size=(funds, bonds)) * (random.random((funds, bonds)) < 1 / np.arange(1, bonds + 1))
    cosines = squareform(1 - pdist(amounts, "cosine"))
    return sparse.csr_array(amounts), cosines * (cosines > 0.5)


@pytest.mark.parametrize("seed", range(3))
def test_blocks_agree_with_scipy(seed, monkeypatch):
    monkeypatch.setattr(similarity, "_BLOCK_CELLS", 7 * 200)
    amounts, expected = portfolios(seed)
    found = cosine_similarity(amounts, SimilaritySettings(max_pairs_per_fund=1))
    assert not found.is_capped
    np.testing.assert_allclose(found.pairs.toarray(), np.triu(expected), atol=1e-12)


def test_a_cap_keeps_the_closest_and_counts_all(monkeypatch):
    monkeypatch.setattr(similarity, "ALWAYS_KEPT_PAIRS", 0)
    amounts, expected = portfolios(4)
    found = cosine_similarity(amounts, SimilaritySettings(max_pairs_per_fund=3))
    closest = np.zeros(expected.shape, bool)
    np.put_along_axis(closest, np.argsort(-expected.round(12), kind="stable")[:, :3], True, axis=1)
    assert found.is_capped
    np.testing.assert_allclose(found.pairs.toarray(), np.triu(expected * (closest | closest.T)), atol=1e-12)
    assert found.similar_funds.tolist() == (expected > 0).sum(axis=1).tolist()


@pytest.mark.parametrize("size", [1.0, 3.0, 7.0, 1e9 / 3])
def test_exactly_the_threshold_is_not_above_it(size):
    amounts = sparse.csr_array(size * np.array([[1, 1, 0], [0, 1, 1]]))
    assert cosine_similarity(amounts, SimilaritySettings()).pairs.nnz == 0


def triangle(network):
    return sparse.triu(nx.to_scipy_sparse_array(network, dtype=float), format="csr")


def test_bridged_cliques_are_told_apart_and_numbered_by_size():
    network = nx.disjoint_union_all(nx.complete_graph(size) for size in (1, 4, 6, 5))
    network.add_edges_from([(4, 5), (10, 11)])
    assert communities(triangle(network)).tolist() == [4] + [3] * 4 + [1] * 6 + [2] * 5


@pytest.mark.parametrize("seed", range(4))
def test_modularity_is_as_good_as_networkx(seed):
    network = nx.random_geometric_graph(200, 0.13, seed=seed)
    labels = communities(triangle(network))
    ours = nx.community.modularity(network, nx.utils.groups(dict(enumerate(labels))).values())
    assert ours > nx.community.modularity(network, nx.community.louvain_communities(network, seed=0)) - 0.02
    assert labels.tolist() == communities(triangle(network)).tolist()
