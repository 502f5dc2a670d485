import math

import pandas as pd
import pytest

from liqstress.errors import InputError
from liqstress.ingest.checks.cross_checks import with_gaps
from liqstress.ingest.readers.layouts import FUNDS
from liqstress.ingest.reference.funds import read_funds, without_closed
from liqstress.ingest.review.ledger import Ledger
from liqstress.lake.reference_data import selected
from liqstress.scenarios.assumptions import FundSelection
from tests.support.books import TODAY
from tests.support.records import FILING, FUND, OTHER_FUND, each_cell_damaged, found, market, source

OTHER = FILING | {"lei": OTHER_FUND, "name": "Beta Equity"}
TOTALS = {"fund_lei": FUND, "dataset": "emir", "status": "used", "currency": "GBP", "trades": 1}
TOTALS |= dict.fromkeys(["notional", "pledged", "collateral", "borrowed"], math.nan) | {
    "unsized": 0,
    "valued": 0,
    "contradicted": 0,
}


def read(*rows):
    ledger = Ledger()
    return read_funds([source(FUNDS, rows)], TODAY, market(), "EUR", ledger), ledger


def gaps(filing, *totals, warned_of=None):
    funds, ledger = read(FILING | filing)
    if warned_of:
        ledger.warn("holdings", warned_of, "", FUND)
    totals = pd.DataFrame([TOTALS | row for row in totals], columns=[*TOTALS, "currency_2"])
    warned = pd.DataFrame(columns=["fund_lei", "code", "records"])
    return with_gaps(funds, totals, warned, market(), "EUR", ledger).iloc[0]


@pytest.mark.parametrize(
    ("changes", "codes"),
    [
        ({}, ""),
        ({"unencumbered_cash": None}, "cash_unreported"),
        ({"unencumbered_cash": "plenty"}, "cash_unreported unreadable_amount"),
        ({"mmf_holdings": "-1"}, "mmf_negative"),
        ({"securities_posted": "-300"}, "securities_posted_unusable"),
        ({"securities_posted": "some"}, "securities_posted_unusable unreadable_amount"),
        ({"securities_posted": "0", "repo_borrowing": "-300"}, "repo_borrowing_unusable"),
        ({"nav": "0", "aum": "1000"}, "nav_zero"),
        ({"unencumbered_cash": "50000"}, "cash_above_fund_size"),
        ({"sovereign_bonds": "900000", "aum": "3000"}, "bonds_above_fund_size"),
        ({"sovereign_bonds": "4000"}, ""),
        ({"period_end": "2022-12-31"}, "old_aifmd_period"),
        ({"period_end": "2032-09-30"}, "no_filing_stands only_later_periods"),
        ({"filing_status": "cancelled"}, "no_filing_stands only_later_periods"),
        ({"filed_at": "later"}, "unreadable_filing_time"),
        ({"lei": "FUNDA000000000000000"}, "invalid_fund_lei"),
        ({"lei": None}, "missing_value"),
        ({"master_feeder_status": "Feeder"}, "feeder_fund"),
        ({"master_feeder_status": "Feeder AIF"}, "feeder_fund"),
        ({"master_feeder_status": "T"}, "feeder_fund"),
        ({"master_feeder_status": "F"}, "unknown_feeder_status"),
        ({"master_feeder_status": "Master"}, ""),
        ({"master_feeder_status": "Fund of funds"}, "unknown_feeder_status"),
        ({"base_currency": "XXX"}, "fund_record_rejected missing_exchange_rate"),
        ({"period_end": None}, "fund_record_rejected missing_value"),
    ],
)
def test_each_fault_is_recorded(changes, codes):
    assert found(read(FILING | changes, OTHER)[1]) == codes.split()


def test_the_last_filing_for_the_latest_past_period_is_used():
    filings = [
        ("2023-09-30", "2023-11-01", "1001"),
        ("2023-09-30", "2023-10-20", "1002"),
        ("2023-06-30", "2023-12-01", "1003"),
        ("2023-12-31", "2024-01-20", "1004"),
    ]
    funds, ledger = read(*(FILING | {"period_end": end, "filed_at": at, "nav": nav} for end, at, nav in filings))
    assert funds["nav"].tolist() == [1001]
    counts = ledger.files().to_pylist()
    assert [sum(file[name] for file in counts) for name in ("read", "used", "superseded")] == [4, 1, 2]


def test_two_filings_of_one_moment_are_flagged():
    assert found(read(FILING, FILING | {"nav": "999"})[1]) == ["conflicting_reports"]


A, B = {"national_code": "A"}, {"national_code": "B", "name": "Second", "nav": "200"}
LATER = {"filed_at": "2023-11-01T00:00:00Z"}


