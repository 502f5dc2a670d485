"""Historical simulation: what many past moves would each do to today's funds, summed up by fund."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from liqstress.positions.arranged import Positions
from liqstress.scenarios.assumptions import Assumptions
from liqstress.scenarios.scenario import Scenario
from liqstress.stress.run import Revalue, fund_figures
from liqstress.stress.verdicts import SHORT, UNKNOWN

_FACTS = "fund_lei fund_name manager_lei domicile currency unpriced_trades data_warnings".split()
_CONFIDENCE = 0.99


def simulation(
    positions: Positions, revalue: Revalue, windows: Sequence[Scenario], settings: Assumptions
) -> pd.DataFrame:
    """The 99% demand is a window's own, so that it has dates."""
    funds, count = positions.funds.table.assign(currency=positions.currency), len(windows)
    figures = fund_figures(positions, revalue, windows, settings, ("liquidity_demand", "shortfall", "verdict"))
    demand = figures["liquidity_demand"]
    dates = np.array([window.name.split("..") for window in windows], "M8[D]")
    order, table = np.argsort(demand, axis=1, kind="stable"), funds[_FACTS[:5]].assign(windows=count)
    table = table.assign(first_day=dates.min().astype(object), last_day=dates.max().astype(object))
    for name, rank in (("demand_99", math.ceil(round(_CONFIDENCE * count, 9))), ("worst_demand", count)):
        window = order[:, rank - 1]
        table[name] = demand[np.arange(len(funds)), window]
        for end, days in zip(("start", "end"), dates[window].T, strict=True):
            table[f"{name}_{end}"] = np.where(table[name] > 0, days.astype(object), np.array(None))
    return table.assign(
        worst_shortfall=figures["shortfall"].max(axis=1),
        share_short=(figures["verdict"] == SHORT).mean(axis=1),
        share_unknown=(figures["verdict"] == UNKNOWN).mean(axis=1),
        **funds[_FACTS[5:]],
    )
