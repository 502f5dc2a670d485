"""From reported rows to the right product, or the right rejection."""

import dataclasses
import random
import re

import pytest

from liqstress.ingest.readers.flat.files import list_files
from liqstress.ingest.readers.layouts import TRADES
from liqstress.ingest.readers.xml.cutting import cut_records
from liqstress.ingest.readers.xml.emir import trade_rows
from liqstress.ingest.readers.xml.shapes import read_batches
from liqstress.market.conventions import Conventions
from tests.support import records
from tests.support.books import rpi_swap
from tests.support.products import basis_swap, fra, ois, term_swap, without_fixing, world, year_on_year
from tests.support.quantlib_products import product_values
from tests.support.records import BANK, FUND, review, verdict
from tests.support.reports import CAP, CROSS_CURRENCY, FORWARD, FUTURE, RETURN_SWAP, SWAPTION

LIFE = ("2022-03-17", "2032-03-17")
TRADE = {name: cell for name, cell in records.SWAP.items() if "leg" not in name and name != "value_of_contract"}
TRADE |= {"notional_currency_1": "EUR", "effective_date": LIFE[0], "maturity_date": LIFE[1]}
FIXED_EVERY, FIRST_EVERY, FLOATING_EVERY = (
    f"{kind}_rate_payment_frequency_leg_{n}_time_period" for kind, n in (("fixed", 1), ("floating", 1), ("floating", 2))
)
PERIOD = "floating_rate_reference_period_leg_2_time_period"
FRA = {"contract_type": "FR", "effective_date": "2024-03-18", "maturity_date": "2024-06-18"}
GBP, USD = ({"notional_currency_1": code} for code in ("GBP", "USD"))
STEPS = "2025-03-17:600000;2028-03-17:200000"


def against(label, **cells):
    return TRADE | {"fixed_rate_of_leg_1": "4", "floating_rate_of_leg_2": label} | cells


def floating(first, second, **cells):
    return TRADE | {"floating_rate_of_leg_1": first, "floating_rate_of_leg_2": second} | cells


def legs_swapped(row):
    return {re.sub(r"leg_([12])", lambda leg: f"leg_{3 - int(leg[1])}", name): cell for name, cell in row.items()}


def other_sides(row):
    opposite = {"S": "B", "MAKE": "TAKE", "TAKE": "MAKE", FUND: BANK, BANK: FUND}
    return {name: opposite.get(cell, cell) for name, cell in row.items()}


THREES_SIXES = basis_swap("EURIBOR_3M", "EURIBOR_6M", *LIFE)
DIRECTIONS = {"direction_of_leg_1": "TAKE", "direction_of_leg_2": "MAKE"}
PRODUCTS = [
    (against("ESTR"), ois("ESTR", *LIFE)),
    (against("EONIA"), ois("EONIA", *LIFE)),
    (against("SOFR + 25bp", **USD), ois("SOFR", *LIFE, spread_pct=0.25)),
    (against("EURIBOR 3M", spread_of_leg_2="-0.1"), term_swap("EURIBOR_3M", *LIFE, spread_pct=-0.1)),
    (against("EURI", **{PERIOD: "1M"}), term_swap("EURIBOR_1M", *LIFE)),
    (against("EURI", **{FLOATING_EVERY: "Y"}), term_swap("EURIBOR_12M", *LIFE)),
    (against("EURI", notional_schedule=STEPS), term_swap("EURIBOR_6M", *LIFE, notional_schedule=STEPS)),
    (against("EURI", **FRA), fra("EURIBOR_3M", "2024-03-18", "2024-06-18")),
    (
        against("EURIBOR 3M", **FRA | {"contract_type": "SW", FLOATING_EVERY: "EXPI"}),
        term_swap("EURIBOR_3M", "2024-03-18", "2024-06-18"),
    ),
    (against("USD LIBOR 3M", **USD), term_swap("USD_LIBOR_3M", *LIFE, fixed_frequency="6M")),
    (against("LIBO", **GBP), term_swap("GBP_LIBOR_6M", *LIFE, fixed_frequency="6M", fixed_day_count="ACT/365F")),
    (floating("EURIBOR 3M", "EURIBOR 6M", spread_of_leg_1="0.12"), THREES_SIXES),
    (floating("EURIBOR 3M", "EURIBOR 6M", fixed_rate_of_leg_1="0.12"), THREES_SIXES),
    (floating("EURI", "EURI", spread_of_leg_1="0.12", **{FIRST_EVERY: "3M", FLOATING_EVERY: "6M"}), THREES_SIXES),
    (floating("EURIBOR 3M", "EURIBOR 6M", **DIRECTIONS), THREES_SIXES | {"fixed_rate_pct": 0}),
    (
        floating("ESTR", "EURIBOR 3M", spread_of_leg_1="0.12", spread_of_leg_2="0.05", **DIRECTIONS),
        basis_swap("ESTR", "EURIBOR_3M", *LIFE, spread_pct=0.05, fixed_frequency="3M"),
    ),
    (floating("ESTR 12M", "ESTR 6M", fixed_rate_of_leg_1="4"), ois("ESTR", *LIFE)),
    (against("HICPxT"), rpi_swap(*LIFE, index="EUR_HICPXT")),
    (against("HICPxT", **{FIXED_EVERY: "Y", FLOATING_EVERY: "EXPI"}), rpi_swap(*LIFE, index="EUR_HICPXT")),
    (against("HICPxT", **{FIXED_EVERY: "1Y"}), year_on_year("EUR_HICPXT", *LIFE)),
    (against("UK CPI", **GBP, **{FIXED_EVERY: "Y"}), rpi_swap(*LIFE, index="UK_CPI")),
    (against("UK CPI", **GBP, **{FLOATING_EVERY: "M"}), rpi_swap(*LIFE, index="UK_CPI")),
    (against("UK CPI", **GBP, **{FLOATING_EVERY: "1Y"}), year_on_year("UK_CPI", *LIFE)),
]


