"""Cosine similarity between funds' collateral, a block of funds at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from liqstress.dates.days import Floats, Ints
from liqstress.scenarios.assumptions import SimilaritySettings

ALWAYS_KEPT_PAIRS = 200_000
_CLUSTER_NEIGHBOURS = 15
_BLOCK_CELLS = 8_000_000
# A bond that more than this share of the funds pledge is quicker to multiply as a dense column.
_WIDELY_HELD = 0.03
# A cosine of exactly the threshold must not pass on a rounding error.
_ROUNDING = 1e-12

_Neighbours = tuple[Ints, Floats]


@dataclass(frozen=True, eq=False)
class Similarity:
    """`pairs` and `nearest` are upper triangles of [funds x funds]; `nearest` is the few that clusters go by."""

    pairs: sparse.csr_array
    nearest: sparse.csr_array
    similar_funds: Ints
    is_capped: bool


def cosine_similarity(amounts: sparse.csr_array, settings: SimilaritySettings) -> Similarity:
    """`amounts` is [funds x bonds], with something in every row."""
    cap, funds = settings.max_pairs_per_fund, amounts.shape[0]
    # Each pair is met from both its ends.
    room = 2 * max(cap * funds, ALWAYS_KEPT_PAIRS)
    kept: list[_Neighbours] = []
    counts = np.zeros(funds, np.int64)
    for fund, cosines in enumerate(_cosines(amounts)):
        cosines[fund] = 0
        others = (cosines > settings.threshold + _ROUNDING).nonzero()[0]
        counts[fund] = len(others)
        if 0 <= room < len(others):
            kept = [_closest(*each, cap) for each in kept]
        room -= len(others)
        kept.append(_closest(others, cosines[others], cap if room < 0 else funds))
    nearest = _triangle([_closest(*each, _CLUSTER_NEIGHBOURS) for each in kept])
    return Similarity(_triangle(kept), nearest, counts, room < 0)


def _cosines(amounts: sparse.csr_array) -> Iterator[Floats]:
    """Each fund's cosines with all funds. A row lasts only until the next block overwrites it."""
    funds = amounts.shape[0]
    if not funds:
        return
    unit = (sparse.diags_array(1 / np.sqrt(amounts.power(2).sum(axis=1))) @ amounts).tocsr()
    wide = np.bincount(unit.indices, minlength=unit.shape[1]) > _WIDELY_HELD * funds
    common, rare = unit[:, wide].toarray(), unit[:, ~wide]
    rare_holders, step = rare.T.tocsr(), min(max(_BLOCK_CELLS // funds, 1), funds)
    buffer = np.empty((step, funds))
    for start in range(0, funds, step):
        rows = slice(start, min(start + step, funds))
        block = np.matmul(common[rows], common.T, out=buffer[: rows.stop - start])
        rest = (rare[rows] @ rare_holders).tocoo()
        block[rest.row, rest.col] += rest.data
        yield from block


def _closest(others: Ints, cosines: Floats, most: int) -> _Neighbours:
    """Ties go to the earlier fund, so that the choice does not depend on the processor's way of sorting."""
    if len(others) <= most:
        return others, cosines
    last = np.partition(cosines, -most)[-most]
    chosen = cosines > last + _ROUNDING
    tied = ((cosines >= last - _ROUNDING) ^ chosen).nonzero()[0]
    chosen[tied[: most - np.count_nonzero(chosen)]] = True
    return others[chosen], cosines[chosen]


def _triangle(rows: list[_Neighbours]) -> sparse.csr_array:
    """The pairs that either fund has kept."""
    if not rows:
        return sparse.csr_array((0, 0))
    others, cosines = (np.concatenate(part) for part in zip(*rows, strict=True))
    starts = np.cumsum([0, *(len(each) for each, _ in rows)])
    chosen = sparse.csr_array((np.minimum(cosines, 1), others, starts), shape=(len(rows), len(rows)))
    return sparse.triu(chosen.maximum(chosen.T), 1, format="csr")