@pytest.mark.parametrize(
    ("filings", "nav", "said"),
    [
        ([A, B], 1200, "sub_funds_added"),
        ([A, B, B | LATER | {"nav": "300"}], 1300, "sub_funds_added"),
        ([A, B | {"period_end": "2023-06-30"}], 1000, "sub_fund_behind"),
        # None of these is a second sub-fund, and adding would double the fund's cash.
        ([A | {"last_filing": "true"}, B], 200, "shared_lei"),
        ([A | {"reporting_member_state": "IE"}, B | LATER | {"reporting_member_state": "LU"}], 200, "shared_lei"),
        ([LATER, A, B], 1000, "conflicting_reports shared_lei"),
        ([A, {"national_code": "B"}], 1000, "shared_lei"),
    ],
)
def test_sub_funds_under_one_lei_are_added(filings, nav, said):
    for order in (filings, filings[::-1]):
        funds, ledger = read(*(FILING | each for each in order))
        assert (funds["nav"].tolist(), set(found(ledger))) == ([nav], set(said.split()))


@pytest.mark.parametrize("status", [None, "nothing_to_report"])
def test_a_closed_fund_stays_only_if_it_has_trades(status):
    for trading, kept in (([], [OTHER_FUND]), ([FUND], [FUND, OTHER_FUND])):
        funds, ledger = read(FILING | {"last_filing": "true", "filing_status": status}, OTHER)
        assert without_closed(funds, trading, ledger)["fund_lei"].tolist() == kept
        assert found(ledger) == ["last_filing"] and ledger.files()["rejected"].to_pylist() == [0]


def test_a_rejected_fund_keeps_a_row_with_no_amounts():
    funds, _ = read(FILING | {"base_currency": None}, OTHER)
    assert funds["cash"].isna().tolist() == [True, False]


@pytest.mark.parametrize("selection", [{"name_pattern": "*ldi"}, {"leis": [FUND.lower()]}])
def test_funds_can_be_selected(selection):
    assert selected(read(FILING, OTHER)[0], FundSelection(**selection)) == [FUND]


@pytest.mark.parametrize("rows", [[], [{}], [FILING | {"period_end": "2024-03-31"}]])
def test_no_usable_fund_is_an_input_error(rows):
    with pytest.raises(InputError, match="no fund"):
        read(*rows)


def test_damaged_cells_are_all_accounted_for():
    rows = each_cell_damaged(FUNDS, FILING)
    funds, ledger = read(*(row | {"lei": f"F{at}"} for at, row in enumerate(rows)))
    files = ledger.files().to_pandas()
    assert len(funds) == files["used"].sum() + files["rejected"].sum() == len(rows) - files["out_of_scope"].sum()


@pytest.mark.parametrize(
    ("filing", "totals", "warning"),
    [
        ({}, [], None),
        ({"aum": "3000"}, [], "leverage_but_no_trades"),
        (
            {"repo_borrowing": "500"},
            [{"borrowed": 100, "collateral": 100}],
            "borrowing_without_repos; repo_borrowing_differs",
        ),
        (
            {"repo_borrowing": "500"},
            [{"status": "rejected", "borrowed": 500}],
            "unpriced_trades (1); repo_borrowing_differs",
        ),
        ({"aum": "3000"}, [{"dataset": "sftr"}], "leverage_but_no_derivatives"),
        ({"aum": "3000"}, [{"notional": 19}], "leverage_but_no_derivatives"),
        ({"aum": "3000"}, [{"notional": 21}], None),
        ({}, [{"valued": 5, "contradicted": 3}], "most_values_contradict"),
        ({}, [{"valued": 6, "contradicted": 3}], None),
        ({"aum": "1000", "unencumbered_cash": "600", "mmf_holdings": "700"}, [], "mmf_above_fund_size"),
        ({"other_sovereign_bonds": "5"}, [], "other_sovereign_codes"),
        ({}, [{"pledged": 950}], "pledged_more_than_held"),
        ({}, [{"borrowed": 100, "collateral": 10}], "collateral_below_borrowing"),
        ({}, [{"status": "rejected", "trades": 2}], "unpriced_trades (2)"),
        ({"unencumbered_cash": None}, [], "cash_unreported"),
    ],
)
def test_gaps_show_in_the_funds_own_row(filing, totals, warning):
    assert gaps(filing, *totals)["data_warnings"] == warning


def test_unpriced_amounts_are_converted_and_unknown_is_not_zero():
    row = gaps({}, {"status": "rejected", "notional": 80, "pledged": 40})
    assert row["unpriced_notional"] == 100
    assert math.isnan(gaps({}, {"status": "rejected"})["unpriced_notional"])


def test_derivatives_that_only_the_holdings_show_are_a_gap():
    rows = (gaps({}, *totals, warned_of="derivatives_in_holdings") for totals in ([], [{"notional": 1.0}]))
    assert ["derivatives_without_emir" in row["data_warnings"] for row in rows] == [True, False]
