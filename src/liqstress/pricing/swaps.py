"""Compiles swaps once, checks their fixed rates against reported values, and revalues them under any scenarios."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy import sparse

from liqstress.dates.days import Flags, Floats
from liqstress.market.snapshot import Market
from liqstress.pricing.exposure import CurveMoves, Exposure, Priced, exposure_of, joined, summing
from liqstress.pricing.flows import Failures
from liqstress.pricing.swap_flows import swap_flows
from liqstress.pricing.swap_terms import SwapTerms

# A reading of the fixed rate fits the reported value if it misses by less than this.
FIT_BP = 25.0


@dataclass(frozen=True, eq=False)
class CompiledSwaps:
    """Values are the holder's, in each swap's currency, and NaN for a swap in `failures`."""

    value: Floats
    rate: Floats
    rate_was_fraction: Flags
    gap_bp: Floats
    fits_opposite_sign: Flags
    failures: Failures
    _legs: Exposure
    _legs_to_swaps: sparse.csr_array

    def pnl(self, moves: CurveMoves) -> Floats:
        """The change in value: [swaps x scenarios]."""
        change = self._legs_to_swaps @ self._legs.pnl(moves)
        change[self.failures.failed] = np.nan
        return change


def price_swaps(table: pa.Table, market: Market) -> Priced:
    swaps = compile_swaps(table, market)
    exposure = swaps._legs.combined(swaps._legs_to_swaps)
    return Priced(np.arange(table.num_rows), table["currency"].to_numpy(), swaps.value, exposure, swaps.failures)


def rate_factor(rate: Floats, years: Floats) -> Floats:
    """What a unit flow of a fixed leg is multiplied by; see `LegFlows.rate_years`."""
    factor, compounds = rate.copy(), years > 0
    factor[compounds] = (1 + rate[compounds]) ** years[compounds] - 1
    return factor


def compile_swaps(table: pa.Table, market: Market, reported_value: Floats | None = None) -> CompiledSwaps:
    """`table` has the SWAP_TERMS columns. `reported_value` is in each swap's currency, NaN where there is none."""
    terms, failures = SwapTerms(table), Failures(table.num_rows)
    blocks = swap_flows(terms, market, failures)
    legs = exposure_of(blocks, market)
    owner = joined([block.swaps for block in blocks])
    years = joined([np.full(len(b.swaps), np.nan) if b.rate_years is None else b.rate_years for b in blocks], float)
    is_fixed = ~np.isnan(years)
    leg_value = legs.values()

    rate = terms.rate
    as_fraction = opposite = np.zeros(terms.count, bool)
    gap_bp = np.full(terms.count, np.nan)
    if reported_value is not None:
        annuity, floating, rate_years = (
            np.bincount(owner[rows], values[rows], terms.count).astype(float)
            for rows, values in ((is_fixed, leg_value), (~is_fixed, leg_value), (is_fixed, years))
        )
        per_unit = reported_value / (terms.sign * terms.notional)
        implied = _implied_rate(per_unit - floating, annuity, rate_years)
        as_fraction = (np.abs(rate - implied) > FIT_BP / 1e4) & _fits(100 * rate, implied)
        rate = np.where(as_fraction, 100 * rate, rate)
        mirrored = _implied_rate(-per_unit - floating, annuity, rate_years)
        opposite = ~_fits(rate, implied) & (_fits(rate, mirrored) | _fits(100 * rate, mirrored))
        gap_bp = np.where(failures.failed, np.nan, terms.sign * (rate - implied) * 1e4)

    scale = (terms.sign * terms.notional)[owner]
    scale[is_fixed] *= rate_factor(rate[owner[is_fixed]], years[is_fixed])
    with np.errstate(invalid="ignore"):
        value = np.bincount(owner, scale * leg_value, terms.count).astype(float)
    failures.add(np.flatnonzero(~np.isfinite(value)), "not_computable", "the terms give no finite value")
    value[failures.failed] = np.nan
    scale[failures.failed[owner]] = 0.0
    to_swaps = summing(owner, terms.count, scale)
    to_swaps.eliminate_zeros()  # A stored zero would carry a failed leg's NaN into its netting set.
    return CompiledSwaps(value, rate, as_fraction, gap_bp, opposite, failures, legs, to_swaps)


def _fits(rate: Floats, implied: Floats) -> Flags:
    return np.abs(rate - implied) < FIT_BP / 1e4


def _implied_rate(fixed_leg_value: Floats, annuity: Floats, years: Floats) -> Floats:
    """The fixed rate that gives the fixed leg this value."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        factor = np.where(annuity > 0, fixed_leg_value / annuity, np.nan)
        return np.where(years > 0, np.maximum(1 + factor, 0) ** (1 / years) - 1, factor)
