import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from liqstress.errors import InputError
from tests.support.holdings import first_round, first_row, fund, line, swap

SWAPS = [swap(-100), swap(30), swap(20, portfolio_code="P2"), swap(-10, "B"), swap(5, "C")]
LINES = [line(1000), line(-200, "LONG"), line(-100, bank="B"), line(500, None)]


@pytest.mark.parametrize(
    ("netting", "shock", "margin", "collateral"),
    [
        ("counterparty", 100, 70 + 10, 95 - 36),
        ("counterparty", -100, 20 + 5, 10.5),
        ("fund", 100, 80 - 25, 59 - 9.5),
        ("fund", -100, 0, 0),
        ("counterparty", 0, 0, 0),
    ],
)
def test_calls_are_the_losses_of_the_sets_that_lose(netting, shock, margin, collateral):
    row = first_row(swaps=SWAPS, lines=LINES, shocks=[shock], netting=netting)
    assert row[["margin_call", "collateral_call", "liquidity_demand"]].tolist() == approx(
        [margin, collateral, margin + collateral]
    )


@pytest.mark.parametrize("category", ["UNCL", "PRC2", "OWC2", "PRC1", "OWC1", "OWCL", "OWP2", None])
def test_only_sets_known_to_post_nothing_make_no_call_and_all_hit_nav(category):
    row = first_row(swaps=[swap(-100, collateral_category=category)])
    assert (row["margin_call"], row["nav_stressed"]) == (0 if category in ("UNCL", "PRC2", "OWC2") else 100, 900)


@pytest.mark.parametrize("netting", ["counterparty", "fund"])
def test_an_unmargined_gain_pays_no_call(netting):
    assert first_row(swaps=[swap(-100), swap(60, collateral_category="UNCL")], netting=netting)["margin_call"] == 100


def test_demand_is_met_from_cash_then_money_funds_then_stressed_bonds():
    row = first_row([fund(cash=50, mmf=70, sovereign_bonds=1100)], [swap(-205)], [line(1000)])
    expected = {"liquidity_demand": 300, "shortfall_cash": 250, "shortfall_cash_mmf": 180, "bonds_sold": 90.5}
    expected |= {"shortfall": 89.5, "bond_pnl": -104.5, "nav_stressed": 1000 - 205 - 104.5}
    assert row[list(expected)].to_dict() == approx(expected)


@pytest.mark.parametrize(("changes", "left"), [({"sovereign_bonds": 900}, 0), ({"unpriced_pledges": 100}, 90.5)])
def test_pledged_bonds_cannot_be_sold(changes, left):
    row = first_row([fund(**{"sovereign_bonds": 1200} | changes)], lines=[line(1000)])
    assert row["unpledged_bonds"] == approx(left)


def test_a_fund_with_no_collateral_earns_the_sectors_return():
    lines = [line(300, fund_lei="G"), line(100, "LONG", fund_lei="G"), line(-900, "LONG")]
    row = first_row([fund(sovereign_bonds=1000), fund("G")], lines=lines)
    assert row["bond_pnl"] == approx(-(0.75 * 95 + 0.25 * 180))


def test_with_no_collateral_anywhere_bonds_move_as_a_twenty_year_par_gilt():
    coupon = 2 * math.expm1(0.02)
    loss = 0.01 * (1 - (1 + (coupon + 0.01) / 2) ** -40) / (coupon + 0.01)
    assert first_row([fund(sovereign_bonds=1000)], bond_model="full")["bond_pnl"] == approx(-1000 * loss, rel=2e-3)


def test_unreported_assets_pay_nothing_and_stay_unknown():
    row = first_row([fund(nav=None, cash=None, mmf=-5, sovereign_bonds=None)], [swap(-100)])
    assert row["shortfall"] == 100
    assert row[["cash", "unpledged_bonds", "nav_stressed"]].isna().all()


def test_amounts_are_converted():
    row = first_row([fund(base_currency="USD", cash=125)], [swap(-160)], [line(800)], reporting_currency="EUR")
    assert row[["cash", "margin_call", "collateral_call", "nav"]].tolist() == approx([100, 200, 95, 800])
    with pytest.raises(InputError, match="no exchange rate from GBP to CHF"):
        first_row(reporting_currency="CHF")


amounts, banks = st.integers(-1000, 1000), st.sampled_from("ABC")


@settings(max_examples=12, deadline=None)
@given(
    st.builds(fund, **dict.fromkeys(["nav", "cash", "mmf", "sovereign_bonds"], st.none() | amounts)),
    st.lists(st.builds(swap, amounts, banks), max_size=4),
    st.lists(st.builds(line, amounts, st.sampled_from(["SHORT", "LONG", None]), banks), max_size=4),
)
def test_what_is_paid_and_unmet_adds_up_to_demand_and_netting_never_raises_it(one, swaps, lines):
    gross, net = (
        first_round([one], swaps, lines, [-5000, -100, 300, 5000], netting=netting).fund_shortfalls()
        for netting in ("counterparty", "fund")
    )
    parts = gross[["cash_used", "mmf_redeemed", "bonds_sold", "shortfall"]].to_numpy()
    assert (parts >= 0).all()
    assert parts.sum(axis=1) == approx(gross["liquidity_demand"].to_numpy())
    assert (net["liquidity_demand"] <= gross["liquidity_demand"] + 1e-6).all()
