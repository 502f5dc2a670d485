"""From the report of each product other than a swap to its value and P&L, beside QuantLib."""

import dataclasses
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pytest
import QuantLib as ql

from liqstress.lake.schemas import SWAPS
from liqstress.pricing.products import compile_trades
from liqstress.scenarios.moves import moves_of
from liqstress.scenarios.scenario import Scenario
from tests.support import reports
from tests.support.products import world
from tests.support.quantlib_oracle import LONDON, ROLL, ql_date
from tests.support.quantlib_products import _Oracle
from tests.support.records import review

SHOCK = Scenario(shock_bp=150, currencies=["GBP", "EUR", "USD"], volatility_bp=30)
CALENDARS = {"GBP": LONDON, "EUR": ql.TARGET(), "USD": ql.UnitedStates(ql.UnitedStates.SOFR)}
date = ql.DateParser.parseISO


@contextmanager
def quantlib(shock_bp):
    settings = ql.Settings.instance()
    previous, settings.evaluationDate = settings.evaluationDate, ql_date(world().day)
    try:
        yield _Oracle(world(), lambda name, years: shock_bp)
    finally:
        ql.IndexManager.instance().clearHistories()
        settings.evaluationDate = previous


def curve(oracle, currency):
    return oracle.index(oracle.discount[currency]).forwardingTermStructure()


def ours(row, market=None):
    """By currency, today and after SHOCK; and the reviewed record."""
    record = review(row, market)
    assert record["status"] == "used", record["detail"]
    compiled = compile_trades(pa.Table.from_pylist([record], SWAPS), market or world())
    after = compiled.value + compiled.pnl(moves_of([SHOCK], market or world()))[:, 0]
    return [dict(zip(compiled.currency, values, strict=True)) for values in (compiled.value, after)], record


def theirs(value):
    found = []
    for shock_bp in (0, 150):
        with quantlib(shock_bp) as oracle:
            found.append(pytest.approx(value(oracle, shock_bp and 0.003), abs=0.05))
    return found


@pytest.mark.parametrize(
    ("kind", "near", "has_near_leg"), [("FW", "2024-02-01", 0), ("SW", "2023-12-01", 0), ("SW", "2024-02-01", 1)]
)
def test_fx_forwards_and_swaps(kind, near, has_near_leg):
    def value(oracle, _):
        def worth(code):  # The end is a Saturday, which is not moved.
            discount = curve(oracle, code).discount
            return discount(date("2024-06-15")) - (has_near_leg and discount(date(near)))

        return {"GBP": 8e6 * worth("GBP"), "USD": -12.6e6 * worth("USD")}

    assert ours(reports.FORWARD | {"contract_type": kind, "effective_date": near})[0] == theirs(value)


def test_a_leg_with_no_curve_is_undiscounted_and_says_so():
    market = dataclasses.replace(world(), per_eur={"GBP": 0.8, "JPY": 160.0})
    values, record = ours(reports.FORWARD | {"notional_currency_2": "JPY", "notional_amount_of_leg_2": "16e8"}, market)
    assert [each["JPY"] for each in values] == [-16e8, -16e8]
    assert [(note["code"], note["reported"]) for note in record["notes"] if note["kind"] == "repair"] == [
        ("undiscounted", "JPY")
    ]


@pytest.mark.parametrize("start", ["2022-04-15", "2024-05-01"])
@pytest.mark.parametrize(
    ("currency", "label", "index", "months"),
    [
        ("EUR", "EUR-EURIBOR-6M", "EURIBOR_6M", 6),
        ("EUR", "ESTR", "ESTR", 3),
        ("USD", "SOFR", "SOFR", 3),
        ("USD", "LIBOR 3M", "USD_LIBOR_3M", 3),
    ],
)
def test_a_cross_currency_swap_with_a_floating_foreign_leg(start, currency, label, index, months):
    end = f"2031{start[4:]}"

    def value(oracle, _):
        def leg(code, period, notional, coupons):
            dates = ql.Schedule(
                date(start),
                date(end),
                ql.Period(period, ql.Months),
                CALENDARS[code],
                ROLL,
                ROLL,
                ql.DateGeneration.Backward,
                False,
            )
            flows = [
                *coupons(dates),
                ql.SimpleCashFlow(-notional, dates[0]),
                ql.SimpleCashFlow(notional, dates[len(dates) - 1]),
            ]
            return ql.CashFlows.npv(flows, curve(oracle, code), False)

        fixed = leg(
            "GBP",
            6,
            8e6,
            lambda dates: ql.FixedRateLeg(dates, ql.Thirty360(ql.Thirty360.BondBasis), [8e6], [0.035], ROLL),
        )
        return {
            "GBP": fixed,
            currency: -leg(
                currency, months, 11e6, lambda dates: oracle.floating_leg(index, [11e6], dates, -0.15, None)
            ),
        }

    changes = {
        "notional_currency_2": currency,
        "floating_rate_of_leg_2": label,
        "effective_date": start,
        "maturity_date": end,
    }
    changes |= {"floating_rate_payment_frequency_leg_2_time_period": f"{months}M", "spread_of_leg_2": "-0.15"}
    assert ours(reports.CROSS_CURRENCY | changes)[0] == theirs(value)


def bachelier_engine(make, oracle, currency, volatility):
    return make(curve(oracle, currency), ql.QuoteHandle(ql.SimpleQuote(volatility)))


