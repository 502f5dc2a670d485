"""Swap values against arithmetic on paper."""

from dataclasses import replace
from math import exp

import numpy as np
import pytest

from liqstress.market.curves import Curve, continuous_rates
from liqstress.market.snapshot import Fixings, Market
from tests.support.books import day, repriced, rpi_swap, swap, synthetic_market, table_of

RPI = {"2023-08-01": 370, "2023-09-01": 375, "2023-10-01": 380, "2023-11-01": 390, "2023-12-01": 400}


def flat_market(today, sonia=0.0, inflation=0.0, **published):
    curves = {name: Curve(np.ones(1), np.array([rate])) for name, rate in (("SONIA", sonia), ("UK_RPI", inflation))}
    fixings = {
        name: Fixings(np.array([day(date) for date in series]), np.array(list(series.values()), float))
        for name, series in published.items()
    }
    return Market(day(today), curves, fixings)


def per_unit(terms, market, shocks_bp=()):
    return repriced(table_of([terms]), market, shocks_bp)[0] / terms["notional"]


@pytest.mark.parametrize(("today", "days_at_fridays_rate"), [("2023-12-16", 1), ("2023-12-17", 2), ("2023-12-18", 3)])
def test_fridays_fixing_accrues_only_to_the_valuation_date_and_is_not_shocked(today, days_at_fridays_rate):
    market = flat_market(today, 0.03, SONIA={"2023-12-14": 5.0, "2023-12-15": 6.0, "2023-12-18": 99.0})
    accrued = (1 + 0.05 / 365) * (1 + 0.06 * days_at_fridays_rate / 365)
    years_left = (182 - days_at_fridays_rate) / 365
    expected = [(1 + 0.04 * 183 / 365) * exp(-rate * years_left) - accrued for rate in (0.03, 0.06, 0.02)]
    assert per_unit(swap("2023-12-14", "2024-06-14"), market, (300, -100)) == pytest.approx(expected, abs=1e-12)


def test_coupon_due_on_a_weekend_valuation_date_is_still_to_be_paid():
    # Saturday the 16th rolls on to Monday, so the period from Monday the 11th is live; the last ends on the 27th.
    week = flat_market("2023-12-17", SONIA={f"2023-12-{d}": 0.0 for d in range(11, 16)})
    assert per_unit(swap("2023-11-25", "2023-12-23", "7D"), week) == pytest.approx([0.04 * 16 / 365], abs=1e-12)


@pytest.mark.parametrize("build", [swap, rpi_swap])
def test_maturity_that_rolls_back_onto_the_valuation_date_is_worth_nothing(build):
    assert list(per_unit(build("2013-09-30", "2023-09-30"), flat_market("2023-09-29", 0.04), (300,))) == [0, 0]


def test_thirty_years_at_three_percent_pays_the_same_however_many_leap_days():
    market = flat_market("2023-12-13", UK_RPI=RPI)
    for start in (2023, 2024, 2025, 2080):
        terms = rpi_swap(f"{start}-12-13", f"{start + 30}-12-13", fixed_rate_pct=3.0)
        assert per_unit(terms, market) == pytest.approx([1.427262], abs=5e-7)


@pytest.mark.parametrize("start", ["2023-12-01", "2023-12-29"])
@pytest.mark.parametrize(("today", "latest", "months_left"), [("2024-01-15", 390, 119), ("2024-02-15", 400, 118)])
def test_december_swaps_keep_october_as_their_base(start, today, latest, months_left):
    terms = rpi_swap(start, start.replace("2023", "2033"), fixed_rate_pct=0.0)
    expected = 1 - latest * exp(0.03 * months_left / 12) / 380
    assert per_unit(terms, flat_market(today, inflation=0.03, UK_RPI=RPI)) == pytest.approx([expected], abs=1e-12)


def test_forward_rpi_swap_projects_its_base_and_a_shock_moves_only_its_discounting():
    market = flat_market("2023-12-13", 0.05, 0.03, UK_RPI=RPI)
    expected = [(1.04**2 - exp(0.03 * 2)) * exp(-rate * (366 + 365 + 33) / 365) for rate in (0.05, 0.06)]
    assert per_unit(rpi_swap("2024-01-15", "2026-01-15"), market, (100,)) == pytest.approx(expected, abs=1e-12)


def test_fixings_published_after_the_valuation_date_change_nothing():
    market = synthetic_market("2023-12-13")
    last_known = {"SONIA": day("2023-12-12"), "UK_RPI": day("2023-10-01")}
    known = {
        name: Fixings(series.days[kept], series.values[kept])
        for name, series in market.fixings.items()
        if not (kept := series.days <= last_known[name]).all()
    }
    book = table_of([build("2021-02-15", "2024-02-15") for build in (swap, rpi_swap)])
    assert repriced(book, replace(market, fixings=known), (100,)) == pytest.approx(repriced(book, market, (100,)))


@pytest.mark.parametrize(("compounding", "rate"), [("annual", exp(0.04) - 1), ("simple", (exp(1.2) - 1) / 30)])
def test_equivalent_curves_give_equal_values(compounding, rate):
    market, tenors = flat_market("2023-12-13", 0.04), np.array([30.0])
    restated = replace(market, curves={"SONIA": Curve(tenors, continuous_rates(tenors, np.array([rate]), compounding))})
    terms = swap("2024-01-15", "2064-01-15")
    assert per_unit(terms, restated, (100,)) == pytest.approx(per_unit(terms, market, (100,)), abs=1e-12)


def test_receiver_of_fixed_loses_when_rates_rise():
    base, up, down = per_unit(swap("2024-01-15", "2044-01-15"), flat_market("2023-12-13", 0.04), (100, -100))
    assert up < base < down
