import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from liqstress.ingest.readers.layouts import TRADES
from liqstress.pricing.swap_terms import SWAP_TERMS
from tests.support.records import (
    BANK,
    DAMAGE,
    FUND,
    OTHER_BANK,
    OTHER_FUND,
    SWAP,
    each_cell_damaged,
    margins,
    swaps,
    verdict,
)

BY_BANK = {"reporting_counterparty_id": BANK, "id_of_the_other_counterparty": FUND}
NO_SIDE = {"counterparty_side": None, "direction_of_leg_1": "TAKE", "direction_of_leg_2": "MAKE"}
PERIOD = "fixed_rate_payment_frequency_leg_1_time_period"
CASES = [
    ({}, "used"),
    ({"as_of_date": "2023-12-12"}, "out_of_scope other_day"),
    ({"asset_class": "EQ"}, "out_of_scope other_asset_class"),
    ({"action_type": "POSC"}, "out_of_scope part_of_a_position"),
    ({"action_type": "EROR"}, "out_of_scope terminated"),
    ({"termination_date": "2023-12-13"}, "out_of_scope terminated"),
    ({"action_type": "TERM", "termination_date": "2023-12-14"}, "used"),
    ({"termination_date": "1900-01-01"}, "used placeholder_date"),
    ({"termination_date": "1970-01-01"}, "used placeholder_date"),
    ({"maturity_date": "2023-12-13"}, "out_of_scope matured"),
    ({"maturity_date": "1933-12-13"}, "out_of_scope matured impossible_dates matured_before_start"),
    (
        {"maturity_date": "1900-01-01", "effective_date": None},
        "out_of_scope matured impossible_dates matured_before_start",
    ),
    ({"execution_timestamp": "2023-12-14T00:00:00Z"}, "out_of_scope executed_later"),
    ({"execution_timestamp": "2023-12-13T23:59:59Z"}, "used"),
    ({"execution_timestamp": "2099-12-31T00:00:00Z"}, "rejected implausible_value"),
    ({"as_of_date": "1900-01-01"}, "rejected implausible_value"),
    ({"fault": "too many cells"}, "rejected malformed_row"),
    ({"asset_class": "??"}, "rejected unknown_asset_class"),
    ({"contract_type": "CD"}, "rejected unsupported_product"),
    ({"notional_currency_2": "USD"}, "rejected currency_mismatch"),
    ({"product_classification": "HRCAVP"}, "rejected unsupported_product"),
    ({"notional_schedule": "yes"}, "rejected unreadable_value"),
    ({"collateral_portfolio_code": "NOTAVAILABLE"}, "used portfolio_not_named"),
    ({"fixed_rate_of_leg_2": "2"}, "rejected unsupported_product"),
    *(({name: None}, "rejected missing_value") for name in ("notional", "maturity_date", "effective_date", "trade_id")),
    ({"fixed_rate_of_leg_1": None}, "rejected missing_value"),
    ({"floating_rate_of_leg_2": None}, "rejected missing_value"),
    *(({name: "x"}, "rejected unreadable_value") for name in ("notional", "termination_date", "as_of_date")),
    ({"notional": "0"}, "rejected implausible_value"),
    ({"notional": "1e15"}, "rejected implausible_value"),
    ({"fixed_rate_of_leg_1": "390"}, "rejected implausible_value"),
    ({"effective_date": "2040-01-01"}, "rejected implausible_value"),
    ({"notional_currency_1": "XXX"}, "rejected missing_exchange_rate"),
    ({"floating_rate_of_leg_2": "porridge"}, "rejected unknown_index"),
    ({"name_of_the_floating_rate_of_leg_2": "Term SONIA"}, "rejected unknown_index"),
    ({"counterparty_side": None}, "rejected unknown_side"),
    (NO_SIDE | {"direction_of_leg_2": "TAKE"}, "rejected unknown_side"),
    (NO_SIDE | {"fixed_rate_of_leg_2": "3.9", "floating_rate_of_leg_1": "SONIA"}, "rejected unknown_side"),
    ({"fixed_rate_day_count_leg_1": "lunar"}, "rejected unknown_day_count"),
    ({PERIOD: "ADHO"}, "rejected unknown_frequency"),
    ({"effective_date": "2007-01-01", PERIOD: "EXPI"}, "rejected missing_fixing"),
    ({"notional": "-1000000"}, "used negative_notional"),
    ({"effective_date": None, "execution_timestamp": "2023-12-13T10:00:00Z"}, "used starts_on_execution"),
    ({"fixed_rate_of_leg_2": "0"}, "used second_fixed_rate_ignored"),
    ({"floating_rate_of_leg_2": None, "underlying_identification": "SONIA"}, "used index_from_underlying"),
    ({"floating_rate_of_leg_2": None, "floating_rate_of_leg_1": "SONIA"}, "used rate_and_index_on_one_leg"),
    ({"fixed_rate_day_count_leg_1": None}, "used default_day_count"),
    ({PERIOD: None}, "used default_frequency"),
    ({PERIOD: "DAIL"}, "used daily_means_annual"),
    ({"floating_rate_of_leg_2": "GBP-SONIA-COMPOUDN"}, "used fuzzy_index_match"),
    ({"notional_currency_1": "USD"}, "rejected currency_mismatch"),
    ({"fixed_rate_of_leg_1": "0.039"}, "used rate_as_fraction"),
    ({"id_of_the_other_counterparty": "N/A"}, "used invalid_counterparty_lei unknown_counterparty"),
    ({"value_of_contract": None}, "used no_reported_value"),
    ({"value_of_contract": "900000"}, "used value_far_from_model"),
    ({"value_of_contract": "-20000"}, "used value_has_opposite_sign"),
    ({"valuation_timestamp": "2023-11-01T00:00:00Z"}, "used stale_valuation"),
    ({"reporting_timestamp": "soon"}, "used unreadable_reporting_time"),
    ({"reporting_timestamp": "2024-02-01T00:00:00Z"}, "used reported_after_date"),
    (NO_SIDE | {"counterparty_side": "B"}, "used side_contradicts_legs"),
]


