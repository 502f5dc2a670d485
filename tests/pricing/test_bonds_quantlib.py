"""Seeded bonds against QuantLib's FixedRateBond."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from liqstress.dates.days import to_day
from liqstress.market.snapshot import Market
from liqstress.pricing.bonds import price_bonds
from tests.support.bonds import bond_table

LONDON = ql.UnitedKingdom(ql.UnitedKingdom.Settlement)


def seeded_bond(rng, today):
    currency, frequency = [("GBP", 2), ("GBP", 2), ("GBP", 4), ("EUR", 1)][rng.integers(4)]
    settlement = LONDON.advance(today, 1 if currency == "GBP" else 2, ql.Days)
    # Half have a coupon within days of settlement, on either side of the ex-dividend date.
    maturity = settlement + ql.Period(int(rng.integers(2, 50)), ql.Years) + int(rng.integers(rng.choice([15, 365])))
    stub = rng.choice(["none", "none", "short", "long"]) if maturity.dayOfMonth() < 29 else "none"
    if stub == "none" and rng.random() < 0.3:
        maturity = ql.Date.endOfMonth(maturity)
    issue = today - (1000 if stub == "none" else int(rng.integers(60)))
    rules = (ql.Period(frequency), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False)
    schedule = ql.Schedule(issue, maturity, *rules)
    if stub == "long":
        schedule = ql.Schedule(issue, maturity, *rules, schedule[2])

    # QuantLib drops the coupon on its ex-coupon date, the day after the last one that earns it.
    ex_coupon = (ql.Period(6, ql.Days), LONDON, ql.Unadjusted, False) if currency == "GBP" else ()
    coupon, basis = rng.integers(65) / 8, ql.ActualActual(ql.ActualActual.ISMA)
    bond = ql.FixedRateBond(0, 100, schedule, [coupon / 100], basis, ql.Unadjusted, 100, issue, LONDON, *ex_coupon)
    rate = ql.InterestRate(rng.uniform(-0.02, 0.09), basis, ql.Compounded, frequency)
    terms = {
        "currency": currency,
        "coupon_pct": coupon,
        "coupons_per_year": 4 if frequency == 4 else np.nan,
        "maturity_date": maturity.ISO(),
        "first_issue_date": issue.ISO(),
        "first_coupon_date": schedule[1].ISO() if stub == "long" else None,
        "clean_price": ql.BondFunctions.cleanPrice(bond, rate, settlement),
    }
    return terms, bond, rate, settlement


def moved(rate, shift):
    return ql.InterestRate(rate.rate() + shift, rate.dayCounter(), ql.Compounded, rate.frequency())


def flow_values(bond, rate, settlement, today, shift_at):
    """Each flow at its own yield: the value of the flows up to it, less that of the flows before it."""
    flows = list(bond.cashflows())
    for count, flow in enumerate(flows):
        if flow.date() > settlement:
            own = moved(rate, shift_at((flow.date() - today) / 365))
            with_it, without = (
                ql.CashFlows.npv(flows[:end], own, False, settlement, settlement) for end in (count + 1, count)
            )
            yield with_it - without


def twist(years):
    return 0.02 - 0.001 * years


@pytest.mark.parametrize("date", ["2023-12-01", "2024-02-28", "2024-08-29", "2024-12-20"])
def test_yields_risk_and_returns(date):
    today = ql.DateParser.parseISO(date)
    rng = np.random.default_rng(today.serialNumber())
    cases = [seeded_bond(rng, today) for _ in range(80)]
    table = bond_table(**pd.DataFrame([terms for terms, *_ in cases]))
    bonds = price_bonds(table, Market(to_day(dt.date.fromisoformat(date)), {}))
    shaped = twist(bonds.flow_years)
    shifts = np.column_stack([np.full_like(shaped, 0.03), shaped, shaped / 100])
    full, formula = bonds.returns(shifts, "full"), bonds.returns(shifts, "duration_convexity")

    for row, (terms, bond, rate, settlement) in enumerate(cases):
        duration = ql.BondFunctions.duration(bond, rate, ql.Duration.Modified, settlement)
        convexity = ql.BondFunctions.convexity(bond, rate, settlement)
        dirty = terms["clean_price"] + bond.accruedAmount(settlement)
        shocked = ql.BondFunctions.cleanPrice(bond, moved(rate, 0.03), settlement)
        expected = [100 * rate.rate(), duration, convexity]
        assert list(bonds.table.loc[row, ["yield_pct", "modified_duration", "convexity"]]) == pytest.approx(
            expected, rel=1e-9, abs=1e-9
        ), terms
        assert full[row, 0] == pytest.approx((shocked - terms["clean_price"]) / dirty, abs=1e-10)
        assert formula[row, 0] == pytest.approx(-duration * 0.03 + convexity * 0.03**2 / 2, abs=1e-10)
        if row < 10:
            value = sum(flow_values(bond, rate, settlement, today, twist))
            assert full[row, 1] == pytest.approx(value / dirty - 1, abs=1e-10)

    # For a small twist the key-rate form differs from full revaluation in the third order only.
    np.testing.assert_allclose(formula[:, 2], full[:, 2], rtol=0, atol=1e-6)
    assert {bond.accruedAmount(settlement) < 0 for _, bond, _, settlement in cases} == {True, False}
