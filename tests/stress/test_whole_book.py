"""Every product in a fund's calls, its breaking point and its explanation."""

import dataclasses
from unittest import mock

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import brentq

import liqstress
from liqstress import Scenario
from liqstress.ingest.trades.bond_derivatives import with_contracts
from liqstress.lake import schemas
from liqstress.monitor.dealers import dealer_calls
from liqstress.monitor.parties import directory
from tests.support import books
from tests.support.holdings import first_row, fund, line
from tests.support.memory_book import RATE, book_of, par_swap, par_swap_loss, position

FALL = Scenario(name="fall", fx={"GBP": -10})


def explained(book, shock):
    """The trades of `explain`, which otherwise needs a lake."""
    with mock.patch("liqstress.api.book.select") as select:
        select.return_value.whole.return_value = schemas.FINDINGS.empty_table().rename_columns({"code": "reason"})
        return book.explain("F", shock).trades


def forward(**changes):
    """80 pounds are bought for 125 dollars, which is today's rate. There is no dollar curve."""
    terms = {
        "product": "fx_forward",
        "receives_fixed": True,
        "notional": 80.0,
        "currency_2": "USD",
        "notional_2": 125.0,
    }
    return position(
        terms | {"effective_date": books.TODAY, "maturity_date": books.as_date("2024-12-12")}, "FX", **changes
    )


def on_bond(isin, notional, trade_id="B", **changes):
    terms = {
        "product": "total_return_swap",
        "underlying": isin,
        "receives_fixed": notional > 0,
        "notional": abs(notional),
    }
    return position(terms, trade_id, **changes)


def swaption(expiry, strike_pct, product="swaption"):
    """The fund has sold the right to pay fixed."""
    terms = books.swap(
        books.TODAY, books.as_date(expiry), fixed_rate_pct=strike_pct, notional=1000.0, floating_frequency="3M"
    )
    option = {"product": product, "holds_option": False, "underlying_maturity": books.as_date(f"2044{expiry[4:]}")}
    return position(terms | option | {"volatility_bp": 70.0}, "O")


@pytest.mark.parametrize(("base", "call"), [("GBP", 80 / 9), ("EUR", 8 * np.exp(-RATE)), ("USD", 8 * np.exp(-RATE))])
def test_a_forward_is_called_in_the_funds_currency_and_reported_at_todays_rate(base, call):
    book = book_of([fund(base_currency=base)], [forward()])
    row, trade = book.stress(FALL).iloc[0], book.stress(FALL, "swap_values").iloc[0]
    assert [row["margin_call"], -row["swap_pnl"], -trade["pnl"]] == pytest.approx([call] * 3)
    assert (trade["product"], trade["value_stressed"]) == ("fx_forward", pytest.approx(80 * np.exp(-RATE) - 80 / 0.9))
    assert explained(book, FALL)["margin_call"].sum() == pytest.approx(call)
    assert book.stress([100, FALL])["data_warnings"].tolist() == [None, "assets_in_base_currency"]
    assert book.cashflows("FX")[["currency", "cashflow"]].to_numpy().tolist() == [["GBP", 80], ["USD", -125]]


def test_reverse_stress_finds_the_fall_in_sterling_that_uses_up_the_cash():
    # 80 x (1 / (1 - 0.2) - 1) is 20.
    assert book_of([fund(cash=20.0)], [forward()]).reverse(scenario=FALL)["cash_multiple"][0] == pytest.approx(
        2, abs=1e-5
    )


