"""Each funding term, on paper. SHORT returns -9.5% at +100bp."""

import pandas as pd
import pytest

from liqstress.scenarios.scenario import Funding
from tests.support.books import TODAY, later
from tests.support.holdings import fund, line, swap
from tests.support.scenarios import shortfall_row, stressed, table


def assert_row(row, **expected):
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def repo(value, days=None, **changes):
    return line(value, maturity_date=None if days is None else later(TODAY, days=days), **changes)


BOOK = {
    "funds": [fund(cash=10.0, mmf=20.0, sovereign_bonds=1100.0)],
    "swaps": [swap(-40, initial_margin_eur=50.0)],
    "lines": [repo(1000, 3, haircut_pct=2.0, principal=980.0)],
}


@pytest.mark.parametrize("terms", [Funding().model_dump(), {"repo_horizon_days": 90}])
def test_default_terms_change_nothing(terms):
    plain = {"name": "x", "shock_bp": 100}
    with_terms, without = (stressed([scenario], **BOOK)[0] for scenario in (plain | terms, plain))
    for name, rows in without.items():
        pd.testing.assert_frame_equal(with_terms[name], rows, check_exact=True)


def test_one_scenarios_terms_do_not_reach_another():
    terms = dict.fromkeys(Funding.model_fields, 10)
    rows = stressed([{"shock_bp": 100, **terms}, {"shock_bp": 100}], **BOOK)[0]["fund_shortfalls"]
    assert_row(rows.iloc[1], liquidity_demand=135, shortfall=135 - 30 - 90.5, nav_stressed=1000 - 40 - 104.5)


@pytest.mark.parametrize(("shock_bp", "worth"), [(0, 1000), (100, 905), (-10, 1010.05)])
def test_a_higher_haircut_calls_for_the_collateral_needed_less_what_it_is_worth(shock_bp, worth):
    row = shortfall_row({"shock_bp": shock_bp, "haircut_rise_pct": 3}, lines=[line(1000, haircut_pct=2.0)])
    assert_row(row, collateral_call=1000 * 0.98 / 0.95 - worth, bond_pnl=worth - 1000)


def test_an_unreported_haircut_starts_from_zero():
    assert_row(shortfall_row({"haircut_rise_pct": 20}, lines=[line(1000)]), collateral_call=250)


def test_a_haircut_stops_short_of_the_whole_value():
    assert_row(shortfall_row({"haircut_rise_pct": 60}, lines=[line(1, haircut_pct=50.0)]), collateral_call=499)


def test_the_funds_lending_is_left_alone():
    row = shortfall_row({"haircut_rise_pct": 20, "repo_not_rolled_pct": 100}, lines=[repo(-1000, 1)])
    assert_row(row, liquidity_demand=0, bonds_released=0)


@pytest.mark.parametrize(("days", "ended"), [(0, 0.25), (10, 0.25), (11, 0), (None, 0.25)])
def test_repo_due_within_the_horizon_or_open_is_repaid_and_frees_its_bonds(days, ended):
    scenario = {"shock_bp": 100, "repo_not_rolled_pct": 25, "repo_horizon_days": 10}
    assert_row(
        shortfall_row(scenario, lines=[repo(1000, days, principal=970.0)]),
        repo_repaid=970 * ended,
        bonds_released=905 * ended,
        bonds_sold=905 * ended,
        collateral_call=95 * (1 - ended),
        shortfall=(970 - 905) * ended + 95 * (1 - ended),
        nav_stressed=905,
    )


def test_an_unreported_principal_is_the_collateral_less_its_haircut():
    assert_row(shortfall_row({"repo_not_rolled_pct": 50}, lines=[repo(1000, haircut_pct=4.0)]), repo_repaid=480)


def test_collateral_on_a_net_exposure_is_not_repaid():
    assert_row(shortfall_row({"repo_not_rolled_pct": 100}, lines=[repo(1000, trade_id="NET:1")]), repo_repaid=0)


def test_only_rolled_repo_takes_the_higher_haircut():
    row = shortfall_row({"repo_not_rolled_pct": 40, "haircut_rise_pct": 20}, lines=[repo(1000)])
    assert_row(row, collateral_call=600 / 0.8 - 600, repo_repaid=400)


def test_a_money_fund_haircut_is_a_loss_and_a_gate_is_not():
    scenario = {"shock_bp": 100, "mmf_haircut_pct": 10, "mmf_gated_pct": 25}
    row = shortfall_row(scenario, [fund(mmf=200.0)], [swap(-150)])
    assert_row(row, mmf_loss=20, mmf_gated=45, mmf_redeemed=135, shortfall=15, nav_stressed=1000 - 150 - 20)


