import numpy as np
import pandas as pd
import pytest

from liqstress import FixedLeg, FloatingLeg, InputError, Scenario, Swap
from tests.support.books import TODAY
from tests.support.holdings import fund, line
from tests.support.memory_book import MATURITY, PAR_PCT, book_of, flat_market, par_swap, par_swap_loss

LOSS = par_swap_loss(1, 100)
HEDGE = Swap(FixedLeg(PAR_PCT, "1T"), FloatingLeg(), 300, TODAY, MATURITY, receive="floating")


@pytest.fixture
def book():
    funds = [fund(cash=10, mmf=20, sovereign_bonds=1100), fund("OTHER", cash=5, sovereign_bonds=100)]
    swaps = [par_swap(1000, portfolio_code="P"), par_swap(-200, "S2", bank="B")]
    return book_of(funds, swaps, [line(1000)])


WHAT_IFS = {
    "netting": (lambda b: b.with_settings(netting="fund"), {"margin_call": -200 * LOSS, "shortfall": -200 * LOSS}),
    "cash": (lambda b: b.with_liquidity("F", cash=7), {"shortfall": -7, "nav_stressed": 7}),
    "all the cash": (lambda b: b.with_liquidity("F", cash=-99), {"cash": -10, "shortfall": 10, "nav": -10}),
    "mmf": (lambda b: b.with_liquidity("F", mmf=7), {"shortfall_cash": 0, "shortfall_cash_mmf": -7}),
    "bonds": (lambda b: b.with_liquidity("F", bonds=10), {"shortfall": -9.05, "nav_stressed": 9.05}),
    "hedge in the set": (lambda b: b.with_swap("F", HEDGE, counterparty="a"), {"margin_call": -300 * LOSS}),
    "hedge elsewhere": (lambda b: b.with_swap("F", HEDGE), {"margin_call": 0, "nav_stressed": 300 * LOSS}),
    "hedge in a new set": (lambda b: b.with_swap("F", HEDGE, counterparty="A", portfolio_code="Q"), {"margin_call": 0}),
    "unmargined hedge": (lambda b: b.with_swap("F", HEDGE, counterparty="A", margined=False), {"margin_call": 0}),
    "repo": (lambda b: b.with_repo("F", "short", 40), {"collateral_call": 3.8, "shortfall": 40, "nav_stressed": 0}),
    "reverse repo": (lambda b: b.with_repo("F", "LONG", -100, counterparty="A"), {"shortfall": -18}),
    "no swap": (lambda b: b.without("S1"), {"margin_call": -1000 * LOSS}),
    "no repo": (lambda b: b.without("R1"), {"collateral_call": -95, "unpledged_bonds": 905, "nav_stressed": 0}),
}


@pytest.mark.parametrize("name", WHAT_IFS)
def test_a_what_if_moves_one_fund_as_on_paper_and_leaves_the_book_alone(book, name):
    change, moves = WHAT_IFS[name]
    before = [table.copy() for table in (book.stress(100), book.funds, book.swaps, book.repos)]
    after = change(book).stress(100)
    assert {column: after[column][0] - before[0][column][0] for column in moves} == pytest.approx(moves, abs=1e-9)
    pd.testing.assert_series_equal(after.iloc[1].drop("run_id"), before[0].iloc[1].drop("run_id"))
    assert after["run_id"].isna().all()
    # A new book on the same inputs, since the old one's cached figures would hide a change.
    for again in (book, book.without()):
        for now, then in zip((again.stress(100), again.funds, again.swaps, again.repos), before, strict=True):
            pd.testing.assert_frame_equal(*(table.drop(columns="run_id", errors="ignore") for table in (now, then)))


def test_what_ifs_chain_and_can_be_undone(book):
    changed = book.with_swap("F", HEDGE).with_repo("F", "LONG", 50)
    assert "swap WHAT-IF-1; repo WHAT-IF-2" in repr(changed)
    undone = changed.without("WHAT-IF-1", "WHAT-IF-2")
    pd.testing.assert_frame_equal(undone.reverse().drop(columns="run_id"), book.reverse().drop(columns="run_id"))


def test_amounts_are_in_the_reporting_currency(book):
    euros, rate = book.with_settings(reporting_currency="EUR"), flat_market().exchange_rates(["GBP"], "EUR")[0]
    assert euros.with_liquidity(None, cash=7).funds["cash"].tolist() == pytest.approx([10 * rate + 7, 5 * rate + 7])
    call = euros.with_repo("F", "SHORT", 40).stress(100)["collateral_call"][0]
    assert rate != 1 and call == pytest.approx(95 * rate + 3.8)


def test_taking_cash_away_leaves_unreported_cash_unknown():
    assert np.isnan(book_of([fund(cash=None)]).with_liquidity(None, cash=-5).funds["cash"].item())


def test_changing_one_nested_setting_keeps_the_others(book):
    falling = book.with_settings(reverse={"direction": "down"})
    row = falling.with_settings(reverse={"bond_model": "duration_convexity"}).reverse().iloc[0]
    assert (row["direction"], row["bond_model"]) == ("down", "duration_convexity")


def test_a_new_repo_is_repaid_net_of_its_haircut_if_it_falls_due():
    book = book_of().with_repo("F", "SHORT", 100, haircut_pct=2).with_repo("F", "SHORT", 50, maturity="2024-06-03")
    assert book.stress(Scenario(repo_not_rolled_pct=100))["repo_repaid"].item() == pytest.approx(98)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda b: b.with_settings(neting="fund"), "netting"),
        (lambda b: b.with_liquidity("OTHR", cash=1), "Nearest: OTHER"),
        (lambda b: b.with_liquidity("F", cash=np.nan), "must be a number"),
        (lambda b: b.with_repo("F", "SHORTT", 1), "Nearest: SHORT"),
        (lambda b: b.with_repo("F", "SHORT", 0), "market_value"),
        (lambda b: b.with_repo("F", "SHORT", 1, maturity=TODAY), "maturity"),
        (lambda b: b.with_swap("F", HEDGE, counterparty="Z"), "No counterparty"),
        (lambda b: b.with_swap("F", Swap(FixedLeg(4), FloatingLeg(), 1, "2020-01-02", "2022-01-04")), "matur"),
        (
            lambda b: b.with_swap("F", HEDGE, counterparty="A", portfolio_code="Q").with_swap(
                "F", HEDGE, counterparty="A"
            ),
            "portfolio_code: P, Q",
        ),
    ],
)
def test_a_bad_what_if_is_refused_at_once(book, change, message):
    with pytest.raises(InputError, match=message):
        change(book)


def test_swaps_with_no_counterparty_do_not_net_with_each_other():
    terms = (FixedLeg(4.0), FloatingLeg("SONIA"), 1000.0, "2023-12-13", "2043-12-13")
    one = book_of().with_swap("F", Swap(*terms, receive="fixed"))
    both = one.with_swap("F", Swap(*terms, receive="floating"))
    assert both.stress(300)["margin_call"].item() == pytest.approx(one.stress(300)["margin_call"].item())
    assert both.stress(300)["swap_pnl"].item() == pytest.approx(0, abs=1e-9) != one.stress(300)["swap_pnl"].item()


def test_unnamed_scenarios_keep_their_order_and_their_number():
    sizes = [70, 10, 120, 10, 70, 20, 110, 60, 30, 100, 50, 80]
    rows = book_of([fund(mmf=1000.0)]).stress([Scenario(shock_bp=size, mmf_gated_pct=size / 2) for size in sizes])
    assert list(rows["mmf_gated"]) == pytest.approx([5 * size for size in sizes])
