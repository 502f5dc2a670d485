"""Paper-sized funds under any scenario. A swap's `pnl` is for each 100bp of the ten-year swap rate."""

import numpy as np
import pandas as pd

from liqstress.scenarios.scenario import Scenario
from liqstress.stress.plan import Plan
from tests.support.books import as_date
from tests.support.holdings import holdings_of
from tests.support.records import market

_STRIP = {"currency": "GBP", "index_linked": False, "assumed_par": False, "coupon_pct": 0.0, "yield_pct": 0.0}
# At +100bp SHORT returns -9.5% and LONG -18%. STILL never moves, which keeps a closed form linear.
_BONDS = [
    _STRIP
    | {"isin": isin, "maturity_date": as_date(maturity), "modified_duration": duration, "convexity": duration**2}
    | {"daily_volume": 50.0, "amount_in_issue": 2000.0}
    for isin, maturity, duration in (
        ("SHORT", "2033-12-14", 10),
        ("LONG", "2043-12-14", 20),
        ("STILL", "2030-12-14", 0),
    )
]


def stressed(scenarios, funds=None, swaps=(), lines=(), **settings):
    """The tables and warnings of a run."""
    holdings, by_group = holdings_of(funds, swaps, lines, _BONDS, settings)
    scenarios = [Scenario(**each) for each in scenarios]
    plan = Plan(scenarios, scenarios, market(), holdings.assumptions)
    per_unit = by_group @ np.array([100.0 * each["pnl"] for each in swaps])
    pnl = [np.outer(per_unit, shocks.curve_shift("SONIA", np.array([10.0]))[0]) for shocks in plan.batches]
    return plan.results(holdings, pnl, pd.DataFrame(columns=["lei", "name", "country"]))


def table(name, scenario, *args, **kwargs):
    return stressed([scenario], *args, **kwargs)[0][name]


def shortfall_row(scenario, *args, **kwargs):
    return table("fund_shortfalls", scenario, *args, **kwargs).iloc[0]
