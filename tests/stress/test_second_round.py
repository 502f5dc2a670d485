"""Fire sales on paper. An impact of 1e9bp a billion is 1bp for each pound sold."""

import numpy as np
import pytest

from tests.support.holdings import fund, line, swap
from tests.support.scenarios import stressed


def fire_sale(bp_per_pound, scenario=None, book=None, **settings):
    second_round = {"impact_bp_per_billion": 1e9 * bp_per_pound, "bond_model": "duration_convexity", **settings}
    return stressed([scenario or {"shock_bp": 100}], **book or two_funds(), second_round=second_round)


def two_funds(bonds_of_g=1e6, **settings):
    """F loses 2 a basis point and has 50 in cash; G loses 1 and has 110, so it sells only because F does."""
    return {
        "funds": [fund("F", cash=50.0, sovereign_bonds=1e6), fund("G", cash=110.0, sovereign_bonds=bonds_of_g)],
        "swaps": [swap(-200), swap(-100, fund_lei="G")],
        "lines": [line(1, "STILL")],
        **settings,
    }


MIXED = {
    "funds": [fund("F", cash=5.0, sovereign_bonds=900.0), fund("G", sovereign_bonds=300.0), fund("H", cash=1.0)],
    "swaps": [swap(-30), swap(-70, fund_lei="G"), swap(-9, fund_lei="H")],
    "lines": [line(100), line(300, "LONG"), line(600, "SHORT", fund_lei="H")],
}
SQUEEZE = {"rates": {2: 50, 30: 150}, "haircut_rise_pct": 2, "repo_not_rolled_pct": 10}


@pytest.mark.parametrize("scenario", [{"shock_bp": 100}, SQUEEZE])
def test_zero_impact_is_exactly_the_first_round(scenario):
    tables, _ = fire_sale(0, scenario, MIXED)
    figures = ["liquidity_demand", "bonds_sold", "shortfall"]
    assert tables["second_round_funds"][figures].equals(tables["fund_shortfalls"][figures])
    (only,) = tables["second_round"].itertuples()
    assert (only.extra_shock_bp, only.amplification, only.settled, only.bonds_sold > 0) == (0, 1, True, True)


def test_two_funds_settle_at_the_closed_form():
    # x = 0.1 (2 (100 + x) - 50 + (100 + x) - 110), so x = 14 / 0.7 = 20.
    tables, warnings = fire_sale(0.1)
    rounds = tables["second_round"]
    assert list(rounds["extra_shock_bp"][:3]) == pytest.approx([0, 15, 18.5])
    assert rounds["extra_shock_bp"].iloc[-1] == pytest.approx(20, abs=0.002)
    assert rounds["amplification"].iloc[-1] == pytest.approx(1.2, abs=2e-5)
    assert list(tables["second_round_funds"]["bonds_sold"]) == pytest.approx([190, 10], abs=0.004)
    assert rounds["settled"].all()
    assert "not_settling" not in dict(warnings)


def test_swaps_take_only_their_share_of_the_extra_yield():
    # With p = x / 2 in place of x in the calls, x = 0.2 (140 + 1.5 x) = 40.
    rounds = fire_sale(0.2, swap_pass_through=0.5)[0]["second_round"]
    assert rounds["extra_shock_bp"].iloc[-1] == pytest.approx(40, abs=0.002)


def test_the_impact_is_for_each_billion_of_the_bonds_own_currency():
    last = fire_sale(0.1, book=two_funds(reporting_currency="EUR"))[0]["second_round"].iloc[-1]
    assert [last["extra_shock_bp"], last["bonds_sold"]] == pytest.approx([20, 200 / 0.8], abs=0.01)


def test_sales_in_another_currency_move_nothing():
    assert len(fire_sale(0.1, currency="EUR")[0]["second_round"]) == 1


def test_a_fund_is_newly_short_once():
    # G can meet 116bp, which the third round's 118.5bp passes.
    tables, _ = fire_sale(0.1, book=two_funds(bonds_of_g=6.0))
    assert list(tables["second_round"]["funds_newly_short"][:4]) == [0, 0, 1, 0]
    assert list(tables["second_round_funds"]["first_round_short"].fillna(0)) == [0, 3]


