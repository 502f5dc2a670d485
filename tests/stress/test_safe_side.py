"""Funds at the edge of a verdict: none may look safe for what is not known, nor short for a rounding error."""

import math

import pandas as pd
import pytest

from liqstress.scenarios.assumptions import Assumptions
from liqstress.scenarios.scenario import Scenario
from liqstress.stress.run import stress
from tests.support.books import TODAY, later
from tests.support.holdings import _BONDS, first_round, first_row, fund, line, positions_of, swap, warnings_of
from tests.support.memory_book import book_of, par_swap
from tests.support.scenarios import shortfall_row, stressed


def row_with(bond, scenario, lines):
    settings, bonds = Assumptions(reporting_currency="GBP"), [_BONDS[0] | bond]
    positions, revalue = positions_of(None, (), lines, bonds, settings)
    return stress(positions, revalue, [Scenario(**scenario)], settings, ["fund_shortfalls"]).tables["fund_shortfalls"]


def test_amounts_that_cancel_on_paper_leave_no_shortfall():
    row = first_row([fund(cash=0.3)], [swap(-0.1), swap(-0.2, "B")])
    assert (row["shortfall"], row["shortfall_cash"], row["verdict"]) == (0, 0, "meets")
    hedged = book_of(swaps=[par_swap(1e8), par_swap(-3e7, "S2"), par_swap(-7e7, "S3")])
    assert hedged.reverse()["liquid_assets_bp"].isna().all()
    assert first_row([fund(cash=0.29)], [swap(-0.3)])["verdict"] == "short"


@pytest.mark.parametrize("scenario", [{"shock_bp": 100}, {"days": [100, 0, 0]}])
@pytest.mark.parametrize(("mmf", "verdict"), [(45, "unknown"), (55, "meets")])
def test_a_fund_that_could_not_also_repay_its_overdraft_is_unknown(scenario, mmf, verdict):
    at_once = {"ladder": {"mmf_days": 0}}
    assert shortfall_row(scenario, [fund(cash=-10.0, mmf=mmf)], [swap(-40)], **at_once)["verdict"] == verdict


@pytest.mark.parametrize(("nav", "meets"), [(25.0, pd.NA), (27.0, True)])
def test_the_yield_buffer_is_not_met_if_an_unpriced_swap_could_use_it_up(nav, meets):
    unpriced = {"notional": 100.0, "maturity_date": later(TODAY, days=3650)}
    assert 25 < 100 * (1 - math.exp(-0.03 * 10)) < 27
    assert book_of([fund(nav=nav)], unpriced=[unpriced]).reverse()["meets_yield_buffer"].tolist() == [meets]


@pytest.mark.parametrize(("swaps", "meets"), [((), pd.NA), ((par_swap(1e4),), False)])
def test_a_doubted_fund_can_fail_the_yield_buffer_and_cannot_meet_it(swaps, meets):
    book = book_of([fund(data_warnings="leverage_but_no_trades")], swaps)
    assert book.reverse()["meets_yield_buffer"].tolist() == [meets]


@pytest.mark.parametrize(("currency", "codes"), [("EUR", ["foreign_bond_proxy"]), ("GBP", [])])
def test_bonds_that_are_modelled_on_another_currencys_are_a_warning(currency, codes):
    funds = [fund(), fund("G", base_currency=currency, sovereign_bonds=100.0)]
    assert [code for code, _ in warnings_of(first_round(funds, lines=[line(50)]))] == codes
    book = book_of(funds, lines=[line(50)], shocked_currencies=["GBP", "EUR"])
    assert book.reverse()["meets_yield_buffer"].isna().tolist() == [False, bool(codes)]


@pytest.mark.parametrize(("days", "warned"), [([100, 600, 100], True), ([100, 400, 100], False)])
def test_a_path_warns_of_a_bonds_peak_on_any_of_its_days(days, warned):
    _, warnings = stressed([{"days": days}], lines=[line(100, "LONG")])
    assert ("past_bond_peak" in dict(warnings)) == warned


def test_the_yield_buffer_is_not_met_on_unreported_bonds():
    (row,) = book_of([fund(sovereign_bonds=None)]).reverse().itertuples()
    assert row.meets_yield_buffer is pd.NA and row.buffer_in_doubt


def test_rejected_repo_counts_once_against_the_yield_buffer():
    """At 300bp the bond loses about 26%."""
    rejected = {"dataset": "sftr", "notional": 100.0, "pledged": 100.0}
    assert book_of([fund(nav=35.0)], unpriced=[rejected]).reverse()["meets_yield_buffer"].tolist() == [True]


@pytest.mark.parametrize("principals", [[None], [0.0], [None, 10.0]])
def test_a_pool_with_a_loan_of_no_principal_is_repaid_at_its_value_less_its_haircut(principals):
    lines = [
        line(100, trade_id="NET:A", is_pool=True, haircut_pct=2.0),
        *(line(0, None, gives_collateral=True, principal=each) for each in principals),
    ]
    assert shortfall_row({"repo_not_rolled_pct": 100}, lines=lines)["repo_repaid"] == pytest.approx(98)


