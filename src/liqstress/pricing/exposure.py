"""Values as sparse weights on shared terms, so that any number of scenarios is one matrix product."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from liqstress.dates.days import Floats, Ints, Texts
from liqstress.market.snapshot import Market
from liqstress.pricing.flows import Failures, Growth, LegFlows
from liqstress.pricing.nodes import interpolation, nodes, spans

if TYPE_CHECKING:
    from liqstress.pricing.options import Options

# Valued together: few enough to stay in the processor's cache.
_CELLS_PER_PASS, _LEAST_COLUMNS = 60_000, 32
_WORTH_INTERPOLATING = 64


class CurveMoves(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, columns: slice) -> "CurveMoves": ...

    def curve_shift(self, curve: str, years: Floats) -> Floats:
        """The change in a curve's zero rate: [years x scenarios], or one row if it is parallel."""


class MarketMoves(CurveMoves, Protocol):
    @property
    def volatility(self) -> Floats: ...

    def straight_lines(self, curve: str) -> tuple[Floats, Floats] | None:
        """The tenors, from zero, between which the curve's shifts are linear, and those shifts; None if not known."""


def passes(rows: int, columns: int) -> Iterator[slice]:
    step = max(_CELLS_PER_PASS // max(rows, 1), _LEAST_COLUMNS)
    return (slice(first, first + step) for first in range(0, columns, step))


class Priced(NamedTuple):
    """What a product makes of its trades: a row for each `trade` and `currency`. `failures` is by trade."""

    trade: Ints
    currency: Texts
    value: Floats
    exposure: "Exposure"
    failures: Failures
    options: "Options | None" = None


@dataclass(frozen=True, eq=False)
class DiscountFactors:
    """Discount factors at `years`, each times a growth factor if there is one."""

    discount_curve: str
    years: Floats
    growth: Growth | None = None

    def growth_factors(self, market: Market) -> Floats:
        if self.growth is None:
            return np.ones(len(self.years))
        curve = market.curves[self.growth.curve]
        return np.exp(curve.rate_time(self.growth.end) - curve.rate_time(self.growth.start))

    def values(self, market: Market) -> Floats:
        return market.curves[self.discount_curve].discount(self.years) * self.growth_factors(market)

    def log_change(self, moves: CurveMoves, out: Floats) -> None:
        np.multiply(moves.curve_shift(self.discount_curve, self.years), -self.years[:, None], out=out)
        if self.growth is not None:
            for years, sign in ((self.growth.end, 1), (self.growth.start, -1)):
                if years.any() and (shift := moves.curve_shift(self.growth.curve, years)).any():
                    out += shift * (sign * years[:, None])


@dataclass(frozen=True, eq=False)
class Exposure:
    """Row values are `weights` times the values of `terms`, which today are `base`."""

    weights: sparse.csr_array
    terms: Sequence[DiscountFactors]
    base: Floats

    def values(self) -> Floats:
        return self.weights @ self.base

    def combined(self, mix: sparse.csr_array) -> "Exposure":
        """Weighted sums of the rows, whose cost per scenario no longer depends on how many rows went in."""
        return Exposure(mix @ self.weights, self.terms, self.base)

    def pnl(self, moves: CurveMoves) -> Floats:
        """The change in each row's value: [rows x scenarios]."""
        result = np.empty((self.weights.shape[0], len(moves)))
        for columns in passes(len(self.base), len(moves)):
            result[:, columns] = self.weights @ self._term_changes(moves[columns])
        return result

    def pnl_of_many(self, moves: MarketMoves) -> Floats:
        """The same. Terms that move only with their discount curve are interpolated in time, on a few dense columns."""
        if len(moves) < _WORTH_INTERPOLATING:
            return self.pnl(moves)
        years = joined([terms.years for terms in self.terms], float)
        curve = joined([np.full(len(terms.years), _only_curve(terms, moves)) for terms in self.terms], object)
        is_left, weights, changes = np.ones(len(years), bool), [], []
        for name in sorted(set(curve) - {""}):
            own, lines = np.flatnonzero(curve == name), moves.straight_lines(name)
            is_left[own] = False
            if lines and lines[1].any():
                ends = spans(*lines, years[own].max())
                at_nodes = sparse.diags_array(self.base[own]) @ interpolation(ends, years[own])
                weights.append((self.weights[:, own] @ at_nodes).toarray())
                changes.append(np.expm1(-nodes(ends)[:, None] * moves.curve_shift(name, nodes(ends))))
        pnl = np.hstack(weights) @ np.vstack(changes) if weights else np.zeros((self.weights.shape[0], len(moves)))
        if is_left.any():
            left = self.weights[:, is_left]
            rows, terms = np.flatnonzero(np.diff(left.indptr)), [t for t in self.terms if not _only_curve(t, moves)]
            pnl[rows] += Exposure(left[rows], terms, self.base[is_left]).pnl(moves)
        return pnl

    def _term_changes(self, moves: CurveMoves) -> Floats:
        change = np.empty((len(self.base), len(moves)))
        row = 0
        for terms in self.terms:
            terms.log_change(moves, change[row : (row := row + len(terms.years))])
        np.exp(change, out=change)
        change -= 1
        change *= self.base[:, None]
        return change


def _only_curve(terms: DiscountFactors, moves: MarketMoves) -> str:
    """The discount curve if it alone moves the terms, and in straight lines; else nothing."""
    growth = moves.straight_lines(terms.growth.curve) if terms.growth else None
    is_still = terms.growth is None or (growth is not None and not growth[1].any())
    return terms.discount_curve if is_still and moves.straight_lines(terms.discount_curve) else ""


def no_exposure(rows: int) -> Exposure:
    return Exposure(sparse.csr_array((rows, 0)), (), np.empty(0))


def stacked(parts: Sequence[Exposure]) -> Exposure:
    """The rows of each in turn."""
    if len(parts) < 2:
        return parts[0] if parts else no_exposure(0)
    firsts, blocks = np.cumsum([0, *(len(part.base) for part in parts)]).tolist(), []
    for first, own in zip(firsts, (part.weights for part in parts), strict=False):  # block_diag would sort every cell.
        blocks.append(sparse.csr_array((own.data, own.indices + first, own.indptr), shape=(own.shape[0], firsts[-1])))
    weights = sparse.csr_array(sparse.vstack(blocks, format="csr"))
    return Exposure(weights, [terms for part in parts for terms in part.terms], joined([p.base for p in parts], float))


def exposure_of(blocks: Sequence[LegFlows], market: Market) -> Exposure:
    """One row for each swap of each block. Known flows on the same day and curve share a term."""
    terms: list[DiscountFactors] = []
    columns: dict[int, np.ndarray] = {}
    width = 0
    for curve in sorted({block.discount_curve for block in blocks}):
        known = {n: b.paid for n, b in enumerate(blocks) if b.discount_curve == curve and b.growth is None}
        used = np.zeros(max((paid.max(initial=0) for paid in known.values()), default=0) + 1, bool)
        for paid in known.values():
            used[paid] = True
        days = np.flatnonzero(used)
        column_of_day = np.empty(len(used), np.int32)
        column_of_day[days] = np.arange(width, width + len(days))
        columns |= {n: column_of_day[paid] for n, paid in known.items()}
        terms.append(DiscountFactors(curve, (days - market.day) / 365))
        width += len(days)
    for n, block in enumerate(blocks):
        if block.growth is not None:
            terms.append(DiscountFactors(block.discount_curve, (block.paid - market.day) / 365, block.growth))
            columns[n] = np.arange(width, width := width + len(block.paid), dtype=np.int32)
    row_ends = np.cumsum(joined([[0], *(block.counts for block in blocks)]), dtype=np.int32)
    amounts = joined([block.amount for block in blocks], float)
    indices = joined([columns[n] for n in range(len(blocks))], np.int32)
    weights = sparse.csr_array((amounts, indices, row_ends), shape=(len(row_ends) - 1, width))
    return Exposure(weights, terms, joined([part.values(market) for part in terms], float))


def joined(parts: Sequence, dtype: type = np.int64) -> np.ndarray:
    return np.concatenate(parts, dtype=dtype) if parts else np.empty(0, dtype)


def summing(groups: Ints, count: int, weights: Floats | None = None) -> sparse.csr_array:
    """The matrix that adds rows up by group."""
    data = np.ones(len(groups)) if weights is None else weights
    return sparse.csc_array((data, groups, np.arange(len(groups) + 1)), shape=(count, len(groups))).tocsr()
