"""P&L by currency and the funding adjustment, on paper."""

import math

import numpy as np
import pytest

from tests.support.holdings import first_round, fund, line, swap
from tests.support.memory_book import YEARS, book_of, par_swap, par_swap_loss

# In sterling: GBP loses 11 on swaps and 19 on bonds, EUR loses 40 and USD gains 64.
SWAPS = [swap(-11), swap(-50, "B", currency="EUR"), swap(100, "C", currency="USD")]
LINES = [line(200)]
CORRELATED = {"method": "correlated", "correlations": {"GBP/EUR": 0.5}, "mitigation": 0.25}


def test_pnl_is_split_by_currency_in_the_reporting_one():
    table = first_round(swaps=SWAPS, lines=LINES).currency_pnl()
    assert table["risk_currency"].tolist() == ["EUR", "GBP", "USD"]
    expected = np.array([[-40, 0, -40], [-11, -19, -30], [64, 0, 64]])
    assert table[["swap_pnl", "bond_pnl", "pnl"]].to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("setting", "expected"),
    [("sum", -6), ("losses_only", -70), ("correlated", -70), (CORRELATED, 16 - math.sqrt(900 + 1600 + 1200))],
)
def test_an_aggregation_changes_its_own_column_and_no_other(setting, expected):
    plain = first_round(swaps=SWAPS, lines=LINES).fund_shortfalls()
    table = first_round(swaps=SWAPS, lines=LINES, currency_aggregation=setting).fund_shortfalls()
    assert table.pop("pnl_aggregated")[0] == pytest.approx(expected)
    assert table.equals(plain.drop(columns="pnl_aggregated"))


def test_unpledged_bonds_count_in_their_currency():
    result = first_round([fund(sovereign_bonds=500.0)], lines=LINES)
    assert result.currency_pnl()["bond_pnl"].tolist() == pytest.approx([-47.5])


@pytest.mark.parametrize("netting", ["counterparty", "fund"])
def test_funding_moves_nav_and_never_calls(netting):
    swaps = [par_swap(1000), par_swap(400, "S2", bank="B", collateral_category="UNCL")]
    row = book_of(swaps=swaps, netting=netting, funding_spread_bp=50).stress(100).iloc[0]
    margined, funded = par_swap_loss(1000, 100), par_swap_loss(400, 100) * math.exp(-0.005 * YEARS)
    assert (row["margin_call"], row["nav_stressed"]) == pytest.approx((margined, 1000 - margined - funded))


def test_the_funding_adjustment_is_the_convention_change():
    value = 400 * (math.exp(-0.04 * YEARS) - 1)  # Receiving nothing against SONIA.
    terms = {"fixed_rate_pct": 0.0, "model_value": value}
    swaps = [par_swap(400, **terms), par_swap(400, "S2", collateral_category="UNCL", **terms)]
    change = book_of(swaps=swaps, funding_spread_bp=50).stress(100, "swap_values")["convention_change"]
    assert change.tolist() == pytest.approx([0, value * math.expm1(-0.005 * YEARS)], abs=0.01)


def test_losses_are_added_for_each_fund_and_scenario_apart():
    swaps = [*SWAPS, swap(-3, fund_lei="G")]
    result = first_round([fund(), fund("G")], swaps, shocks=[100, -100], currency_aggregation="losses_only")
    assert result.fund_shortfalls()["pnl_aggregated"].tolist() == pytest.approx([-51, -64, -3, 0])


def test_a_swaps_values_stay_in_its_own_currency():
    row = book_of(swaps=[par_swap(1000)], reporting_currency="EUR").stress(100, "swap_values").iloc[0]
    expected = [0, -par_swap_loss(1000, 1), -par_swap_loss(1000, 100)]
    assert [row["value"], row["dv01"], row["value_stressed"]] == pytest.approx(expected, abs=1e-6)
