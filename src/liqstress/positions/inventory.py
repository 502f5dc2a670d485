"""The bonds that each fund owns, has given or taken, and is free to sell."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from liqstress.dates.days import Flags, Floats, Ints, Texts, add_months
from liqstress.errors import InputError
from liqstress.market.snapshot import Market
from liqstress.positions.agreements import Agreements
from liqstress.positions.funds import Funds
from liqstress.pricing.bonds import Bonds, par_bonds, price_bonds
from liqstress.pricing.exposure import CurveMoves, passes

FALLBACK_BOND = "ASSUMED_GILT"
MIX_COLUMNS = ["isin", "currency", "gives_collateral", "market_value"]
# A fund's collateral stands fully for its other bonds once it is this share of them all.
_TELLING_SHARE = 0.05
_BILL_YEARS = 0.5


@dataclass(frozen=True, eq=False)
class Inventory:
    """Amounts are in each fund's base currency. The assets are `bonds`, then a bill for each base currency.

    AIFMD names no ISINs, so bonds that are not priced collateral are `unnamed`. They earn a blend: `own_weight` times
    the return of what the fund has `given`, and the rest at the `sector_mix`. Where holdings name a fund's bonds, the
    blend is of those that are free.
    """

    bonds: Bonds
    currency: Texts  # by asset
    is_government: Flags  # Likewise.
    sector_mix: Floats
    collateral: sparse.csr_array  # [agreements x assets], given less taken, that makes calls
    underlying: sparse.csr_array  # Likewise, the notional of derivatives that are long less that of the short.
    loan_asset: Ints
    given: sparse.csr_array  # [funds x assets]
    named: sparse.csr_array  # Likewise, all that is owned by ISIN.
    own_mix: sparse.csr_array  # A row adds up to its `own_weight`.
    own_weight: Floats
    bill: Ints
    unnamed: Floats
    bills: Floats
    unpledged: Floats  # NaN if the fund's bonds are unreported
    unpledged_bills: Floats
    uses_fallback_bond: bool

    def returns(self, moves: CurveMoves, model: Literal["duration_convexity", "full"]) -> Floats:
        """[assets x columns]"""
        return self._by_asset(moves, lambda shifts: [self.bonds.returns(shifts, model)])[0]

    def returns_both_ways(self, moves: CurveMoves) -> tuple[Floats, Floats, Flags]:
        """By duration and convexity, and in full; and where a rise has passed the peak of the formula's loss."""
        first, second, in_full = self._by_asset(
            moves, lambda shifts: [*self.bonds.orders(shifts), self.bonds.returns(shifts, "full")]
        )
        is_bond = (np.arange(len(first)) < len(self.bonds.table))[:, None]
        return np.where(is_bond, second - first, in_full), in_full, is_bond & (first > 0) & (2 * second > first)

    def _by_asset(self, moves: CurveMoves, of_bonds: Callable[[Floats], list[Floats]]) -> list[Floats]:
        """Each of the bonds' figures, above the bills' returns."""
        bonds, half_year = self.bonds, np.array([_BILL_YEARS])
        parts = [of_bonds(bonds.yield_shifts(moves[columns])) for columns in passes(len(bonds.flow_bond), len(moves))]
        shifts = (moves.curve_shift(f"{each}_NOMINAL", half_year) for each in self.currency[len(bonds.table) :])
        bills = [np.expm1(-_BILL_YEARS * shift) for shift in shifts]
        return [np.vstack([np.hstack(figure), *bills]) for figure in zip(*parts, strict=True)]

    def blended(self, returns: Floats) -> Floats:
        """The return of each fund's unnamed bonds."""
        return self.own_mix @ returns + _times(1 - self.own_weight, self.sector_mix @ returns)

    @property
    def has_foreign_proxy(self) -> Flags:
        """Where most of a fund's unnamed bonds are taken to be the sector's, and in another currency than its own."""
        alike = self.sector_mix @ (self.currency[:, None] == self.currency[len(self.bonds.table) :])
        foreign = (1 - self.own_weight) * (1 - alike[self.bill - len(self.bonds.table)])
        return (self.unnamed > 0) & (foreign > 0.5)

    def pnl(self, returns: Floats) -> Floats:
        return (
            self.named @ returns + _times(self.unnamed, self.blended(returns)) + _times(self.bills, returns[self.bill])
        )

    def unpledged_value(self, returns: Floats) -> Floats:
        bonds = _times(self.unpledged - self.unpledged_bills, 1 + self.blended(returns))
        return bonds + _times(self.unpledged_bills, 1 + returns[self.bill])


def _times(amounts: Floats, returns: Floats) -> Floats:
    """To hold none of a bond whose return is unknown is to lose nothing on it."""
    result = amounts[:, None] * returns
    result[amounts == 0] = 0.0
    return result


def sector_mix(repos: pa.Table, market: Market, currency: str) -> pd.Series:
    """Each ISIN's share of the collateral that all funds have given. It is fixed before a run is narrowed."""
    given = repos.filter(pc.field("gives_collateral") & pc.field("isin").is_valid()).select(MIX_COLUMNS).to_pandas()
    values = (given["market_value"] * market.rates_between(given["currency"], currency)).groupby(given["isin"]).sum()
    return values[values > 0] / values.sum()


