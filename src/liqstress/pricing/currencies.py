"""FX forwards and swaps, and cross-currency swaps: a leg in each of two currencies."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Floats, Ints
from liqstress.market.curves import Curve
from liqstress.market.snapshot import Market
from liqstress.pricing.exposure import Priced
from liqstress.pricing.flows import Failures, LegFlows
from liqstress.pricing.legs import Leg, fixed_flows
from liqstress.pricing.swap_flows import can_price, floating_flows
from liqstress.pricing.swap_terms import SWAP_TERMS, SwapTerms
from liqstress.pricing.swaps import compile_swaps

FX_FORWARD, FX_SWAP, CROSS_CURRENCY = "fx_forward", "fx_swap", "cross_currency_swap"
# Leg 1 is in the columns of a swap's fixed leg, and `receives_fixed` says who receives it. A leg with an index is
# floating, and its rate is the spread.
LEG_ONE = ("currency", "notional", "index", "fixed_rate_pct", "fixed_day_count", "fixed_frequency")
LEG_TWO = ("currency_2", "notional_2", "index_2", "rate_2_pct", "day_count_2", "frequency_2")
CURRENCY_TERMS = pa.schema(
    (name, pa.float64() if name in ("notional_2", "rate_2_pct") else pa.string()) for name in LEG_TWO
)
_UNDISCOUNTED = "NO_CURVE"


def as_legs(table: pa.Table, market: Market) -> tuple[pa.Table, Market]:
    """Every leg 1 and then every leg 2, each as a swap with no other leg; and the market that `leg_flows` needs."""

    def legs(names: tuple[str, ...], receives: pa.ChunkedArray) -> pa.Table:
        currency, notional, index, rate, day_count, frequency = (table[name] for name in names)
        floats, frequency = index.is_valid(), frequency.fill_null("1T")
        own = {
            "index": index,
            "receives_fixed": pc.xor(receives, floats),
            "notional": notional,
            "fixed_rate_pct": rate.fill_null(0),
            "spread_pct": pc.if_else(floats, rate, None),
            **dict.fromkeys(("fixed_day_count", "floating_day_count"), day_count),
            **dict.fromkeys(("fixed_frequency", "floating_frequency"), frequency),
        }
        return pa.table({name: own.get(name, table[name]) for name in SWAP_TERMS.names} | {"currency": currency})

    receives = table["receives_fixed"]
    flat = Curve(np.ones(1), np.zeros(1))
    both = pa.concat_tables([legs(LEG_ONE, receives), legs(LEG_TWO, pc.invert(receives))])
    return both, replace(market, curves={**market.curves, _UNDISCOUNTED: flat})


def price_currencies(table: pa.Table, market: Market) -> Priced:
    legs, market = as_legs(table, market)
    compiled, trade = compile_swaps(legs, market, leg_flows), np.tile(np.arange(table.num_rows), 2)
    failures, failed = Failures(table.num_rows), compiled.failures
    for half in np.split(np.arange(len(trade)), 2):
        rows = half[failed.failed[half]]
        failures.add(trade[rows], failed.reason[rows], failed.detail[rows])
    return Priced(trade, legs["currency"].to_numpy(), compiled.value, compiled.exposure(), failures)


def leg_flows(terms: SwapTerms, market: Market, failures: Failures, by_period: bool = False) -> list[LegFlows]:
    blocks: list[LegFlows] = []
    for currency, in_currency in terms.groups("currency"):
        overnight, curve = market.overnight_index(currency), market.discount_curve(currency) or ""
        for product, rows in terms.groups("product", in_currency):
            if product != CROSS_CURRENCY:
                discounted = curve if curve in market.curves else _UNDISCOUNTED
                starts = terms.effective[rows] * (product == FX_SWAP)
                blocks += _exchanges(rows, starts, terms.maturity[rows], 1.0, discounted, market.day)
            elif overnight is None:
                failures.add(rows, "missing_curve", f"no {currency} index is defined, so there is no curve for it")
            else:
                for index, alike in terms.groups("index", rows):
                    leg = Leg(terms, market, failures, alike, index or overnight, curve, on_fixed_side=index is None)
                    blocks += _with_coupons(leg, by_period) if can_price(leg) else ()
    return blocks


def _with_coupons(leg: Leg, by_period: bool) -> list[LegFlows]:
    start, end = (leg.calendar.adjust(days[leg.swaps]) for days in (leg.terms.effective, leg.terms.maturity))
    coupons = (
        (fixed_flows(replace(leg, swaps=rows), day_count, may_compound=True) for day_count, rows in leg.day_counts())
        if leg.on_fixed_side
        else floating_flows(leg, by_period)
    )
    return [*coupons, *_exchanges(leg.swaps, start, end, leg.sign, leg.discount_curve, leg.market.day)]


def _exchanges(rows: Ints, start: Ints, end: Ints, sign: float, curve: str, today: int) -> list[LegFlows]:
    """Who receives a leg pays its notional at the start, and receives it at the end."""

    def payments(days: Ints, amount: float) -> LegFlows:
        due = days > today
        amounts: Floats = np.full(due.sum(), amount)
        return LegFlows(rows, due.astype(np.int64), days[due], days[due], amounts, curve, "notional")

    return [payments(start, -sign), payments(end, sign)]