@pytest.mark.parametrize(("kind", "side"), [("CALL", "B"), ("PUTO", "S")])
def test_a_euribor_swaption_at_the_volatility_of_its_reported_value(kind, side):
    expiry, end, sign = date("2025-06-17"), date("2035-06-17"), 1 if side == "B" else -1

    def value(oracle, more):
        fixed, floating = (
            ql.Schedule(expiry, end, ql.Period(n), ql.TARGET(), ROLL, ROLL, ql.DateGeneration.Backward, False)
            for n in ("1Y", "6M")
        )
        way, index = ql.Swap.Payer if kind == "CALL" else ql.Swap.Receiver, oracle.index("EURIBOR_6M")
        swap = ql.VanillaSwap(
            way, 1e7, fixed, 0.027, ql.Thirty360(ql.Thirty360.BondBasis), floating, index, 0, ql.Actual360()
        )
        swap.setPricingEngine(ql.DiscountingSwapEngine(curve(oracle, "EUR")))
        annuity = abs(swap.fixedLegBPS()) * 1e4
        deviation = (0.0083 + more) * np.sqrt((expiry - oracle.today) / 365)
        option = ql.Option.Call if kind == "CALL" else ql.Option.Put
        return {"EUR": sign * annuity * ql.bachelierBlackFormula(option, 0.027, swap.fairRate(), deviation)}

    expected = theirs(value)
    row = reports.SWAPTION | {
        "notional_currency_1": "EUR",
        "floating_rate_of_leg_2": "EURIBOR 6M",
        "strike_price": "2.7",
    }
    row |= {"option_type": kind, "counterparty_side": side, "value_of_contract": str(expected[0].expected["EUR"])}
    values, record = ours(row)
    assert record["volatility_bp"] == pytest.approx(83, abs=1e-6)
    assert values == expected


@pytest.mark.parametrize(("kind", "instrument"), [("CALL", ql.Cap), ("PUTO", ql.Floor)])
def test_caps_and_floors_on_a_term_rate(kind, instrument):
    def value(oracle, more):
        dates = ql.Schedule(
            date("2023-03-17"),
            date("2028-03-17"),
            ql.Period("3M"),
            ql.TARGET(),
            ROLL,
            ROLL,
            ql.DateGeneration.Backward,
            False,
        )
        option = instrument(oracle.floating_leg("EURIBOR_3M", [1e7], dates, 0, None)[2:], [0.025])
        option.setPricingEngine(bachelier_engine(ql.BachelierCapFloorEngine, oracle, "EUR", 0.01 + more))
        return {"EUR": option.NPV()}

    row = reports.CAP | {"notional_currency_1": "EUR", "floating_rate_of_leg_1": "EURIBOR 3M", "option_type": kind}
    assert ours(row)[0] == theirs(value)


def test_a_cap_on_sonia_has_variance_through_each_period():
    def value(oracle, more):
        dates = ql.Schedule(
            date("2023-03-17"),
            date("2028-03-17"),
            ql.Period("3M"),
            LONDON,
            ROLL,
            ROLL,
            ql.DateGeneration.Backward,
            False,
        )
        total = 0
        for coupon in map(ql.as_coupon, oracle.floating_leg("SONIA", [1e7], dates, 0, None)[2:]):
            start, end = ((day - oracle.today) / 365 for day in (coupon.accrualStartDate(), coupon.accrualEndDate()))
            # The variance of the average of a Brownian motion over the period, by the midpoint rule.
            times = np.maximum(start + (end - start) * (np.arange(2000) + 0.5) / 2000, 0)
            variance = np.minimum.outer(times[::5], times[4::5]).mean() if start < 0 else start + (end - start) / 3
            caplet = ql.bachelierBlackFormula(ql.Option.Call, 0.025, coupon.rate(), (0.01 + more) * np.sqrt(variance))
            total += 1e7 * coupon.accrualPeriod() * curve(oracle, "GBP").discount(coupon.date()) * caplet
        return {"GBP": total}

    assert ours(reports.CAP)[0] == theirs(value)


@pytest.mark.parametrize(
    ("label", "currency", "index", "period", "days_in_year"),
    [
        ("3MO EURO EURIBOR Jun24", "EUR", "EURIBOR_3M", ("2024-06-17", "2024-09-17"), 360),
        ("ICE Three Month SONIA Index Futures", "GBP", "SONIA", ("2024-03-17", "2024-06-17"), 365),
        ("SR1M4", "USD", "SOFR", ("2024-05-17", "2024-06-17"), 360),
    ],
)
def test_a_short_rate_future_loses_the_rise_in_its_periods_interest(label, currency, index, period, days_in_year):
    def interest(shock_bp):
        with quantlib(shock_bp) as oracle:
            (start, end), counter = map(date, period), ql.Actual360() if days_in_year == 360 else ql.Actual365Fixed()
            rate = oracle.index(index).forwardingTermStructure().forwardRate(start, end, counter, ql.Simple).rate()
            return 1e7 * counter.yearFraction(start, end) * rate

    values, _ = ours(reports.FUTURE | {"underlying_identification": label, "notional_currency_1": currency})
    assert values == [{currency: 0}, {currency: pytest.approx(interest(0) - interest(150), abs=0.01)}]
