import numpy as np
import pytest

from liqstress.market.curves import Curve, continuous_rates
from tests.support.books import synthetic_market
from tests.support.quantlib_oracle import discount_curve, ql_date


@pytest.mark.parametrize(("compounding", "factor"), [("simple", 0.455), ("annual", 0.308), ("continuous", 0.301)])
def test_four_percent_for_thirty_years(compounding, factor):
    tenors = np.array([30.0])
    curve = Curve(tenors, continuous_rates(tenors, np.array([0.04]), compounding))
    assert curve.discount(tenors) == pytest.approx([factor], abs=5e-4)


def test_each_pillar_has_its_own_compounding_and_an_unknown_one_is_not_guessed():
    rates = continuous_rates(np.full(3, 2.0), np.array([0.1, 0.105, 0.1]), ["annual", "simple", "weekly"])
    assert rates == pytest.approx([np.log(1.1), np.log(1.1), np.nan], nan_ok=True)


def test_rate_times_time_is_linear_from_the_origin_and_past_the_last_pillar():
    curve, times = Curve(np.array([2.0, 4.0]), np.array([0.05, 0.04])), np.array([0.0, 1, 3, 10])
    assert curve.rate_time(times) == pytest.approx([0, 0.05, 0.13, 0.34])
    assert curve.zero_rate(times) == pytest.approx([0.05, 0.05, 0.13 / 3, 0.034])


def test_discount_factors_match_quantlib():
    market, times = synthetic_market(), np.linspace(0, 100, 801)
    curve = market.curves["SONIA"]
    expected = discount_curve(curve, ql_date(market.day))
    assert curve.discount(times) == pytest.approx([expected.discount(time) for time in times], rel=1e-10)
