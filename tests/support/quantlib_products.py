"""Swaps of any currency as QuantLib instruments, on conventions that are not read from the package."""

import numpy as np
import QuantLib as ql

from tests.support.quantlib_oracle import LONDON, ROLL, day_counter, ql_date

_YEARS = 13
_OVERNIGHT = {"SONIA": ql.Sonia, "ESTR": ql.Estr, "EONIA": ql.Eonia, "SOFR": ql.Sofr}
_INFLATION_LAGS = {"UK_RPI": 2, "UK_CPI": 2, "EUR_HICPXT": 3}
_CALENDARS = {"GBP": LONDON, "EUR": ql.TARGET(), "USD": ql.UnitedStates(ql.UnitedStates.SOFR)}
_FALLBACKS = {
    **{f"GBP_LIBOR_{n}M": ("SONIA", s) for n, s in {1: 0.0326, 3: 0.1193, 6: 0.2766, 12: 0.4644}.items()},
    **{f"USD_LIBOR_{n}M": ("SOFR", s) for n, s in {1: 0.11448, 3: 0.26161, 6: 0.42826, 12: 0.71513}.items()},
}


def currency_of(name):
    return "GBP" if name[:2] in ("UK", "GB") or name == "SONIA" else "EUR" if name[0] == "E" else "USD"


def product_values(swaps, market, shift_bp=lambda name, years: 0, **conventions):
    """`shift_bp` moves each curve's zero rates. QuantLib's date and fixings are global, so they are put back."""
    settings = ql.Settings.instance()
    previous, settings.evaluationDate = settings.evaluationDate, ql_date(market.day)
    try:
        oracle = _Oracle(market, shift_bp, **conventions)
        return np.array([oracle.value(terms) * (1 if terms["receives_fixed"] else -1) for terms in swaps])
    finally:
        ql.IndexManager.instance().clearHistories()
        settings.evaluationDate = previous


