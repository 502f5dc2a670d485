"""The two kinds of gilt whose price turns into a yield by a rule of its own."""

import datetime as dt

import numpy as np
import pandas as pd

from liqstress.dates.calendars import calendar
from liqstress.dates.days import Flags, Floats, Ints, month_of, month_start, to_day
from liqstress.market.snapshot import Market
from liqstress.pricing.bond_flows import BondFlows
from liqstress.pricing.bond_terms import CONVENTIONS, NO_DAY, BondTerms, numbers

_ASSUMED_INFLATION = 1.03
_OLD_LAG_MONTHS = 8
# The ONS has released last month's index by this day of the month, as far as is known.
_RELEASED_BY = 27
_THREE_MONTH_LAG_FROM = to_day(dt.date(2005, 7, 1))

# Base RPI (January 1987 = 100) of the last such stocks, so that a bare price list cannot pass their prices off as real.
_EIGHT_MONTH_STOCKS = {"GB0008983024": 97.66793409378961, "GB0008932666": 135.1, "GB0031790826": 173.6}
_ROUNDS_TO_SIX_DECIMALS = "GB0031790826"


def has_eight_month_lag(table: pd.DataFrame, terms: BondTerms) -> Flags:
    lag = numbers(table["index_lag_months"])
    issued_early = (terms.first_issue != NO_DAY) & (terms.first_issue < _THREE_MONTH_LAG_FROM)
    old_style = issued_early | table["isin"].isin(_EIGHT_MONTH_STOCKS).to_numpy(bool)
    return terms.index_linked & (terms.currency == "GBP") & np.where(np.isnan(lag), old_style, lag == _OLD_LAG_MONTHS)


def base_rpi(table: pd.DataFrame) -> Floats:
    base = numbers(table["base_rpi"])
    return np.where(base > 0, base, numbers(table["isin"].astype(object).map(_EIGHT_MONTH_STOCKS)))


def latest_rpi_month(market: Market) -> int:
    rpi, month = market.fixings_of("UK_RPI"), month_of(market.day)
    released = month_start(month) + _RELEASED_BY - 1 if rpi.release_day is None else rpi.release_day
    return int(month - (1 if released <= market.day and rpi.on(month_start(month - 1)) > 0 else 2))


def _lagged_rpi(days: Ints, market: Market) -> Floats:
    month = month_of(days) - _OLD_LAG_MONTHS
    published = np.minimum(month, latest_rpi_month(market))
    return market.fixings_of("UK_RPI").on(month_start(published)) * _ASSUMED_INFLATION ** ((month - published) / 12)


def eight_month_flows(table: pd.DataFrame, terms: BondTerms, flows: BondFlows, market: Market) -> tuple[Floats, Floats]:
    """Flows in the money of the settlement date, and accrued interest, for a price that includes inflation."""
    base, bond = base_rpi(table), flows.bond
    next_coupon = terms.coupon / terms.frequency * _lagged_rpi(flows.next_coupon_day, market) / base
    six_decimals = table["isin"].isin([_ROUNDS_TO_SIX_DECIMALS]).to_numpy(bool)
    next_annual = terms.frequency * np.where(six_decimals, next_coupon.round(6), np.floor(next_coupon * 1e4) / 1e4)

    uplift = _lagged_rpi(flows.day, market) / base[bond]
    annual = np.where(flows.day == flows.next_coupon_day[bond], next_annual[bond], terms.coupon[bond] * uplift)
    money = annual * flows.coupon_years + flows.principal * uplift
    return money / _ASSUMED_INFLATION ** (flows.periods / terms.frequency[bond]), next_annual * flows.accrued_years


def simple_interest_years(terms: BondTerms, flows: BondFlows) -> tuple[Floats, Floats]:
    """Years from settlement to each bond's last payment, and from each flow to that, paying on business days."""
    paid = calendar(CONVENTIONS["GBP"].calendar).following(flows.day)
    last_paid = flows.total(paid * (flows.principal > 0))
    return (last_paid - terms.settlement) / 365, (last_paid[flows.bond] - paid) / 365


def simple_yields(flows: BondFlows, amounts: Floats, dirty: Floats, term: Floats, reinvested: Floats) -> Floats:
    """Solves dirty x (1 + y x term) = the sum of amount x (1 + y x years reinvested)."""
    return (flows.total(amounts) - dirty) / (dirty * term - flows.total(amounts * reinvested))
