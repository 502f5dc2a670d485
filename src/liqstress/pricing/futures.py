"""Futures and other derivatives whose value is settled as it arises, so that only its change matters."""

import numpy as np
import pyarrow as pa

from liqstress.market.snapshot import Market
from liqstress.pricing.exposure import Priced, no_exposure
from liqstress.pricing.flows import Failures, Growth, LegFlows
from liqstress.pricing.legs import Leg
from liqstress.pricing.swap_flows import can_price
from liqstress.pricing.swap_terms import SwapTerms
from liqstress.pricing.swaps import compile_swaps

RATE_FUTURE = "rate_future"
BOND_SWAP, BOND_FORWARD, BOND_FUTURE = "total_return_swap", "bond_forward", "bond_future"
# `receives_fixed` is true for the long side. `underlying` is a bond's ISIN, or a contract's name.
UNDERLYING_TERMS = pa.schema([("underlying", pa.string()), ("underlying_maturity", pa.date32())])


def price_bond_derivatives(table: pa.Table, market: Market) -> Priced:
    """They move with their bonds and not with a curve, so the inventory of bonds gives their P&L."""
    count = table.num_rows
    return Priced(np.arange(count), table["currency"].to_numpy(), np.zeros(count), no_exposure(count), Failures(count))


def price_rate_futures(table: pa.Table, market: Market) -> Priced:
    """The rate's period runs from `effective_date` to `underlying_maturity`."""
    table = table.set_column(table.column_names.index("maturity_date"), "maturity_date", table["underlying_maturity"])
    futures = compile_swaps(table, market, _interest)
    value = np.where(futures.failures.failed, np.nan, 0.0)
    return Priced(np.arange(len(value)), table["currency"].to_numpy(), value, futures.exposure(), futures.failures)


def _interest(terms: SwapTerms, market: Market, failures: Failures) -> list[LegFlows]:
    """A period's length times its forward rate is its growth less one. It is settled today, undiscounted."""
    blocks = []
    for name, rows in terms.groups("index"):
        fallback = getattr(market.indices.get(name), "fallback", None)
        curve = fallback.index if fallback else name
        if can_price(leg := Leg(terms, market, failures, rows, name, curve)):
            growth = Growth(curve, leg.years(terms.effective[rows]), leg.years(terms.maturity[rows]))
            today, ones = np.full(len(rows), market.day), np.ones(len(rows), np.int64)
            blocks.append(LegFlows(rows, ones, today, today, np.full(len(rows), -1.0), curve, "floating", growth))
    return blocks