def arrange_inventory(
    funds: Funds,
    agreements: Agreements,
    rejected: Floats,
    holdings: pd.DataFrame,
    terms: pd.DataFrame,
    mix: pd.Series,
    fallback_years: int,
) -> Inventory:
    """`rejected` is what each fund has given in records that cannot be priced."""
    loans, on_bonds, uses_fallback = agreements.loans, agreements.on_bonds, mix.empty
    terms = terms[terms["isin"].isin({*loans.isin, *mix.index, *holdings["isin"], *on_bonds.underlying})].sort_values(
        "isin", ignore_index=True
    )
    if uses_fallback:
        maturity = add_months(funds.market.day, 12 * fallback_years).astype("M8[D]")
        terms, mix = par_bonds(terms, [FALLBACK_BOND], "GBP", maturity), pd.Series({FALLBACK_BOND: 1.0})
    bonds = price_bonds(terms, funds.market)
    for isin, failure in bonds.table.set_index("isin")["failure"].dropna().items():
        if isin != FALLBACK_BOND:
            raise InputError(f"Bond {isin} cannot be priced. {failure}")
    bill, bill_currencies = pd.factorize(funds.currency)
    currency = np.concatenate([terms["currency"].to_numpy(object), bill_currencies])
    assets = pd.Index(terms["isin"])

    def by_asset(rows: Ints, count: int, isin: Texts, amounts: Floats) -> sparse.csr_array:
        asset = assets.get_indexer(isin)
        kept = (asset >= 0) & (amounts != 0)
        return sparse.csr_array((amounts[kept], (rows[kept], asset[kept])), shape=(count, len(currency)))

    given = by_asset(agreements.fund[loans.agreement], len(funds), loans.isin, loans.value * loans.gives)
    signed = np.where(loans.gives, loans.value, -loans.value) * ~loans.encumbers_only
    held, bills, posted = (funds.amounts[name] for name in ("sovereign_bonds", "sovereign_bills", "securities_posted"))
    priced = given.sum(axis=1)

    holder, isin = funds.lei.get_indexer(holdings["fund_lei"]), holdings["isin"].to_numpy(object)
    value = funds.in_base(holder, holdings["market_value"], holdings["currency"])
    marked = funds.in_base(holder, holdings["pledged"].fillna(0), holdings["currency"])
    listed, of_governments, pledged = (
        by_asset(holder, len(funds), isin, each)
        for each in (value, value * holdings["government"].to_numpy(bool), marked)
    )
    beyond, free = (listed - given).maximum(0), (of_governments - given).maximum(0)
    is_listed = np.isin(np.arange(len(funds)), holder)
    # A fund with nothing free has only its other bonds to go by.
    unmarked = (of_governments - given.maximum(pledged)).maximum(0)
    like_the_rest = unmarked + sparse.diags_array((unmarked.sum(axis=1) == 0).astype(float)) @ beyond
    free_total, like_total = free.sum(axis=1), like_the_rest.sum(axis=1)
    unlisted = np.bincount(holder, value * pd.isna(isin), len(funds))

    not_given = np.where(is_listed, 0, np.fmax(held - priced - rejected, 0))
    # What lines mark as pledged beyond the repo on their ISIN may be the rejected repo, so it is not added to that.
    encumbered = np.fmax(priced + np.fmax(rejected, (pledged - given).maximum(0).sum(axis=1)), posted)
    unpledged = np.maximum(np.where(is_listed, free_total + priced, held) - encumbered, 0)
    bills = np.clip(np.nan_to_num(bills), 0, not_given)
    telling = np.where(like_total > 0, np.inf, np.fmax(_TELLING_SHARE * held, priced))
    own_mix = _over(given, telling) + _over(like_the_rest, like_total)
    return Inventory(
        bonds=bonds,
        currency=currency,
        is_government=np.append(terms["government"].to_numpy(object) != np.False_, np.ones(len(bill_currencies), bool)),
        sector_mix=np.append(mix.reindex(terms["isin"], fill_value=0.0), np.zeros(len(bill_currencies))),
        collateral=by_asset(loans.agreement, len(agreements), loans.isin, signed),
        underlying=by_asset(on_bonds.agreement, len(agreements), on_bonds.underlying, on_bonds.size),
        loan_asset=assets.get_indexer(loans.isin),
        given=given,
        named=given + beyond + listed.minimum(0),
        own_mix=own_mix,
        own_weight=np.where(like_total > 0, 1, np.divide(priced, telling, out=np.zeros(len(funds)), where=priced > 0)),
        bill=len(terms) + bill,
        # Rejected collateral is among a fund's listed bonds, as far as they go.
        unnamed=not_given - bills + np.maximum(rejected - beyond.sum(axis=1), unlisted),
        bills=bills,
        unpledged=unpledged,
        unpledged_bills=np.fmin(bills, unpledged),
        uses_fallback_bond=uses_fallback,
    )


def _over(amounts: sparse.csr_array, totals: Floats) -> sparse.csr_array:
    return sparse.csr_array(sparse.diags_array(1 / np.where(totals > 0, totals, 1)) @ amounts)
