"""EONIA has been ESTR plus 8.5bp since 1 October 2019, so either gives the other."""

import datetime as dt
from collections.abc import Mapping

from liqstress.dates.days import to_day
from liqstress.market.curves import Curve

LINKED_FROM = to_day(dt.date(2019, 10, 1))
# The index that each is derived from, and the spread over it in percent, Act/360.
TWINS = {"EONIA": ("ESTR", 0.085), "ESTR": ("EONIA", -0.085)}


def missing_twin(curves: Mapping[str, Curve]) -> dict[str, Curve]:
    """The curve that is absent, if the other is there. Zero rates are Act/365."""
    return {
        name: Curve(curves[twin].tenors, curves[twin].rates + spread_pct / 100 * 365 / 360)
        for name, (twin, spread_pct) in TWINS.items()
        if twin in curves and name not in curves
    }
