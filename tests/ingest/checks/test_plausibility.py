import datetime as dt
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liqstress.ingest.checks.plausibility import MarketUse, check_market
from liqstress.ingest.readers.sources import InputSettings, file_sources, find_files
from liqstress.ingest.reference.bonds import bonds_frame, read_bonds
from liqstress.ingest.reference.market import read_market
from liqstress.ingest.review.ledger import Ledger
from liqstress.lake.schemas import BONDS, MARKET
from tests.support import case

DAY, UNUSED = dt.date(2024, 1, 31), "implausible_but_unused"
USE = MarketUse({"EUR", "GBP", "USD"}, {"SONIA", "UK_RPI"}, {"HELD"})


def curve(name, *rates, date=DAY):
    point = {"kind": "curve", "name": name, "date": date, "file": "curves.csv"}
    return [point | {"tenor_years": tenor, "value": rate} for tenor, rate in zip((0.5, 10, 30), rates, strict=False)]


def fixings(name, values):
    row = {"kind": "fixing", "name": name, "file": "fixings.csv"}
    return [row | {"date": dt.date.fromisoformat(day), "value": value} for day, value in values.items()]


def fx(date=DAY, **rates):
    return [{"kind": "exchange_rate", "name": k, "date": date, "value": v, "file": "fx.csv"} for k, v in rates.items()]


def bond(isin="HELD", **changes):
    terms = {"currency": "GBP", "coupon_pct": 4.25, "maturity_date": dt.date(2055, 12, 7), "index_linked": False}
    return {"isin": isin} | terms | changes


def doubts(rows, bonds, date, used):
    check_market(rows, bonds, date, used, ledger := Ledger())
    return [(row["code"], row["detail"]) for row in ledger.findings().to_pylist()]


def codes(rows=(), bonds=(), date=DAY, used=USE):
    tables = pa.Table.from_pylist(list(rows), MARKET), bonds_frame(pa.Table.from_pylist(list(bonds), BONDS))
    return [code for code, _ in doubts(*tables, date, used)]


def folder_doubts(folder, date=DAY):
    settings, ledger = InputSettings(), Ledger()
    sources = file_sources("market", find_files("market", settings, str(folder), date), settings, {date})
    bonds = read_bonds(sources, date, ledger)
    return doubts(read_market(sources, date, None, ledger), bonds, date, replace(USE, isins=set(bonds["isin"])))


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ({"GBP": 0.85435, "USD": 1.0837, "JPY": 160.19, "EUR": 1}, []),
        ({"GBP": 1.17}, ["implausible_exchange_rate"]),
        ({"GBP": 85.435}, ["implausible_exchange_rate"]),
        ({"GBP": 0.85435, "JPY": 0.00625}, [UNUSED]),
        ({"GBP": 0.788, "EUR": 0.923}, ["implausible_exchange_rate"]),
    ],
)
def test_exchange_rates(rates, expected):
    assert codes(fx(**rates)) == expected


def test_a_dollar_near_parity_goes_with_its_file():
    day = dt.date(2022, 9, 28)
    assert codes(fx(day, USD=0.9565, JPY=138.39), date=day) == []
    assert codes(fx(day, USD=1 / 0.9565, JPY=1 / 138.39), date=day) == ["implausible_exchange_rate", UNUSED]


def test_a_run_in_one_currency_needs_no_exchange_rate():
    assert codes(fx(GBP=1.17), used=replace(USE, currencies={"GBP"})) == [UNUSED]


def test_bands_widen_past_known_history_but_still_catch_slips():
    soon, later = dt.date(2026, 12, 18), dt.date(2031, 6, 2)
    assert codes(fx(soon, GBP=1.01, USD=0.95) + curve("SONIA", 0.25, 0.9, date=soon), date=soon) == []
    assert codes(fx(later, GBP=1.1) + curve("SONIA", -0.1, 0.05, date=later), date=later) == []
    assert len(codes(fx(soon, GBP=1.15) + curve("SONIA", 0.037, 0.045, date=soon), date=soon)) == 2


@given(st.dates(dt.date(2009, 1, 1), dt.date(2026, 12, 31)), st.floats(1.2, 5.5), st.floats(0.75, 0.93))
def test_ordinary_levels_pass_and_their_slips_do_not(date, rate, pounds):
    rate = min(rate, 1.6) if date.year in (2020, 2021, 2022) else rate
    assert codes(curve("SONIA", rate, date=date) + fx(date, GBP=pounds), date=date) == []
    for slip in (0.01, 100):
        wrong = curve("SONIA", rate * slip, date=date) + fx(date, GBP=1 / pounds)
        assert codes(wrong, date=date) == ["implausible_exchange_rate", "implausible_curve"]


