"""Compiles swaps once, and revalues them under any scenarios."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
from scipy import sparse

from liqstress.dates.days import Floats, Ints
from liqstress.distinct import shared_texts
from liqstress.market.snapshot import Market
from liqstress.pricing.exposure import CurveMoves, Exposure, Priced, exposure_of, joined, summing
from liqstress.pricing.flows import Failures, LegFlows
from liqstress.pricing.swap_flows import swap_flows
from liqstress.pricing.swap_terms import SwapTerms

# A reading of a swap's terms fits the reported value if it misses by less than this.
FIT_BP = 25.0


@dataclass(frozen=True, eq=False)
class CompiledSwaps:
    """Values are the holder's, in each swap's currency, and NaN for a swap in `failures`."""

    value: Floats
    gap_bp: Callable[[Floats], Floats]  # The value less a given one, in basis points of fixed rate.
    failures: Failures
    _legs: Exposure
    _legs_to_swaps: sparse.csr_array

    def pnl(self, moves: CurveMoves) -> Floats:
        """The change in value: [swaps x scenarios]."""
        change = self._legs_to_swaps @ self._legs.pnl(moves)
        change[self.failures.failed] = np.nan
        return change

    def exposure(self) -> Exposure:
        return self._legs.combined(self._legs_to_swaps)


def price_swaps(table: pa.Table, market: Market) -> Priced:
    swaps = compile_swaps(table, market)
    return Priced(
        np.arange(table.num_rows), shared_texts(table["currency"]), swaps.value, swaps.exposure(), swaps.failures
    )


def rate_factor(rate: Floats, years: Floats) -> Floats:
    """What a unit flow of a fixed leg is multiplied by; see `LegFlows.rate_years`."""
    factor, compounds = rate.copy(), years > 0
    factor[compounds] = (1 + rate[compounds]) ** years[compounds] - 1
    return factor


def compile_swaps(
    table: pa.Table, market: Market, flows: Callable[[SwapTerms, Market, Failures], list[LegFlows]] = swap_flows
) -> CompiledSwaps:
    """`table` has the SWAP_TERMS columns."""
    terms, failures = SwapTerms(table), Failures(table.num_rows)
    blocks = flows(terms, market, failures)
    legs = exposure_of(blocks, market)
    owner = joined([block.swaps for block in blocks])
    years = joined([np.full(len(b.swaps), np.nan) if b.rate_years is None else b.rate_years for b in blocks], float)
    is_fixed = ~np.isnan(years)
    leg_value = legs.values()

    scale = (terms.sign * terms.notional)[owner]
    with np.errstate(invalid="ignore", over="ignore"):
        scale[is_fixed] *= rate_factor(terms.rate[owner[is_fixed]], years[is_fixed])
        value = np.bincount(owner, scale * leg_value, terms.count).astype(float)
    failures.add(np.flatnonzero(~np.isfinite(value)), "not_computable", "the terms give no finite value")
    value[failures.failed] = np.nan
    scale[failures.failed[owner]] = 0.0
    to_swaps = summing(owner, terms.count, scale)
    to_swaps.eliminate_zeros()  # A stored zero would carry a failed leg's NaN into its netting set.
    return CompiledSwaps(value, partial(_gap_bp, terms, failures, owner, leg_value, years), failures, legs, to_swaps)


def _gap_bp(
    terms: SwapTerms, failures: Failures, owner: Ints, leg_value: Floats, years: Floats, value: Floats
) -> Floats:
    is_fixed = ~np.isnan(years)
    annuity, floating, rate_years = (
        np.bincount(owner[rows], values[rows], terms.count).astype(float)
        for rows, values in ((is_fixed, leg_value), (~is_fixed, leg_value), (is_fixed, years))
    )
    implied = _implied_rate(value / (terms.sign * terms.notional) - floating, annuity, rate_years)
    return np.where(failures.failed, np.nan, terms.sign * (terms.rate - implied)) * 1e4


def _implied_rate(fixed_leg_value: Floats, annuity: Floats, years: Floats) -> Floats:
    """The fixed rate that gives the fixed leg this value."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        factor = np.where(annuity > 0, fixed_leg_value / annuity, np.nan)
        return np.where(years > 0, np.maximum(1 + factor, 0) ** (1 / years) - 1, factor)
