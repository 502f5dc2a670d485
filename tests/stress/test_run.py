"""The one stress function, and the labels and totals of its tables."""

import math

import pandas as pd
import pytest

from liqstress.stress import run
from liqstress.stress.results import bond_risk
from liqstress.stress.reverse import sector_reverse
from liqstress.stress.run import Stressed
from tests.support.holdings import first_round, fund, line, swap, warnings_of
from tests.support.memory_book import book_of, par_swap, par_swap_loss, shock_that_loses
from tests.support.scenarios import stressed

TWO = {"funds": [fund("F", cash=5.0), fund("G")], "swaps": [swap(-30), swap(-70, fund_lei="G")], "lines": [line(100)]}


def test_scenarios_in_blocks_give_the_same_tables(monkeypatch):
    scenarios = [{"shock_bp": size} for size in (100, 200, 300)]
    whole, _ = stressed(scenarios, **TWO)
    monkeypatch.setattr(run, "_MOST_CELLS", 6)
    for name, table in stressed(scenarios, **TWO)[0].items():
        pd.testing.assert_frame_equal(table, whole[name].reset_index(drop=True))
    assert whole["fund_shortfalls"]["margin_call"].tolist() == pytest.approx([30, 60, 90, 70, 140, 210])


def test_results_are_joined_and_narrowed_by_fund():
    by_fund, sector = pd.DataFrame({"fund_lei": ["F", "G"]}), pd.DataFrame({"funds": [2]})
    both = (Stressed({"a": by_fund}, [("x", "1")]) + Stressed({"b": sector}, [("y", "2")])).only(["G"])
    assert (both.tables["a"]["fund_lei"].tolist(), len(both.tables["b"])) == (["G"], 1)
    assert both.warnings == [("x", "1"), ("y", "2")]


def test_rows_name_their_scenario_and_currency():
    result = first_round(lines=[line(100)], reporting_currency="EUR")
    row = result.fund_shortfalls().iloc[0]
    assert (row["scenario"], row["currency"]) == ("parallel+100bp", "EUR")
    assert bond_risk(result.positions)[["reporting_currency", "pledged_value"]].values.tolist() == [["EUR", 125]]


def test_a_fund_with_cash_to_spare_has_no_shortfall_on_either_model():
    row = first_round([fund(cash=100.0)], lines=[line(0.5, "LONG")], shocks=[600]).fund_shortfalls().iloc[0]
    assert (row["shortfall"], row["shortfall_full_reval"], row["past_bond_peak"]) == (0, 0, True)


def test_the_warning_of_a_peak_counts_its_scenarios_and_gives_the_widest_gap():
    result = first_round(lines=[line(1000, "LONG")], shocks=[100, 600, 700])
    ((_, detail),) = warnings_of(result)
    last = result.sector_summary().iloc[-1]
    assert "in 2 of 3 scenarios, at parallel+700bp" in detail
    assert f"{last['liquidity_demand_full_reval'] - 420:+,.0f}" in detail


def test_a_scenario_that_moves_no_currency_held_is_named():
    _, warnings = stressed([{"name": "euro", "shock_bp": 100, "currencies": "EUR"}, {"shock_bp": 100}], **TWO)
    assert warnings == [("scenario_moves_nothing", "The scenario euro moves none of the currencies held: GBP.")]


def test_gains_elsewhere_are_netted_on_either_bond_model():
    for model in ("full", "duration_convexity"):
        row = first_round(swaps=[swap(-30), swap(20, "B")], netting="fund", bond_model=model).fund_shortfalls().iloc[0]
        assert (row["liquidity_demand"], row["liquidity_demand_full_reval"]) == pytest.approx((10, 10))


def test_losses_on_swaps_and_bonds_in_one_currency_add_up():
    row = first_round(swaps=[swap(-30)], lines=[line(100)], currency_aggregation="losses_only").fund_shortfalls()
    assert row["pnl_aggregated"].item() == pytest.approx(-39.5)


def test_the_sectors_breaking_point_leaves_out_feeders_and_what_has_no_nav():
    funds = {"nav": [900, 60, 40, -5, math.nan], "is_feeder": [True, False, False, False, False]}
    points = dict.fromkeys(["cash_bp", "cash_mmf_bp", "liquid_assets_bp", "nav_bp"], (10, 20, 30, 5, 1))
    table = sector_reverse(pd.DataFrame(funds | points | {"direction": "up", "bond_model": "full"}), [0.5, 1])
    found = table.set_index(["measure", "share_of", "share"])["breaking_bp"]
    assert found["cash", "nav"].tolist() == [20, 30] and found["cash", "funds"].tolist() == [10, 30]
    assert found["nav", "funds"].tolist() == [10, 30]
    assert table[["direction", "bond_model"]].drop_duplicates().values.tolist() == [["up", "full"]]


def test_the_reverse_test_moves_only_the_shocked_currencies():
    book = book_of([fund(cash=50.0)], [par_swap(1000)], shocked_currencies=["EUR"])
    assert math.isnan(book.reverse()["cash_bp"].item())


def test_a_floor_stops_the_fall_in_every_table():
    """Rates are 4%, so a floor of 3% allows 100bp."""
    funds = [fund(cash=par_swap_loss(-1000, -95), mmf=100.0)]
    book = book_of(funds, [par_swap(-1000)], rate_floor={0: 3})
    assert book.stress([-300])["margin_call"].item() == pytest.approx(par_swap_loss(-1000, -100))
    row = book.reverse("down").iloc[0]
    assert row["cash_bp"] == pytest.approx(shock_that_loses(-1000, funds[0]["cash"]), abs=0.1)
    assert math.isnan(row["cash_mmf_bp"])