def test_initial_margin_rises_once_for_each_netting_set_that_posts():
    # EUR 50 is GBP 40, and each trade repeats its portfolio's figure.
    swaps = [swap(0, initial_margin_eur=50.0, portfolio_code="P")] * 2 + [
        swap(0, "B"),
        swap(0, "C", collateral_category="UNCL"),
    ]
    tables, warnings = stressed([{"initial_margin_rise_pct": 50, "initial_margin_add_on_pct": 2}], swaps=swaps)
    calls = tables["counterparty_calls"].set_index("counterparty_lei")["initial_margin_call"]
    assert calls.to_dict() == pytest.approx({"A": 20 + 4, "B": 2})
    assert_row(tables["fund_shortfalls"].iloc[0], liquidity_demand=26, nav_stressed=1000)
    assert "1 of 2 netting sets" in dict(warnings)["no_initial_margin"]


def test_recapitalisation_adds_a_share_of_nav_to_cash_and_to_nav():
    row = shortfall_row({"shock_bp": 100, "recapitalisation_pct": 5}, [fund(cash=10.0)], [swap(-100)])
    assert_row(row, recapitalisation=50, cash_used=60, shortfall=40, nav_stressed=950)


@pytest.mark.parametrize("nav", [None, -100.0])
def test_a_fund_with_no_positive_nav_is_not_recapitalised(nav):
    rows = table("fund_shortfalls", {"shock_bp": 100, "recapitalisation_pct": 5}, [fund(nav=nav)], [swap(-100)])
    assert_row(rows.iloc[0], recapitalisation=0, shortfall=100)


def test_trades_with_no_portfolio_each_post_their_own_initial_margin():
    margins = [(30.0, "GBP"), (30.0, "GBP"), (125.0, "USD")]  # USD 125 is GBP 80.
    swaps = [swap(0, initial_margin=amount, initial_margin_currency=currency) for amount, currency in margins]
    assert_row(shortfall_row({"initial_margin_rise_pct": 50}, swaps=swaps), initial_margin_call=70)


def test_only_repo_that_is_due_takes_the_higher_haircut():
    assert_row(shortfall_row({"haircut_rise_pct": 20}, lines=[repo(1000, 6), repo(400, 5)]), collateral_call=100)


def loan(principal, days, **changes):
    """It lists no collateral."""
    return repo(1, days, isin=None, principal=principal, **changes) | {"market_value": 0.0}


def test_a_pool_is_due_as_the_loans_of_its_own_agreement_are():
    """300 of the 1,000 that the pool secures is due, and half of that is not rolled."""
    pool = [repo(2000, is_pool=True, principal=777.0), loan(300.0, 2), loan(700.0, 90)]
    others = [
        loan(50.0, 1, master_agreement="OTHER"),
        repo(100, 90, principal=95.0),
        loan(9.0, 1, gives_collateral=False),
    ]
    row = shortfall_row({"shock_bp": 100, "repo_not_rolled_pct": 50, "haircut_rise_pct": 20}, lines=pool + others)
    assert_row(row, repo_repaid=175, bonds_released=300 * 0.905, collateral_call=1800 * 0.095 + 300 * 0.25)


@pytest.mark.parametrize(
    ("lines", "repaid"),
    [
        ([repo(300, principal=294.0), repo(100, isin=None, principal=98.0)], 292),
        ([repo(100, isin=None, principal=98.0)], 0),
        ([loan(500.0, 1), loan(500.0, 90), repo(800, is_pool=True), repo(200, isin=None, is_pool=True)], 400),
    ],
)
def test_cash_collateral_comes_back_against_the_repayment(lines, repaid):
    assert_row(shortfall_row({"repo_not_rolled_pct": 100}, lines=lines), repo_repaid=repaid)


def test_cash_collateral_takes_no_haircut_and_ties_up_no_bonds():
    row = shortfall_row(
        {"shock_bp": 100, "haircut_rise_pct": 20}, [fund(sovereign_bonds=100.0)], [], [repo(10), repo(70, isin=None)]
    )
    assert_row(row, collateral_call=0.95 + 2.5, unpledged_bonds=90 * 0.905)


@pytest.mark.parametrize(("taken", "repaid", "call"), [(None, 394, 57), ("SHORT", 294, 57)])
def test_what_the_fund_has_taken_into_a_pool_goes_back_with_it(taken, repaid, call):
    pool = [loan(294.0, 1), repo(400, is_pool=True), repo(-100, isin=taken, is_pool=True)]
    row = shortfall_row({"shock_bp": 100, "repo_not_rolled_pct": 100}, lines=[repo(600, 90), *pool])
    assert_row(row, repo_repaid=repaid, collateral_call=call, bonds_released=362)


def test_a_pool_taken_against_the_funds_lending_stays_as_far_as_it_secures_that():
    pool = [loan(100.0, 1), loan(300.0, 1, gives_collateral=False), repo(-200, isin=None, is_pool=True)]
    assert_row(shortfall_row({"repo_not_rolled_pct": 100}, lines=pool), repo_repaid=150)


@pytest.mark.parametrize(("named", "released"), [("", 400), (None, 400), ("GMRA", 400), ("OTHER", 0)])
def test_a_pool_that_names_no_agreement_secures_the_loans_that_have_no_pool(named, released):
    lines = [loan(294.0, 1, master_agreement="GMRA"), repo(400, is_pool=True, master_agreement=named)]
    assert_row(shortfall_row({"repo_not_rolled_pct": 100}, lines=lines), bonds_released=released)