@pytest.mark.parametrize(("row", "terms"), PRODUCTS)
def test_a_product_has_one_value_however_it_is_reported(row, terms):
    found = [review(each) for each in (row, legs_swapped(row), other_sides(row), other_sides(legs_swapped(row)))]
    assert [record["detail"] for record in found] == [None] * 4
    expected = product_values([terms], world())[0]
    assert [record["model_value"] for record in found] == pytest.approx([expected] * 4, abs=0.01)


@pytest.mark.parametrize(
    ("row", "code"),
    [
        (against("EURI"), "default_tenor"),
        (against("LIBO", **GBP), "benchmark_fallback"),
        (against("HICPxT", **{FIXED_EVERY: "1Y"}), "year_on_year"),
        (against("UK CPI", **GBP, **{FIXED_EVERY: "Y"}), "zero_coupon"),
        (against("ESTR", spread_of_leg_1="0.1"), "spread_on_fixed_leg"),
        (floating("ESTR", "EURIBOR 6M", fixed_rate_of_leg_1="0.12"), "spread_from_fixed_rate"),
        (against("ESTR", notional_schedule="2023-03-17:500000"), "notional_schedule_incomplete"),
        (against("EURI", **FRA | {"effective_date": "2023-12-12"}), "fra_settled"),
    ],
)
def test_each_assumption_is_recorded(row, code):
    assert code in verdict(review(row)).split()


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (against("EURIBOR 6M", contract_type="ST"), "missing_value"),
        (against("EURIBOR 6M", contract_type="CD"), "unsupported_product"),
        (against("EURIBOR 6M capped at 3%"), "unknown_index"),
        (against("UK RPI LPI (0,5)", **GBP), "unknown_index"),
        (against("SOFR", notional_currency_2="USD", **FRA), "unsupported_product"),
        (floating("ESTR", "SOFR", spread_of_leg_1="0.1"), "currency_mismatch"),
        (against("EURI", **{PERIOD: "10Y"}), "unsupported_index"),
        (against("EURI", **{PERIOD: "1W"}), "unsupported_index"),
        (against("EURIBOR 3M", **{FLOATING_EVERY: "Y"}), "unsupported_product"),
        (against("ESTR", **FRA), "unsupported_product"),
        (against("HICPxT", spread_of_leg_2="0.1"), "unsupported_product"),
        (against("HICPxT", **{FLOATING_EVERY: "1M"}), "unsupported_product"),
        (against("HICPxT", **{FIXED_EVERY: "EXPI", FLOATING_EVERY: "1Y"}), "unsupported_product"),
        (against("ESTR", notional_schedule=STEPS, **{FIXED_EVERY: "Y", FLOATING_EVERY: "EXPI"}), "unsupported_product"),
        (against("ESTR", notional_schedule="halves in 2030"), "unreadable_value"),
        (floating("ESTR", "ESTR", **DIRECTIONS), "missing_value"),
        (floating("ESTR", "EURIBOR 6M", fixed_rate_of_leg_1="3.1"), "implausible_value"),
        (floating("ESTR", "EURIBOR 6M"), "unknown_side"),
    ],
)
def test_what_is_not_priced_keeps_its_notional_and_fund(row, reason):
    for record in map(review, (row, other_sides(legs_swapped(row)))):
        assert (verdict(record), record["notional"], record["fund_lei"]) == (f"rejected {reason}", 1e6, FUND)


