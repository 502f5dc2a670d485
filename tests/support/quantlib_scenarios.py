"""Shaped shocks in QuantLib. A shift is a function from years to basis points, written by the test."""

import dataclasses

import numpy as np
import QuantLib as ql

from liqstress.market.curves import Curve
from tests.support.quantlib_oracle import discount_curve, ql_date, quantlib_values

_YEARS = 60


def shaped_values(swaps, market, rates=np.zeros_like, inflation=np.zeros_like, floor_pct=None):
    """Values on curves rebuilt with a pillar for every day, or every month for RPI, so nothing is interpolated."""
    days, months = np.arange(1, 365 * _YEARS) / 365, np.arange(1, 12 * _YEARS) / 12
    sonia = discount_curve(market.curves["SONIA"], ql_date(market.day))
    base = -np.log([sonia.discount(time) for time in days]) / days
    moved = base + rates(days) / 1e4
    if floor_pct:
        moved = np.maximum(moved, np.minimum(base, floor_pct(days) / 100))
    rpi = market.curves["UK_RPI"]
    rate_time = ql.LinearInterpolation([0.0, *rpi.tenors], [0.0, *(rpi.tenors * rpi.rates)])
    rpi_moved = np.array([rate_time(time, True) for time in months]) / months + inflation(months) / 1e4
    curves = {"SONIA": Curve(days, moved), "UK_RPI": Curve(months, rpi_moved)}
    return quantlib_values(swaps, dataclasses.replace(market, curves=curves), ())[:, 0]


def zero_coupon_return(today, maturity, yield_pct, shift):
    """A gilt strip that settles the next business day, its yield moved by the shift at its maturity."""
    today, maturity = ql.Date.from_date(today), ql.Date.from_date(maturity)
    settlement, basis = ql.UnitedKingdom().advance(today, 1, ql.Days), ql.ActualActual(ql.ActualActual.ISMA)
    rules = (ql.Period("6M"), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False)
    bond = ql.FixedRateBond(0, 100, ql.Schedule(today - 400, maturity, *rules), [0.0], basis, ql.Unadjusted)
    before, after = (
        ql.BondFunctions.cleanPrice(bond, ql.InterestRate(rate, basis, ql.Compounded, ql.Semiannual), settlement)
        for rate in (yield_pct / 100, yield_pct / 100 + shift((maturity - today) / 365) / 1e4)
    )
    return after / before - 1
