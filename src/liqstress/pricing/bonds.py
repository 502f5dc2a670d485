"""Bond returns under yield shocks, by duration and convexity or by full revaluation."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from liqstress.dates.days import Flags, Floats, Ints
from liqstress.errors import unknown
from liqstress.market.snapshot import Market
from liqstress.pricing.bond_terms import NO_DAY, BondTerms, read_terms
from liqstress.pricing.bond_yields import Exposures, find_yields, first_failure
from liqstress.pricing.exposure import CurveMoves, summing

BOND_MODELS = ("duration_convexity", "full")


@dataclass(frozen=True, eq=False)
class Bonds:
    table: pd.DataFrame
    flow_bond: Ints
    flow_years: Floats
    _exposures: Exposures
    _flow_duration: Floats
    _flow_convexity: Floats

    @cached_property
    def _by_curve(self) -> tuple[list[tuple[str, Floats]], Ints]:
        """Each curve with the distinct times of its flows, and each flow's place among all those."""
        curves, place, count = [], np.empty(len(self.flow_bond), np.int64), 0
        for (currency, linked), rows in self.table.groupby(["currency", "index_linked"], dropna=False).indices.items():
            flows = np.isin(self.flow_bond, rows)
            years, at = np.unique(self.flow_years[flows], return_inverse=True)
            curves.append((f"{currency}_{'REAL' if linked else 'NOMINAL'}", years))
            place[flows], count = count + at, count + len(years)
        return curves, place

    def yield_shifts(self, moves: CurveMoves) -> Floats:
        """The change in yield at each flow: [flows x columns]."""
        curves, place = self._by_curve
        shifts = [np.broadcast_to(moves.curve_shift(name, years), (len(years), len(moves))) for name, years in curves]
        return np.vstack([np.empty((0, len(moves))), *shifts]).take(place, axis=0)

    def returns(self, shifts: Floats, model: Literal["duration_convexity", "full"]) -> Floats:
        """[bonds x scenarios] from yield shifts, as fractions, of [flows x scenarios]. NaN for failed bonds."""
        if model == "duration_convexity":
            first, second = self.orders(shifts)
            return second - first
        if model != "full":
            raise unknown("bond model", model, BOND_MODELS)
        changes = shifts * self._exposures.step[:, None]
        np.log1p(changes, out=changes)
        changes *= -self._exposures.periods[:, None]
        return self._sums[2] @ np.expm1(changes, out=changes) + self._unknown

    def orders(self, shifts: Floats) -> tuple[Floats, Floats]:
        """The loss from duration, and the gain from convexity."""
        return self._sums[0] @ shifts + self._unknown, self._sums[1] @ shifts**2

    @cached_property
    def _unknown(self) -> Floats:
        return np.where(self.table[["failure"]].notna(), np.nan, 0.0)

    @cached_property
    def _sums(self) -> list[csr_array]:
        weights = (self._flow_duration, self._flow_convexity / 2, self._exposures.weight)
        return [summing(self.flow_bond, len(self.table), each) for each in weights]


def par_bonds(terms: pd.DataFrame, isin: Any, currency: Any, maturity: Any) -> pd.DataFrame:
    """`terms` with par bonds added."""
    added = pd.DataFrame({"isin": isin, "currency": currency, "maturity_date": maturity})
    if added.empty:
        return terms.reset_index(drop=True)
    added = added.assign(index_linked=False, assumed_par=True, name=None).reindex(columns=terms.columns)
    return pd.concat([terms, added.astype(terms.dtypes.to_dict())], ignore_index=True)


