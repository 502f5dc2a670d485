"""The same swaps as QuantLib instruments. It reads the market's numbers and none of the repricer's arithmetic."""

from contextlib import contextmanager

import numpy as np
import QuantLib as ql

LONDON = ql.UnitedKingdom()
ROLL = ql.ModifiedFollowing
RPI_LAG = ql.Period(2, ql.Months)
_EPOCH = ql.Date(1, 1, 1970)


def ql_date(day):
    return _EPOCH + int(day)


# Schedules and day counts


def _tenor(frequency):
    return ql.Period(ql.Once) if frequency == "1T" else ql.Period(frequency)


def schedule(effective, maturity, frequency):
    """Counted back from maturity, with a first period of seven days or fewer merged into the next."""
    tenor, backward = _tenor(frequency), ql.DateGeneration.Backward
    rolls = ql.Schedule(effective, maturity, tenor, ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, backward, False)
    first = rolls[2] if len(rolls) > 2 and rolls[1] - effective <= 7 else ql.Date()
    if first == maturity:
        tenor, first = _tenor("1T"), ql.Date()
    return ql.Schedule(effective, maturity, tenor, LONDON, ROLL, ROLL, backward, False, first)


def _icma(effective, maturity, frequency):
    if frequency not in ("1M", "3M", "6M", "12M"):
        return ql.ActualActual(ql.ActualActual.ISDA)  # ICMA is undefined without a whole number of coupons a year.
    whole_periods = schedule(effective - ql.Period(3, ql.Years), maturity, frequency)
    return ql.ActualActual(ql.ActualActual.ISMA, whole_periods)


_FIXED_DAY_COUNTERS = {
    "ACT/365F": ql.Actual365Fixed(),
    "ACT/360": ql.Actual360(),
    "ACT/364": ql.Actual364(),
    "NL/365": ql.Actual365Fixed(ql.Actual365Fixed.NoLeap),
    "ACT/ACT ISDA": ql.ActualActual(ql.ActualActual.ISDA),
    "ACT/ACT AFB": ql.ActualActual(ql.ActualActual.AFB),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30/365": ql.Thirty365(),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    # With no termination date to exempt, every month's last day is its 30th.
    "30E3/360": ql.Thirty360(ql.Thirty360.ISDA),
    "BUS/252": ql.Business252(LONDON),
    "1/1": ql.OneDayCounter(),
}
_LEG_DAY_COUNTERS = {
    "ACT/ACT ICMA": _icma,
    "30E/360 ISDA": lambda _, maturity, __: ql.Thirty360(ql.Thirty360.ISDA, LONDON.adjust(maturity, ROLL)),
}
QUANTLIB_DAY_COUNTS = (*_FIXED_DAY_COUNTERS, *_LEG_DAY_COUNTERS)


def day_counter(name, effective, maturity, frequency):
    if name in _FIXED_DAY_COUNTERS:
        return _FIXED_DAY_COUNTERS[name]
    return _LEG_DAY_COUNTERS[name](effective, maturity, frequency)


# Curves and indices


def discount_curve(curve, today):
    """Log-linear in discount factors. The pillars must be whole days."""
    dates = [today + round(365 * tenor) for tenor in curve.tenors]
    result = ql.DiscountCurve([today, *dates], [1.0, *np.exp(-curve.rates * curve.tenors)], ql.Actual365Fixed())
    result.enableExtrapolation()
    return result


def _sonia(fixings, today, curve):
    index = ql.Sonia(curve)
    past = fixings.days < today - _EPOCH
    index.addFixings([ql_date(day) for day in fixings.days[past]], list(fixings.values[past] / 100))
    return index


def _rpi(fixings, today, curve):
    """A node for every month of the next 120 years, so that QuantLib's own interpolation never comes into it."""
    base = ql.Date.startOfMonth(today - RPI_LAG)
    rate_time = ql.LinearInterpolation([0.0, *curve.tenors], [0.0, *(curve.tenors * curve.rates)])
    months = range(1, 12 * 120)
    rates = [np.expm1(rate_time(month / 12, True) / (month / 12)) for month in months]
    dates = [base + ql.Period(month, ql.Months) for month in months]
    twelfths = ql.Thirty360(ql.Thirty360.BondBasis)
    zeros = ql.ZeroInflationCurve(today, [base, *dates], [rates[0], *rates], ql.Monthly, twelfths)
    index = ql.UKRPI(ql.ZeroInflationTermStructureHandle(zeros))
    for day, level in zip(fixings.days, fixings.values, strict=True):
        if ql_date(day) <= base:
            index.addFixing(ql_date(day), level)
    return index


