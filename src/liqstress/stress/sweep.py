"""A shock's impact as a function of its size.

Swap and bond values are smooth in the size of a shock, and all the kinks come later, in netting and in the waterfall.
So the book is revalued exactly on a coarse grid, the unnetted impact is interpolated, and the waterfall is then exact.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from liqstress.dates.days import Floats, Ints
from liqstress.stress.impact import Impact

LARGEST_SHOCK_BP = 1000
# Degree five at 25bp steps is within 1e-9 of a flow's value at 50 years. A floor puts kinks in, and needs short steps.
_SMOOTH_POINTS, _KINKED_POINTS = 41, 2001


def grid(smooth: bool) -> Floats:
    return np.linspace(0, 1, _SMOOTH_POINTS if smooth else _KINKED_POINTS)


@dataclass(frozen=True, eq=False)
class Sweep:
    """`impact` has a column for each point of a `grid`. Places along it run from 0 to 1."""

    fund_of_agreement: Ints
    impact: Impact

    def _stencil(self, places: Floats) -> tuple[Ints, Floats]:
        """The nearest grid points and their Lagrange weights: [places x points]."""
        last = self.impact.agreements.pnl.shape[1] - 1
        size = 6 if last < _SMOOTH_POINTS else 2
        scaled = places * last
        first = np.clip(np.floor(scaled).astype(int) - (size // 2 - 1), 0, last + 1 - size)
        offset = scaled - first
        weights = np.ones((len(places), size))
        for point in range(size):
            for other in set(range(size)) - {point}:
                weights[:, point] *= (offset - other) / (point - other)
        return first[:, None] + np.arange(size), weights

    def at(self, places: Floats) -> Impact:
        """A column for each position."""
        points, weights = self._stencil(places)
        first, last = points.min(), points.max() + 1
        matrix = np.zeros((last - first, len(places)))
        matrix[points - first, np.arange(len(places))[:, None]] = weights

        def weighted(values: Floats) -> Floats:
            return values[:, first:last] @ matrix

        return self.impact.map(weighted, weighted)

    def at_each(self, places: Floats) -> Impact:
        """Each fund at its own places, given as [funds x columns]."""
        stencils = [self._stencil(column) for column in places.T]

        def pick(fund: Ints | slice, values: Floats) -> Floats:
            columns = [(np.take_along_axis(values, at[fund], 1) * weight[fund]).sum(axis=1) for at, weight in stencils]
            return np.column_stack(columns)

        return self.impact.map(partial(pick, self.fund_of_agreement), partial(pick, slice(None)))