def test_a_derivative_on_a_bond_follows_the_bond_model_and_nets_with_its_set():
    book = book_of(swaps=[on_bond("LONG", 300.0), on_bond("SHORT", -100.0, "C")], reporting_currency="EUR")
    row = book.stress(100).iloc[0]
    assert row["margin_call"] == -row["swap_pnl"] == pytest.approx((300 * 0.18 - 100 * 0.095) / 0.8)
    assert explained(book, 100)["margin_call"].tolist() == pytest.approx([54 / 0.8, -9.5 / 0.8])
    assert book.stress(100, "currency_pnl")["swap_pnl"].tolist() == [pytest.approx(row["swap_pnl"])]
    in_full = 300 * (1 - 1.005**-40) - 100 * (1 - 1.005**-20)
    assert row["liquidity_demand_full_reval"] == pytest.approx(in_full / 0.8, rel=1e-3)
    assert book.stress(600)["past_bond_peak"][0]
    with pytest.raises(liqstress.InputError, match="total return swap has no set cash flows"):
        book.cashflows("B")


def test_a_named_future_is_a_par_bond_beside_quantlib():
    book = book_of(
        [fund(base_currency="EUR")], [on_bond("BUND", 1e6, currency="EUR", product="bond_future")], bond_model="full"
    )
    rows = book._rows
    bonds = with_contracts(rows.reference.bonds, book.market)
    book = book._changed(dataclasses.replace(rows, reference=dataclasses.replace(rows.reference, bonds=bonds)), "")
    settles, counter = ql.Date(15, 12, 2023), ql.ActualActual(ql.ActualActual.ISMA)
    dates = ql.MakeSchedule(ql.Date(13, 6, 2023), ql.Date(13, 6, 2033), ql.Period("1Y"))
    leg = [*ql.FixedRateLeg(dates, counter, [100], [0.06], ql.Unadjusted), ql.SimpleCashFlow(100, dates[10])]
    before, after = (
        ql.CashFlows.npv(leg, ql.InterestRate(y, counter, ql.Compounded, ql.Annual), False, settles, settles)
        for y in (0.06, 0.08)
    )
    scenario = Scenario(shock_bp=200, currencies=["EUR"], fx={"GBP": -10})
    assert book.stress(scenario)["swap_pnl"][0] == pytest.approx(0.8 * 1e6 * (after / before - 1), rel=1e-9)


@pytest.mark.parametrize(
    ("expiry", "product"),
    [("2023-12-15", "swaption"), ("2024-01-15", "swaption"), ("2024-09-16", "swaption"), ("2024-03-13", "cap_floor")],
)
def test_interpolated_shocks_and_breaking_points_hold_for_options_near_their_expiry(expiry, product):
    plain = book_of(swaps=[swaption(expiry, 5.2, product)])
    few, many = plain.stress([97, 113]), plain.stress(range(1, 501))
    assert many["margin_call"][[96, 112]].tolist() == pytest.approx(few["margin_call"].tolist(), abs=1e-9)
    for cash in few["margin_call"]:
        book = book_of([fund(cash=cash)], [swaption(expiry, 5.2, product)])
        exact = brentq(lambda bp, book=book, cash=cash: book.stress(bp)["margin_call"][0] - cash, 90, 120, xtol=1e-4)
        assert book.reverse()["cash_bp"][0] == pytest.approx(exact, abs=0.02)


def test_volatility_costs_the_seller_and_the_default_can_be_changed():
    book = book_of(swaps=[swaption("2025-12-15", 4.08) | {"volatility_bp": None}])
    value = book.stress(0, "swap_values")["value"][0]
    # At the money, Bachelier's formula is proportional to the volatility.
    assert book.stress(Scenario(volatility_bp=50))["margin_call"][0] == pytest.approx(-value / 2, rel=5e-3)
    assert book.with_settings(default_volatility_bp=50).stress(0, "swap_values")["value"][0] == pytest.approx(
        value / 2, rel=5e-3
    )


def test_the_second_round_takes_in_every_product():
    trades = [par_swap(100.0), swaption("2024-01-15", 5.2), on_bond("LONG", 300.0), forward()]
    book = book_of(
        [fund(sovereign_bonds=5000.0)], trades, bond_model="full", second_round={"impact_bp_per_billion": 1e8}
    )
    last = book.stress(100, "second_round").iloc[-1]
    assert last["extra_shock_bp"] > 5
    assert last["liquidity_demand"] == pytest.approx(
        book.stress(100 + last["extra_shock_bp"])["liquidity_demand"][0], rel=1e-7
    )


