import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from liqstress.ingest.readers.layouts import REPOS
from tests.support.records import BANK, DAMAGE, FUND, GILT, REPO, UNLISTED_GILT, each_cell_damaged, repos, verdict

BY_BANK = {"reporting_counterparty": BANK, "other_counterparty": FUND}
POOL = {"uti": None, "principal_amount": None, "counterparty_side": None}
VALUE, UNLISTED = "collateral_market_value", {"collateral_isin": UNLISTED_GILT}
PRICED = {"collateral_nominal": "2000", "collateral_price_pct": "50"}
LOAN = {"type_of_sft": "SLEB", "counterparty_side": "TAKE", "principal_amount": None}
LOAN |= {"lent_isin": GILT, "lent_market_value": "700", "lent_currency": "GBP"}
AGAINST_CASH = {
    "collateral_isin": None,
    VALUE: None,
    "cash_collateral_amount": "1000",
    "cash_collateral_currency": "EUR",
}
BORROWED = LOAN | {"counterparty_side": "GIVE", "collateral_isin": None, VALUE: None}
CASES = [
    ({}, "used"),
    ({"maturity_date": None}, "used"),
    ({"haircut": "0.02"}, "used may_be_fraction"),
    ({"haircut": "0.02%"}, "used"),
    ({"value_date": "2023-12-13"}, "used"),
    ({"value_date": "2023-12-14"}, "out_of_scope starts_later"),
    ({"value_date": "2099-12-31", "maturity_date": None}, "rejected implausible_value"),
    ({"value_date": "2024-12-01"}, "rejected implausible_value"),
    ({"maturity_date": "2023-12-13"}, "out_of_scope matured"),
    ({"maturity_date": "1900-01-01"}, "out_of_scope matured impossible_dates matured_before_start"),
    ({"termination_date": "1900-01-01"}, "used placeholder_date"),
    ({"termination_date": "1999-01-01"}, "out_of_scope terminated impossible_dates terminated_before_start"),
    (
        UNLISTED
        | {"collateral_maturity": "2040-01-01", "collateral_isin": "US0378331005", "collateral_currency": "USD"},
        "rejected bond_not_priced",
    ),
    (LOAN, "used"),
    (LOAN | {"lent_currency": None}, "used currency_of_bond"),
    (LOAN | {"lent_market_value": None, "loan_value": "700"}, "used value_of_the_loan"),
    (LOAN | {"lent_isin": None}, "rejected missing_value"),
    (LOAN | {"lent_type": "MEQU"}, "out_of_scope not_a_bond"),
    (BORROWED | {"uncollateralised": "true"}, "out_of_scope nothing_given"),
    ({"type_of_sft": "MGLD", "counterparty_side": "TAKE"}, "out_of_scope nothing_given"),
    (PRICED | {VALUE: None, "collateral_price_pct": "0.5"}, "rejected missing_value"),
    ({"type_of_sft": "loan"}, "rejected unsupported_product"),
    ({"counterparty_side": "B"}, "rejected unknown_side"),
    ({"uti": None}, "rejected missing_value"),
    ({"collateral_isin": None}, "rejected missing_value"),
    ({VALUE: None}, "rejected missing_value"),
    ({VALUE: "lots"}, "rejected unreadable_value"),
    ({VALUE: "1e20"}, "rejected implausible_value"),
    ({VALUE: "0"}, "used zero_collateral"),
    (PRICED | {VALUE: None}, "used nominal_times_price"),
    (PRICED | {VALUE: "0"}, "used nominal_times_price"),
    ({"collateral_currency": "XXX"}, "rejected missing_exchange_rate"),
    ({"collateral_currency": None}, "used currency_of_principal"),
    ({"collateral_type": "CASH"}, "used cash_with_isin"),
    ({"haircut": "250"}, "used unusable_haircut"),
    (UNLISTED, "rejected unknown_bond"),
    (UNLISTED | {"collateral_maturity": "9999-12-31"}, "rejected unknown_bond"),
    (UNLISTED | {"collateral_maturity": "2040-01-01"}, "used bond_assumed_at_par par_bond"),
    (
        {"collateral_isin": "GB0000000001", "collateral_maturity": "2040-01-01"},
        "used bond_assumed_at_par invalid_isin par_bond",
    ),
    (POOL | {"counterparty_side": "GIVE"}, "used side_contradicts_sign"),
]


