"""A few times from which a discount factor's change can be interpolated at any other."""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy import sparse

from liqstress.dates.days import Floats

# Eight points for each change of 0.4 in the factor's logarithm are within 1e-8 of it, and usually within 1e-12.
_POINTS, _WIDEST_CHANGE = 8, 0.4
_PLACES = chebpts1(_POINTS)
_TO_WEIGHTS = np.linalg.inv(chebvander(_PLACES, _POINTS - 1))


def spans(tenors: Floats, shifts: Floats, horizon: float) -> Floats:
    """The ends of spans up to `horizon`, in each of which every shift is a straight line and not too large.

    They depend on the shifts alone, so that a trade's value does not depend on which others are valued with it.
    """
    size = np.abs(shifts).max(axis=1)
    slope = np.abs(np.diff(shifts, axis=0)).max(axis=1, initial=0) / np.diff(tenors)
    change = (np.maximum(size[:-1], size[1:]) + slope * tenors[1:]) * np.diff(tenors)
    counts = np.maximum(np.ceil(change / _WIDEST_CHANGE), 1).astype(int)
    inner = (np.linspace(tenors[at], tenors[at + 1], count, endpoint=False) for at, count in enumerate(counts))
    step = _WIDEST_CHANGE / max(size[-1], 0.01)
    ends = np.concatenate([*inner, np.arange(tenors[-1], max(horizon, tenors[-1]) + 2 * step, step)])
    return ends[: max(int(np.searchsorted(ends, horizon)), 1) + 1]


def nodes(ends: Floats) -> Floats:
    return (ends[:-1, None] + np.outer(np.diff(ends), (_PLACES + 1) / 2)).ravel()


def interpolation(ends: Floats, years: Floats) -> sparse.csr_array:
    """[years x nodes]"""
    span = np.clip(np.searchsorted(ends, years) - 1, 0, len(ends) - 2)
    weights = chebvander(2 * (years - ends[span]) / np.diff(ends)[span] - 1, _POINTS - 1) @ _TO_WEIGHTS
    columns, starts = span[:, None] * _POINTS + np.arange(_POINTS), np.arange(len(years) + 1) * _POINTS
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape=(len(years), (len(ends) - 1) * _POINTS))
