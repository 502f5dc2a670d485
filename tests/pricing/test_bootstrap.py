"""QuantLib builds each quoted swap from its tenor, and must find the quote on our curve."""

import datetime as dt
import math

import numpy as np
import pyarrow as pa
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from liqstress.market.conventions import Conventions
from liqstress.market.snapshot import Market
from liqstress.pricing.bootstrap import bootstrap, quoted_swap
from liqstress.pricing.swap_terms import SWAP_TERMS
from liqstress.pricing.swaps import compile_swaps
from tests.support.books import TODAY, day
from tests.support.quotes import OVERNIGHT_RATES, SWAP_RATES, ingested, quotes

NOW = ql.Date(TODAY.day, TODAY.month, TODAY.year)
KRONA = {"currency": "SEK", "kind": "overnight", "calendar": "weekdays", "discount_curve": "SWESTR"}
KRONA |= {"fixed_day_count": "ACT/360", "days_in_year": 360, "spot_days": 1}


@pytest.fixture(autouse=True)
def evaluation_date():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = NOW
        yield


def handle(curve):
    dates = [NOW, *(NOW + round(365 * tenor) for tenor in curve.tenors)]
    factors = [1.0, *np.exp(-curve.rates * curve.tenors)]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, factors, ql.Actual365Fixed()))


def schedule(calendar, spot_days, tenor, every):
    start, roll = calendar.advance(NOW, spot_days, ql.Days), ql.ModifiedFollowing
    end = start + ql.Period(tenor)
    return ql.Schedule(start, end, ql.Period(every), calendar, roll, roll, ql.DateGeneration.Backward, False)


def fair_rate(swap, discount):
    swap.setPricingEngine(ql.DiscountingSwapEngine(handle(discount)))
    return 100 * swap.fairRate()


@pytest.mark.parametrize(
    ("name", "discount", "calendar", "spot_days", "day_count"),
    [
        ("SONIA", "SONIA", ql.UnitedKingdom(), 0, ql.Actual365Fixed()),
        ("ESTR", "ESTR", ql.TARGET(), 2, ql.Actual360()),
        ("EONIA", "ESTR", ql.TARGET(), 2, ql.Actual360()),
        ("SOFR", "SOFR", ql.UnitedStates(ql.UnitedStates.SOFR), 2, ql.Actual360()),
        ("SWESTR", "SWESTR", ql.WeekendsOnly(), 1, ql.Actual360()),
    ],
)
def test_overnight_quotes_are_at_par_in_quantlib(name, discount, calendar, spot_days, day_count):
    indices = Conventions(indices={"SWESTR": KRONA}).defined_indices()
    curves = ingested(quotes(name, OVERNIGHT_RATES), indices=indices)[0].curves
    index = ql.OvernightIndex("test", 0, ql.EURCurrency(), calendar, day_count, handle(curves[name]))
    found = {"ON": 100 * index.fixing(NOW, True)}
    for tenor in OVERNIGHT_RATES.keys() - found:
        periods = schedule(calendar, spot_days, tenor, "1Y")
        swap = ql.OvernightIndexedSwap(ql.Swap.Payer, 1, periods, 0.01, day_count, index)
        found[tenor] = fair_rate(swap, curves[discount])
    assert found == pytest.approx(OVERNIGHT_RATES, abs=1e-7)


@pytest.mark.parametrize(("own", "overnight"), [("1M", "ESTR"), ("3M", "ESTR"), ("6M", "EONIA"), ("12M", "ESTR")])
def test_euribor_quotes_are_at_par_in_quantlib(own, overnight):
    rates = {tenor: rate + 0.2 for tenor, rate in SWAP_RATES.items() if (own, tenor) != ("12M", "1Y")} | {own: 3.95}
    curves = ingested(quotes(f"Euribor {own}", rates) + quotes(overnight, OVERNIGHT_RATES))[0].curves
    index = ql.Euribor(ql.Period(own), handle(curves[f"EURIBOR_{own}"]))
    found = {own: 100 * index.fixing(NOW, True)}
    for tenor in rates.keys() - found:
        fixed, floating = (schedule(ql.TARGET(), 2, tenor, every) for every in ("1Y", own))
        thirty = ql.Thirty360(ql.Thirty360.BondBasis)
        swap = ql.VanillaSwap(ql.Swap.Payer, 1, fixed, 0.01, thirty, floating, index, 0, ql.Actual360())
        found[tenor] = fair_rate(swap, curves["ESTR"])
    assert found == pytest.approx(rates, abs=1e-7)


@pytest.mark.parametrize("name", ["UK_RPI", "EUR_HICPXT"])
def test_an_inflation_curve_grows_at_the_quoted_rates(name):
    curve = ingested(quotes(name, {"10Y": 3.5, "18M": -0.4}))[0].curves[name]
    assert curve.tenors.tolist() == [1.5, 10]
    assert curve.rates == pytest.approx([math.log(0.996), math.log(1.035)], abs=1e-12)


def test_seasonality_is_taken_out_of_a_broken_year():
    # The base month is October, and 18 months on is April.
    indices = Conventions(indices={"UK_RPI": {"seasonality": [1, 1, 1, 1.01] + [1] * 8}}).defined_indices()
    curve = ingested(quotes("UK_RPI", {"18M": 3}), indices=indices)[0].curves["UK_RPI"]
    assert 1.01 / curve.discount(1.5) == pytest.approx(1.03**1.5, abs=1e-11)


@settings(max_examples=8, deadline=None)
@given(st.dates(dt.date(2020, 1, 1), dt.date(2030, 1, 1)), st.floats(-3.5, 5))
def test_quotes_reprice_on_any_day_and_at_any_level(date, level):
    rates = {"ESTR": OVERNIGHT_RATES, "EURIBOR_6M": {"6M": 4, **SWAP_RATES}}
    market = ingested([row for name in rates for row in quotes(name, rates[name], level, date)], date=date)[0]
    rows = [
        vars(quoted_swap(market.indices[name], tenor, market.day))
        | {"index": name, "receives_fixed": True, "notional": 1.0, "fixed_rate_pct": rate + level}
        for name in rates
        for tenor, rate in rates[name].items()
    ]
    assert np.abs(compile_swaps(pa.Table.from_pylist(rows, SWAP_TERMS), market).value).max() < 1e-11


def test_one_day_deposits_compound_over_a_weekend():
    market = Market(day("2023-12-14"), {})
    swaps = [quoted_swap(market.indices["ESTR"], tenor, market.day) for tenor in ("o/n", "T/N", "SN")]
    curve, _ = bootstrap("ESTR", swaps, np.array([3.6, 7.2, 1.8]), market)
    assert 1 / curve.discount(np.array([1, 4, 5]) / 365) == pytest.approx(np.cumprod([1.0001, 1.0006, 1.00005]), 1e-11)
