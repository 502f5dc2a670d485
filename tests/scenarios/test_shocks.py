"""Shaped shocks against QuantLib, floors, and multiples of a scenario."""

import numpy as np
import pytest

from liqstress.pricing.bonds import price_bonds
from liqstress.pricing.swaps import compile_swaps
from liqstress.scenarios.assumptions import Assumptions
from liqstress.scenarios.moves import moves_of
from liqstress.scenarios.scenario import Scenario, parallel
from tests.support.bonds import bond_table
from tests.support.books import TODAY, as_date, awkward_book, synthetic_market, table_of, typical_book
from tests.support.holdings import fund, line, swap
from tests.support.quantlib_scenarios import shaped_values, zero_coupon_return
from tests.support.records import market
from tests.support.scenarios import stressed, table

YEARS = np.array([0.5, 2, 10, 30, 60])
MATURITIES = ["2025-06-07", "2035-03-07", "2061-10-22"]


def twist(years):
    return np.interp(years, [0.5, 10, 30], [-120, 40, 210])


def fade(years):
    return np.interp(years, [2, 25], [80, -60])


def eu_floor(years):
    return np.minimum(-1.5 + 0.03 * years, 0)


def floored(scenario, floor):
    return moves_of([scenario], market(), Assumptions(rate_floor=floor).rate_floor)


def strips():
    terms = {"maturity_date": MATURITIES * 2, "index_linked": [False] * 3 + [True] * 3, "index_lag_months": 3}
    return price_bonds(bond_table(**terms, coupon_pct=0.0, yield_pct=2.0), market())


TWIST, FADE = {"6M": -120, "10Y": 40, 30: 210}, {2: 80, 25: -60}


@pytest.mark.parametrize(
    ("moves", "floor", "expected"),
    [
        ({"swap": TWIST, "nominal": 500, "real": -500, "basis": 70}, None, {"rates": twist}),
        ({"inflation": FADE}, None, {"inflation": fade}),
        (
            {"shock_bp": 25, "rates": TWIST, "inflation": -50},
            None,
            {"rates": lambda years: 25 + twist(years), "inflation": lambda years: 0 * years - 50},
        ),
        (
            {"shock_bp": -520, "inflation": FADE},
            "eu-2024",
            {"rates": lambda years: 0 * years - 520, "inflation": fade, "floor_pct": eu_floor},
        ),
    ],
)
def test_swaps_match_quantlib(moves, floor, expected):
    swaps = typical_book(40) + awkward_book(40)
    compiled = compile_swaps(table_of(swaps), market())
    values = compiled.value + compiled.pnl(floored(Scenario(**moves), floor))[:, 0]
    misses = np.abs(values - shaped_values(swaps, market(), **expected)) / [terms["notional"] for terms in swaps]
    assert misses.max() < 1e-8


def test_nominal_and_real_yields_move_their_own_bonds_as_in_quantlib():
    bonds, scenario = strips(), Scenario(nominal=TWIST, real=FADE, swap=300, inflation=100)
    returns = bonds.returns(bonds.yield_shifts(moves_of([scenario], market())), "full")[:, 0]
    expected = [zero_coupon_return(TODAY, as_date(date), 2, shift) for shift in (twist, fade) for date in MATURITIES]
    assert returns == pytest.approx(expected, abs=1e-10)


def test_a_shock_in_another_currency_moves_nothing():
    shocks = moves_of([parallel(100, "EUR"), Scenario(rates={"USD": TWIST})], market())
    assert not shocks.curve_shift("SONIA", YEARS).any()
    assert not strips().yield_shifts(shocks).any()


def test_flat_and_shaped_scenarios_share_a_batch():
    shifts = moves_of([parallel(100), Scenario(swap=TWIST)], market()).curve_shift("SONIA", YEARS)
    assert 1e4 * shifts == pytest.approx(np.column_stack([np.full(5, 100), twist(YEARS)]))


@pytest.mark.parametrize(
    ("floor", "expected_pct"),
    [("eu-2024", [-1.485, -1.44, -1.2, -0.6, 0]), ("eba-2018", [-0.975, -0.9, -0.5, 0, 0]), (0, [0] * 5)],
)
def test_a_deep_fall_stops_at_the_floor(floor, expected_pct):
    shift = floored(parallel(-900), floor).curve_shift("SONIA", YEARS)[:, 0]
    assert 100 * (market().curves["SONIA"].zero_rate(YEARS) + shift) == pytest.approx(expected_pct, abs=1e-12)


@pytest.mark.parametrize(("shock_bp", "expected"), [(-100, 0), (30, 0.003)])
def test_a_rate_under_the_floor_neither_falls_nor_is_lifted(shock_bp, expected):
    assert floored(parallel(shock_bp), 10).curve_shift("SONIA", YEARS) == pytest.approx(expected, abs=1e-15)