@pytest.mark.parametrize(("changes", "expected"), CASES)
def test_each_fault_gets_its_verdict(changes, expected):
    assert verdict(repos(REPO | changes)[0]) == expected


@pytest.mark.parametrize(
    ("changes", "gives", "isin", "value"),
    [
        ({VALUE: "-1000"}, True, GILT, 1000),
        ({"counterparty_side": "TAKE"}, False, GILT, 1000),
        (BY_BANK | {"counterparty_side": "TAKE"}, True, GILT, 1000),
        (BY_BANK, False, GILT, 1000),
        (POOL | {VALUE: "-7"}, True, GILT, 7),
        (POOL | BY_BANK | {VALUE: "-7"}, False, GILT, 7),
        (PRICED | {VALUE: "0"}, True, GILT, 1000),
        ({"collateral_type": "CASH", "collateral_isin": None}, True, None, 1000),
        ({"net_exposure": "true", "collateral_isin": None, VALUE: None}, True, None, 0),
        # Rejected, but the bonds must still count as pledged.
        ({"counterparty_side": None}, True, GILT, 1000),
        ({"uti": None}, True, GILT, 1000),
    ],
)
def test_a_line_is_seen_from_the_funds_side(changes, gives, isin, value):
    (line,) = repos(REPO | changes)
    assert (line["fund_lei"], line["gives_collateral"], line["isin"], line["market_value"]) == (
        FUND,
        gives,
        isin,
        value,
    )


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (LOAN, (True, 700, None, True)),
        (LOAN | BY_BANK | {"counterparty_side": "GIVE"}, (True, 700, None, True)),
        (LOAN | {"type_of_sft": None, "collateral_isin": None, VALUE: None}, (True, 700, None, True)),
        (LOAN | AGAINST_CASH, (True, 700, 800, False)),
        (LOAN | AGAINST_CASH | {"counterparty_side": "GIVE"}, (False, 700, 800, False)),
        (BORROWED, (True, 0, 700, True)),
        ({"lent_market_value": "1000", "lent_isin": GILT}, (True, 1000, 980, False)),
        (POOL | {"master_agreement": "GMSL"}, (False, 1000, None, True)),
        (LOAN | {"counterparty_side": "GIVE"}, (True, 1000, None, True)),
        ({"type_of_sft": "MGLD", "principal_amount": None}, (True, 1000, None, True)),
        # Rejected, since the security is not given, but about as much as the collateral is out on loan.
        ({"type_of_sft": "SLEB", "counterparty_side": "TAKE"}, (True, 1000, None, True)),
        (POOL | {"collateral_nominal": "-900"}, (True, 1000, None, False)),
    ],
)
def test_a_loan_against_cash_is_a_repo_and_any_other_only_encumbers(changes, expected):
    (line,) = repos(REPO | changes)
    assert (line["gives_collateral"], line["market_value"], line["principal"], line["encumbers_only"]) == expected


@pytest.mark.parametrize("cells", [{"open_term": "true"}, {"maturity_date": "9999-12-31"}])
def test_an_open_term_outweighs_a_maturity(cells):
    assert repos(REPO | cells)[0]["maturity_date"] is None


def assert_accounted_for(lines):
    for line in lines:
        assert 0 <= line["market_value"] < 1e13 if line["status"] == "used" else line["reason"]


def test_any_one_damaged_cell_leaves_a_value_or_a_reason():
    for row in (REPO, REPO | LOAN | AGAINST_CASH, REPO | UNLISTED | POOL | {"collateral_maturity": "2040-01-01"}):
        assert_accounted_for(repos(*each_cell_damaged(REPOS, row), {}))


@settings(max_examples=30, deadline=None)
@given(st.lists(st.dictionaries(st.sampled_from([f.name for f in REPOS.fields]), st.sampled_from(DAMAGE)), max_size=3))
def test_small_damaged_batches_leave_a_value_or_a_reason(damage):
    assert_accounted_for(repos(*(REPO | cells for cells in damage)))


def test_a_line_with_no_bond_maturity_does_not_depend_on_what_memory_held_before(monkeypatch):
    empty = np.empty

    def dirty(*shape, **options):
        array = empty(*shape, **options)
        if array.dtype == float:
            array.fill(1e308)
        return array

    monkeypatch.setattr(np, "empty", dirty)
    assert verdict(repos(REPO)[0]) == "used"