class _Oracle:
    def __init__(self, market, shift_bp, euro_discount="ESTR", fallbacks=None, seasonality=None):
        self.market, self.shift_bp, self.today = market, shift_bp, ql_date(market.day)
        self.discount = {"GBP": "SONIA", "EUR": euro_discount, "USD": "SOFR"}
        self.fallbacks, self.seasonality, self.indices = _FALLBACKS | (fallbacks or {}), seasonality, {}

    def rate_time(self, name, years):
        curve = self.market.curves[name]
        base = np.interp(years, [0, *curve.tenors], [0, *(curve.tenors * curve.rates)])
        return base + years * self.shift_bp(name, years) / 1e4

    def index(self, name):
        if name not in self.indices:
            self.indices[name] = self.price_index(name) if name in _INFLATION_LAGS else self.rate_index(name)
        return self.indices[name]

    def rate_index(self, name):
        """A pillar for every day, so that nothing is interpolated."""
        days = np.arange(365 * _YEARS)
        factors = np.exp(-self.rate_time(name, days / 365)).tolist()
        dates = [self.today + day for day in days.tolist()]
        curve = ql.YieldTermStructureHandle(ql.DiscountCurve(dates, factors, ql.Actual365Fixed()))
        overnight = name in _OVERNIGHT
        index = _OVERNIGHT[name](curve) if overnight else ql.Euribor(ql.Period(name.partition("_")[2]), curve)
        series = self.market.fixings[name]
        recent = (series.days <= self.market.day - overnight) & (series.days > self.market.day - 800)
        for date, rate in zip(map(ql_date, series.days[recent]), series.values[recent], strict=True):
            if index.isValidFixingDate(date):
                index.addFixing(date, rate / 100)
        return index

    def price_index(self, name):
        lag, months = ql.Period(_INFLATION_LAGS[name], ql.Months), np.arange(1, 12 * _YEARS)
        base = ql.Date.startOfMonth(self.today - lag)
        dates = [base, *(base + ql.Period(month, ql.Months) for month in months.tolist())]
        rates = np.expm1(self.rate_time(name, months / 12) / (months / 12)).tolist()
        terms = [self.today, dates, [rates[0], *rates], ql.Monthly, ql.Thirty360(ql.Thirty360.BondBasis)]
        if self.seasonality:
            terms.append(ql.MultiplicativePriceSeasonality(ql.Date(1, 1, 2000), ql.Monthly, self.seasonality))
        curve = ql.ZeroInflationTermStructureHandle(ql.ZeroInflationCurve(*terms))
        index = ql.ZeroInflationIndex(name, ql.CustomRegion("X", "X"), False, ql.Monthly, lag, ql.EURCurrency(), curve)
        series = self.market.fixings[name]
        for date, level in zip(map(ql_date, series.days), series.values, strict=True):
            if date <= base:
                index.addFixing(date, level)
        return index

    def yearly_index(self, name):
        """Its curve is the zero curve's forward ratios, which is to say no convexity adjustment."""
        prices = self.index(name)
        base = prices.zeroInflationTermStructure().baseDate()
        dates = [base + ql.Period(month, ql.Months) for month in range(12 * _YEARS)]
        rates = [prices.fixing(date) / prices.fixing(date - ql.Period("1Y")) - 1 for date in dates]
        curve = ql.YoYInflationCurve(self.today, dates, rates, ql.Monthly, ql.Actual365Fixed())
        return ql.YoYInflationIndex(prices, ql.YoYInflationTermStructureHandle(curve))

    def floating_leg(self, name, notionals, dates, spread_pct, day_count):
        name, fallback_pct = self.fallbacks.get(name, (name, 0))
        index, spreads = self.index(name), [(spread_pct + fallback_pct) / 100]
        counter = _counter(day_count) if day_count else index.dayCounter()
        if name in _OVERNIGHT:
            return ql.OvernightLeg(notionals, dates, index, counter, ROLL, spreads=spreads, telescopicValueDates=True)
        return ql.IborLeg(notionals, dates, index, counter, ROLL, spreads=spreads, withIndexedCoupons=False)

    def value(self, terms):
        """To the receiver of the fixed leg."""
        name, notional, rate = terms["index"], terms["notional"], terms["fixed_rate_pct"] / 100
        calendar, spread_pct = _CALENDARS[currency_of(name)], terms.get("spread_pct") or 0
        curve = self.index(self.discount[currency_of(name)]).forwardingTermStructure()
        start, end = (ql.Date.from_date(terms[key]) for key in ("effective_date", "maturity_date"))
        is_fra, counter = terms.get("product") == "fra", _counter(terms["fixed_day_count"])
        if is_fra and name not in self.fallbacks:
            dates = [calendar.adjust(date, ROLL) for date in (start, end)]
            # Given an end date, QuantLib reads the curve and ignores a published fixing.
            if self.index(name).fixingDate(dates[0]) <= self.today:
                dates.pop()
            return ql.ForwardRateAgreement(self.index(name), *dates, ql.Position.Short, rate, notional, curve).NPV()
        fixed, floating = (
            ql.Schedule(start, end, tenor, calendar, ROLL, ROLL, ql.DateGeneration.Backward, False)
            for frequency in (terms["fixed_frequency"], terms["floating_frequency"])
            for tenor in [ql.Period(ql.Once if is_fra or frequency == "1T" else frequency)]
        )
        receive, lag = ql.Swap.Receiver, ql.Period(_INFLATION_LAGS.get(name, 0), ql.Months)
        if terms.get("product") == "year_on_year":
            other = _counter(terms.get("floating_day_count") or "1/1")
            index = (self.yearly_index(name), lag, ql.CPI.Flat, spread_pct / 100, other)
            swap = ql.YearOnYearInflationSwap(receive, notional, fixed, rate, counter, floating, *index, calendar, ROLL)
        elif name in _INFLATION_LAGS:
            dates = (start, end, calendar, ROLL, ql.SimpleDayCounter())
            swap = ql.ZeroCouponInflationSwap(ql.Swap.Payer, notional, *dates, rate, self.index(name), lag, ql.CPI.Flat)
        else:
            amounts = _notionals(terms, fixed, calendar)
            if basis := terms.get("basis_index"):
                received = self.floating_leg(basis, amounts, fixed, 100 * rate, terms["fixed_day_count"])
            else:
                received = ql.FixedRateLeg(fixed, ql.Actual360() if is_fra else counter, amounts, [rate], ROLL)
            amounts = _notionals(terms, floating, calendar)
            swap = ql.Swap(
                self.floating_leg(name, amounts, floating, spread_pct, terms.get("floating_day_count")), received
            )
        swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
        return swap.NPV()


def _counter(name):
    return day_counter(name, None, None, None)


def _notionals(terms, schedule, calendar):
    steps = [step.split(":") for step in (terms.get("notional_schedule") or "").split(";") if step]
    steps = [(calendar.adjust(ql.DateParser.parseISO(date), ROLL), float(amount)) for date, amount in steps]
    return [[terms["notional"], *(size for date, size in steps if date <= start)][-1] for start in list(schedule)[:-1]]
