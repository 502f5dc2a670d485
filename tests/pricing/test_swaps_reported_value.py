"""Reading the fixed rate against the reported value, which here is QuantLib's at a known rate."""

import numpy as np
import pytest

from liqstress.pricing.swaps import compile_swaps
from tests.support.books import parallel_shocks, rpi_swap, swap, synthetic_market, table_of
from tests.support.quantlib_oracle import quantlib_values

MARKET = synthetic_market()
KINDS = [
    {**terms, "receives_fixed": side}
    for terms in (
        swap("2020-06-15", "2040-06-15"),
        swap("2020-06-15", "2040-06-15", "1T"),
        rpi_swap("2020-06-15", "2040-06-15"),
    )
    for side in (True, False)
]


def at_rate(rate_pct):
    return [{**terms, "fixed_rate_pct": rate_pct} for terms in KINDS]


def checked(stated_rate, valued_at_pct, sign=1):
    reported = sign * quantlib_values(at_rate(valued_at_pct), MARKET, ())[:, 0]
    return compile_swaps(table_of(at_rate(stated_rate)), MARKET, reported)


@pytest.mark.parametrize(
    ("stated_rate", "valued_at_pct", "read_as_pct"),
    [
        (0.02, 0.02, 0.02),
        (0.02, 2.249, 2.0),
        (0.02, 2.251, 0.02),
        (0.02, 1.751, 2.0),
        (0.02, 1.749, 0.02),
        # The fraction reading fits both of these, and counts only where the percent reading misses.
        (0.003, 0.252, 0.003),
        (0.003, 0.254, 0.3),
        (-0.005, -0.5, -0.5),
    ],
)
def test_rate_is_a_fraction_only_if_percent_misses_and_fraction_fits(stated_rate, valued_at_pct, read_as_pct):
    compiled = checked(stated_rate, valued_at_pct)
    assert set(compiled.rate_was_fraction) == {read_as_pct != stated_rate}
    assert compiled.rate == pytest.approx(read_as_pct / 100)
    assert compiled.gap_bp == pytest.approx(np.tile([100, -100], 3) * (read_as_pct - valued_at_pct), abs=1e-6)
    base, shocked = quantlib_values(at_rate(read_as_pct), MARKET, (100,)).T
    assert compiled.value == pytest.approx(base, abs=0.01)
    assert compiled.pnl(parallel_shocks(MARKET, (100,)))[:, 0] == pytest.approx(shocked - base, abs=0.01)


@pytest.mark.parametrize("stated_rate", [2.0, 0.02])
@pytest.mark.parametrize(("valued_at_pct", "warns"), [(2.249, True), (2.251, False), (1.751, True), (1.749, False)])
def test_opposite_sign_is_a_warning_and_never_a_repair(stated_rate, valued_at_pct, warns):
    compiled = checked(stated_rate, valued_at_pct, sign=-1)
    assert set(compiled.fits_opposite_sign) == {warns}
    assert not compiled.rate_was_fraction.any()
    assert compiled.value == pytest.approx(quantlib_values(at_rate(stated_rate), MARKET, ())[:, 0], abs=0.01)


def test_value_that_fits_with_either_sign_is_no_warning():
    near_par = [swap("2023-12-13", "2033-12-13", fixed_rate_pct=3.65)]
    reported = -quantlib_values(near_par, MARKET, ())[:, 0]
    compiled = compile_swaps(table_of(near_par), MARKET, reported)
    assert 0 < abs(compiled.gap_bp[0]) < 25
    assert not compiled.fits_opposite_sign[0]


@pytest.mark.parametrize("reported", [None, np.full(len(KINDS), np.nan)])
def test_percent_is_kept_with_no_reported_value(reported):
    compiled = compile_swaps(table_of(at_rate(0.04)), MARKET, reported)
    assert compiled.rate == pytest.approx(0.0004)
    assert np.isnan(compiled.gap_bp).all()
    assert not (compiled.rate_was_fraction | compiled.fits_opposite_sign).any()
