"""The zero curve on which the repricer values each quoted swap at nothing."""

import datetime as dt
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from liqstress.dates.calendars import calendar
from liqstress.dates.days import LAST_DAY, Flags, Floats, add_months, month_of, month_start, to_date
from liqstress.market.curves import Curve
from liqstress.market.indices import Index
from liqstress.market.legacy import TWINS, missing_twin
from liqstress.market.snapshot import Fixings, Market
from liqstress.pricing.swap_terms import SWAP_TERMS
from liqstress.pricing.swaps import compile_swaps

_LONGEST_MONTHS = 1200
_MOST_STEPS = 40
_BUMP = 1e-7
_AT_PAR = 1e-12  # Of notional.


@dataclass(frozen=True)
class QuotedSwap:
    """What a tenor stands for. `pillar` is the last point of the curve that it reads, in years."""

    effective_date: dt.date
    maturity_date: dt.date
    fixed_day_count: str
    fixed_frequency: str
    floating_frequency: str
    pillar: float


def quoted_swap(index: Index, tenor: str, today: int) -> QuotedSwap | None:
    """None for a tenor that cannot be read, or at which such an index is not quoted."""
    days, tenor = calendar(index.calendar), re.sub(r"[\s/]", "", tenor.upper())
    trade = days.following(today)
    start = days.shift(trade, index.fixing_days if index.kind == "term" else index.spot_days)
    parts = re.fullmatch(r"(?:([0-9]{1,3})YR?)?(?:([0-9]{1,4})MO?)?", tenor)
    months = 12 * int(parts[1] or 0) + int(parts[2] or 0) if parts else 0
    one_day = {"1D": trade, "ON": trade, "TN": days.shift(trade, 1), "SN": start}
    if max(index.tenor_months, 1) <= months <= _LONGEST_MONTHS and today + 31 * months < LAST_DAY:
        if index.kind == "inflation":
            return QuotedSwap(to_date(today), to_date(add_months(today, months)), "1/1", "1T", "1T", months / 12)
        end = add_months(start, months)
    elif index.kind == "overnight" and tenor in one_day:
        start, end = one_day[tenor], days.shift(one_day[tenor], 1)
    elif index.kind == "overnight" and (weeks := re.fullmatch(r"([1-9][0-9]?)WK?", tenor)):
        end = start + 7 * int(weeks[1])
    else:
        return None
    floating = f"{index.tenor_months or 12}M"
    is_deposit = index.kind == "term" and months == index.tenor_months
    fixed = (index.day_count, floating) if is_deposit else (index.fixed_day_count, index.fixed_frequency or floating)
    return QuotedSwap(to_date(start), to_date(end), *fixed, floating, float(days.adjust(end) - today) / 365)


@dataclass(frozen=True, eq=False)
class _Trials:
    """Changes to the zero rates of `curves`, as scenarios: [pillars x trials]."""

    curves: Collection[str]
    pillars: Floats
    changes: Floats

    def __len__(self) -> int:
        return self.changes.shape[1]

    def __getitem__(self, columns: slice) -> "_Trials":
        return replace(self, changes=self.changes[:, columns])

    def curve_shift(self, curve: str, years: Floats) -> Floats:
        if curve not in self.curves:
            return np.zeros((1, len(self)))
        return np.column_stack([Curve(self.pillars, change).zero_rate(years) for change in self.changes.T])


def bootstrap(name: str, swaps: Sequence[QuotedSwap], rates_pct: Floats, market: Market) -> tuple[Curve, Flags]:
    """The curve, and the quotes that it fails to reprice. `swaps` are by rising pillar."""
    pillars = np.array([swap.pillar for swap in swaps])
    guess = Curve(pillars, np.log1p(rates_pct / 100))
    trial_market = _market_with(name, guess, market)
    # EONIA swaps are discounted on ESTR, which moves with EONIA if it is derived from it.
    moved = {name, *(TWINS.keys() - market.curves.keys() if name in TWINS else ())}
    same: dict[str, Any] = {"index": name, "receives_fixed": True, "notional": 1.0}
    rows = [same | vars(swap) | {"fixed_rate_pct": rate} for swap, rate in zip(swaps, rates_pct, strict=True)]
    compiled = compile_swaps(pa.Table.from_pylist(rows, SWAP_TERMS), trial_market)
    change, bumps = np.zeros(len(swaps)), _BUMP * np.eye(len(swaps), len(swaps) + 1, 1)
    # Newton's method. A swap reads no later pillar, so a quote that cannot be met leaves the earlier ones alone.
    for _ in range(_MOST_STEPS):
        values = compiled.value[:, None] + compiled.pnl(_Trials(moved, pillars, change[:, None] + bumps))
        unmet = ~(np.abs(values[:, 0]) < _AT_PAR)
        if not unmet.any():
            break
        slopes, step = (values[:, 1:] - values[:, :1]) / _BUMP, np.zeros(len(swaps))
        for at in np.flatnonzero(np.diag(slopes)):
            wanted = -(values[at, 0] + slopes[at, :at] @ step[:at]) / slopes[at, at]
            step[at] = np.clip(wanted, -1 / pillars[at], 1 / pillars[at])
        change += step
    return Curve(pillars, guess.rates + change), unmet


def _market_with(name: str, curve: Curve, market: Market) -> Market:
    """No quoted swap has fixed yet. A zero-coupon rate depends on neither discounting nor the index's level."""
    index, curves = market.indices[name], {**market.curves, name: curve}
    if index.kind != "inflation":
        return replace(market, curves=curves | missing_twin(curves), fixings={})
    base = Fixings(np.array([month_start(month_of(market.day) - index.lag_months)]), np.ones(1))
    undiscounted = Curve(np.ones(1), np.zeros(1))
    return replace(market, curves={name: curve, index.discount_curve: undiscounted}, fixings={name: base})
