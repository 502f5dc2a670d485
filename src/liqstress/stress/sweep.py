"""A shock's impact as a function of its size.

Swap and bond values are smooth in the size of a shock, and all the kinks come later, in netting and in the waterfall.
So the book is revalued exactly on a coarse grid, the unnetted impact is interpolated, and the waterfall is then exact.
Options near their expiry are not smooth, and are revalued on a fine grid too. Most agreements keep their sign
throughout, so they have no kink, and are added up first.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from liqstress.dates.days import Floats, Ints
from liqstress.positions.agreements import Agreements
from liqstress.positions.arranged import Positions
from liqstress.pricing.exposure import summing
from liqstress.scenarios.assumptions import BondModel
from liqstress.scenarios.moves import Moves
from liqstress.scenarios.scenario import Funding
from liqstress.stress.funding import impact_of
from liqstress.stress.impact import Revalued
from liqstress.stress.waterfall import Waterfall

LARGEST_SHOCK_BP = 1000
# Degree five at 25bp steps is within 1e-9 of a flow's value at 50 years. A floor puts kinks in, and needs short steps.
_SMOOTH_POINTS, _FINE_POINTS, _KINKED_POINTS = 41, 1001, 2001
_ROWS_IN_CACHE = 1000


def grids(moves_at: Callable[[Floats], Moves], smooth: bool = True) -> list[Moves]:
    """What a Sweep needs revalued, from the moves at places from 0 to 1."""
    if not smooth:
        return [moves_at(np.linspace(0, 1, _KINKED_POINTS))]
    coarse, fine = (moves_at(np.linspace(0, 1, points)) for points in (_SMOOTH_POINTS, _FINE_POINTS))
    return [coarse, replace(fine, sharp_only=True)]


def _stencil(places: Floats, points: int) -> tuple[Ints, Floats]:
    """The nearest of a grid's points and their Lagrange weights: [places x a few]."""
    size, scaled = 2 if points == _KINKED_POINTS else 6, places * (points - 1)
    first = np.clip(np.floor(scaled).astype(int) - (size // 2 - 1), 0, points - size)
    offset = scaled - first
    weights = np.ones((*places.shape, size))
    for point in range(size):
        for other in set(range(size)) - {point}:
            weights[..., point] *= (offset - other) / (point - other)
    return first[..., None] + np.arange(size), weights


def _interpolator(places: Floats) -> Callable[[Floats], Floats]:
    @cache
    def weighting(count: int) -> tuple[slice, Floats]:
        points, weights = _stencil(places, count)
        first, last = points.min(), points.max() + 1
        matrix = np.zeros((last - first, len(places)))
        matrix[points - first, np.arange(len(places))[:, None]] = weights
        return slice(first, last), matrix

    def at(values: Floats) -> Floats:
        columns, matrix = weighting(values.shape[1])
        return values[:, columns] @ matrix

    return at


def steady_signs(values: Floats) -> Ints:
    """1 or -1 for a row whose interpolant never has the other sign, and else 0.

    At a share t of a step, degree five is off the chord by under 4t times the largest second difference.
    """
    margin = 4 * np.abs(np.diff(values, 2)).max(axis=1)
    first, later = values[:, 0], values[:, 1:]
    gains, loses = (first >= 0) & (later.min(axis=1) >= margin), (first <= 0) & (later.max(axis=1) <= -margin)
    return np.select([gains, loses], [1, -1], 0)


def _merged(agreements: Agreements, signs: Ints) -> tuple[Ints, Ints]:
    """An example of each row, and each agreement's row. A fund's that always gain, or always lose, can be one."""
    kind = agreements.fund * 4 + agreements.posts_margin * 2 + (signs > 0)
    key = np.where(signs, kind, -1 - np.arange(len(signs)))
    _, example, row = np.unique(key + agreements.is_repo * 2**40, return_index=True, return_inverse=True)
    return example, row


class Sweep:
    """`revalued` is of its `grids`. Places along it run from 0 to 1."""

    def __init__(
        self,
        positions: Positions,
        revalued: Sequence[Revalued],
        model: BondModel,
        funding: Funding | None,
        netting: str,
    ) -> None:
        agreements, (coarse, *fine) = positions.agreements, revalued
        returns = positions.inventory.returns(coarse.moves, model)
        impact = impact_of(positions, coarse, returns, [funding] * len(coarse.moves))
        self._sharp, self._missed = np.empty(0, np.int64), np.empty((0, _FINE_POINTS))
        for options in fine:
            self._sharp, row = np.unique(options.agreement, return_inverse=True)
            exact = summing(row, len(self._sharp)) @ options.in_base(positions)
            on_coarse_grid = exact[:, :: (_FINE_POINTS - 1) // (_SMOOTH_POINTS - 1)]
            self._missed = exact - _interpolator(np.linspace(0, 1, _FINE_POINTS))(on_coarse_grid)
        blocks = np.array_split(impact.agreements.pnl, 1 + len(agreements) // _ROWS_IN_CACHE)
        signs = np.concatenate(list(map(steady_signs, blocks)))
        signs[self._sharp] = 0
        example, row = _merged(agreements, signs)
        self._impact = impact.map(summing(row, len(example)).dot, np.asarray)
        self._fund, self._sharp = agreements.fund[example], row[self._sharp]
        self._waterfall = partial(Waterfall, positions, netting=netting, adding=agreements.adding_of(example))
        self.rows = max(len(example), len(positions.funds))

    def _interpolated(self, at: Callable[[Floats, Ints | slice], Floats]) -> Waterfall:
        """`at` takes values on a grid, and the fund of each row."""
        fund = self._fund
        impact = self._impact.map(lambda values: at(values, fund), lambda values: at(values, slice(None)))
        if len(self._sharp):
            missed = at(self._missed, fund[self._sharp])
            impact.agreements.pnl[self._sharp] += missed
            np.add.at(impact.funds.swap_pnl, fund[self._sharp], missed)
        return self._waterfall(impact)

    def at(self, places: Floats) -> Waterfall:
        """A column for each place."""
        at = _interpolator(places)
        return self._interpolated(lambda values, _: at(values))

    def at_each(self, places: Floats) -> Waterfall:
        """Each fund at its own places, given as [funds x columns]."""
        stencils = cache(lambda points: _stencil(places, points))

        def pick(values: Floats, fund: Ints | slice) -> Floats:
            points, weights = stencils(values.shape[1])
            windows = sliding_window_view(values, weights.shape[2], axis=1)
            return np.einsum("rcp,rcp->rc", windows[np.arange(len(values))[:, None], points[fund, :, 0]], weights[fund])

        return self._interpolated(pick)