# Instruments


def _against(fixed_amount, paid, other_leg, terms):
    legs = [ql.SimpleCashFlow(fixed_amount, paid)], other_leg
    return ql.Swap(*(reversed(legs) if terms["receives_fixed"] else legs))


def _overnight_swap(terms, effective, maturity, index):
    notional, rate, frequency = terms["notional"], terms["fixed_rate_pct"] / 100, terms["fixed_frequency"]
    fixed = floating = schedule(effective, maturity, frequency)
    if terms["floating_frequency"] != frequency:
        floating = schedule(effective, maturity, terms["floating_frequency"])
    counter = day_counter(terms["fixed_day_count"], effective, maturity, frequency)
    if len(fixed) == 2 and _compounds(effective, maturity, frequency):
        growth = ql.InterestRate(rate, counter, ql.Compounded, ql.Annual).compoundFactor(fixed[0], fixed[1])
        leg = ql.OvernightLeg([notional], floating, index, telescopicValueDates=True)
        return _against(notional * (growth - 1), fixed[1], leg, terms)
    side = ql.Swap.Receiver if terms["receives_fixed"] else ql.Swap.Payer
    spread, payment_lag, telescopic = 0.0, 0, True
    return ql.OvernightIndexedSwap(
        side,
        [notional],
        fixed,
        rate,
        counter,
        [notional],
        floating,
        index,
        spread,
        payment_lag,
        ROLL,
        LONDON,
        telescopic,
    )


def _compounds(effective, maturity, frequency):
    year_on = effective + ql.Period(1, ql.Years)
    return maturity > year_on and (frequency == "1T" or effective + _tenor(frequency) > year_on)


def _inflation_swap(terms, effective, maturity, index):
    """ZeroCouponInflationSwap's two cash flows; the instrument itself has no day count for whole months."""
    months = 12 * (maturity.year() - effective.year()) + maturity.month() - effective.month()
    notional, paid = terms["notional"], LONDON.adjust(maturity, ROLL)
    inflation = ql.ZeroInflationCashFlow(notional, index, ql.CPI.Flat, effective, maturity, RPI_LAG, paid, True)
    return _against(notional * ((1 + terms["fixed_rate_pct"] / 100) ** (months / 12) - 1), paid, [inflation], terms)


# Valuation


class Oracle:
    """One engine, one object for each index and one quote for the shock, shared by every swap."""

    def __init__(self, market):
        today = ql_date(market.day)
        self._shock = ql.SimpleQuote(0.0)
        base = ql.YieldTermStructureHandle(discount_curve(market.curves["SONIA"], today))
        shocked = ql.ZeroSpreadedTermStructure(base, ql.QuoteHandle(self._shock))
        shocked.enableExtrapolation()
        curve = ql.YieldTermStructureHandle(shocked)
        self._engine = ql.DiscountingSwapEngine(curve)
        self._products = {
            "SONIA": (_overnight_swap, _sonia(market.fixings["SONIA"], today, curve)),
            "UK_RPI": (_inflation_swap, _rpi(market.fixings["UK_RPI"], today, market.curves["UK_RPI"])),
        }

    def instrument(self, terms):
        build, index = self._products[terms["index"]]
        effective, maturity = ql.Date.from_date(terms["effective_date"]), ql.Date.from_date(terms["maturity_date"])
        instrument = build(terms, effective, maturity, index)
        instrument.setPricingEngine(self._engine)
        return instrument

    def values(self, instruments, shocks_bp):
        """Base first: [swaps x (1 + shocks)]."""
        columns = []
        for size in (0, *shocks_bp):
            self._shock.setValue(size / 1e4)
            columns.append([instrument.NPV() for instrument in instruments])
        return np.array(columns).T


@contextmanager
def oracle_for(market):
    """QuantLib's date and fixings are global, so they are put back afterwards."""
    settings = ql.Settings.instance()
    previous, settings.evaluationDate = settings.evaluationDate, ql_date(market.day)
    try:
        yield Oracle(market)
    finally:
        ql.IndexManager.instance().clearHistories()
        settings.evaluationDate = previous


def quantlib_values(swaps, market, shocks_bp):
    with oracle_for(market) as oracle:
        return oracle.values([oracle.instrument(terms) for terms in swaps], shocks_bp)
