"""Amounts in several currencies, on paper. A euro buys 0.8 pounds or 1.25 dollars."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from liqstress.scenarios.moves import moves_of
from liqstress.stress.results import FirstRound, bond_risk
from tests.support.holdings import first_round, fund, line, swap
from tests.support.records import market
from tests.support.scenarios import stressed

# A euro fund. Its swap loses GBP 80, and its GBP 400 of collateral, valued in dollars, loses GBP 38.
EURO_FUND = fund(base_currency="EUR", cash=10.0, mmf=20.0, sovereign_bonds=600.0, unpriced_notional=8.0)
BOOK = {"funds": [EURO_FUND], "swaps": [swap(-80)], "lines": [line(625, currency="USD", principal=500.0)]}


@pytest.mark.parametrize(("currency", "per_euro"), [("EUR", 1), ("GBP", 0.8), ("USD", 1.25)])
def test_every_amount_reaches_the_reporting_currency_once(currency, per_euro):
    result = first_round(**BOOK, reporting_currency=currency)
    in_euros = {"nav": 1000, "cash": 10, "mmf": 20, "swap_pnl": -100, "bond_pnl": -57, "unpledged_bonds": 90.5}
    in_euros |= {"margin_call": 100, "collateral_call": 47.5, "shortfall": 27, "unpriced_notional": 10}
    for table in (result.fund_shortfalls(), result.sector_summary()):
        assert (table.iloc[0][list(in_euros)] / per_euro).to_dict() == pytest.approx(in_euros)
    calls = result.counterparty_calls().iloc[0][["margin_call", "collateral_call"]]
    assert list(calls / per_euro) == pytest.approx([100, 47.5])
    assert list(result.currency_pnl()["pnl"] / per_euro) == pytest.approx([-157])
    assert result.sector_summary()["priced_notional"].item() / per_euro == pytest.approx(125 + 500)
    assert bond_risk(result.positions)["pledged_value"].item() / per_euro == pytest.approx(500)


def test_funding_terms_are_converted_too():
    terms = {"repo_not_rolled_pct": 100, "initial_margin_add_on_pct": 8, "recapitalisation_pct": 1}
    tables, _ = stressed([terms], **BOOK, reporting_currency="USD")
    expected = {"repo_repaid": 500, "initial_margin_call": 12.5, "bonds_released": 625, "recapitalisation": 12.5}
    assert tables["fund_shortfalls"].iloc[0][list(expected)].to_dict() == pytest.approx(expected)
    assert list(tables["counterparty_calls"].iloc[0][list(expected)[:2]]) == pytest.approx([500, 12.5])


@pytest.mark.parametrize(("base", "swap_pnl", "collateral_call"), [("EUR", 120 * 1.125 - 250, 42.75), ("GBP", -80, 38)])
def test_each_column_is_converted_at_its_own_exchange_rate(base, swap_pnl, collateral_call):
    """Sterling falls by a tenth. The swap is worth GBP 200 before, and GBP 120 after."""
    book = BOOK | {"funds": [fund(base_currency=base)], "swaps": [swap(-80, model_value=200.0)]}
    still = first_round(**book, reporting_currency=base)
    moves = replace(moves_of(still.scenarios, market()), exchange={"GBP": np.array([-0.1])})
    row = FirstRound(
        still.positions, still.scenarios, [replace(still.revalued, moves=moves)], still.settings
    ).fund_shortfalls()
    assert (row["swap_pnl"].item(), row["collateral_call"].item()) == pytest.approx((swap_pnl, collateral_call))


def test_the_buffer_has_no_verdict_for_a_feeder_or_an_unshocked_currency():
    funds = [fund(), fund("G", is_feeder=True), fund("H", base_currency="EUR"), fund("I", nav=None)]
    for shocked, expected in {"GBP": [True, pd.NA, pd.NA, pd.NA], "EUR,GBP": [True, pd.NA, True, pd.NA]}.items():
        tables, _ = stressed([{"shock_bp": 1}], funds, shocked_currencies=shocked)
        assert tables["reverse_stress"]["meets_yield_buffer"].tolist() == expected


def test_the_reverse_test_gives_nav_in_the_reporting_currency():
    tables, _ = stressed([{"shock_bp": 1}], **BOOK, reporting_currency="USD")
    assert tables["reverse_stress"]["nav"].item() == 1250
