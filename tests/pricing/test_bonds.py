import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liqstress.dates.days import to_day
from liqstress.errors import InputError
from liqstress.market.curves import Curve
from liqstress.market.snapshot import Fixings, Market
from liqstress.pricing.bonds import BOND_MODELS, price_bonds
from tests.support.bonds import bond_table

GILT_2073 = {"coupon_pct": 1.125, "maturity_date": "2073-10-22"}
LINKER_2073 = {"coupon_pct": 0.125, "maturity_date": "2073-03-22", "index_linked": True}
STOCK_2035 = {"coupon_pct": 2.0, "maturity_date": "2035-01-26", "index_linked": True, "clean_price": 241.06}
RPI = Fixings(np.array(["2023-05-01", "2023-10-01"], "M8[D]").astype(np.int64), np.array([375.3, 377.8]))


def market(date="2023-12-01", rpi=RPI, **rates):
    curves = {name: Curve(np.array([10.0]), np.array([rate])) for name, rate in rates.items()}
    return Market(to_day(dt.date.fromisoformat(date)), curves, {"UK_RPI": rpi})


def priced(on=None, **terms):
    return price_bonds(bond_table(**terms), on or market())


def parallel(bonds, model, *shocks):
    return bonds.returns(np.tile(shocks, (len(bonds.flow_bond), 1)), model)


@pytest.mark.parametrize(
    ("terms", "yield_pct", "duration"),
    [
        (GILT_2073 | {"clean_price": 35.73}, 4.226163, 27.7948),
        (LINKER_2073 | {"clean_price": 66.26}, 0.991984, 47.110083),
        ({"coupon_pct": 4.25, "maturity_date": "2055-12-07", "clean_price": 93.35}, 4.651489, 16.882805),
        ({"coupon_pct": 1.0, "maturity_date": "2024-04-22", "clean_price": 98.476}, 5.041462, 0.376285),
        ({"coupon_pct": 2.75, "maturity_date": "2024-09-07", "clean_price": 98.454}, 4.81998, 0.732953),
        (STOCK_2035 | {"index_lag_months": 8, "base_rpi": 173.6}, 0.81312, 10.018877),
        (STOCK_2035 | {"first_issue_date": "2002-07-11", "base_rpi": 173.6}, 0.81312, 10.018877),
        (STOCK_2035 | {"isin": "GB0031790826"}, 0.81312, 10.018877),
    ],
)
def test_published_figures_of_1_december_2023(terms, yield_pct, duration):
    bonds = priced(**terms)
    row = bonds.table.iloc[0]
    assert (row.yield_pct, row.modified_duration) == pytest.approx((yield_pct, duration), abs=1e-4)
    assert (row.source, row.failure, row.note) == ("price", None, None)
    down, up = parallel(bonds, "full", -1e-5, 1e-5)[0]
    assert (down - up) / 2e-5 == pytest.approx(duration, abs=1e-4)
    assert (down + up) / 1e-10 == pytest.approx(row.convexity, rel=1e-5)


def test_the_formula_halves_the_loss_of_the_longest_linker():
    bonds = priced(**LINKER_2073, clean_price=66.26)
    assert parallel(bonds, "duration_convexity", 0.03).item() == pytest.approx(-0.376, abs=5e-4)
    assert parallel(bonds, "full", 0.03).item() == pytest.approx(-0.744, abs=5e-4)
    shocks = np.arange(1001) / 1e4
    assert parallel(bonds, "duration_convexity", *shocks).argmin() == round(bonds.table.peak_shock_bp[0])
    assert (np.diff(parallel(bonds, "full", *shocks)) < 0).all()


def test_a_short_gilt_is_revalued_at_simple_interest():
    def dirty(y):
        return (101.375 + 1.375 * (1 + y * 186 / 365)) / (1 + y * 280 / 365)

    bonds = priced(coupon_pct=2.75, maturity_date="2024-09-07", clean_price=98.454)
    assert parallel(bonds, "full", 0.03).item() == pytest.approx(dirty(0.0781998) / dirty(0.0481998) - 1, abs=1e-9)


@pytest.mark.parametrize(
    ("date", "dirty_less_clean", "left"),
    [("2023-11-27", 2.125 * 174 / 183, 102.125), ("2023-11-28", -2.125 * 8 / 183, 100), ("2023-11-30", -0.069672, 100)],
)
def test_the_last_ex_dividend_period_loses_the_coupon_and_keeps_the_principal(date, dirty_less_clean, left):
    row = priced(market(date), coupon_pct=4.25, maturity_date="2023-12-07", clean_price=99.99).table.iloc[0]
    years = (dt.date(2023, 12, 6) - dt.date.fromisoformat(date)).days / 365
    assert left / (1 + row.yield_pct / 100 * years) == pytest.approx(99.99 + dirty_less_clean, abs=1e-6)


@pytest.mark.parametrize(("first_coupon", "accrued"), [(None, 0.696721), ("2024-12-31", 0.692935)])
def test_a_first_coupon_on_the_31st_reveals_month_end_rolling(first_coupon, accrued):
    terms = {"coupon_pct": 4.25, "maturity_date": "2031-06-30", "first_coupon_date": first_coupon}
    undiscounted = 100 + 14 * 2.125
    bonds = priced(market("2024-08-28"), **terms, clean_price=undiscounted - accrued)
    assert bonds.table.yield_pct[0] == pytest.approx(0, abs=1e-6)


