"""The repricer against QuantLib, base and shocked."""

import numpy as np
import pytest

from tests.support.books import awkward_book, repriced, rpi_swap, swap, synthetic_market, table_of, typical_book
from tests.support.quantlib_oracle import QUANTLIB_DAY_COUNTS, quantlib_values

SHOCKS_BP = (-500, -100, 1, 300)


def assert_matches_quantlib(swaps, market):
    gaps = repriced(table_of(swaps), market, SHOCKS_BP) - quantlib_values(swaps, market, SHOCKS_BP)
    misses = np.abs(gaps).max(axis=1) / [terms["notional"] for terms in swaps]
    assert [(miss, terms) for miss, terms in zip(misses, swaps, strict=True) if not miss < 1e-8] == []


@pytest.mark.parametrize(
    "today",
    [
        pytest.param("2023-12-13", id="mid-month"),
        pytest.param("2024-01-31", id="month end"),
        pytest.param("2024-02-29", id="leap day"),
        pytest.param("2023-09-29", id="Friday before a weekend month end"),
        pytest.param("2024-03-28", id="month end brought forward by Easter"),
        pytest.param("2024-04-02", id="after Easter"),
        pytest.param("2022-09-20", id="after the state funeral"),
        pytest.param("2023-05-09", id="after the coronation"),
        pytest.param("2024-01-02", id="after New Year"),
    ],
)
def test_awkward_swaps(today):
    seed = int(today.replace("-", ""))
    assert_matches_quantlib(awkward_book(120, today, seed), synthetic_market(today, seed))


def test_typical_swaps():
    assert_matches_quantlib(typical_book(150), synthetic_market())


def test_every_day_count_that_quantlib_has():
    swaps = awkward_book(400, day_counts=QUANTLIB_DAY_COUNTS)
    assert {terms["fixed_day_count"] for terms in swaps} == set(QUANTLIB_DAY_COUNTS)
    assert_matches_quantlib(swaps, synthetic_market())


CASES = {
    "six months into a coupon": [swap("2020-06-29", "2040-06-29")],
    "starts today or later": [swap(start, "2044-01-15") for start in ("2023-12-29", "2023-12-31", "2034-01-15")],
    "coupon paid today, or rolled back onto it": [swap(f"2020-12-{d}", f"2030-12-{d}") for d in (28, 29, 30, 31)],
    "stubs about the merging limit": [swap(f"2023-11-{d:02}", "2028-11-15") for d in range(5, 18)],
    "stub from Saturday to Monday": [swap("2024-01-06", "2029-01-08"), swap("2023-12-02", "2028-12-04")],
    "month-end rolls": [swap("2021-08-28", f"2031-{end}", "6M") for end in ("08-30", "08-31", "02-28", "06-30")],
    "weekly over Christmas": [swap("2023-11-20", "2024-06-03", "7D")],
    "differing frequencies": [swap("2022-03-10", "2032-03-10", floating_frequency=f) for f in ("3M", "1T")],
    "single payment about a year": [swap("2023-06-12", f"2024-06-{d}", "1T") for d in (11, 12, 13)],
    "long single payment": [swap("2012-03-15", "2052-03-15", f) for f in ("1T", "480M", "600M", "240M")],
    "a year and a merged stub does not compound": [swap("2023-06-07", "2024-06-12")],
    "to 2120": [swap("2020-12-25", "2120-12-25"), rpi_swap("2020-12-25", "2120-12-25")],
    "seasoned RPI": [rpi_swap("2010-01-31", end) for end in ("2024-01-02", "2040-01-31", "2040-02-29", "2040-01-30")],
    "forward RPI": [rpi_swap(start, "2044-01-15") for start in ("2023-12-31", "2024-01-15", "2034-01-15")],
}


@pytest.fixture(scope="module")
def last_friday_of_2023():
    return synthetic_market("2023-12-29")


@pytest.mark.parametrize("case", CASES)
def test_named_cases(case, last_friday_of_2023):
    assert_matches_quantlib(CASES[case], last_friday_of_2023)
