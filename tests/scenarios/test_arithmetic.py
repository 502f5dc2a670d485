import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liqstress import InputError, Scenario

BP = st.integers(-100, 100)
SHAPES = st.dictionaries(st.sampled_from([1, 5, 10, 30]), BP, min_size=1)
SCENARIOS = st.builds(
    lambda fields: Scenario(**fields),
    st.fixed_dictionaries(
        {"shock_bp": BP, "currencies": st.sampled_from([["GBP"], ["EUR"], ["GBP", "EUR"]])},
        optional={"rates": SHAPES, "swap": SHAPES, "real": SHAPES},
    ),
)
TENORS = np.linspace(0, 50, 51)


def moves(scenario, kind, currency):
    """The stated moves of one curve, read from the fields alone."""
    shapes = [getattr(scenario, field).get(currency, {0: 0}) for field in ("rates", kind)]
    level = (scenario.shock_bp or 0) * (currency in scenario.currencies)
    return level + sum(np.interp(TENORS, list(shape), list(shape.values())) for shape in shapes)


@given(SCENARIOS, SCENARIOS, st.sampled_from([-1, 0.5, 2]))
def test_moves_add_and_scale_at_every_tenor(one, other, factor):
    for curve in ((kind, currency) for kind in ("swap", "real") for currency in ("GBP", "EUR")):
        assert moves(factor * one + other, *curve) == pytest.approx(factor * moves(one, *curve) + moves(other, *curve))
        assert moves(one - other, *curve) == pytest.approx(moves(one, *curve) - moves(other, *curve))


def test_terms_and_exchange_rates_add_too():
    total = sum([2 * Scenario(fx={"GBP": -5}, haircut_rise_pct=1), Scenario(fx={"GBP": -1, "USD": 3}, mmf_gated_pct=4)])
    assert (total.fx, total.haircut_rise_pct, total.mmf_gated_pct) == ({"GBP": -11, "USD": 3}, 2, 4)
    assert (Scenario(shock_bp=100) * 1.5).name == "parallel+150bp"


def test_a_stated_horizon_holds_and_the_unnamed_stay_so():
    long = Scenario(haircut_rise_pct=2, repo_horizon_days=90)
    for total in (long / 2, long + Scenario(repo_not_rolled_pct=5), -Scenario(shock_bp=1) + long):
        assert (total.repo_horizon_days, total.name) == (90, "custom")
    with pytest.raises(InputError, match="different repo_horizon_days"):
        long + Scenario(haircut_rise_pct=1, repo_horizon_days=5)


def test_a_shorter_path_holds_its_last_move():
    total = Scenario(days=[10, 30, 20]) + Scenario(days=[1, 2]) + Scenario(shock_bp=100)
    assert [day.shock_bp for day in total.days] == [111, 132, 122]


@pytest.mark.parametrize(
    ("compute", "message"),
    [
        (lambda one: one + 100, "only to another"),
        (lambda one: one / 0, "other than 0"),
        (lambda one: one * one, "only by a number"),
        (lambda one: 3 * Scenario(mmf_gated_pct=50), "mmf_gated_pct"),
        (lambda one: one + Scenario(curves={"SONIA": 10}), "SONIA"),
    ],
)
def test_what_has_no_sum_is_refused(compute, message):
    with pytest.raises(InputError, match=message):
        compute(Scenario(shock_bp=100))