@pytest.fixture(scope="module")
def reviewed():
    return swaps(*(SWAP | changes for changes, _ in CASES))


@pytest.mark.parametrize("at", range(len(CASES)), ids=[" ".join(changes) for changes, _ in CASES])
def test_each_fault_gets_its_verdict_and_stays_with_its_fund(reviewed, at):
    assert (verdict(reviewed[at]), reviewed[at]["fund_lei"]) == (CASES[at][1], FUND)


def test_repairs_restore_the_terms(reviewed):
    plain = {name: reviewed[0][name] for name in SWAP_TERMS.names}
    assert (plain["receives_fixed"], plain["fixed_rate_pct"], plain["fixed_frequency"]) == (True, 3.9, "12M")
    for record in reviewed:
        if record["status"] == "used":
            assert {name: record[name] for name in plain} == plain


def test_a_trade_between_two_funds_is_two_positions_counted_once():
    mine, theirs = swaps(SWAP | {"id_of_the_other_counterparty": OTHER_FUND.lower()})
    assert [(r["fund_lei"], r["receives_fixed"], r["counted"]) for r in (mine, theirs)] == [
        (FUND, True, True),
        (OTHER_FUND, False, False),
    ]


@pytest.mark.parametrize("reporter", [None, "N/A", "NULL", "-"])
def test_a_record_with_no_reporter_could_be_a_funds(reporter):
    assert [verdict(r) for r in swaps(SWAP | {"reporting_counterparty_id": reporter})] == ["rejected missing_value"]


def test_other_parties_trades_are_not_reviewed():
    assert swaps(SWAP | {"reporting_counterparty_id": OTHER_BANK}) == []


def test_a_malformed_row_is_traced_to_its_fund():
    assert swaps({"fault": "shifted", "overflow": f"x;{FUND};y"})[0]["fund_lei"] == FUND


