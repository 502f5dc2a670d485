"""A synthetic market in three currencies, and terms for each product."""

import dataclasses
from functools import cache

import numpy as np

from liqstress.market.curves import Curve
from liqstress.market.snapshot import Fixings
from tests.support import books

_TENORS = np.array([91, 365, 730, 1825, 3650, 7300]) / 365
_RATES = ("ESTR", "EONIA", "SOFR", "EURIBOR_1M", "EURIBOR_3M", "EURIBOR_6M", "EURIBOR_12M")


@cache
def world(today=books.TODAY):
    """Every curve has its own shape. Fixings run past `today`, so that a look ahead changes values."""
    base, rng = books.synthetic_market(today), np.random.default_rng(7)
    days, months = np.arange(books.day("2021-01-01"), base.day + 30), base.fixings["UK_RPI"].days
    curves, fixings = dict(base.curves), dict(base.fixings)
    for name in (*_RATES, "EUR_HICPXT", "UK_CPI"):
        curves[name] = Curve(_TENORS, rng.uniform(0.02, 0.03) + rng.normal(0, 2e-3, len(_TENORS)))
        levels = 100 * np.cumprod(rng.uniform(0.998, 1.008, len(months)))
        fixings[name] = Fixings(days, rng.uniform(-0.5, 4.5, len(days))) if name in _RATES else Fixings(months, levels)
    return dataclasses.replace(base, curves=curves, fixings=fixings, per_eur={"GBP": 0.8, "USD": 1.25})


def without_fixing(market, name, date):
    series = market.fixings[name]
    kept = series.days != books.day(date)
    return dataclasses.replace(
        market, fixings={**market.fixings, name: Fixings(series.days[kept], series.values[kept])}
    )


def ois(index, start, end, **changes):
    return books.swap(start, end, **{"index": index, "fixed_day_count": "ACT/360"} | changes)


def term_swap(index, start, end, **changes):
    terms = {"index": index, "fixed_day_count": "30/360", "floating_frequency": index.rpartition("_")[2]}
    return books.swap(start, end, **terms | changes)


def basis_swap(with_spread, other, start, end, **changes):
    first, second = (name.rpartition("_")[2] if "_" in name else "12M" for name in (with_spread, other))
    terms = {"basis_index": with_spread, "fixed_rate_pct": 0.12, "fixed_frequency": first, "floating_frequency": second}
    return ois(other, start, end, **terms | changes)


def fra(index, start, end, **changes):
    return term_swap(index, start, end, product="fra", **changes)


def year_on_year(index, start, end, **changes):
    return books.swap(start, end, **{"index": index, "fixed_day_count": "1/1", "product": "year_on_year"} | changes)
