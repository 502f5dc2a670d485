"""What a leg pays, per unit of notional, before any curve is read."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from liqstress.dates.days import Floats, Ints


@dataclass(frozen=True, eq=False)
class Growth:
    """The factor exp(rate x time at `end`, less that at `start`) on a curve: compounded interest or an index ratio."""

    curve: str
    start: Floats
    end: Floats


@dataclass(frozen=True, eq=False)
class LegFlows:
    """Flows of `amount` (times `growth`, if any) on day `paid`. Swap `swaps[i]` has the next `counts[i]` of them.

    LegFlows with `rate_years` are scaled by the swap's fixed rate: by the rate itself where that is zero, and by
    (1 + rate) ^ years - 1 elsewhere. Keeping the rate out lets a reported value imply one.
    """

    swaps: Ints
    counts: Ints
    start: Ints
    paid: Ints
    amount: Floats
    discount_curve: str
    leg: str
    growth: Growth | None = None
    rate_years: Floats | None = None

    @property
    def on_fixed_side(self) -> bool:
        return self.leg == "fixed"


@dataclass
class Failures:
    """Why swaps cannot be priced. The first reason found for a swap is kept."""

    count: int
    reason: Any = field(init=False)
    detail: Any = field(init=False)

    def __post_init__(self) -> None:
        self.failed = np.zeros(self.count, bool)
        self.reason = np.full(self.count, None, object)
        self.detail = np.full(self.count, None, object)

    def add(self, swaps: Ints, reason: Any, detail: Any) -> None:
        new = ~self.failed[swaps]
        for kept, given in ((self.reason, reason), (self.detail, detail)):
            kept[swaps[new]] = np.broadcast_to(np.asarray(given, object), len(swaps))[new]
        self.failed[swaps] = True

    def add_missing_fixings(self, swaps: Ints, index: str, days: Ints, unit: str = "D") -> None:
        if len(swaps):
            dates = days.astype("M8[D]").astype(f"M8[{unit}]").astype(str)
            self.add(swaps, "missing_fixing", np.char.add(f"no {index} fixing for ", dates))
