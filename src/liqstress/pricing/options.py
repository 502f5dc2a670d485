"""Swaptions, caps and floors, by Bachelier's formula. Each is one or more options on the value of a swap."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse
from scipy.special import ndtr

from liqstress.dates.day_counts import DAY_COUNTS
from liqstress.dates.days import Floats, Ints
from liqstress.market.snapshot import Market
from liqstress.pricing.exposure import Exposure, MarketMoves, Priced, exposure_of, joined, no_exposure, summing
from liqstress.pricing.flows import Failures, LegFlows
from liqstress.pricing.legs import Leg, fixed_flows
from liqstress.pricing.swap_flows import can_price, floating_flows
from liqstress.pricing.swap_terms import SwapTerms

SWAPTION, CAP_OR_FLOOR = "swaption", "cap_floor"
# The strike is `fixed_rate_pct`, and `receives_fixed` is the fund's side of the swap if the option is exercised.
# With no volatility, the market's default holds.
OPTION_TERMS = pa.schema([("holds_option", pa.bool_()), ("volatility_bp", pa.float64())])
LOWEST_VOLATILITY, HIGHEST_VOLATILITY = 0.001, 0.04
_HALVINGS = 32  # To within 1e-11.
# An option whose rate at expiry is spread less than this bends too sharply for a grid of 25bp.
_SHARP = 0.0075


def bachelier(swap: Floats, deviation: Floats) -> Floats:
    """The expected value of a normal variable's positive part."""
    distance = swap / np.maximum(deviation, 1e-30)
    return swap * ndtr(distance) + deviation * np.exp(-0.5 * distance**2) / np.sqrt(2 * np.pi)


@dataclass(frozen=True, eq=False)
class Options:
    """`legs` has a row for each option's annuity, then one for each swap. `mix` adds the options up to rows."""

    legs: Exposure
    years: Floats
    volatility: Floats
    mix: sparse.csr_array

    @cached_property
    def _today(self) -> Floats:
        return self.legs.values()[:, None]

    def _prices(self, legs: Floats, volatility: Floats) -> Floats:
        annuity, swap = np.split(legs, 2)
        return bachelier(swap, annuity * (np.maximum(volatility, 0) * np.sqrt(self.years)[:, None]))

    def values(self, volatility: Floats) -> Floats:
        return self.mix @ self._prices(self._today, volatility[:, None])[:, 0]

    def pnl(self, moves: MarketMoves) -> Floats:
        """Only the legs are smooth enough to interpolate."""
        volatility = self.volatility[:, None]
        after = self._prices(self._today + self.legs.pnl_of_many(moves), volatility + moves.volatility)
        return self.mix @ (after - self._prices(self._today, volatility))

    def combined(self, mix: sparse.csr_array) -> "Options":
        return replace(self, mix=mix @ self.mix)

    def sharp(self, moves: MarketMoves) -> "Options":
        kept = np.flatnonzero((self.volatility + moves.volatility.min(initial=0)) * np.sqrt(self.years) < _SHARP)
        legs = replace(self.legs, weights=self.legs.weights[np.append(kept, kept + len(self.years))])
        return Options(legs, self.years[kept], self.volatility[kept], self.mix[:, kept])


def price_options(table: pa.Table, market: Market) -> Priced:
    options, _, failures = _compiled(table, market)
    count, value = table.num_rows, np.where(failures.failed, np.nan, options.values(options.volatility))
    return Priced(np.arange(count), table["currency"].to_numpy(), value, no_exposure(count), failures, options)


def implied_volatility(table: pa.Table, market: Market, value: Floats) -> Floats:
    """The one that gives each trade the fund's `value`; NaN if none in the range does."""
    options, trade, _ = _compiled(table, market)
    sign = np.where(table["holds_option"].to_numpy(), 1, -1)

    def excess(volatility: Floats) -> Floats:
        return sign * (options.values(volatility[trade]) - value)

    low, high = (np.full(table.num_rows, bound) for bound in (LOWEST_VOLATILITY, HIGHEST_VOLATILITY))
    is_bracketed = (excess(low) < 0) & (excess(high) >= 0)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_over = excess(middle) > 0
        low, high = np.where(is_over, low, middle), np.where(is_over, middle, high)
    return np.where(is_bracketed, (low + high) / 2, np.nan)


