"""Euro, dollar, multi-curve and legacy products against QuantLib, base and shocked."""

import dataclasses

import numpy as np
import pytest
import QuantLib as ql

from liqstress.api.swap import FixedLeg, FloatingLeg, Swap
from liqstress.errors import InputError
from liqstress.market.conventions import Conventions
from liqstress.pricing.bonds import price_bonds
from liqstress.pricing.swaps import compile_swaps
from liqstress.scenarios.moves import moves_of
from liqstress.scenarios.scenario import Scenario
from tests.support.bonds import bond_table
from tests.support.books import rpi_swap, table_of
from tests.support.products import basis_swap, fra, ois, term_swap, without_fixing, world, year_on_year
from tests.support.quantlib_products import currency_of, product_values

ALL = ("GBP", "EUR", "USD")
EURIBORS = [f"EURIBOR_{months}M" for months in (1, 3, 6, 12)]
PRICES = ("EUR_HICPXT", "UK_CPI", "UK_RPI")
# Seasoned; fixing on 13 December; forward; a stub to come; a running stub; month ends; over Easter and 1 May.
LIVES = [
    *(("2022-03-17", "2032-03-17"), ("2023-12-15", "2028-12-15"), ("2025-07-04", "2030-07-04")),
    *(("2024-02-05", "2029-06-20"), ("2023-11-02", "2027-01-20"), ("2022-08-31", "2026-08-31")),
    ("2023-05-01", "2028-05-01"),
]
WHOLE_YEARS = [life for life in LIVES if life[0][4:] == life[1][4:]]
STEPS = "2023-08-31:900000;2025-08-31:400000;2026-03-17:1500000;2028-03-17:0"
# Each scenario beside the shift, in basis points, that it should give a curve.
SHOCKS = [
    ({"shock_bp": 300, "currencies": ALL}, lambda name, years: 300 * (name not in PRICES)),
    ({"shock_bp": -150}, lambda name, years: -150 * (name == "SONIA")),
    (
        {"rates": {2: -80, 10: 120}, "currencies": ALL},
        lambda name, years: np.interp(years, [2, 10], [-80, 120]) * (name not in PRICES),
    ),
    (
        {"basis": {"EUR": {1: 60, 5: 20}}, "inflation": {"EUR": 75, "GBP": {1: -90, 9: 40}}},
        lambda name, years: (
            np.interp(years, [1, 5], [60, 20]) * (name in EURIBORS)
            + (75 if currency_of(name) == "EUR" else np.interp(years, [1, 9], [-90, 40])) * (name in PRICES)
        ),
    ),
]
FRAS = [
    fra("EURIBOR_3M", "2024-03-18", "2024-06-18"),
    fra("EURIBOR_6M", "2023-12-14", "2024-06-14", receives_fixed=False),
    fra("EURIBOR_6M", "2023-12-15", "2024-06-15"),
    fra("EURIBOR_12M", "2024-05-01", "2025-05-01"),
]
TERM_SWAPS = [term_swap(name, *life) for name in EURIBORS for life in LIVES]
BASIS_PAIRS = [("EURIBOR_3M", "EURIBOR_6M"), ("ESTR", "EURIBOR_3M"), ("EURIBOR_12M", "ESTR"), ("ESTR", "EONIA")]
BASIS_SWAPS = [basis_swap(*pair, *life) for pair in BASIS_PAIRS for life in LIVES]
OVERNIGHT = [ois(name, *life) for name in ("ESTR", "EONIA", "SOFR") for life in LIVES]
INFLATION = [
    *(rpi_swap(*life, index=name) for name in PRICES for life in WHOLE_YEARS),
    *(year_on_year(name, *life) for name in PRICES[:2] for life in LIVES),
    year_on_year("UK_RPI", *LIVES[3], spread_pct=0.3, fixed_day_count="30/360", floating_day_count="ACT/360"),
]
BOOKS = {
    "overnight": OVERNIGHT,
    "term and FRAs": TERM_SWAPS + FRAS,
    "basis": [*BASIS_SWAPS, basis_swap(*BASIS_PAIRS[0], *LIVES[0], spread_pct=-0.07, receives_fixed=False)],
    "spreads and schedules": [
        terms | extra
        for life in LIVES
        for terms in (
            ois("ESTR", *life),
            ois("SONIA", *life),
            term_swap("EURIBOR_6M", *life, floating_day_count="30/360"),
        )
        for extra in ({}, {"spread_pct": 0.35}, {"notional_schedule": STEPS, "spread_pct": -0.1})
    ],
    "inflation": INFLATION,
    "LIBOR": [
        *(term_swap(f"{code}_LIBOR_{n}M", *life) for code in ("GBP", "USD") for n in (1, 3, 6, 12) for life in LIVES),
        basis_swap("GBP_LIBOR_6M", "SONIA", *LIVES[0], fixed_day_count="ACT/365F"),
        fra("USD_LIBOR_3M", "2024-03-18", "2024-06-18"),
    ],
}


def assert_matches_quantlib(swaps, market, shocks=SHOCKS, **conventions):
    compiled = compile_swaps(table_of(swaps), market)
    pnl = compiled.pnl(moves_of([Scenario(**scenario) for scenario, _ in shocks], market))
    found = compiled.value[:, None] + np.column_stack([np.zeros(len(swaps)), pnl])
    shifts = [lambda name, years: 0, *(shift for _, shift in shocks)]
    expected = np.column_stack([product_values(swaps, market, shift, **conventions) for shift in shifts])
    misses = np.abs(found - expected).max(axis=1) / [terms["notional"] for terms in swaps]
    assert [(miss, terms) for miss, terms in zip(misses, swaps, strict=True) if not miss < 1e-8] == []


