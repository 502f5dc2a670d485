"""The products that can be priced, and a table of trades in any mix of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.dates.days import Floats, Ints, Texts
from liqstress.market.snapshot import Market
from liqstress.pricing.exposure import CurveMoves, Priced, Revaluable, joined, summing
from liqstress.pricing.swap_terms import FRA, SWAP_TERMS, YEAR_ON_YEAR
from liqstress.pricing.swaps import price_swaps


@dataclass(frozen=True)
class Product:
    """Its recogniser is the module `name` in ingest/trades. That gives each trade one of `kinds` as its `product`."""

    name: str
    kinds: tuple[str | None, ...]
    columns: pa.Schema
    compile: Callable[[pa.Table, Market], Priced]


PRODUCTS = [
    Product("swaps", (None, FRA, YEAR_ON_YEAR), SWAP_TERMS, price_swaps),
]
TERMS = pa.unify_schemas([product.columns for product in PRODUCTS])


@dataclass(frozen=True, eq=False)
class Compiled:
    """A row for each owner, a trade or a group of them, and currency. Each part gives its share of every row."""

    owner: Ints
    currency: Texts
    value: Floats
    parts: Sequence[Revaluable]
    failure: str | None

    def pnl(self, moves: CurveMoves) -> Floats:
        """[rows x columns], in each row's currency."""
        first, *others = [part.pnl(moves) for part in self.parts] or [np.zeros((0, len(moves)))]
        return sum(others, first)

    def grouped(self, group_of_owner: Ints) -> "Compiled":
        """After this, a scenario costs the same however many trades went in."""
        group, (codes, names) = group_of_owner[self.owner], pd.factorize(self.currency)
        _, first, row = np.unique(group * len(names) + codes, return_index=True, return_inverse=True)
        adding = summing(row, len(first))
        parts = [part.combined(adding) for part in self.parts]
        return Compiled(group[first], self.currency[first], adding @ self.value, parts, self.failure)


def compile_trades(table: pa.Table, market: Market) -> Compiled:
    """`table` has TERMS, `trade_id`, `currency` and `collateral_category`. `failure` names a trade with no value."""
    codes, kinds = pd.factorize(table["product"].to_numpy(), use_na_sentinel=False)
    kinds = [None if pd.isna(kind) else kind for kind in kinds]
    why = np.full(table.num_rows, "this version of liqstress does not know its product", object)
    owners, priced = [], []
    for product in PRODUCTS:
        rows = np.flatnonzero(np.array([kind in product.kinds for kind in kinds], bool)[codes])
        if len(rows):
            priced.append(product.compile(table if len(rows) == table.num_rows else table.take(rows), market))
            owners.append(rows[priced[-1].trade])
            why[rows] = priced[-1].failures.detail
    ends = np.cumsum([0, *map(len, owners)])
    parts = [each.exposure.combined(summing(np.arange(*ends[at : at + 2]), ends[-1])) for at, each in enumerate(priced)]
    failed = (f"{table['trade_id'][row]} cannot be priced: {why[row]}" for row in np.flatnonzero(pd.notna(why)))
    currency, value = joined([each.currency for each in priced], object), joined([each.value for each in priced], float)
    return Compiled(joined(owners), currency, value, parts, next(failed, None))
