"""A shock's impact as a function of its size.

Swap and bond values are smooth in the size of a shock, and all the kinks come later, in netting and in the waterfall.
So the book is revalued exactly on a coarse grid, the unnetted impact is interpolated, and the waterfall is then exact.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from liqstress.dates.days import Floats, Ints
from liqstress.stress.holdings import Holdings
from liqstress.stress.impact import Impact

LARGEST_SHOCK_BP = 1000
# Degree five at 25bp steps is within 1e-9 of a flow's value at 50 years. A floor puts kinks in, and needs short steps.
_SMOOTH_POINTS, _KINKED_POINTS = 41, 2001


def grid(smooth: bool) -> Floats:
    return np.linspace(0, 1, _SMOOTH_POINTS if smooth else _KINKED_POINTS)


@dataclass(frozen=True, eq=False)
class Sweep:
    """`impact` has a column for each point of a `grid`. Positions along the path run from 0 to 1."""

    holdings: Holdings
    impact: Impact

    def _stencil(self, positions: Floats) -> tuple[Ints, Floats]:
        """The nearest grid points and their Lagrange weights: [positions x points]."""
        last = self.impact.set_pnl.shape[1] - 1
        size = 6 if last < _SMOOTH_POINTS else 2
        scaled = positions * last
        first = np.clip(np.floor(scaled).astype(int) - (size // 2 - 1), 0, last + 1 - size)
        offset = scaled - first
        weights = np.ones((len(positions), size))
        for point in range(size):
            for other in set(range(size)) - {point}:
                weights[:, point] *= (offset - other) / (point - other)
        return first[:, None] + np.arange(size), weights

    def at(self, positions: Floats) -> Impact:
        """A column for each position."""
        points, weights = self._stencil(positions)
        first, last = points.min(), points.max() + 1
        matrix = np.zeros((last - first, len(positions)))
        matrix[points - first, np.arange(len(positions))[:, None]] = weights
        return self.impact.map(lambda name, values: values[:, first:last] @ matrix)

    def at_each(self, positions: Floats) -> Impact:
        """Each fund at its own positions, given as [funds x columns]."""
        stencils = [self._stencil(column) for column in positions.T]

        def pick(name: str, values: Floats) -> Floats:
            rows = partial(self.holdings.for_rows, part=name)
            columns = [(np.take_along_axis(values, rows(at), 1) * rows(weight)).sum(axis=1) for at, weight in stencils]
            return np.column_stack(columns)

        return self.impact.map(pick)
