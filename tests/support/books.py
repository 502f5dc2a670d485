"""Seeded synthetic markets and books of swaps."""

import datetime as dt

import numpy as np
import pyarrow as pa
import QuantLib as ql

from liqstress.dates.days import to_day
from liqstress.market.curves import Curve
from liqstress.market.snapshot import Fixings, Market
from liqstress.pricing.swap_terms import SWAP_TERMS
from liqstress.pricing.swaps import compile_swaps
from liqstress.scenarios.moves import moves_of
from liqstress.scenarios.scenario import parallel

TODAY = dt.date(2023, 12, 13)
FIRST_FIXING = dt.date(2008, 1, 1)
# Whole days, so that a curve built on dates has the very same pillars.
_TENORS = np.round(365 * np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40])) / 365


def as_date(date):
    return dt.date.fromisoformat(date) if isinstance(date, str) else date


def day(date):
    return to_day(as_date(date))


def later(date, months=0, days=0):
    return (ql.Date.from_date(date) + ql.Period(int(months), ql.Months) + int(days)).to_date()


def synthetic_market(today=TODAY, seed=0):
    """Bumpy curves and fixings. The fixings run a year past `today`, so that a look ahead changes values."""
    rng, today = np.random.default_rng(seed), as_date(today)
    end = later(today, months=12)
    open_days = ql.UnitedKingdom().businessDayList(ql.Date.from_date(FIRST_FIXING), ql.Date.from_date(end))
    days = np.array([to_day(date.to_date()) for date in open_days])
    months = np.arange(FIRST_FIXING, end, dtype="M8[M]").astype("M8[D]").astype(np.int64)
    curves = {
        "SONIA": Curve(_TENORS, 0.036 + 0.016 * np.exp(-_TENORS / 2) + rng.normal(0, 5e-4, len(_TENORS))),
        "UK_RPI": Curve(_TENORS, 0.031 + 0.008 * np.exp(-_TENORS / 9) + rng.normal(0, 5e-4, len(_TENORS))),
    }
    fixings = {
        "SONIA": Fixings(days, rng.uniform(0.05, 5.5, len(days))),
        "UK_RPI": Fixings(months, 210 * np.cumprod(rng.uniform(0.998, 1.008, len(months)))),
    }
    return Market(to_day(today), curves, fixings)


def swap(effective, maturity, frequency="12M", **changes):
    """One row of terms: by default, receiving 4% against SONIA on a million."""
    return {
        "index": "SONIA",
        "receives_fixed": True,
        "notional": 1e6,
        "effective_date": as_date(effective),
        "maturity_date": as_date(maturity),
        "fixed_rate_pct": 4.0,
        "fixed_day_count": "ACT/365F",
        "fixed_frequency": frequency,
        "floating_frequency": frequency,
        **changes,
    }


def rpi_swap(effective, maturity, **changes):
    return swap(effective, maturity, "1T", **{"index": "UK_RPI", "fixed_day_count": "1/1", **changes})


def table_of(swaps):
    return pa.Table.from_pylist(swaps, schema=SWAP_TERMS)


def _economics(rng):
    return {
        "receives_fixed": bool(rng.random() < 0.6),
        "notional": float(np.round(rng.lognormal(16.5, 1), -3)),
        "fixed_rate_pct": float(np.round(rng.uniform(-0.2, 5.5), 4)),
    }


def typical_book(count, today=TODAY, seed=0):
    """Live swaps of 2 to 50 whole years: three quarters SONIA, mostly annual, a few forward-starting."""
    rng, swaps = np.random.default_rng(seed), []
    for _ in range(count):
        years = rng.integers(2, 51)
        age = -rng.integers(1, 1826) if rng.random() < 0.08 else rng.integers(0, 360 * min(years, 8))
        effective = later(today, days=-age)
        maturity = later(effective, months=12 * years)
        if rng.random() < 0.75:
            frequency = str(rng.choice(["12M", "6M", "3M", "1T"], p=[0.88, 0.05, 0.02, 0.05]))
            swaps.append(swap(effective, maturity, frequency, **_economics(rng)))
        else:
            swaps.append(rpi_swap(effective, maturity, **_economics(rng)))
    return swaps


def awkward_book(count, today=TODAY, seed=0, day_counts=("ACT/365F",)):
    """Swaps with stubs about the merging limit, month-end maturities and any pair of leg frequencies."""
    rng, swaps = np.random.default_rng(seed), []
    frequencies = ["7D", "28D", "1M", "3M", "6M", "12M", "12M", "24M", "1T"]
    while len(swaps) < count:
        maturity = later(as_date(today), days=rng.integers(1, rng.choice([20, 800, 4000])))
        if rng.random() < 0.4:
            maturity = ql.Date.endOfMonth(ql.Date.from_date(maturity)).to_date()
        effective = later(maturity, months=-rng.choice([1, 6, 12, 13, 24, 60, 120]), days=rng.integers(-10, 11))
        if rng.random() < 0.2:
            swaps.append(rpi_swap(effective, maturity, **_economics(rng)))
            continue
        fixed, floating = map(str, rng.choice(frequencies, 2))
        terms = {"floating_frequency": floating, "fixed_day_count": str(rng.choice(day_counts))}
        swaps.append(swap(effective, maturity, fixed, **terms, **_economics(rng)))
    return swaps


def parallel_shocks(market, shocks_bp):
    return moves_of([parallel(size) for size in shocks_bp], market)


def repriced(table, market, shocks_bp):
    """The repricer's values, base first: [swaps x (1 + shocks)]."""
    compiled = compile_swaps(table, market)
    base = compiled.value[:, None]
    return np.hstack([base, base + compiled.pnl(parallel_shocks(market, shocks_bp))])