@pytest.mark.parametrize("book", BOOKS)
def test_each_product(book):
    assert_matches_quantlib(BOOKS[book], world())


@pytest.mark.parametrize("today", ["2024-04-02", "2024-05-31"])
def test_other_days(today):
    assert_matches_quantlib(OVERNIGHT + TERM_SWAPS + INFLATION, world(today), SHOCKS[:1])


def test_todays_fixing_is_projected_until_it_is_published():
    swaps, market = [term_swap("EURIBOR_6M", *LIVES[1]), FRAS[2]], without_fixing(world(), "EURIBOR_6M", "2023-12-13")
    assert_matches_quantlib(swaps, market)
    assert (abs(product_values(swaps, market) - product_values(swaps, world())) > 1).all()


def test_seasonality():
    factors = [0.994, 0.997, 1.0, 1.004, 1.005, 1.004, 1.0, 1.002, 1.003, 1.001, 0.996, 0.999]
    market = Conventions(indices={name: {"seasonality": factors} for name in PRICES}).applied_to(world())
    assert_matches_quantlib(INFLATION, market, SHOCKS[3:], seasonality=factors)


def test_eonia_discounting():
    market = Conventions(discount_curves={"EUR": "EONIA"}).applied_to(world())
    assert_matches_quantlib(OVERNIGHT + TERM_SWAPS + FRAS + INFLATION, market, SHOCKS[2:3], euro_discount="EONIA")


def test_the_euribor_what_if_prices_swaps_and_fras():
    market = Conventions(euribor_fallback_bp={"3M": 10, "6m": 22}).applied_to(world())
    fallbacks = {"EURIBOR_3M": ("ESTR", 0.10), "EURIBOR_6M": ("ESTR", 0.22)}
    assert_matches_quantlib(TERM_SWAPS + BASIS_SWAPS + FRAS, market, SHOCKS[:1], fallbacks=fallbacks)


@pytest.mark.parametrize(
    ("terms", "index", "date", "named"),
    [
        (term_swap("EURIBOR_6M", *LIVES[0]), "EURIBOR_6M", "2023-09-14", "2023-09-14"),
        (BASIS_SWAPS[0], "EURIBOR_3M", "2023-09-14", "2023-09-14"),
        (FRAS[1], "EURIBOR_6M", "2023-12-12", "2023-12-12"),
        (term_swap("USD_LIBOR_3M", *LIVES[0]), "SOFR", "2023-11-01", "2023-11-01"),
        (year_on_year("EUR_HICPXT", *LIVES[0]), "EUR_HICPXT", "2022-12-01", "2022-12"),
    ],
)
def test_a_missing_curve_or_fixing_fails_that_swap_by_name(terms, index, date, named):
    table, curves = table_of([terms, ois("SONIA", *LIVES[0])]), dict(world().curves)
    del curves[index]
    for market, detail in (
        (without_fixing(world(), index, date), f"no {index} fixing for {named}"),
        (dataclasses.replace(world(), curves=curves), f"no {index} curve for the valuation date"),
    ):
        compiled = compile_swaps(table, market)
        assert list(compiled.failures.detail) == [detail, None]
        assert list(np.isnan(compiled.value)) == [True, False]


@pytest.mark.parametrize(
    ("floating", "terms"),
    [
        (FloatingLeg("euribor 6m", spread_pct=0.2), term_swap("EURIBOR_6M", *LIVES[0], spread_pct=0.2)),
        (FloatingLeg("SOFR"), ois("SOFR", *LIVES[0])),
        (FloatingLeg("EUR_HICPXT"), rpi_swap(*LIVES[0], index="EUR_HICPXT")),
        (FloatingLeg("EUR_HICPXT", "1Y"), year_on_year("EUR_HICPXT", *LIVES[0])),
    ],
)
def test_a_single_swap_is_shocked_in_its_own_currency(floating, terms):
    value = Swap(FixedLeg(4), floating, 1e6, *LIVES[0]).value(world(), 300)
    assert value == pytest.approx(product_values([terms], world(), SHOCKS[0][1])[0], abs=0.01)


@pytest.mark.parametrize(
    ("fixed", "index", "floating", "message"),
    [("1Y", "EURIBOR_3M", "1Y", "compounded"), ("1T", "UK_CPI", "1Y", "yearly"), ("6M", "UK_CPI", "6M", "yearly")],
)
def test_a_single_swap_that_is_not_priced_says_so(fixed, index, floating, message):
    with pytest.raises(InputError, match=message):
        Swap(FixedLeg(4, fixed), FloatingLeg(index, floating), 1e6, *LIVES[0]).value(world())


@pytest.mark.parametrize("today", ["2023-12-13", "2024-03-27", "2024-04-29", "2024-05-03"])
def test_a_euro_government_bond_pays_yearly_and_settles_on_target(today):
    settlement, basis = (
        ql.TARGET().advance(ql.DateParser.parseISO(today), 2, ql.Days),
        ql.ActualActual(ql.ActualActual.ISMA),
    )
    dates = ql.MakeSchedule(ql.Date(15, 5, 2020), ql.Date(15, 5, 2044), ql.Period("1Y"))
    bond, rate = (
        ql.FixedRateBond(0, 100, dates, [0.025], basis, ql.Unadjusted),
        ql.InterestRate(0.031, basis, ql.Compounded, ql.Annual),
    )
    price = ql.BondFunctions.cleanPrice(bond, rate, settlement)
    table = bond_table(currency="EUR", coupon_pct=2.5, maturity_date="2044-05-15", clean_price=price)
    found = price_bonds(table, world(today)).table.iloc[0]
    duration = ql.BondFunctions.duration(bond, rate, ql.Duration.Modified, settlement)
    assert (found["yield_pct"], found["modified_duration"]) == pytest.approx((3.1, duration), abs=1e-8)