@pytest.mark.parametrize(("due", "later_one", "repaid"), [(53.0, None, 53), (39.0, None, 39), (None, 10.0, 39)])
def test_a_blank_principal_takes_only_what_the_reported_ones_leave_of_the_pool(due, later_one, repaid):
    loans = [{"principal": due}, {"principal": later_one, "maturity_date": later(TODAY, months=6)}]
    lines = [line(50, trade_id="NET:A", is_pool=True, haircut_pct=2.0)]
    lines += [line(0, None, gives_collateral=True, **each) for each in loans]
    assert shortfall_row({"repo_not_rolled_pct": 100}, lines=lines)["repo_repaid"] == pytest.approx(repaid)


@pytest.mark.parametrize(
    ("scenario", "principal", "verdict"),
    [
        ({"repo_not_rolled_pct": 100}, None, "unknown"),
        ({"haircut_rise_pct": 1}, None, "unknown"),
        ({"mmf_gated_pct": 100}, None, "meets"),
        ({"repo_not_rolled_pct": 100}, 1.0, "meets"),
    ],
)
def test_a_blank_principal_on_a_pool_with_nothing_to_spare_leaves_the_verdict_unknown(scenario, principal, verdict):
    lines = [line(50, trade_id="NET:A", is_pool=True, haircut_pct=2.0)]
    lines += [line(0, None, gives_collateral=True, principal=50.0, maturity_date=later(TODAY, months=6))]
    lines += [line(0, None, gives_collateral=True, principal=principal)]
    book = {"funds": [fund(cash=5)], "lines": lines}
    row, is_unknown = shortfall_row(scenario, **book), verdict == "unknown"
    assert (row["verdict"], row["data_warnings"]) == (verdict, "no_principal" if is_unknown else None)
    assert ("no_principal" in dict(stressed([scenario], **book)[1])) == is_unknown


@pytest.mark.parametrize(("months", "pool", "verdict"), [(0, 100, "unknown"), (0, -1, "unknown"), (6, 100, "meets")])
def test_a_little_collateral_of_its_own_says_nothing_of_a_principal_beside_a_pool(months, pool, verdict):
    loan = line(1, principal=None, maturity_date=later(TODAY, months=months, days=1))
    book = {"funds": [fund(cash=5)], "lines": [line(pool, trade_id="NET:A", is_pool=True), loan]}
    tables, _ = stressed([{"shock_bp": 1, "repo_not_rolled_pct": 100}], **book)
    assert tables["fund_shortfalls"]["verdict"].tolist() == [verdict]
    assert tables["scenario_reverse_stress"]["data_warnings"].tolist() == [None if months else "no_principal"]


@pytest.mark.parametrize(("limit", "in_doubt"), [(100, False), (250, True), (400, True)])
def test_gaps_are_judged_at_the_limits_own_level(limit, in_doubt):
    """The swap loses 95 at 100bp and 221 at 250bp. The unpriced one could add at least a tenth to that."""
    book = book_of([fund(nav=230.0)], [par_swap(1000.0)], unpriced=[{"notional": 100.0, "pledged": 0.0}])._rows
    found = stress(book.positions, book.revalue, [], book.assumptions, ["reverse_stress"], buffer_limit_bp=limit)
    assert found.tables["reverse_stress"]["in_doubt_at_limit"].tolist() == [in_doubt]


def test_gaps_that_could_take_the_nav_on_the_way_to_the_limit_count():
    """At 300bp the payer gains 65 and the 49-year trade could lose 154. At 1,000bp those are 158 and 199."""
    unpriced = [{"notional": 200.0, "pledged": 0.0, "maturity_date": later(TODAY, months=49 * 12)}]
    book = book_of([fund(nav=60.0)], [par_swap(-250.0)], unpriced=unpriced)._rows
    found = stress(book.positions, book.revalue, [], book.assumptions, ["reverse_stress"], buffer_limit_bp=1000)
    assert found.tables["reverse_stress"]["in_doubt_at_limit"].tolist() == [True]


def test_a_principal_of_zero_is_unreported():
    row = shortfall_row({"repo_not_rolled_pct": 100}, lines=[line(100, principal=0.0, haircut_pct=2.0)])
    assert row["repo_repaid"] == pytest.approx(98)


@pytest.mark.parametrize(("government", "released"), [(True, 100), (None, 100), (False, 0)])
def test_only_government_bonds_can_be_sold_when_repo_ends(government, released):
    rows = row_with({"government": government}, {"repo_not_rolled_pct": 100}, [line(100, principal=98.0)])
    assert rows[["bonds_released", "shortfall"]].iloc[0].tolist() == pytest.approx([released, max(98 - released, 0)])


@pytest.mark.parametrize(
    ("terms", "call"), [({"haircut_rise_pct": 20}, 34.5 * 1.25), ({"repo_not_rolled_pct": 100}, 0)]
)
def test_calls_on_foreign_collateral_under_funding_terms_are_at_the_shocked_rate(terms, call):
    scenario = {"shock_bp": 100, "currencies": ["EUR"], "fx": {"GBP": -20}} | terms
    assert row_with({"currency": "EUR"}, scenario, [line(100)])["collateral_call"][0] == pytest.approx(call)


def test_holdings_marked_as_pledged_do_not_set_the_return_of_the_free_ones():
    held = {"fund_lei": "F", "currency": "GBP", "market_value": 100.0, "government": True}
    holdings = [held | {"isin": "SHORT", "pledged": 100.0}, held | {"isin": "LONG"}]
    assert first_row(holdings=holdings)["unpledged_bonds"] == pytest.approx(82)
