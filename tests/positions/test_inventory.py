"""What a fund owns and what is free, on paper. At +100bp SHORT returns -9.5%, and LONG -18%."""

import math

import pytest

from tests.support.holdings import first_round, first_row, fund, line

# The sector's collateral is almost wholly G's, and returns -18%.
OTHER, SECTOR = fund("G"), [line(1e12, "LONG", fund_lei="G")]
BILL = math.exp(-0.005) - 1


def figures(*lines, **filing):
    row = first_row([fund(**filing), OTHER], lines=[*lines, *SECTOR])
    return pytest.approx((row["bond_pnl"], row["unpledged_bonds"]), nan_ok=True)


@pytest.mark.parametrize(("given", "blend"), [(0.001, -0.1799983), (10, -0.163), (50, -0.095), (600, -0.095)])
def test_collateral_stands_for_the_other_bonds_fully_from_a_twentieth_of_them(given, blend):
    rest = 1000 - given
    assert figures(line(given), sovereign_bonds=1000.0) == (given * -0.095 + rest * blend, rest * (1 + blend))


def test_a_fund_owns_what_it_has_given_even_if_it_files_less():
    assert figures(line(300), sovereign_bonds=100.0) == (-28.5, 0)
    assert figures(line(300), sovereign_bonds=100.0, unpriced_pledges=100.0) == (-38, 0)
    assert figures(line(300), sovereign_bonds=None, unpriced_pledges=100.0) == (-38, math.nan)


def test_rejected_collateral_earns_the_blend_and_has_no_say_in_it():
    assert figures(line(25), sovereign_bonds=1000.0, unpriced_pledges=400.0) == (-2.375 - 975 * 0.1375, 575 * 0.8625)
    assert figures(sovereign_bonds=1000.0, unpriced_pledges=500.0, unpriced_currency="EUR") == (-180, 600 * 0.82)


def test_collateral_taken_is_neither_owned_nor_a_guide():
    assert figures(line(-500), sovereign_bonds=100.0) == (-18, 82)


@pytest.mark.parametrize(("posted", "free"), [(None, 700), (200.0, 700), (450.0, 550), (2000.0, 0)])
def test_securities_posted_encumber_where_they_exceed_repo(posted, free):
    assert figures(line(300), sovereign_bonds=1000.0, securities_posted=posted) == (-95, free * 0.905)


@pytest.mark.parametrize(
    ("given", "posted", "bills", "free_bills", "free_bonds"),
    [(100, None, 400, 400, 500), (100, 800.0, 400, 200, 0), (700, None, 300, 300, 0)],
)
def test_bills_move_like_six_months_and_are_encumbered_last(given, posted, bills, free_bills, free_bonds):
    found = figures(line(given), sovereign_bonds=1000.0, sovereign_bills=400.0, securities_posted=posted)
    assert found == ((1000 - bills) * -0.095 + bills * BILL, free_bills * (1 + BILL) + free_bonds * 0.905)


def test_bills_are_in_the_base_currency():
    assert figures(sovereign_bonds=100.0, sovereign_bills=100.0, base_currency="EUR") == (0, 80)


def test_bonds_lent_against_other_bonds_are_encumbered_and_make_no_call():
    row = first_row([fund(sovereign_bonds=1000.0)], lines=[line(400, encumbers_only=True)])
    assert (row["collateral_call"], row["bond_pnl"], row["unpledged_bonds"]) == pytest.approx((0, -95, 543))


@pytest.mark.parametrize(("cash", "agreement", "call"), [(410, "GMSL", 38), (41, "OTHR", 38), (39, "GMSL", 0)])
def test_bonds_lent_against_a_pool_make_a_call_if_a_tenth_of_it_is_cash(cash, agreement, call):
    lent = line(400, encumbers_only=True, loan_on_pool=True, master_agreement="GMSL")
    pool = line(-cash, None, is_pool=True, loan_on_pool=True, master_agreement=agreement)
    assert first_row([fund(sovereign_bonds=1000.0)], lines=[lent, pool])["collateral_call"] == pytest.approx(call)


def test_the_sectors_mix_weighs_collateral_in_one_currency():
    """GBP 100 of SHORT, and USD 625, which is GBP 400, of LONG."""
    lines = [line(100, fund_lei="G"), line(625, "LONG", fund_lei="G", currency="USD")]
    assert first_row([fund(sovereign_bonds=100.0), OTHER], lines=lines)["bond_pnl"] == pytest.approx(-16.3)


def test_sector_totals_leave_out_a_feeders_bonds_but_not_its_calls():
    funds = [fund(sovereign_bonds=200.0), fund("G", sovereign_bonds=150.0, is_feeder=True, cash=1.0)]
    total = first_round(funds, lines=[line(100), line(100, fund_lei="G")]).sector_summary().iloc[0]
    expected = {"nav": 1000, "nav_stressed": 981, "bond_pnl": -19, "pnl_aggregated": -19, "unpledged_bonds": 90.5}
    expected |= {"collateral_call": 19, "cash": 1, "funds": 2}
    assert total[list(expected)].to_dict() == pytest.approx(expected)
