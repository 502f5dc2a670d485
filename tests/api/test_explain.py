from types import SimpleNamespace

import pytest

from liqstress import Scenario
from liqstress.lake.results import RESULT_TABLES
from tests.support.holdings import fund, line
from tests.support.memory_book import book_of, par_swap, par_swap_loss

LOSS = par_swap_loss(1, 100)


@pytest.fixture
def nothing_rejected(monkeypatch):
    rejected = SimpleNamespace(whole=RESULT_TABLES["rejected_records"].empty_table)
    monkeypatch.setattr("liqstress.api.book.select", lambda *_: rejected)


def assert_adds_up(why, row):
    steps = why.waterfall.set_index("step")["amount"]
    margin = [why.trades["margin_call"].sum(), why.netting_sets["margin_call"].sum(), steps["Variation margin"]]
    collateral = [why.collateral["collateral_call"].sum(), steps["Repo collateral"]]
    shortfall = [steps.sum(), why.waterfall["still_to_pay"].iloc[-1], why.shortfall]
    pnl = [why.trades["pnl"].sum(), why.netting_sets["pnl"].sum()]
    expected = [row["margin_call"]] * 3 + [row["collateral_call"]] * 2 + [row["shortfall"]] * 3 + [row["swap_pnl"]] * 2
    assert margin + collateral + shortfall + pnl == pytest.approx(expected, rel=1e-12, abs=1e-5), row["fund_lei"]


def paper_book(**settings):
    swaps = [
        par_swap(1000, "LOSES"),
        par_swap(-400, "OFFSETS"),
        par_swap(-150, "ELSEWHERE", bank="B"),
        par_swap(700, "UNMARGINED", collateral_category="UNCL"),
    ]
    lines = [line(1000, "LONG"), line(-200), line(-400, bank="B")]
    return book_of([fund(cash=10, mmf=20, sovereign_bonds=1050)], swaps, lines, **settings)


@pytest.mark.parametrize(("netting", "swaps", "repos"), [("counterparty", 1, 1), ("fund", 450 / 600, 123 / 161)])
def test_each_trade_and_bond_takes_its_share_of_the_call(nothing_rejected, netting, swaps, repos):
    why = paper_book(netting=netting).explain("F", 100)
    calls = {"LOSES": 1000 * LOSS * swaps, "OFFSETS": -400 * LOSS * swaps, "ELSEWHERE": 0, "UNMARGINED": 0}
    assert why.trades.set_index("trade_id")["margin_call"].to_dict() == pytest.approx(calls)
    assert why.collateral["collateral_call"].tolist() == pytest.approx([180 * repos, 0, -19 * repos])
    assert why.waterfall["amount"].tolist() == pytest.approx([600 * LOSS * swaps, 161 * repos, -10, -20, -41])


@pytest.mark.parametrize("gone", [(), ("R1", "R2", "R3"), ("LOSES", "OFFSETS", "ELSEWHERE", "UNMARGINED"), None])
@pytest.mark.parametrize(
    "shock", [-100, Scenario(shock_bp=200, haircut_rise_pct=5, repo_not_rolled_pct=30, initial_margin_add_on_pct=1)]
)
def test_it_adds_up_with_no_swaps_no_repos_and_tighter_funding(nothing_rejected, gone, shock):
    book = book_of() if gone is None else paper_book().without(*gone)
    why = book.explain("fund f", shock)
    assert_adds_up(why, book.stress(shock).iloc[0])
    assert f"shortfall {why.shortfall:,.0f}" in repr(why) and "Paid from cash" in why._repr_html_()


@pytest.mark.parametrize("netting", ["counterparty", "fund"])
def test_it_adds_up_for_demo_funds(demo_book, nothing_rejected, netting):
    book = demo_book.with_settings(netting=netting)
    for row in book.stress(300).to_dict("records")[::20]:
        assert_adds_up(book.explain(row["fund_lei"], 300), row)


def test_it_lists_the_trades_that_its_figures_leave_out(demo_book):
    worst = demo_book.funds.sort_values("unpriced_trades").iloc[-1]
    why = demo_book.explain(worst["fund_lei"], 300)
    assert why.unpriced["record_id"].nunique() == worst["unpriced_trades"] > 0
    assert worst["data_warnings"] in repr(why)


def test_it_is_in_the_reporting_currency_with_the_largest_calls_first(nothing_rejected):
    why = paper_book(reporting_currency="EUR").explain("F", 100)
    assert why.trades["trade_id"].tolist() == ["LOSES", "ELSEWHERE", "UNMARGINED", "OFFSETS"]
    assert why.trades["pnl"][0] == pytest.approx(-1000 * LOSS / 0.8)
    assert why.netting_sets[["swaps", "margin_call"]].iloc[0].tolist() == pytest.approx([2, 600 * LOSS / 0.8])
    assert why.collateral["counterparty_lei"].tolist() == ["A", "B", "A"]


def test_a_trade_is_converted_to_the_funds_currency_once(nothing_rejected):
    book = book_of([fund(base_currency="EUR")], [par_swap(1000)], reporting_currency="USD")
    assert book.explain("F", shock_bp=100).trades["pnl"].item() == pytest.approx(-1000 * LOSS / 0.8 * 1.25)