def _stand_in_flows(terms: BondTerms, chosen: Flags) -> Exposures:
    """Two flows, at a semi-annual yield of zero, that have the given duration and convexity."""
    duration = terms.given_duration[chosen]
    # No bond with fixed flows is less convex than a single payment.
    variance = np.maximum(terms.given_convexity[chosen] - duration**2 - duration / 2, 0.0)
    before = np.minimum(np.sqrt(variance), duration)
    after = np.where(before > 0, variance / before, 0.0)
    early_share = np.where(before > 0, after / (before + after), 0.5)
    years = np.column_stack([duration - before, duration + after]).ravel()
    share = np.column_stack([early_share, 1 - early_share]).ravel()
    return Exposures(np.flatnonzero(chosen).repeat(2), years, share, share, np.full(len(years), 0.5), 2 * years)


def _merge(own: Exposures, kept: Flags, stand_ins: Exposures) -> Exposures:
    columns = [np.concatenate([mine[kept[own.bond]], other]) for mine, other in zip(own, stand_ins, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Exposures(*(column[order] for column in columns))


def _spread(flows: Exposures, parts: Floats, given: Floats, at_risk: Flags) -> tuple[Floats, Floats]:
    """Each bond's figure, the given one before the sum of its parts, and the parts scaled to add up to it."""
    total = np.bincount(flows.bond, parts, len(given))
    figure = np.where(at_risk & ~np.isnan(given), given, total)
    return figure, figure[flows.bond] * np.where(total[flows.bond] != 0, parts / total[flows.bond], flows.share)


def _value_in_issue(terms: pd.DataFrame, price: Floats) -> Floats:
    """At market value; at par for a bond that has no price."""
    stated, nominal = terms.reindex(columns=["amount_in_issue", "nominal_in_issue"]).to_numpy(float).T
    return np.where(np.isnan(stated), nominal * np.nan_to_num(price, nan=100.0) / 100, stated)


@np.errstate(all="ignore")  # Bad terms turn into NaN on the way, and into named failures at the end.
def price_bonds(terms: pd.DataFrame, market: Market) -> Bonds:
    """Yield, duration, convexity and remaining flows for each row of `terms`, by the rules in docs/bonds.md."""
    bonds = read_terms(terms, market.day)
    yields = find_yields(terms, bonds, market)
    has_yield = pd.isna(yields.failure)
    has_risk_figures = ~np.isnan(bonds.given_duration) & ~np.isnan(bonds.given_convexity)
    unusable_figures = (bonds.given_duration < 0) | np.isinf(bonds.given_duration) | np.isinf(bonds.given_convexity)
    redeeming = (bonds.maturity > market.day) & (bonds.maturity <= bonds.settlement)
    failure = first_failure(
        [
            ((bonds.maturity != NO_DAY) & (bonds.maturity <= market.day), "Already redeemed on the valuation date."),
            (redeeming, None),
            (unusable_figures, "The given duration is negative, or it or the convexity is infinite."),
            (~has_risk_figures, yields.failure),
        ]
    )
    usable = pd.isna(failure)
    at_risk = usable & ~redeeming
    stand_in = at_risk & ~has_yield

    flows = _merge(yields.exposures, at_risk & has_yield, _stand_in_flows(bonds, stand_in))
    slopes = flows.weight * flows.step * flows.periods
    duration, flow_duration = _spread(flows, slopes, bonds.given_duration, at_risk)
    bends = slopes * flows.step * (flows.periods + 1)
    convexity, flow_convexity = _spread(flows, bends, bonds.given_convexity, at_risk)

    duration, convexity = np.where(usable, [duration, convexity], np.nan)
    table = terms.assign(
        yield_pct=100 * np.select([~at_risk, has_yield], [np.nan, yields.rate], bonds.given_yield),
        modified_duration=duration,
        convexity=convexity,
        source=np.where(stand_in, "given", yields.source),
        peak_shock_bp=np.where(convexity > 0, 1e4 * duration / convexity, np.nan),
        value_in_issue=_value_in_issue(terms, np.where(has_yield & at_risk, yields.price, np.nan)),
        failure=failure,
        note=first_failure([(stand_in, yields.failure)]),
    )
    return Bonds(table, flows.bond, flows.years, flows, flow_duration, flow_convexity)