@pytest.mark.parametrize("scenario", [{"shock_bp": 100}, SQUEEZE])
def test_sales_by_isin_add_up_in_every_round(scenario):
    tables, _ = fire_sale(0.1, scenario, MIXED)
    rounds, sales, amounts = tables["second_round"], tables["second_round_sales"], ["bonds_sold", "new_sales"]
    assert len(rounds) > 3
    np.testing.assert_allclose(sales.groupby("round")[amounts].sum(), rounds[amounts], atol=1e-6)
    assert (sales["new_sales"] >= 0).all()


def test_a_fund_sells_a_slice_of_its_stressed_collateral_mix():
    book = {
        "funds": [fund(sovereign_bonds=1000.0)],
        "lines": [line(100), line(300, "LONG")],
        "reporting_currency": "EUR",
    }
    sales = fire_sale(0, book=book)[0]["second_round_sales"].set_index("isin")
    sold = (9.5 + 54) * 246 / (90.5 + 246)
    assert list(sales.loc["LONG", ["bonds_sold", "days_of_volume", "share_of_issue"]]) == pytest.approx(
        [sold / 0.8, sold / 50, sold / 2000]
    )


@pytest.mark.parametrize(("bp_per_pound", "max_rounds", "rounds"), [(1, 50, 3), (0.3, 4, 4)])
def test_a_spiral_or_too_few_rounds_is_reported_as_not_settling(bp_per_pound, max_rounds, rounds):
    tables, warnings = fire_sale(bp_per_pound, max_rounds=max_rounds)
    assert list(tables["second_round"]["settled"]) == [False] * rounds
    assert f"after {rounds} rounds" in dict(warnings)["not_settling"]


def test_by_default_every_round_revalues_bonds_in_full():
    """The formula gives LONG no loss at all at 1,000bp."""
    tables, _ = stressed([{"shock_bp": 1000}], lines=[line(1000, "LONG")], second_round={"impact_bp_per_billion": 0})
    assert tables["second_round"]["liquidity_demand"].item() == pytest.approx(1000 * (1 - 1.05**-40), rel=1e-3)


def test_bills_take_their_share_of_a_sale_and_move_no_yield():
    # F sells 150 at +100bp. A quarter of what it holds is bills, which lose under 1%.
    book = two_funds() | {"funds": [fund(cash=50.0, sovereign_bonds=1e6, sovereign_bills=25e4), fund("G", cash=1e3)]}
    tables, _ = fire_sale(0.1, book=book)
    assert tables["second_round"]["extra_shock_bp"][1] == pytest.approx(0.1 * 150 * 0.75, rel=0.003)
    assert tables["second_round_sales"]["round"].tolist()[:2] == [1, 2]


def test_each_round_has_its_own_shortfall_however_small():
    # H has no bonds and loses 0.01 a basis point, so it is short by 0.1 at 115bp and by 0.135 at 118.5bp.
    book = two_funds()
    book = book | {"funds": [*book["funds"], fund("H", cash=1.05)], "swaps": [*book["swaps"], swap(-1, fund_lei="H")]}
    tables, _ = fire_sale(0.1, book=book)
    rounds, last = tables["second_round"][:3], tables["second_round_funds"].iloc[-1]
    assert rounds["shortfall"].tolist() == pytest.approx([0, 0.1, 0.135])
    assert (rounds["funds_short"].tolist(), set(rounds["shock_bp"])) == ([0, 1, 1], {100})
    assert [last["first_round_short"], last["first_round_demand"], last["shock_bp"]] == pytest.approx([2, 1, 100])


def test_bills_take_their_share_of_sales_and_move_no_yield():
    funds = [fund(sovereign_bonds=1000.0, sovereign_bills=400.0)]
    book = {"funds": funds, "swaps": [swap(-100)], "lines": [line(1e-9)], "reporting_currency": "EUR"}
    sales = fire_sale(0, book=book)[0]["second_round_sales"]
    bonds, bills = 600 * 0.905, 400 * np.exp(-0.005)
    assert sales["bonds_sold"].sum() == pytest.approx(125 * bonds / (bonds + bills))
