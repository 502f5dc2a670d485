"""Books with no lake behind them, in sterling on a flat curve, so that their swaps can be valued on paper."""

import dataclasses
from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd

from liqstress.api.book import Book
from liqstress.api.loaded_book import LoadedBook
from liqstress.lake.schemas import UNPRICED
from liqstress.market.curves import Curve
from liqstress.scenarios.assumptions import Assumptions
from tests.support import books, records
from tests.support.holdings import _BONDS, frame, fund, rows_of

RATE = 0.04
# A Tuesday, so the date does not roll.
MATURITY = books.as_date("2033-12-13")
YEARS = (MATURITY - books.TODAY).days / 365
PAR_PCT = 100 * np.expm1(RATE)


@cache
def flat_market():
    market = records.market()
    return dataclasses.replace(market, curves={**market.curves, "SONIA": Curve(np.array([50.0]), np.array([RATE]))})


def position(terms, trade_id, bank="A", **changes):
    parties = {"fund_lei": "F", "counterparty_lei": bank, "trade_id": trade_id}
    return parties | {"collateral_category": "FLCL", "currency": "GBP"} | terms | changes


def par_swap(notional, trade_id="S1", **changes):
    """A ten-year zero-coupon swap at par, receiving fixed unless `notional` is negative."""
    terms = books.swap(books.TODAY, MATURITY, "1T", fixed_rate_pct=PAR_PCT, notional=abs(notional))
    return position(terms | {"receives_fixed": notional > 0}, trade_id, **changes)


def par_swap_loss(notional, shock_bp):
    """The floating leg stays at par, and the fixed leg is a zero-coupon bond."""
    return notional * (1 - np.exp(-shock_bp / 1e4 * YEARS))


def shock_that_loses(notional, loss):
    return -1e4 * np.log(1 - loss / notional) / YEARS


def book_of(funds=None, swaps=(), lines=(), pledged=None, unpriced=(), holdings=(), **settings):
    """The sector has pledged only SHORT unless `pledged` says otherwise."""
    funds = [{"fund_name": f"Fund {each['fund_lei']}"} | each for each in funds or [fund()]]
    repos = [{"trade_id": f"R{number}"} | each for number, each in enumerate(lines, 1)]
    reference, swaps, repos = rows_of(funds, swaps, repos, _BONDS, [{"lei": bank} for bank in "ABC"], holdings)
    if unpriced:
        usual = {"fund_lei": "F", "dataset": "emir", "currency": "GBP", "trades": 1, "unsized": 0}
        reference = dataclasses.replace(reference, unpriced=frame((usual | row for row in unpriced), UNPRICED))
    mix, settings = pd.Series(pledged or {"SHORT": 1.0}), Assumptions(**{"reporting_currency": "GBP"} | settings)
    rows = LoadedBook(dataclasses.replace(reference, market=flat_market()), swaps, repos, mix / mix.sum(), settings)
    return Book(None, SimpleNamespace(as_of_date=books.TODAY, run_id="RUN", manifest={}), rows)