@pytest.mark.parametrize(
    ("rows", "bonds", "expected"),
    [
        (curve("SONIA", 5, 0.036, 3.5), [], ["implausible_curve"]),
        (curve("SONIA", 1.5, 2) + fixings("SONIA", {"2024-01-30": 5.19}), [], ["implausible_curve"]),
        (curve("GBP_OIS", 5, 3.6) + fixings("SONIA", {"2024-01-30": 5.19}), [], ["implausible_curve"]),
        (curve("ESTR", 0.037, 0.025), [], [UNUSED]),
        (curve("GBP_NOMINAL", 0.05) + curve("UK_RPI", 3), [bond()], ["implausible_curve"]),
        (curve("GBP_NOMINAL", 0.05) + curve("UK_RPI", 3), [bond(yield_pct=4.5)], [UNUSED]),
        (curve("GBP_REAL", 0.009, 0.012), [bond(yield_pct=4.5)], ["implausible_curve"]),
    ],
)
def test_curves(rows, bonds, expected):
    assert codes(rows, bonds) == expected


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("SONIA", {"2024-01-30": 5.19}, []),
        ("SONIA", {"2024-01-30": 0.0519}, ["implausible_fixings"]),
        ("SONIA", {"2024-01-29": 51.9, "2024-01-30": 5.19}, ["implausible_fixings"]),
        ("SONIA", {"2024-01-29": 5.19}, ["fixings_stop_early"]),
        ("UK_RPI", {"2023-10-01": 377.8, "2023-11-01": 377.3}, []),
        ("UK_RPI", {"2023-10-01": 377.8}, ["fixings_stop_early"]),
        ("UK_RPI", {"2023-11-01": 5.3}, ["implausible_fixings"]),
        ("UK_RPI", {"2023-10-01": 377.8, "2023-11-01": 737.3}, ["implausible_fixings"]),
        ("ESTR", {"2023-06-01": 3.15}, [UNUSED]),
        ("EURIBOR_6M", {"2023-11-15": 4.1}, []),
    ],
)
def test_fixings(name, values, expected):
    assert codes(fixings(name, values)) == expected


def test_fixings_may_end_before_a_holiday():
    assert codes(fixings("SONIA", {"2024-03-28": 5.19}), date=dt.date(2024, 4, 2)) == []


@pytest.mark.parametrize(
    ("unpriced", "expected"), [(None, "fixings_stop_early"), ({"GBP_LIBOR_6M"}, "fixings_stop_early"), ((), UNUSED)]
)
def test_late_fixings_alarm_though_their_swaps_were_rejected(unpriced, expected):
    used = replace(USE, indices=(), unpriced_indices=unpriced)
    assert codes(fixings("SONIA", {"2024-01-05": 5.19}), used=used) == [expected]


@pytest.mark.parametrize(
    "slip",
    [{"coupon_pct": 0.0425}, {"coupon_pct": 425}, {"yield_pct": 0.0465}, {"yield_pct": 465}]
    + [{"clean_price": price} for price in (0.9335, 9.335, 933.5)],
)
def test_a_bond_in_other_units_alarms_only_if_held(slip):
    assert codes(bonds=[bond(**slip)]) == ["implausible_bonds"]
    assert codes(bonds=[bond(), bond("OTHER", **slip)]) == [UNUSED]


def test_it_takes_a_column_to_question_small_euro_coupons_and_real_yields():
    def euro(*coupons):
        return [bond(isin, currency="EUR", coupon_pct=c) for isin, c in zip(("HELD", "B", "C"), coupons, strict=True)]

    assert codes(bonds=euro(0.01, 0, 2.5)) == []
    assert codes(bonds=euro(0.01, 0.0475, 0.025)) == ["implausible_bonds"]
    linker = bond(index_linked=True, yield_pct=0.0099)
    assert codes(bonds=[linker, bond("B", yield_pct=4.65)]) == []
    assert codes(bonds=[linker, bond("B", yield_pct=0.0465)]) == ["implausible_bonds"]


def test_the_paper_market_passes_and_a_slip_names_its_file(tmp_path):
    assert folder_doubts(case.write_case(tmp_path)) == []
    case.write_csv(tmp_path / "market/bonds.csv", [bond(case.GILT, coupon_pct=0.04)])
    ((_, detail),) = folder_doubts(tmp_path)
    assert f"market/bonds.csv: coupon_pct of {case.GILT} is 0.04, where 0.1 to 20 is expected" in detail


@pytest.mark.parametrize("folder", ["clean", "messy", "published", "whole/data"])
def test_the_reference_markets_pass(shared, folder):
    assert folder_doubts(shared / "reference" / folder) == []


def test_real_exchange_rates_pass_at_their_yearly_extremes(shared):
    history = pd.read_csv(shared / "data/market/fx/eurofxref-hist.zip", index_col=0, parse_dates=True)
    for _, year in history.groupby(history.index.year):
        rates = year.dropna(axis=1, how="all")
        for days in (rates.idxmin(), rates.idxmax()):
            rows = [row for name, day in days.items() for row in fx(day.date(), **{name: rates.loc[day, name]})]
            assert codes(rows, date=days.max().date()) == []
