"""Verdicts on paper. The fund has 100 in cash, and the sector's bonds return -9.5% at +100bp."""

import dataclasses
import math

import pytest

from liqstress.lake import schemas
from tests.support.books import TODAY, later
from tests.support.holdings import first_round, frame, fund, line, swap
from tests.support.memory_book import book_of


def trade(notional, days=3650, dataset="emir", currency="GBP", **changes):
    maturity = None if days is None else later(TODAY, days=days)
    facts = {"fund_lei": "F", "dataset": dataset, "currency": currency, "maturity_date": maturity}
    return facts | {"notional": notional, "trades": 1, "unsized": int(notional is None)} | changes


def outcome(*unpriced, scenario=100, lines=(), **filing):
    book = book_of([fund(cash=100.0, **filing)], lines=lines)
    reference = dataclasses.replace(book._rows.reference, unpriced=frame(unpriced, schemas.UNPRICED))
    row = type(book)(None, book._run, dataclasses.replace(book._rows, reference=reference)).stress(scenario).iloc[0]
    return row["verdict"], pytest.approx(row["shortfall_with_unpriced"], nan_ok=True)


def loss(notional, years, shock=0.01):
    return notional * abs(math.exp(-shock * years) - 1)


def test_unpriced_swaps_lose_unnetted_whichever_way_rates_go():
    assert outcome(trade(1000.0)) == ("meets", 0)
    assert outcome(trade(1000.0), trade(500.0, 730)) == ("unknown", loss(1000, 10) + loss(500, 2) - 100)
    assert outcome(trade(1000.0), scenario=-100) == ("unknown", loss(1000, 10, -0.01) - 100)


@pytest.mark.parametrize("days", [None, 0, -40_000])
def test_an_unknown_or_impossible_maturity_is_thirty_years(days):
    assert outcome(trade(1000.0, days)) == ("unknown", loss(1000, 30) - 100)


def test_the_move_is_the_swap_rates_at_that_maturity_in_that_currency():
    assert outcome(trade(2000.0), scenario={"swap": {0: 0, 20: 300}, "nominal": 900}) == (
        "unknown",
        loss(2000, 10, 0.015) - 100,
    )
    assert outcome(trade(1e9, currency="EUR")) == ("meets", 0)
    in_euros = {"shock_bp": 100, "currencies": "EUR"}
    assert outcome(trade(2000.0, currency="EUR"), scenario=in_euros) == ("unknown", 0.8 * loss(2000, 10) - 100)


def test_a_rejected_repo_loses_as_the_unpledged_bonds_do():
    assert outcome(trade(2000.0, dataset="sftr")) == ("unknown", 90)
    assert outcome(trade(2000.0, dataset="sftr"), scenario=-100) == ("meets", 0)


def test_a_trade_of_no_size_leaves_the_amount_empty_and_not_zero():
    assert outcome(trade(None)) == ("unknown", math.nan)
    assert outcome(trade(5.0, dataset=None)) == ("unknown", math.nan)  # As an older run kept it.


def test_short_comes_first():
    assert outcome(trade(None), trade(1000.0), lines=[line(2000)]) == ("short", 90 + loss(1000, 10))


@pytest.mark.parametrize(
    ("filing", "verdict"),
    [
        ({"data_warnings": "stale_valuation (2); mmf_unreported"}, "meets"),
        ({"data_warnings": "cash_negative; leverage_but_no_trades"}, "unknown"),
        ({"data_warnings": "borrowing_without_repos"}, "unknown"),
        ({"data_warnings": "cash_above_fund_size"}, "unknown"),
        ({"base_currency": None}, "unknown"),
    ],
)
def test_a_filing_that_the_trades_do_not_bear_out(filing, verdict):
    assert outcome(**filing) == (verdict, 0)


def test_the_summary_counts_all_three_and_shows_no_unknown_total_as_zero():
    unsized = {"unpriced_trades": 1, "unsized_trades": 1, "unpriced_notional": None}
    funds = [fund(lei, mmf=None, **changes) for lei, changes in {"F": {}, "G": unsized, "H": {}, "I": {}}.items()]
    total = first_round(funds, [swap(-1)]).sector_summary().iloc[0]
    assert list(total[["funds_short", "funds_unknown", "funds_meeting"]]) == [1, 1, 2]
    assert total[["mmf", "unpriced_notional"]].isna().all() and total["cash"] == 0


def test_each_unpriced_trade_moves_once_with_its_own_currency():
    mixed = trade(2000.0), trade(700.0, currency="EUR"), trade(100.0, dataset="sftr")
    assert outcome(*mixed) == ("unknown", loss(2000, 10) + 9.5 - 100)
