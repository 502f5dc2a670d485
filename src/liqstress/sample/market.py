"""Synthetic curves, fixings and gilts around the published rates of the sample date."""

import datetime as dt

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.interpolate import PchipInterpolator
from stdnum import isin

from liqstress.dates.calendars import calendar
from liqstress.dates.days import Floats, Ints, month_of, month_start, to_date, to_day
from liqstress.market.curves import Curve
from liqstress.market.snapshot import Fixings, Market
from liqstress.pricing.bonds import Bonds, price_bonds

DATE = dt.date(2023, 12, 13)
TODAY = to_day(DATE)
FIRST_TRADE_DAY = to_day(dt.date(2013, 1, 2))
GBP_PER_EUR = 0.8612
_PER_EUR = {"GBP": GBP_PER_EUR, "USD": 1.08}

# Spot rates in percent. From 2 to 40 years (20 for SONIA) they are the Bank of England's; the ends are invented.
# So are the euro and dollar curves.
_PILLARS = (0, 2, 5, 10, 20, 30, 40, 50)
_SPOT_PCT = {
    "SONIA": (5.19, 4.3896, 3.7488, 3.5682, 3.6218, 3.53, 3.39, 3.27),
    "GBP_NOMINAL": (5.15, 4.1584, 3.7179, 3.8472, 4.3539, 4.3177, 4.1035, 3.92),
    "GBP_REAL": (1.8, 0.9048, 0.3380, 0.5042, 1.0260, 1.1445, 1.0084, 0.88),
    "ESTR": (3.9, 2.8, 2.4, 2.45, 2.5, 2.3, 2.15, 2.05),
    "SOFR": (5.3, 4.3, 3.8, 3.7, 3.7, 3.45, 3.2, 3.0),
}
# Rough outlines of history. Only the last point of each is a published figure.
_SONIA_PCT = {"2012-01": 0.5, "2019-12": 0.7, "2020-04": 0.05, "2021-12": 0.05, "2023-08": 5.1874}
_RPI = {"2012-01": 238.0, "2021-01": 295.0, "2022-01": 318.0, "2023-06": 375.0, "2023-10": 377.8}


def along(outline: dict[str, float], days: Ints) -> Floats:
    """Straight lines between an outline's points, flat outside them."""
    return np.interp(days, np.array(list(outline), "M8[D]").astype(np.int64), list(outline.values()))


def dates(days: Ints) -> pa.Array:
    return pa.array(days.astype("M8[D]"))


def make_market() -> Market:
    tenors = np.arange(1, 101) / 2
    spot = {name: PchipInterpolator(_PILLARS, rates)(tenors) for name, rates in _SPOT_PCT.items()}
    spot["UK_RPI"] = spot["GBP_NOMINAL"] - spot["GBP_REAL"]
    start = FIRST_TRADE_DAY - 366
    days = calendar("london").between(start, TODAY + 1)
    months = month_start(np.arange(int(month_of(start)), int(month_of(TODAY)) - 1))
    return Market(
        TODAY,
        {name: Curve(tenors, rates.round(6) / 100) for name, rates in spot.items()},
        {
            "SONIA": Fixings(days, along(_SONIA_PCT, days).round(4)),
            "UK_RPI": Fixings(months, along(_RPI, months).round(1)),
        },
        _PER_EUR,
    )


def curve_table(market: Market) -> pa.Table:
    rows = [
        {
            "date": to_date(market.day),
            "curve": name,
            "tenor_years": tenor,
            "rate_pct": rate,
            "compounding": "continuous",
        }
        for name, curve in market.curves.items()
        for tenor, rate in zip(curve.tenors, (100 * curve.rates).round(6), strict=True)
    ]
    return pa.Table.from_pylist(rows)


def fixing_table(market: Market) -> pa.Table:
    return pa.concat_tables(
        pa.table({"index": [name] * len(series.days), "date": dates(series.days), "value": series.values})
        for name, series in market.fixings.items()
    )


def fx_table(market: Market) -> pa.Table:
    rates = market.per_eur
    return pa.table(
        {"date": [to_date(market.day)] * len(rates), "currency": list(rates), "per_eur": list(rates.values())}
    )


def make_gilts() -> pd.DataFrame:
    """The same 40 conventional and 30 index-linked gilts for every seed, closer together at the short end."""
    rows: list[dict[str, object]] = []
    for linked, count, coupons in ((False, 40, (4.25, 0.875, 3.5, 1.5, 4.75, 2.5)), (True, 30, (0.125, 0.75, 1.25))):
        for n in range(count):
            year, coupon = 2025 + round(48 * (n / (count - 1)) ** 1.3), coupons[n % len(coupons)]
            stem = f"GBSYNTH{len(rows) + 1:04d}"
            rows.append(
                {
                    "isin": stem + isin.calc_check_digit(stem),
                    "name": f"{coupon}% Synthetic {'Index-linked ' if linked else ''}Gilt {year}",
                    "currency": "GBP",
                    "coupon_pct": coupon,
                    "maturity_date": dt.date(year, (1, 3, 7, 10)[n % 4], 22),
                    "index_linked": linked,
                }
            )
    return pd.DataFrame(rows)


def priced_gilts(gilts: pd.DataFrame, market: Market) -> Bonds:
    """Priced off the curves, as nothing else is given."""
    unstated = ("coupons_per_year", "first_issue_date", "first_coupon_date", "assumed_par", "index_lag_months")
    unquoted = ("yield_pct", "clean_price", "modified_duration", "convexity", "base_rpi")
    return price_bonds(gilts.assign(**dict.fromkeys(unstated + unquoted)), market)
