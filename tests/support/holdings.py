"""Funds small enough to stress on paper. Amounts are in sterling, and so are results unless a test says otherwise."""

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.lake import schemas
from liqstress.pricing.exposure import summing
from liqstress.scenarios.assumptions import Assumptions
from liqstress.stress.holdings import Holdings, collateral_lines, swap_groups
from liqstress.stress.results import FirstRound
from tests.support.books import as_date, parallel_shocks
from tests.support.records import market

# At +100bp these return -9.5% and -18%; at -100bp, +10.5% and +22%. Their losses peak at 1,000bp and 500bp.
_BONDS = [
    {"isin": isin, "currency": "GBP", "index_linked": False, "assumed_par": False, "coupon_pct": 0.0, "yield_pct": 0.0}
    | {"maturity_date": as_date(maturity), "modified_duration": duration, "convexity": duration**2}
    for isin, maturity, duration in (("SHORT", "2033-12-14", 10.0), ("LONG", "2043-12-14", 20.0))
]


def fund(lei="F", **changes):
    facts = {"fund_lei": lei, "base_currency": "GBP", "is_feeder": False, "unpriced_currency": "GBP"}
    zeros = dict.fromkeys(["cash", "mmf", "sovereign_bonds", "unpriced_notional", "unpriced_pledges"], 0.0)
    return facts | zeros | {"nav": 1000.0, "unpriced_trades": 0, "unsized_trades": 0} | changes


def swap(pnl, bank="A", **changes):
    """`pnl` is for each 100bp."""
    parties = {"fund_lei": "F", "counterparty_lei": bank}
    return parties | {"pnl": pnl, "collateral_category": "FLCL", "currency": "GBP", "notional": 100.0} | changes


def line(value, isin="SHORT", bank="A", **changes):
    """Collateral given, or taken if `value` is negative."""
    terms = {"isin": isin, "currency": "GBP", "market_value": abs(value), "gives_collateral": value > 0}
    return {"fund_lei": "F", "counterparty_lei": bank} | terms | changes


def frame(rows, schema):
    return pa.Table.from_pylist(list(rows), schema).to_pandas(date_as_object=False)


def holdings_of(funds, swaps, lines, bonds, settings):
    """Also the matrix that sums the swaps by group."""
    ids, groups = swap_groups(pa.Table.from_pylist(list(swaps), schemas.SWAPS))
    holdings = Holdings(
        frame(funds or [fund()], schemas.FUNDS),
        groups,
        collateral_lines(frame(lines, schemas.REPOS), market().day),
        frame(bonds, schemas.BONDS),
        market(),
        Assumptions(**{"reporting_currency": "GBP"} | settings),
    )
    return holdings, summing(ids, len(groups))


def first_round(funds=None, swaps=(), lines=(), shocks=(100,), **settings):
    holdings, by_group = holdings_of(funds, swaps, lines, _BONDS, settings)
    pnl = np.outer([each["pnl"] for each in swaps], shocks) / 100
    return FirstRound(holdings, parallel_shocks(market(), shocks), by_group @ pnl)


def first_row(*args, **kwargs) -> pd.Series:
    return first_round(*args, **kwargs).fund_shortfalls().iloc[0]
