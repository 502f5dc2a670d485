import numpy as np
from scipy.interpolate import barycentric_interpolate

from liqstress.stress.sweep import steady_signs

GRID = np.arange(41)


def interpolated(rows):
    """Through the six nearest points, at 25 places a step."""
    for step in GRID[:-1]:
        near = min(max(step - 2, 0), 35) + np.arange(6)
        yield barycentric_interpolate(near, rows[:, near], step + np.linspace(0.02, 0.98, 25), axis=1)


def test_a_steady_sign_holds_between_the_points_of_the_grid():
    random = np.random.default_rng(0)
    slope, bend, noise = random.normal(size=(3, 4000, 1)) * 10.0 ** random.integers(-2, 2, (3, 4000, 1))
    rows = slope * GRID + bend * GRID**2 / 40 + noise * random.normal(size=(4000, 41)) * (GRID > 0)
    signs, between = steady_signs(rows), np.hstack(list(interpolated(rows)))
    assert (between * signs[:, None] >= 0).all()
    assert min((signs == 1).sum(), (signs == -1).sum()) > 300


def test_a_loss_before_the_first_point_is_not_taken_for_a_steady_gain():
    dips, bond, unknown = GRID * (GRID - 0.5), np.expm1(-GRID * 0.0025 * 30), np.where(GRID == 7, np.nan, GRID)
    assert steady_signs(np.array([dips, bond, -bond, unknown])).tolist() == [0, -1, 1, 0]