def test_trades_with_unknown_parties_share_no_netting_set():
    rows = (SWAP | {"id_of_the_other_counterparty": None, "trade_id": name} for name in "AB")
    assert [record["counterparty_lei"] for record in swaps(*rows)] == ["UNKNOWN:A", "UNKNOWN:B"]


def test_the_reported_value_is_converted_to_the_trades_currency():
    assert swaps(SWAP | {"currency_of_the_value": "USD"})[0]["reported_value"] == pytest.approx(20000 / 1.25 * 0.8)


def test_margin_received_by_the_bank_is_posted_by_the_fund():
    report = {"collateralisation": "OWC2", "initial_margin_received": "80", "initial_margin_posted": "5"}
    turned, blank = margins(BY_BANK | report | {"currency_of_the_initial_margin_received": "GBP"}, BY_BANK)
    assert (turned["collateral_category"], turned["initial_margin"], turned["initial_margin_currency"]) == (
        "OWC1",
        80,
        "GBP",
    )
    assert verdict(blank) == "rejected missing_value"


@pytest.mark.parametrize(
    ("amount", "currency", "warned"),
    [("80", "GBP", False), ("0", None, False), ("80", None, True), ("80", "XXX", True), ("some", "GBP", True)],
)
def test_initial_margin_that_cannot_be_used_is_named(amount, currency, warned):
    posted = {"initial_margin_posted": amount, "currency_of_the_initial_margin_posted": currency}
    assert ("initial_margin_unusable" in verdict(swaps(SWAP | posted)[0])) == warned


@settings(max_examples=15, deadline=None)
@given(
    st.booleans(),
    st.booleans(),
    st.sampled_from(["SONIA", "UK RPI"]),
    st.sampled_from(["0", "-0.25", "0.04", "4.5"]),
    st.sampled_from([("PRC1", "PRC2"), ("OWC2", "OWC1"), ("UNCL", "UNCL")]),
    st.integers(-300_000, 300_000),
)
def test_neither_the_reporter_nor_the_order_of_legs_changes_a_swap(receives, by_leg, index, rate, categories, value):
    def report(receives, category, value):
        one, other = ("TAKE", "MAKE") if receives else ("MAKE", "TAKE")
        legs = {"counterparty_side": None, "direction_of_leg_1": one, "direction_of_leg_2": other}
        terms = {"floating_rate_of_leg_2": index, "fixed_rate_of_leg_1": rate, "collateralisation": category}
        terms |= {"value_of_contract": str(value), "floating_rate_payment_frequency_leg_2_time_period": "3M"}
        return SWAP | terms | (legs if by_leg else {"counterparty_side": "S" if receives else "B"})

    own = report(receives, categories[0], value)
    swapped = {re.sub(r"leg_(\d)", lambda leg: f"leg_{3 - int(leg[1])}", name): cell for name, cell in own.items()}
    first, *others = swaps(own, report(not receives, categories[1], -value) | BY_BANK, swapped)
    assert (first["status"], first["receives_fixed"]) == ("used", receives)
    names = [*SWAP_TERMS.names, "fund_lei", "counterparty_lei", "collateral_category", "reported_value", "model_value"]
    for other, repair in zip(others, ("other_side_only", "leg_order"), strict=True):
        assert [other[name] for name in names] == [first[name] for name in names]
        assert repair in verdict(other)


def assert_accounted_for(records):
    for record in records:
        assert math.isfinite(record["model_value"]) if record["status"] == "used" else record["reason"]


def test_any_one_damaged_cell_leaves_a_value_or_a_reason():
    assert_accounted_for(swaps(*each_cell_damaged(TRADES, SWAP)))


@settings(max_examples=30, deadline=None)
@given(st.lists(st.dictionaries(st.sampled_from([f.name for f in TRADES.fields]), st.sampled_from(DAMAGE)), max_size=3))
def test_small_damaged_batches_leave_a_value_or_a_reason(damage):
    assert_accounted_for(swaps(*(SWAP | cells for cells in damage)))


def test_a_batch_of_empty_columns_is_rejected():
    assert [swaps({})[0]["status"], margins({})[0]["status"]] == ["rejected"] * 2
