"""What must hold for any book. Each seed draws funds in three currencies, with every kind of repo line."""

import numpy as np
import pandas as pd
import pytest

from liqstress.stress import run
from tests.support.books import TODAY, later
from tests.support.holdings import fund, line
from tests.support.memory_book import book_of, par_swap

SEEDS = range(8)
SQUEEZE = {"haircut_rise_pct": 4, "repo_not_rolled_pct": 30, "initial_margin_rise_pct": 40, "mmf_gated_pct": 20}
SCENARIOS = [-150, 300, {"name": "squeeze", "rates": {2: 50, 30: 220}, **SQUEEZE}]
PER_EURO = {"EUR": 1, "GBP": 0.8, "USD": 1.25}


def drawn(seed):
    rng, funds, swaps, lines = np.random.default_rng(seed), [], [], []

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    for lei in "FGHI":
        amounts = {"cash": 40, "mmf": 40, "sovereign_bonds": 1500, "sovereign_bills": 200, "securities_posted": 900}
        filing = {name: one_of(None, *rng.uniform(0, most, 3)) for name, most in amounts.items()}
        funds.append(fund(lei, base_currency=one_of(*PER_EURO), unpriced_pledges=one_of(0.0, 90.0), **filing))
        for _ in range(rng.integers(1, 6)):
            terms = {"portfolio_code": one_of(None, "P"), "collateral_category": one_of("FLCL", "FLCL", "UNCL")}
            terms |= {"initial_margin": 9.0, "initial_margin_currency": "USD", "fund_lei": lei}
            swaps.append(par_swap(rng.normal(300, 500), f"S{len(swaps)}", bank=one_of(*"AB"), **terms))
        for _ in range(rng.integers(0, 6)):
            value, terms = rng.normal(200, 200), {"currency": one_of(*PER_EURO), "fund_lei": lei, "haircut_pct": 2.0}
            terms |= {"maturity_date": one_of(None, later(TODAY, days=2), later(TODAY, days=60))}
            terms |= one_of(
                {"principal": abs(value)}, {"is_pool": True}, {"principal": 99.0, "market_value": 0.0, "isin": None}
            )
            lines.append(line(value, bank=one_of(*"AB")) | {"isin": one_of("SHORT", "LONG", None)} | terms)
    return {"funds": funds, "swaps": swaps, "lines": lines, "netting": one_of("counterparty", "fund")}


def results(book):
    return book.stress(SCENARIOS), book.stress(SCENARIOS, "counterparty_calls"), book.reverse()


def assert_same(found, expected):
    for one, other in zip(found, expected, strict=True):
        pd.testing.assert_frame_equal(one.reset_index(drop=True), other.reset_index(drop=True), rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_reporting_currency_changes_no_verdict(seed):
    def in_euros(currency):
        for table in results(book_of(**drawn(seed), reporting_currency=currency)):
            amounts = [name for name in table.select_dtypes(float) if not name.endswith("_bp")]
            yield table.assign(currency="", **table[amounts] / PER_EURO[currency])

    assert_same(in_euros("GBP"), in_euros("USD"))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_funds_result_does_not_depend_on_which_others_are_selected(seed):
    whole, chosen = book_of(**drawn(seed)), np.random.default_rng(seed).choice(list("FGHI"), 2).tolist()
    narrowed = type(whole)(None, whole._run, whole._rows.only(chosen))
    assert_same(results(narrowed), (table[table["fund_lei"].isin(chosen)] for table in results(whole)))


@pytest.mark.parametrize("seed", SEEDS)
def test_splitting_a_trade_or_a_repo_in_two_changes_nothing(seed):
    book, rng = drawn(seed), np.random.default_rng(seed)

    def halves(row):
        # A portfolio's margin is repeated on each of its trades.
        amounts = ["notional", "market_value", "principal"] + ["initial_margin"] * (not row.get("portfolio_code"))
        share = rng.uniform(0.1, 0.9)
        return [row | {name: row[name] * part for name in amounts if name in row} for part in (share, 1 - share)]

    split = {name: [half for row in book[name] for half in halves(row)] for name in ("swaps", "lines")}
    assert_same(results(book_of(**book | split)), results(book_of(**book)))


def test_scenarios_in_blocks_give_the_rows_of_one_pass(monkeypatch):
    book, widths = book_of(**drawn(0)), []
    expected, revalue = results(book), type(book._rows).revalue
    monkeypatch.setattr(run, "_MOST_CELLS", 2 * len(book._rows.positions.agreements))
    monkeypatch.setattr(
        type(book._rows), "revalue", lambda rows, moves: widths.append(sum(map(len, moves))) or revalue(rows, moves)
    )
    assert_same(results(book), expected)
    assert widths == [2, 1, 2, 1, 41 + 1001]