def test_a_missing_fixing_or_curve_is_named():
    row = against("EURIBOR 6M")
    assert review(row, without_fixing(world(), "EURIBOR_6M", "2023-09-14"))["reason"] == "missing_fixing"
    assert review(row, records.market())["detail"] == "no ESTR or EURIBOR_6M curve for the valuation date"


def test_a_new_term_rate_needs_only_settings():
    krona = {"currency": "SEK", "calendar": "SE", "discount_curve": "SWESTR", "fixed_day_count": "30/360"}
    indices = {"SWESTR": krona | {"kind": "overnight"}, "STIBOR_3M": krona | {"kind": "term", "tenor_months": 3}}
    curves = dict.fromkeys(indices, world().curves["ESTR"])
    market = Conventions(indices=indices).applied_to(dataclasses.replace(world(), curves=curves, per_eur={"SEK": 11}))
    cells = {"notional_currency_1": "SEK", "effective_date": "2024-06-21", "maturity_date": "2025-06-21", PERIOD: "3M"}
    record = review(against("STBO", **cells, **{FIXED_EVERY: "Y"}), market, {"STBO": "STIBOR"})
    # Midsummer Eve moves the start to 24 June, and the end is Monday 23 June: 359 days of 360.
    start, end = curves["SWESTR"].discount(194 / 365), curves["SWESTR"].discount(558 / 365)
    assert record["model_value"] == pytest.approx(1e6 * (0.04 * 359 / 360 * end - start + end), abs=0.01)


@pytest.mark.parametrize(
    ("sample", "expected"),
    [
        ("IRS-Fixed-Float-ex01", ("USD_LIBOR_3M", None, True, 2.53, None)),
        ("IRS-Fixed-Float-ex02-ZC", ("GBP_LIBOR_6M", None, False, 2, None)),
        ("IRS-Fixed-Float-ex04-Spread", ("USD_LIBOR_3M", None, True, 1, 0.15)),
        ("IRS-Fixed-Float-ex07", ("EURIBOR_3M", None, False, -0.15, None)),
        ("FRA-ex02", ("USD_LIBOR_3M", "fra", True, 7, None)),
        ("IRS-Fixed-Float-ex06-OIS", "unsupported_index"),
        ("IRS-Fixed-Float-ex08", "unknown_index"),
        ("IRS-Basis-ex03-OIS", "missing_value"),
        ("IRS-FixedFloat-ZC-KnownAmount", "missing_value"),
        ("Inflation-Fixed-Float-ex01-YoY", "missing_value"),
        ("Inflation-Fixed-Float-ZC-NotionalAmt", "missing_value"),
        ("Inflation-Fixed-Float-ex02-ZC-FixedAmt", "missing_value"),
        ("CCS-Fixed-Float-ex02", ("GBP_LIBOR_6M", "cross_currency_swap", True, 0.12, None)),
    ],
)
def test_isda_samples_moved_to_a_fund_and_to_live_dates(shared, sample, expected):
    (file,) = list_files(str(shared / f"data/formats/emir/samples/isda-drr/IR-{sample}.xml"), sample)
    (batch,) = read_batches(cut_records(file, "New", "Mod"), trade_rows, TRADES)
    row = {name: cell for name, cell in batch.to_pylist()[0].items() if name != "row" and "timestamp" not in name}
    row |= {name: TRADE[name] for name in ("trade_id", "reporting_counterparty_id", "id_of_the_other_counterparty")}
    row |= {"effective_date": "2024-03-18", "maturity_date": "2024-06-18" if "FRA" in sample else "2029-03-18"}
    record = review(row)
    terms = tuple(record[name] for name in ("index", "product", "receives_fixed", "fixed_rate_pct", "spread_pct"))
    assert (record["reason"] or terms) == expected, record["detail"]


def test_a_record_is_read_alike_whatever_else_is_in_its_batch(monkeypatch):
    rows = [row for row, _ in PRODUCTS] + [CAP, CROSS_CURRENCY, FORWARD, FUTURE, RETURN_SWAP, SWAPTION]
    rows += random.Random(0).sample([each for row in rows[-7:] for each in records.each_cell_damaged(TRADES, row)], 600)
    found = []
    for share in (2, -1):  # Each product on its own rows, and each on the whole batch.
        monkeypatch.setattr("liqstress.ingest.trades.derivatives._NOT_WORTH_COPYING", share)
        found.append(records.swaps(*rows, market=world()))
    assert len({row["product"] for row in found[0] if row["status"] == "used"}) > 5
    for own, whole in zip(*found, strict=True):
        assert own == {name: pytest.approx(cell) if isinstance(cell, float) else cell for name, cell in whole.items()}