def test_a_yield_comes_before_a_price_and_a_price_before_the_curve():
    on = market(GBP_NOMINAL=0.04, GBP_REAL=0.01)
    table = priced(on, **GILT_2073, yield_pct=[5, None, None], clean_price=[35.73, 35.73, None]).table
    assert list(table.source) == ["given", "price", "curve"]
    assert list(table.yield_pct) == pytest.approx([5, 4.226163, 200 * np.expm1(0.02)], abs=5e-3)
    assert priced(on, **LINKER_2073).table.yield_pct[0] == pytest.approx(200 * np.expm1(0.005), abs=2e-3)


@pytest.mark.parametrize(("currency", "rate", "frequency"), [("GBP", 0.04, 2), ("EUR", 0.03, 1), ("EUR", -0.005, 1)])
def test_an_assumed_par_bond_has_the_duration_of_an_annuity(currency, rate, frequency):
    on = market("2024-01-16", **{f"{currency}_NOMINAL": rate})
    maturity = "2044-01-17" if currency == "GBP" else "2044-01-18"
    row = priced(on, currency=currency, maturity_date=maturity, assumed_par=True).table.iloc[0]
    y = row.yield_pct / 100
    assert y == pytest.approx(frequency * np.expm1(rate / frequency), abs=5e-5)
    assert row.modified_duration == pytest.approx((1 - (1 + y / frequency) ** (-20 * frequency)) / y)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({}, "No GBP_NOMINAL curve"),
        ({"index_linked": True}, "No GBP_REAL curve"),
        ({"assumed_par": True, "currency": "EUR"}, "No EUR_NOMINAL curve"),
        ({"currency": None}, "No currency"),
        ({"coupon_pct": None, "yield_pct": 4}, "No coupon"),
        ({"coupon_pct": -1, "yield_pct": 4}, "negative"),
        ({"maturity_date": None}, "No maturity"),
        ({"maturity_date": "9999-12-31"}, "too far off"),
        ({"maturity_date": "2023-12-01", "modified_duration": 5, "convexity": 30}, "Already redeemed"),
        ({"maturity_date": "1900-01-01"}, "Already redeemed"),
        ({"coupons_per_year": 5}, "Coupons a year"),
        ({"first_coupon_date": "2024-02-01"}, "does not fit"),
        ({"first_issue_date": "2080-01-01"}, "does not fit"),
        ({"clean_price": 0}, "gives the clean price"),
        ({"clean_price": -3}, "gives the clean price"),
        ({"clean_price": 0.3573}, "gives the clean price"),
        ({"yield_pct": 422}, "yield is not between"),
        ({"yield_pct": 4, "modified_duration": -3}, "duration is negative"),
        (STOCK_2035 | {"index_lag_months": 8}, "No base RPI"),
        (STOCK_2035 | {"isin": "GB0031790826"}, "UK_RPI fixing is missing"),
    ],
)
def test_what_is_missing_is_named_and_never_zero(terms, words):
    good = bond_table(**GILT_2073, clean_price=35.73)
    rows = [good.iloc[0], bond_table(**GILT_2073 | terms).iloc[0], good.iloc[0]]
    table = pd.DataFrame({name: np.array([row[name] for row in rows], object) for name in good}, index=[7, 7, 2])
    bonds = price_bonds(table, market(rpi=Fixings()))
    assert words in bonds.table.failure.iloc[1]
    assert bonds.table.iloc[1][["yield_pct", "modified_duration", "convexity", "peak_shock_bp"]].isna().all()
    assert list(bonds.table.yield_pct.iloc[[0, 2]]) == pytest.approx([4.226163] * 2)
    for model in BOND_MODELS:
        assert np.isnan(parallel(bonds, model, 0, 0.01)).tolist() == [[False] * 2, [True] * 2, [False] * 2]


@pytest.mark.parametrize("model", BOND_MODELS)
def test_a_bond_redeemed_by_settlement_has_no_risk(model):
    bonds = priced(maturity_date=["2023-12-02", "2023-12-04"], modified_duration=[None, 0.01])
    assert bonds.table.failure.isna().all()
    assert parallel(bonds, model, 0.03).tolist() == [[0], [0]]


def test_duration_and_convexity_alone_come_close_to_full_revaluation():
    real = priced(**GILT_2073, clean_price=35.73)
    bare = priced(modified_duration=real.table.modified_duration, convexity=real.table.convexity)
    assert (bare.table.failure[0], bare.table.note[0], bare.table.source[0]) == (None, "No maturity date.", "given")
    shocks = (-0.01, 0.01, 0.03)
    assert parallel(bare, "full", *shocks) == pytest.approx(parallel(real, "full", *shocks), abs=0.005)


@given(st.floats(0, 60), st.floats(-100, 4000), st.floats(-0.1, 0.1), st.sampled_from([None, 4.0]))
def test_given_figures_are_used_as_they_are(duration, convexity, shock, yield_pct):
    bonds = priced(**GILT_2073, yield_pct=yield_pct, modified_duration=duration, convexity=convexity)
    expected = -duration * shock + convexity * shock**2 / 2
    assert parallel(bonds, "duration_convexity", shock).item() == pytest.approx(expected, abs=1e-12)
    assert bonds._exposures.share.sum() == pytest.approx(1)
    full = parallel(bonds, "full", shock).item()
    assert full > -1
    assert full * shock <= 0
    assert [parallel(bonds, model, 0.0).item() for model in BOND_MODELS] == [0, 0]


@pytest.mark.parametrize("model", BOND_MODELS)
def test_no_bonds(model):
    bonds = price_bonds(bond_table(**GILT_2073).iloc[:0], market())
    assert parallel(bonds, model, 0.01, 0.02).shape == (0, 2)


def test_an_unknown_model_is_refused():
    with pytest.raises(InputError, match="Nearest: full"):
        parallel(priced(**GILT_2073, yield_pct=4), "ful", 0.01)
