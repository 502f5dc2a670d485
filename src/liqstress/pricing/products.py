"""The products that can be priced, and a table of trades in any mix of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.dates.days import Floats, Ints, Texts
from liqstress.distinct import encode
from liqstress.market.snapshot import Market
from liqstress.pricing import currencies, futures, options
from liqstress.pricing.exposure import Exposure, MarketMoves, Priced, joined, no_exposure, stacked, summing
from liqstress.pricing.swap_terms import FRA, SWAP_TERMS, YEAR_ON_YEAR
from liqstress.pricing.swaps import price_swaps


@dataclass(frozen=True)
class Product:
    """Its recogniser is the module `name` in ingest/trades. That gives each trade one of `kinds` as its `product`."""

    name: str
    kinds: tuple[str | None, ...]
    columns: pa.Schema
    compile: Callable[[pa.Table, Market], Priced]


SWAP_KINDS = (None, FRA, YEAR_ON_YEAR)
# A record is the first one's that recognises it.
PRODUCTS = [
    Product(
        "bond_derivatives",
        (futures.BOND_SWAP, futures.BOND_FORWARD, futures.BOND_FUTURE),
        futures.UNDERLYING_TERMS,
        futures.price_bond_derivatives,
    ),
    Product("rate_futures", (futures.RATE_FUTURE,), futures.UNDERLYING_TERMS, futures.price_rate_futures),
    Product("options", (options.SWAPTION, options.CAP_OR_FLOOR), options.OPTION_TERMS, options.price_options),
    Product(
        "currencies",
        (currencies.FX_FORWARD, currencies.FX_SWAP, currencies.CROSS_CURRENCY),
        currencies.CURRENCY_TERMS,
        currencies.price_currencies,
    ),
    Product("swaps", SWAP_KINDS, SWAP_TERMS, price_swaps),
]
# Beyond the terms of a swap, which every product has.
FURTHER_TERMS = pa.schema(f for f in pa.unify_schemas([p.columns for p in PRODUCTS]) if f.name not in SWAP_TERMS.names)


@dataclass(frozen=True, eq=False)
class Compiled:
    """A row for each owner, a trade or a group of them, and currency."""

    owner: Ints
    currency: Texts
    value: Floats
    exposure: Exposure
    options: Sequence[options.Options]
    failure: str | None

    def pnl(self, moves: MarketMoves) -> Floats:
        """[rows x columns], in each row's currency."""
        pnl = self.exposure.pnl_of_many(moves)
        for each in self.options:
            rows = np.flatnonzero(np.diff(each.mix.indptr))
            pnl[rows] += replace(each, mix=each.mix[rows]).pnl(moves)
        return pnl

    def grouped(self, group_of_owner: Ints) -> "Compiled":
        """After this, a scenario costs the same however many linear trades went in."""
        group, (codes, names) = group_of_owner[self.owner], pd.factorize(self.currency)
        _, first, row = np.unique(group * len(names) + codes, return_index=True, return_inverse=True)
        adding = summing(row, len(first))
        parts = self.exposure.combined(adding), [each.combined(adding) for each in self.options]
        return Compiled(group[first], self.currency[first], adding @ self.value, *parts, self.failure)

    def sharp(self, moves: MarketMoves) -> "Compiled":
        """Only the options that are near their expiry, and their rows."""
        sharp = [each.sharp(moves) for each in self.options]
        rows = np.unique(joined([each.mix.nonzero()[0] for each in sharp]))
        kept = [replace(each, mix=each.mix[rows]) for each in sharp if len(rows)]
        return Compiled(self.owner[rows], self.currency[rows], np.zeros(len(rows)), no_exposure(len(rows)), kept, None)


def compile_trades(table: pa.Table, market: Market) -> Compiled:
    """`table` has the terms, `trade_id`, `currency` and `collateral_category`. `failure` names an unpriced trade."""
    codes, kinds = encode(table["product"])
    why = np.full(table.num_rows, "this version of liqstress does not know its product", object)
    owners, priced = [], []
    for product in PRODUCTS:
        rows = np.flatnonzero(np.array([kind in product.kinds for kind in kinds], bool)[codes])
        if len(rows):
            priced.append(product.compile(table if len(rows) == table.num_rows else table.take(rows), market))
            owners.append(rows[priced[-1].trade])
            why[rows] = priced[-1].failures.detail
    ends = np.cumsum([0, *map(len, owners)])
    places = (summing(np.arange(*ends[at : at + 2]), ends[-1]) for at in range(len(priced)))
    curved = [each.options.combined(place) for each, place in zip(priced, places, strict=True) if each.options]
    failed = (f"{table['trade_id'][row]} cannot be priced: {why[row]}" for row in np.flatnonzero(pd.notna(why)))
    currency, value = joined([each.currency for each in priced], object), joined([each.value for each in priced], float)
    return Compiled(
        joined(owners), currency, value, stacked([each.exposure for each in priced]), curved, next(failed, None)
    )
