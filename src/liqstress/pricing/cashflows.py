"""One trade's payments, period by period."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.errors import InputError
from liqstress.market.snapshot import Market
from liqstress.pricing.currencies import CROSS_CURRENCY, FX_FORWARD, FX_SWAP, as_legs, leg_flows
from liqstress.pricing.exposure import CurveMoves, DiscountFactors
from liqstress.pricing.flows import Failures, LegFlows
from liqstress.pricing.products import SWAP_KINDS
from liqstress.pricing.swap_flows import swap_flows
from liqstress.pricing.swap_terms import SwapTerms
from liqstress.pricing.swaps import rate_factor


def cashflows(swap: pa.Table, market: Market, move: CurveMoves) -> pd.DataFrame:
    """The flows still to come, signed for the holder, today and after one move."""
    product = swap["product"][0].as_py()
    if product in SWAP_KINDS:
        return _listed(swap, market, move, swap_flows).assign(
            currency=market.indices[swap["index"][0].as_py()].currency
        )
    if product not in (FX_FORWARD, FX_SWAP, CROSS_CURRENCY):
        raise InputError(f"A {product.replace('_', ' ')} has no set cash flows. See its row of swap_values.")
    legs, market = as_legs(swap, market)
    both = (
        _listed(legs[n : n + 1], market, move, leg_flows).assign(currency=legs["currency"][n].as_py()) for n in (0, 1)
    )
    return pd.concat(both, ignore_index=True)


def _listed(swap: pa.Table, market: Market, move: CurveMoves, flows: Callable[..., list[LegFlows]]) -> pd.DataFrame:
    terms, failures = SwapTerms(swap), Failures(1)
    blocks = flows(terms, market, failures, by_period=True)
    if failures.failed[0]:
        raise InputError(f"The swap cannot be priced: {failures.detail[0]}.")

    def moved(factors: DiscountFactors) -> np.ndarray:
        change = np.empty((len(factors.years), 1))
        factors.log_change(move, change)
        return factors.values(market) * np.exp(change[:, 0])

    parts = []
    for block in blocks:
        years = (block.paid - market.day) / 365
        discount, whole = (
            DiscountFactors(block.discount_curve, years),
            DiscountFactors(block.discount_curve, years, block.growth),
        )
        scale = 1.0 if block.rate_years is None else rate_factor(terms.rate[block.swaps], block.rate_years)
        amount = block.amount * scale * terms.sign[0] * terms.notional[0]
        part = {
            "leg": block.leg,
            "start_date": block.start.astype("M8[D]"),
            "payment_date": block.paid.astype("M8[D]"),
            "discount_factor": discount.values(market),
            "present_value": amount * whole.values(market),
            "discount_factor_stressed": moved(discount),
            "present_value_stressed": amount * moved(whole),
        }
        parts.append(pd.DataFrame(part))
    sums = {name: "sum" if "value" in name else "first" for name in list(parts[0])[3:]}
    table = pd.concat(parts).groupby(["leg", "start_date", "payment_date"], as_index=False).agg(sums)
    for at, suffix in ((3, ""), (6, "_stressed")):
        table.insert(at, f"cashflow{suffix}", table[f"present_value{suffix}"] / table[f"discount_factor{suffix}"])
    return table
