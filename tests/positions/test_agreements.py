"""Netting sets and repo agreements, arranged from the clean tables."""

import math

import pyarrow as pa
import pytest

from liqstress.errors import InputError
from liqstress.positions.agreements import arrange_agreements
from liqstress.positions.funds import arrange_funds
from liqstress.scenarios.assumptions import Assumptions
from tests.support.holdings import _BONDS, first_round, first_row, fund, line, positions_of, rows_of, swap
from tests.support.records import market


def test_rows_that_were_added_up_count_each_trades_own_margin_and_a_portfolios_once():
    posted = {"initial_margin": 10.0, "initial_margin_currency": "GBP"}
    swaps = [swap(0, **posted), swap(0, "B", portfolio_code="P", **posted), swap(0, "C")]
    reference, trades, repos = rows_of(None, swaps, [], _BONDS)
    funds = arrange_funds(reference.funds, market(), "GBP")
    agreements = arrange_agreements(funds, trades.append_column("records", pa.array([3, 4, 5])), repos)
    assert agreements.records.tolist() == [3, 4, 5]
    assert agreements.initial_margin.tolist() == pytest.approx([30, 10, math.nan], nan_ok=True)


def test_each_funds_loans_are_in_its_own_currency():
    funds = [fund(), fund("G", base_currency="EUR"), fund("H", base_currency="USD")]
    lines = [line(80, fund_lei=lei, haircut_pct=2.0) for lei in "FGH"]
    loans = first_round(funds, [swap(0, fund_lei="H")], lines).positions.agreements.loans
    assert (loans.value.tolist(), loans.haircut.tolist()) == (pytest.approx([80, 100, 125]), [0.02] * 3)


@pytest.mark.parametrize(
    ("of_pool", "of_loan", "together"),
    [("A", "A", True), ("A", "B", False), (None, "B", True), ("A", None, True)],
)
def test_a_pool_secures_the_bare_loans_of_its_agreement_or_of_none(of_pool, of_loan, together):
    pool = line(100, trade_id="NET:A", master_agreement=of_pool)
    bare = line(0, None, gives_collateral=True, principal=90.0, master_agreement=of_loan)
    cash = line(5, None, master_agreement="C")
    loans = first_round(lines=[pool, bare, cash, line(0, master_agreement="D")]).positions.agreements.loans
    assert (loans.master[0] == loans.master[1], len(set(loans.master[1:]))) == (together, 3)
    assert loans.lists_no_collateral.tolist() == [False, True, False, False]


def test_each_base_currency_has_its_own_bill():
    bills = {"sovereign_bonds": 100.0, "sovereign_bills": 100.0}
    rows = first_round([fund(base_currency="EUR", **bills), fund("G", **bills)], lines=[line(1e-9)]).fund_shortfalls()
    assert rows["bond_pnl"].tolist() == pytest.approx([0, 100 * math.expm1(-0.005)], abs=1e-6)


def test_a_short_position_in_bills_is_none():
    row = first_row([fund(sovereign_bonds=100.0, sovereign_bills=-50.0)], lines=[line(10)])
    assert row["bond_pnl"] == pytest.approx(-9.5)


def test_with_no_collateral_in_the_sector_bonds_are_a_par_gilt_of_the_set_term():
    result = first_round([fund(sovereign_bonds=100.0)], shocks=[1], fallback_bond_years=10)
    semiannual = 2 * math.expm1(0.02)
    duration = (1 - (1 + semiannual / 2) ** -20) / semiannual
    assert result.fund_shortfalls()["bond_pnl"].item() == pytest.approx(-duration / 100, rel=2e-3)


def test_collateral_that_cannot_be_priced_is_named():
    with pytest.raises(InputError, match="Bond SHORT cannot be priced"):
        positions_of(None, [], [line(1)], [_BONDS[0] | {"yield_pct": 500.0, "modified_duration": None}], Assumptions())


def test_a_fund_with_no_filing_is_worked_out_in_the_reporting_currency():
    assert first_row([fund(base_currency=None)], [swap(-80)], reporting_currency="EUR")["margin_call"] == 100