@pytest.mark.parametrize(("one", "two"), [("USD", "GBP"), ("GBP", "USD"), ("GBP", "XXX")])
def test_an_unpriced_fx_trade_loses_the_currencys_move_and_the_shocked_legs_discounting(one, two):
    size, end = {"GBP": 80.0, "USD": 125.0}[one], books.as_date("2024-12-12")
    rows = book_of(unpriced=[{"currency": one, "currency_2": two, "notional": size, "maturity_date": end}]).stress(
        [100, FALL]
    )
    assert rows["shortfall_with_unpriced"].tolist() == pytest.approx([-80 * np.expm1(-0.01), 80 / 9])


def held(isin, value, government=True):
    return {"fund_lei": "F", "isin": isin, "market_value": value, "currency": "GBP", "government": government}


@pytest.mark.parametrize(
    ("holdings", "changes", "bond_pnl", "free"),
    [
        ([held("SHORT", 300.0), held("LONG", 200.0)], {}, -28.5 - 36, 200 * 0.905 + 200 * 0.82),
        ([held("SHORT", 60.0), held("LONG", 200.0)], {}, -9.5 - 36, 200 * 0.82),
        ([held("SHORT", 300.0), held("LONG", 200.0)], {"securities_posted": 300.0}, -64.5, 100 * 0.905 + 100 * 0.82),
        ([held("SHORT", 300.0), held("LONG", 200.0)], {"unpriced_pledges": 200.0}, -64.5, 100 * 0.905 + 100 * 0.82),
        ([held("SHORT", 300.0), held("LONG", 200.0, government=False)], {}, -64.5, 200 * 0.905),
        ([held("SHORT", 100.0), held("LONG", 200.0), held(None, 50.0)], {}, -9.5 - 45, 200 * 0.82),
        ([held("SHORT", 100.0), held("LONG", 200.0, government=False), held(None, 50.0)], {}, -9.5 - 45, 0),
        ([held("SHORT", 300.0), held("LONG", -200.0)], {}, -28.5 + 36, 200 * 0.905),
        ([held(None, 0.0)], {}, -9.5, 0),
        ([held("SHORT", 300.0) | {"pledged": 100.0}], {}, -28.5, 200 * 0.905),
        ([held("SHORT", 100.0), held("LONG", 200.0) | {"pledged": 50.0}], {}, -45.5, 150 * 0.82),
    ],
)
def test_holdings_by_isin_replace_the_filings_total(holdings, changes, bond_pnl, free):
    row = first_row(
        [fund(sovereign_bonds=9999.0, sovereign_bills=500.0, **changes)], lines=[line(100.0)], holdings=holdings
    )
    assert row[["bond_pnl", "unpledged_bonds"]].tolist() == pytest.approx([bond_pnl, free])


def test_a_dealer_counts_a_fund_that_is_short_only_on_the_way():
    book, path = book_of([fund(cash=20.0)], [par_swap(1000.0, is_cleared=True)]), {"days": [300, 1]}
    funds, positions = book.stress(path), book._rows.positions
    assert funds["shortfall"].item() == 0 < funds["peak_shortfall"].item()
    parties = positions.funds.table, positions.entities
    rows = dealer_calls(book.stress(path, "counterparty_calls"), funds, *parties, directory(*parties))
    assert rows[["funds_short", "unmet_call"]].sum().tolist() == pytest.approx([1, par_swap_loss(1000.0, 300) - 20])


def test_more_bonds_for_a_fund_with_holdings_are_like_its_free_ones():
    book = book_of([fund(sovereign_bonds=200.0)], holdings=[held("LONG", 200.0)])
    free = [book.with_liquidity("F", bonds=change).stress(100)["unpledged_bonds"][0] for change in (100, -50)]
    assert free == pytest.approx([300 * 0.82, 150 * 0.82])
