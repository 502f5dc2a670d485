import dataclasses

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from liqstress import FixedLeg, FloatingLeg, InputError, Swap, read_market
from tests.support import books
from tests.support.holdings import fund
from tests.support.memory_book import YEARS, book_of, flat_market, par_swap, position
from tests.support.quantlib_oracle import oracle_for, quantlib_values

# Bouveret and Leclerc (ESMA, 2024), valued on 13 December 2023. The slides' curve is not published.
SLIDES = Swap(
    FixedLeg(0.6648, "12M", "ACTUAL/ACTUAL"), FloatingLeg("SONIA"), 15_973_700, "2018-11-22", "2032-11-22", "floating"
)


def quantlib_flows(oracle, terms, shock_bp):
    instrument = oracle.instrument(terms)
    value = oracle.values([instrument], [shock_bp])[0, 1]  # The curve stays shocked.
    fixed_first = isinstance(instrument, ql.OvernightIndexedSwap) or not terms["receives_fixed"]
    sign, flows = 1 if terms["receives_fixed"] else -1, {}
    for leg, number, side in (("fixed", int(not fixed_first), sign), ("floating", int(fixed_first), -sign)):
        for flow in instrument.leg(number):
            if flow.date().to_date() > books.TODAY:
                flows[leg, flow.date().to_date()] = side * flow.amount()
    return flows, value


def test_cashflows_are_quantlibs_before_and_after_a_shock():
    swaps = books.typical_book(15) + books.awkward_book(25, day_counts=("ACT/365F", "30/360", "ACT/360"))
    book = book_of(swaps=[position(terms, f"S{number}") for number, terms in enumerate(swaps)])
    with oracle_for(flat_market()) as oracle:
        for number, terms in enumerate(swaps):
            table = book.cashflows(f"S{number}", 150)
            keys = list(zip(table["leg"], table["payment_date"].dt.date, strict=True))
            years = (table["payment_date"] - pd.Timestamp(books.TODAY)).dt.days / 365
            for suffix, shock in (("", 0), ("_stressed", 150)):
                flows, value = quantlib_flows(oracle, terms, shock)
                close = {"abs": 1e-9 * terms["notional"]}
                assert keys == list(flows), terms
                assert table[f"cashflow{suffix}"].tolist() == pytest.approx(list(flows.values()), **close), terms
                assert table[f"present_value{suffix}"].sum() == pytest.approx(value, **close)
                np.testing.assert_allclose(table[f"discount_factor{suffix}"], np.exp(-(0.04 + shock / 1e4) * years))


def test_the_swap_on_esmas_slides_is_valued_as_quantlib_values_it():
    market = books.synthetic_market()
    facts = {"notional": 15_973_700, "fixed_rate_pct": 0.6648, "fixed_day_count": "ACT/ACT ISDA"}
    terms = books.swap("2018-11-22", "2032-11-22", receives_fixed=False, **facts)
    expected = quantlib_values([terms], market, [100])[0]
    assert [SLIDES.value(market), SLIDES.value(market, 100)] == pytest.approx(expected, abs=0.01)
    fixed = SLIDES.cashflows(market).query("leg == 'fixed'")
    assert len(fixed) == 9
    assert fixed["cashflow"].iloc[0] == pytest.approx(-15_973_700 * 0.006648 * (40 / 365 + 326 / 366))


def test_an_inflation_swap_is_built_from_legs_too():
    market, dates = books.synthetic_market(), ("2019-07-15", "2049-07-15")
    swap = Swap(FixedLeg(4.0, "1T"), FloatingLeg("uk rpi"), 1e6, *dates)
    expected = quantlib_values([books.rpi_swap(*dates)], market, [-50])[0]
    assert [swap.value(market), swap.value(market, -50)] == pytest.approx(expected, abs=0.001)


def test_a_market_read_from_files_is_the_lakes(demo_lake, demo_book):
    market = read_market(demo_lake / "data/market", "2023-12-13")
    assert SLIDES.value(market, 100) == pytest.approx(SLIDES.value(demo_book.market, 100), rel=1e-12)


def test_a_swap_between_two_funds_needs_its_holder_named():
    book = book_of([fund(), fund("G")], [par_swap(100), par_swap(-100, fund_lei="G")])
    with pytest.raises(InputError, match="F and G"):
        book.cashflows("S1")
    growth = 100 * np.expm1(0.04 * YEARS)
    assert book.cashflows("S1", fund="G")["cashflow"].tolist() == pytest.approx([-growth, growth])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"receive": "float"}, "Nearest: floating"),
        ({"notional": -1}, "positive notional"),
        ({"start": "2033-01-04"}, "not before"),
        ({"maturity": "2022-11-22"}, "matur"),
        ({"maturity": "2023-12-13"}, "matur"),
        ({"start": "2001-11-22", "fixed": FixedLeg(1, "1T")}, "cannot be priced"),
        ({"floating": FloatingLeg("SONYA")}, "Nearest: SONIA"),
        ({"fixed": FixedLeg(1, "sometimes")}, "frequency"),
        ({"fixed": FixedLeg(1, day_count="ACT/366X")}, "day count"),
    ],
)
def test_bad_terms_are_explained(changes, message):
    with pytest.raises(InputError, match=message):
        dataclasses.replace(SLIDES, **changes).value(flat_market())
