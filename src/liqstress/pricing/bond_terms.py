"""Bond terms as arrays, with each currency's conventions filled in."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from liqstress.dates.calendars import calendar
from liqstress.dates.days import Flags, Floats, Ints


class Convention(NamedTuple):
    coupons_per_year: int
    settlement_lag: int
    calendar: str
    ex_dividend_days: int


CONVENTIONS = {
    "GBP": Convention(coupons_per_year=2, settlement_lag=1, calendar="london", ex_dividend_days=7),
    "USD": Convention(coupons_per_year=2, settlement_lag=1, calendar="us", ex_dividend_days=0),
}
DEFAULT_CONVENTION = Convention(coupons_per_year=1, settlement_lag=2, calendar="target", ex_dividend_days=0)

NO_DAY = np.iinfo(np.int64).min  # What NaT becomes: earlier than any date.


@dataclass(frozen=True, eq=False)
class BondTerms:
    """One entry a bond. Coupons and prices are per 100 nominal, yields are fractions."""

    currency: np.ndarray
    index_linked: Flags
    assumed_par: Flags
    coupon: Floats
    frequency: Floats
    maturity: Ints
    first_issue: Ints
    first_coupon: Ints
    settlement: Ints
    last_lost_coupon: Ints  # A coupon due on or before this day goes to the seller.
    given_yield: Floats
    clean_price: Floats
    given_duration: Floats
    given_convexity: Floats


def numbers(column: pd.Series) -> Floats:
    return pd.to_numeric(column).to_numpy(np.float64, na_value=np.nan)


def _days(column: pd.Series) -> Ints:
    return column.astype("M8[s]").to_numpy("M8[D]").astype(np.int64)


def _flags(column: pd.Series) -> Flags:
    return column.astype("boolean").to_numpy(bool, na_value=False)


def read_terms(table: pd.DataFrame, day: int) -> BondTerms:
    currency = table["currency"].astype("string").to_numpy(object, na_value="")
    usual_frequency, settlement, last_lost_coupon = np.zeros((3, len(table)), np.int64)
    for code in set(currency):
        rows, convention = currency == code, CONVENTIONS.get(code, DEFAULT_CONVENTION)
        business_days = calendar(convention.calendar)
        settles = business_days.shift(day, convention.settlement_lag)
        usual_frequency[rows], settlement[rows] = convention.coupons_per_year, settles
        # Settling on the ex-dividend date still earns the coupon, hence the one day less.
        last_lost_coupon[rows] = business_days.shift(settles, max(convention.ex_dividend_days - 1, 0))

    coupon, frequency = numbers(table["coupon_pct"]), numbers(table["coupons_per_year"])
    unstated = np.isnan(frequency) | ((frequency == 0) & (coupon == 0))
    assumed_par = _flags(table["assumed_par"])
    return BondTerms(
        currency=currency,
        index_linked=_flags(table["index_linked"]) & ~assumed_par,
        assumed_par=assumed_par,
        coupon=coupon,
        frequency=np.where(unstated, usual_frequency, frequency),
        maturity=_days(table["maturity_date"]),
        first_issue=_days(table["first_issue_date"]),
        first_coupon=_days(table["first_coupon_date"]),
        settlement=settlement,
        last_lost_coupon=last_lost_coupon,
        given_yield=numbers(table["yield_pct"]) / 100,
        clean_price=numbers(table["clean_price"]),
        given_duration=numbers(table["modified_duration"]),
        given_convexity=numbers(table["convexity"]),
    )
