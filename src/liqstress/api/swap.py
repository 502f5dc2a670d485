"""One swap, built from its legs and valued by itself."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd
import pyarrow as pa

from liqstress.api.arguments import public
from liqstress.api.scenarios import ShockLike, one_scenario
from liqstress.dates.day_counts import DAY_COUNTS
from liqstress.dates.days import FIRST_DAY, LAST_DAY, to_date
from liqstress.dates.parsing import parse_date
from liqstress.errors import InputError, unknown
from liqstress.ingest.review import codes
from liqstress.ingest.trades.swap_payments import MONTH_DAYS, outlasts
from liqstress.market.snapshot import Market
from liqstress.pricing.cashflows import cashflows
from liqstress.pricing.swap_terms import SWAP_TERMS, YEAR_ON_YEAR
from liqstress.scenarios.moves import moves_of


@public
@dataclass(frozen=True)
class FixedLeg:
    """Pays `rate_pct`, in percent a year.

    `frequency` is like 1Y or 6M, or 1T for one payment. `day_count` defaults to the index's usual one.

    >>> liqstress.FixedLeg(4.0, "6M", "ACT/365")
    """

    rate_pct: float
    frequency: str = "1Y"
    day_count: str | None = None

    def __post_init__(self) -> None:
        if not math.isfinite(self.rate_pct):
            raise InputError("rate_pct must be a number, in percent.")


@public
@dataclass(frozen=True)
class FloatingLeg:
    """Pays `index` and `spread_pct`, in percent a year.

    `frequency` defaults to a term rate's tenor, or else to the fixed leg's, and `day_count` to the index's.

    >>> liqstress.FloatingLeg("SONIA", spread_pct=0.1)
    """

    index: str = "SONIA"
    frequency: str | None = None
    spread_pct: float = 0
    day_count: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.index, str):
            raise InputError("index must be a name, such as SONIA.")
        if not math.isfinite(self.spread_pct or 0):
            raise InputError("spread_pct must be a number, in percent.")


@public
@dataclass(frozen=True)
class Swap:
    """A `fixed` leg against a `floating` one, from the date `start` to `maturity`.

    `notional` and values are in the index's currency. The holder gets the leg `receive`: fixed or floating.

    >>> liqstress.Swap(liqstress.FixedLeg(4.0), liqstress.FloatingLeg(), 100e6, "2023-12-13", "2043-12-13")
    """

    fixed: FixedLeg
    floating: FloatingLeg
    notional: float
    start: str | dt.date
    maturity: str | dt.date
    receive: Literal["fixed", "floating"] = "fixed"

    def __post_init__(self) -> None:
        if self.receive not in ("fixed", "floating"):
            raise unknown("leg to receive", self.receive, ("fixed", "floating"))
        if not 0 < self.notional < math.inf:
            raise InputError("A swap needs a positive notional.")
        for name, kind in (("fixed", FixedLeg), ("floating", FloatingLeg)):
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{name} must be a {kind.__name__}.")
        for name in ("start", "maturity"):
            object.__setattr__(
                self, name, parse_date(getattr(self, name), to_date(FIRST_DAY).year, to_date(LAST_DAY).year)
            )
        if str(self.start) >= str(self.maturity):
            raise InputError(f"The swap starts on {self.start}, which is not before its maturity, {self.maturity}.")

    def _terms(self, market: Market) -> dict[str, Any]:
        if str(self.maturity) <= str(today := to_date(market.day)):
            raise InputError(f"The swap matures on {self.maturity}, which is not after the valuation date, {today}.")
        name = self.floating.index.upper().replace("-", "_").replace(" ", "_")
        if name not in market.indices:
            raise unknown("index", self.floating.index, market.indices)
        index = market.indices[name]
        yearly = index.kind == "inflation" and _frequency(self.floating.frequency or "1T") != "1T"
        if yearly and {_frequency(leg.frequency or "1T") for leg in (self.fixed, self.floating)} != {"12M"}:
            raise InputError("A year-on-year swap pays both legs yearly. For a zero-coupon one, give 1T.")
        if index.kind == "inflation" and not yearly and self.floating.spread_pct:
            raise InputError(
                "A zero-coupon swap has no spread. For a year-on-year one, give the floating leg a frequency."
            )
        floating_frequency = _frequency(
            self.floating.frequency or (f"{index.tenor_months}M" if index.tenor_months else self.fixed.frequency)
        )
        life_months = (pd.Timestamp(self.maturity) - pd.Timestamp(self.start)).days / MONTH_DAYS
        if (
            index.kind == "term"
            and not index.fallback
            and outlasts(floating_frequency, life_months, index.tenor_months)
        ):
            raise InputError(f"{name} compounded to pay every {floating_frequency} is not priced. Pay it at its tenor.")
        return {
            "index": name,
            "currency": index.currency,
            "receives_fixed": self.receive == "fixed",
            "notional": self.notional,
            "effective_date": self.start,
            "maturity_date": self.maturity,
            "fixed_rate_pct": self.fixed.rate_pct,
            "fixed_day_count": _day_count(self.fixed.day_count or index.fixed_day_count),
            "fixed_frequency": _frequency(self.fixed.frequency),
            "floating_frequency": floating_frequency,
            "floating_day_count": _day_count(self.floating.day_count or index.day_count),
            "spread_pct": self.floating.spread_pct,
            "product": YEAR_ON_YEAR if yearly else None,
        }

    def cashflows(self, market: Market, shock_bp: ShockLike = 0) -> pd.DataFrame:
        """Each leg's dates, flows, discount factors and present values, before and after `shock_bp`.

        That is basis points or a scenario. A `market` comes from `book.market` or `read_market`.

        >>> swap.cashflows(book.market, shock_bp=100)
        """
        terms = self._terms(market)
        shock = moves_of([one_scenario(shock_bp, (terms["currency"],))], market)
        return cashflows(pa.Table.from_pylist([terms], SWAP_TERMS), market, shock)

    def value(self, market: Market, shock_bp: ShockLike = 0) -> float:
        """The present value on `market`, in the index's currency, after `shock_bp`: basis points or a scenario.

        >>> swap.value(book.market, 100) - swap.value(book.market)
        """
        return float(self.cashflows(market, shock_bp)["present_value_stressed"].sum())


def _frequency(text: str) -> str:
    frequency = codes.frequency(text, None)
    if frequency in (codes.UNKNOWN, codes.NOT_GIVEN):
        raise InputError(f"'{text}' is not a payment frequency. Write 1Y, 6M, 1W, or 1T for a single payment.")
    return frequency


def _day_count(text: str) -> str:
    if (name := codes.day_count(text)) not in DAY_COUNTS:
        raise unknown("day count", text, DAY_COUNTS)
    return name