def _compiled(table: pa.Table, market: Market) -> tuple[Options, Ints, Failures]:
    """Also each option's trade."""
    is_swaption = pc.equal(table["product"], SWAPTION)
    for name, in_swaption in (("effective_date", "maturity_date"), ("maturity_date", "underlying_maturity")):
        dates = pc.if_else(is_swaption, table[in_swaption], table[name])
        table = table.set_column(table.column_names.index(name), name, dates)
    terms, failures, holds = SwapTerms(table), Failures(table.num_rows), table["holds_option"].to_numpy()
    blocks, trades, years, first = list[LegFlows](), list[Ints](), list[Floats](), 0
    for name, on_index in terms.groups("index"):
        leg = Leg(terms, market, failures, on_index, name, getattr(market.indices.get(name), "discount_curve", ""))
        for product, rows in terms.groups("product", on_index) if can_price(leg) else ():
            flows, trade, expiry = (_swaptions if product == SWAPTION else _caplets)(replace(leg, swaps=rows))
            blocks += (replace(block, swaps=first + block.swaps) for block in flows)
            trades.append(trade)
            years.append(expiry)
            first += len(trade)
    trade, option = joined(trades), joined([block.swaps for block in blocks])
    is_annuity = joined([np.full(len(block.swaps), block.on_fixed_side) for block in blocks], bool)
    # The flows are signed for the receiver of the fixed rate, which the holder may or may not be.
    side = (terms.sign * np.where(holds, 1, -1))[trade][option]
    adding = sparse.vstack(
        [
            summing(option, first, 1.0 * is_annuity),
            summing(option, first, side * np.where(is_annuity, terms.rate[trade][option], 1)),
        ]
    )
    stated = table["volatility_bp"].to_numpy() / 1e4
    volatility = np.where(np.isnan(stated), market.default_volatility, stated)[trade]
    mix = summing(trade, terms.count, (np.where(holds, 1, -1) * terms.notional)[trade])
    legs = exposure_of(blocks, market).combined(sparse.csr_array(adding))
    return Options(legs, joined(years, float), volatility, mix), trade, failures


def _swaptions(leg: Leg) -> tuple[Iterator[LegFlows], Ints, Floats]:
    """Flows whose `swaps` number the options, each option's trade, and its years to expiry."""
    annuity = fixed_flows(replace(leg, on_fixed_side=True), leg.index.fixed_day_count, may_compound=False)
    blocks = (replace(b, swaps=np.searchsorted(leg.swaps, b.swaps)) for b in (annuity, *floating_flows(leg, False)))
    return blocks, leg.swaps, leg.years(leg.terms.effective[leg.swaps])


def _caplets(leg: Leg) -> tuple[Iterator[LegFlows], Ints, Floats]:
    periods = leg.schedules().periods()
    annuity = replace(leg, on_fixed_side=True).flows(periods, DAY_COUNTS[leg.index.day_count](periods))
    each = np.arange(len(periods.end))
    flows = (annuity, *(_telescoped(block, leg.market.day) for block in floating_flows(leg, True)))
    blocks = (replace(block, swaps=each, counts=np.ones_like(each)) for block in flows)
    start, end = leg.years(periods.start), leg.years(periods.end)
    if leg.index.kind == "term" and not leg.index.fallback:
        years = leg.years(leg.calendar.shift(periods.start, -leg.index.fixing_days))
    else:  # A compounded rate goes on moving through its period, ever less.
        years = start + (end - start) ** 3 / (3 * (np.maximum(periods.end - periods.start, 1) / 365) ** 2)
    return blocks, periods.spread(leg.swaps), years


def _telescoped(block: LegFlows, today: int) -> LegFlows:
    """Growth over a period, discounted on the same curve, is a payment at its start. Those share their terms."""
    if block.growth is None or block.growth.curve != block.discount_curve:
        return block
    return replace(block, growth=None, paid=np.maximum(block.start, today))
