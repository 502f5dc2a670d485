"""A swap that cannot be priced is named, and spoils no other."""

from dataclasses import replace

import numpy as np
import pytest

from liqstress.market.snapshot import Fixings
from liqstress.pricing.exposure import summing
from liqstress.pricing.swaps import compile_swaps, price_swaps
from tests.support.books import day, parallel_shocks, rpi_swap, swap, synthetic_market, table_of
from tests.support.quantlib_oracle import quantlib_values

MARKET = synthetic_market("2023-12-13")
BOOK = [
    swap("2020-06-15", "2040-06-15"),
    swap("2020-11-16", "2040-11-16"),
    swap("2025-06-16", "2040-06-15"),
    rpi_swap("2015-06-15", "2040-06-15"),
    rpi_swap("2025-06-15", "2040-06-15"),
]


@pytest.fixture(scope="module")
def expected():
    return quantlib_values(BOOK, MARKET, (100,))


def without_fixing(index, date):
    series = MARKET.fixings[index]
    kept = series.days != day(date)
    assert not kept.all()
    return replace(MARKET, fixings={**MARKET.fixings, index: Fixings(series.days[kept], series.values[kept])})


def without_curve(name):
    return replace(MARKET, curves={other: curve for other, curve in MARKET.curves.items() if other != name})


def assert_only_these_fail(swaps, market, expected, rows, reason, named):
    compiled, shocks = compile_swaps(table_of(swaps), market), parallel_shocks(market, (100,))
    assert list(compiled.failures.reason) == [reason if row in rows else None for row in range(len(swaps))]
    assert all(named in compiled.failures.detail[row] for row in rows)
    value, change = expected[:, 0].copy(), expected[:, 1] - expected[:, 0]
    value[rows] = change[rows] = np.nan
    assert compiled.value == pytest.approx(value, abs=0.01, nan_ok=True)
    assert compiled.pnl(shocks)[:, 0] == pytest.approx(change, abs=0.01, nan_ok=True)
    groups, scale = np.array([0, 1, 0, 1, 0]), np.array([1.0, 2, 3, 4, 5])
    priced = price_swaps(table_of(swaps).append_column("currency", [["GBP"] * len(swaps)]), market)
    totals = priced.exposure.combined(summing(groups[priced.trade], 3, scale[priced.trade])).pnl(shocks)[:, 0]
    assert totals == pytest.approx([np.nansum((scale * change)[groups == group]) for group in range(3)], abs=0.1)


@pytest.mark.parametrize(
    ("market", "rows", "reason", "named"),
    [
        (without_fixing("SONIA", "2023-06-14"), [], None, None),
        (without_fixing("SONIA", "2023-06-15"), [0], "missing_fixing", "SONIA fixing for 2023-06-15"),
        (without_fixing("SONIA", "2023-12-12"), [0, 1], "missing_fixing", "SONIA fixing for 2023-12-12"),
        (without_fixing("SONIA", "2023-12-13"), [], None, None),
        (without_fixing("UK_RPI", "2015-03-01"), [], None, None),
        (without_fixing("UK_RPI", "2015-04-01"), [3], "missing_fixing", "UK_RPI fixing for 2015-04"),
        (without_fixing("UK_RPI", "2023-10-01"), [3, 4], "missing_fixing", "UK_RPI fixing for 2023-10"),
        (replace(MARKET, fixings={}), [0, 1, 3, 4], "missing_fixing", "fixing for"),
        (without_curve("UK_RPI"), [3, 4], "missing_curve", "UK_RPI"),
        (without_curve("SONIA"), [0, 1, 2, 3, 4], "missing_curve", "SONIA"),
    ],
)
def test_gaps_in_the_market(expected, market, rows, reason, named):
    assert_only_these_fail(BOOK, market, expected, rows, reason, named)


@pytest.mark.parametrize(
    ("change", "reason", "named"),
    [
        ({"index": "TONA"}, "unsupported_index", "TONA"),
        ({"fixed_rate_pct": None}, "not_computable", "terms"),
        ({"notional": None}, "not_computable", "terms"),
    ],
)
def test_unusable_terms(expected, change, reason, named):
    assert_only_these_fail([{**BOOK[0], **change}, *BOOK[1:]], MARKET, expected, [0], reason, named)


def test_empty_table():
    compiled, shocks = compile_swaps(table_of([]), MARKET), parallel_shocks(MARKET, (100, 200))
    assert compiled.value.shape == compiled.gap_bp(np.empty(0)).shape == (0,)
    assert compiled.pnl(shocks).shape == (0, 2)
