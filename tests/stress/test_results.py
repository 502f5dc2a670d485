import pytest
from pytest import approx

from liqstress.stress.results import bond_risk
from tests.support.holdings import first_round, fund, line, swap, warnings_of


def test_a_fund_with_no_trades_and_no_nav_keeps_its_rows():
    result = first_round([fund(nav=0)], shocks=[100, -100])
    assert result.fund_shortfalls()[["shock_bp", "shortfall"]].to_numpy().tolist() == [[100, 0], [-100, 0]]
    assert result.counterparty_calls().empty
    assert result.sector_summary()["priced_share"].tolist() == [1, 1]
    assert warnings_of(result) == []


def test_counterparty_calls_name_margined_pairs_only():
    swaps = [swap(-10), swap(-99, "B", collateral_category="UNCL")]
    result = first_round(swaps=swaps, lines=[line(100, bank="C")], entities=[{"lei": "A", "name": "Bank A"}])
    calls = result.counterparty_calls()
    assert (calls["counterparty_lei"].tolist(), calls["counterparty_name"][0]) == (["A", "C"], "Bank A")
    assert [*calls["margin_call"], *calls["collateral_call"]] == approx([10, 0, 0, 9.5])


def test_one_funds_cash_does_not_cover_another_and_feeders_add_no_nav():
    funds = [fund(nav=50, unpriced_trades=1, unpriced_notional=300), fund("G", cash=500), fund("H", is_feeder=True)]
    summary = first_round(funds, [swap(-80)]).sector_summary().iloc[0]
    expected = {"nav": 1050, "shortfall": 80, "funds_short": 1, "funds_nav_negative": 1, "priced_share": 0.25}
    assert summary[list(expected)].to_dict() == expected


def test_a_trade_of_unknown_size_counts_as_an_average_one():
    funds = [fund(unpriced_trades=9, unsized_trades=9, unpriced_notional=None)]
    assert first_round(funds, [swap(-1)]).sector_summary()["priced_share"][0] == pytest.approx(0.1)


def test_the_peak_is_flagged_for_holders_and_those_who_earn_their_return():
    funds = [fund(), fund("G", sovereign_bonds=10), fund("H")]
    result = first_round(funds, lines=[line(1000, "LONG")], shocks=[-600, 499, 501])
    assert result.fund_shortfalls()["past_bond_peak"].tolist() == [False, False, True] * 2 + [False] * 3


def test_the_peak_warning_gives_the_gap_to_full_revaluation():
    result = first_round(lines=[line(1000, "LONG")], shocks=[1000])
    row = result.fund_shortfalls().iloc[0]
    assert row["liquidity_demand"] == approx(0, abs=1e-9)
    assert row["shortfall_full_reval"] == approx(1000 * (1 - 1.05**-40), rel=1e-3)
    assert "a gap of +858" in dict(warnings_of(result))["past_bond_peak"]
    assert warnings_of(first_round(lines=[line(1000, "LONG")], shocks=[1000], bond_model="full")) == []


def test_the_fallback_bond_is_announced():
    assert "20-year" in dict(warnings_of(first_round([fund(sovereign_bonds=1)])))["no_collateral_to_go_by"]


def test_bond_risk_shows_what_is_pledged():
    risk = bond_risk(first_round(lines=[line(30), line(12, bank="B"), line(-5, "LONG")]).positions).set_index("isin")
    assert risk["pledged_value"].to_dict() == {"LONG": 0, "SHORT": 42}


def test_the_summary_keeps_scenarios_apart():
    # F loses 100 for each 100bp and has 150. G loses 50 and has 49.5. Their NAVs are gone at 250bp and 100bp.
    funds = [fund(cash=150.0, nav=250.0), fund("G", cash=49.5, nav=50.0), fund("H", nav=0.5)]
    summary = first_round(funds, [swap(-100), swap(-50, fund_lei="G")], shocks=[-100, 100, 300]).sector_summary()
    assert summary["shortfall"].tolist() == approx([0, 0.5, 250.5])
    counts = {name: summary[f"funds_{name}"].tolist() for name in ("short", "meeting", "nav_negative")}
    assert counts == {"short": [0, 1, 2], "meeting": [3, 2, 1], "nav_negative": [0, 0, 2]}
    assert summary["unpriced_notional"].tolist() == [0, 0, 0]
    assert first_round(lines=[line(1, "LONG")], shocks=[100, 600]).sector_summary()["bonds_past_peak"][0] == 0


def test_a_trade_of_no_size_counts_as_an_average_one():
    funds = [fund(unpriced_trades=1, unsized_trades=1, unpriced_notional=None)]
    summary = first_round(funds, [swap(0, notional=100.0), swap(0, notional=300.0)]).sector_summary()
    assert summary["priced_share"].item() == approx(400 / 600)
