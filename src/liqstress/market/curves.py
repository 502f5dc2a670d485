"""Zero curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from liqstress.dates.days import Floats

COMPOUNDINGS = ("continuous", "annual", "simple")


def continuous_rates(tenors: Any, rates: Any, compounding: Any) -> Floats:
    """Continuously compounded equivalents of zero rates, as fractions. NaN where the compounding is unknown."""
    kind = np.asarray(compounding)
    with np.errstate(invalid="ignore", divide="ignore"):
        equivalents = [rates, np.log1p(rates), np.log1p(rates * tenors) / tenors]
    return np.select([kind == name for name in COMPOUNDINGS], equivalents, np.nan)


@dataclass(frozen=True, eq=False)
class Curve:
    """Continuously compounded zero rates, as fractions, at rising tenors in years."""

    tenors: Floats
    rates: Floats

    def rate_time(self, times: Any) -> Floats:
        """Rate x time: linear from the origin through the pillars, and on along the last slope."""
        knots = np.concatenate([[0.0], self.tenors])
        values = np.concatenate([[0.0], self.tenors * self.rates])
        last_slope = (values[-1] - values[-2]) / (knots[-1] - knots[-2])
        return np.interp(times, knots, values) + last_slope * np.maximum(times - knots[-1], 0.0)

    def zero_rate(self, times: Any) -> Floats:
        times = np.maximum(times, 1e-9)
        return self.rate_time(times) / times

    def discount(self, times: Any) -> Floats:
        return np.exp(-self.rate_time(times))
