"""Paper-sized funds under any scenario. A swap's `pnl` is for each 100bp of the ten-year swap rate."""

from liqstress.scenarios.assumptions import Assumptions
from liqstress.scenarios.scenario import Scenario
from liqstress.stress.run import FIRST_ROUND, REVERSE, SECOND_ROUND, stress
from tests.support.books import as_date
from tests.support.holdings import positions_of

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
    settings, scenarios = Assumptions(**{"reporting_currency": "GBP"} | settings), [Scenario(**s) for s in scenarios]
    positions, revalue = positions_of(funds, swaps, lines, _BONDS, settings)
    wanted = [*FIRST_ROUND, *REVERSE, *SECOND_ROUND, "scenario_reverse_stress"]
    swept = [each for each in scenarios if settings.reverse.scenarios and each.largest_move_bp]
    result = stress(positions, revalue, scenarios, settings, wanted, swept)
    return result.tables, result.warnings


def table(name, scenario, *args, **kwargs):
    return stressed([scenario], *args, **kwargs)[0][name]


def shortfall_row(scenario, *args, **kwargs):
    return table("fund_shortfalls", scenario, *args, **kwargs).iloc[0]