def test_bonds_keep_their_basis_to_the_floored_curve():
    bonds, shocks = strips(), floored(Scenario(shock_bp=-900, real=25), 0)
    to_zero = -market().curves["SONIA"].zero_rate(bonds.flow_years)
    assert bonds.yield_shifts(shocks)[:, 0] == pytest.approx(to_zero + 0.0025 * (bonds.flow_bond >= 3))


def test_the_floor_applies_after_the_multiple():
    shocks = floored(parallel(-100), 0).times(np.array([0, 2, 9.0]))
    rate = market().curves["SONIA"].zero_rate(10)
    assert shocks.curve_shift("SONIA", np.array([10.0]))[0] == pytest.approx([0, -0.02, -rate])


def test_reverse_stress_downwards_with_a_floor_matches_brute_force():
    # The floor stops the ten-year rate near -160bp and the twenty-year near -360bp, so the path has two kinks.
    cash = {"A": 50.0, "B": 125.0, "C": 170.0, "NEVER": 400.0}
    book = {
        "funds": [fund(lei, cash=amount) for lei, amount in cash.items()],
        "swaps": [swap(50, fund_lei=lei) for lei in cash],
        "lines": [line(-100, "LONG", fund_lei=lei) for lei in cash],
        "rate_floor": {10: 2, 20: 0},
        "bond_model": "full",
    }
    falls = np.arange(0, 5000) / -10
    reverse = {"direction": "down", "scenarios": False}
    tables, _ = stressed([{"shock_bp": fall} for fall in falls], **book, reverse=reverse)
    rows = tables["fund_shortfalls"]
    first_short = rows[rows["shortfall_cash"] > 0].groupby("fund_lei")["shock_bp"].max()
    found = tables["reverse_stress"].set_index("fund_lei")["cash_bp"]
    assert list(first_short.index) == ["A", "B", "C"]
    assert found.dropna().to_dict() == pytest.approx(first_short.to_dict(), abs=0.1)


def test_the_breaking_multiples_of_a_shaped_scenario():
    # 50bp at ten years costs 20, and the largest move is 200bp.
    scenario, funds = {"swap": {10: 50, 30: 200}}, [fund(cash=10.0, mmf=20.0, nav=90.0)]
    row = table("scenario_reverse_stress", scenario, funds, [swap(-40)]).iloc[0]
    measures = ["cash_multiple", "cash_mmf_multiple", "nav_multiple", "largest_multiple"]
    assert list(row[measures]) == pytest.approx([0.5, 1.5, 4.5, 5], abs=1e-5)


@pytest.mark.parametrize(("cash", "multiple"), [(70.0, 1.5), (5.0, 0)])
def test_funding_terms_do_not_scale_with_the_multiple(cash, multiple):
    scenario = {"shock_bp": 100, "initial_margin_add_on_pct": 10}
    row = table("scenario_reverse_stress", scenario, [fund(cash=cash)], [swap(-40)]).iloc[0]
    assert row["cash_multiple"] == pytest.approx(multiple, abs=1e-5)


def test_a_scenario_that_moves_no_rate_has_no_multiples():
    assert "scenario_reverse_stress" not in stressed([{"haircut_rise_pct": 5}])[0]


def test_a_scenario_that_moves_no_held_currency_is_warned_of():
    _, warnings = stressed([{"name": "typo", "rates": {"GPB": 100}}], swaps=[swap(-40)], lines=[line(100)])
    assert any("typo moves none" in detail for _, detail in warnings)


@pytest.mark.parametrize(
    ("rates", "settings"), [({"GBP": 100, "GPB": 100}, {}), ({"GBP": 100}, {"second_round": {"currency": "GPB"}})]
)
def test_so_is_one_mistyped_currency_beside_a_sound_one(rates, settings):
    _, warnings = stressed([{"name": "typo", "rates": rates}], swaps=[swap(-40)], lines=[line(100)], **settings)
    assert [code for code, detail in warnings if "GPB" in detail] == ["scenario_moves_nothing"]


@pytest.mark.parametrize("size_bp", [0, 30, 300, 1500])
@pytest.mark.parametrize("tenors", [[5], [0.25, 0.5, 10], [1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40]])
def test_many_scenarios_at_once_are_as_exact_as_one_by_one(tenors, size_bp):
    rng, market = np.random.default_rng(len(tenors)), synthetic_market()
    sizes = rng.uniform(-size_bp / 3, size_bp, (80, 2, len(tenors))) * (np.arange(80) > 0)[:, None, None]
    shapes = [[dict(zip(tenors, each.tolist(), strict=True)) for each in pair] for pair in sizes]
    swaps = table_of(typical_book(150))
    exposure = compile_swaps(swaps, market).exposure()
    for inflation_moves in (False, True):
        moves = moves_of(
            [Scenario(swap=one, inflation=other if inflation_moves else 0) for one, other in shapes], market
        )
        many, direct = exposure.pnl_of_many(moves), exposure.pnl(moves)
        scale = swaps["notional"].to_numpy()[:, None] + np.abs(direct).max(axis=1, keepdims=True)
        assert np.abs((many - direct) / scale).max() < 1e-9
        assert not many[:, 0].any()
