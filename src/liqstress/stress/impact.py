"""What a scenario does to positions before anything is netted or paid."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from liqstress.dates.days import Floats, Ints, Texts
from liqstress.positions.arranged import Positions
from liqstress.pricing.exposure import summing
from liqstress.pricing.products import Compiled
from liqstress.scenarios.moves import Moves


@dataclass(frozen=True, eq=False)
class Revalued:
    """Derivatives by agreement and currency: today's value, and P&L under each column of `moves`, in that currency."""

    agreement: Ints
    currency: Texts
    value: Floats
    pnl: Floats
    moves: Moves

    def in_base(self, positions: Positions) -> Floats:
        base = positions.funds.currency[positions.agreements.fund[self.agreement]]
        return self.moves.converted(self.pnl, self.value, self.currency, base)


def revalue_rows(compiled: Compiled, moves: Moves) -> Revalued:
    rows = compiled.sharp(moves) if moves.sharp_only else compiled
    return Revalued(rows.owner, rows.currency, rows.value, rows.pnl(moves), moves)


class ByAgreement(NamedTuple):
    pnl: Floats
    initial_margin: Floats | None = None
    repaid: Floats | None = None


class ByFund(NamedTuple):
    swap_pnl: Floats
    bond_pnl: Floats
    unpledged_bonds: Floats
    bonds_released: Floats | None = None
    new_cash: Floats | None = None
    mmf_loss: Floats | None = None
    mmf_gated: Floats | None = None


@dataclass(frozen=True, eq=False)
class Impact:
    """Each part is [rows x columns] in the fund's base currency, and smooth in the size of the moves.

    The optional parts are None unless a scenario changes funding terms.
    """

    agreements: ByAgreement
    funds: ByFund

    def map(self, on_agreements: Callable[[Floats], Floats], on_funds: Callable[[Floats], Floats]) -> "Impact":
        return Impact(
            ByAgreement._make(None if part is None else on_agreements(part) for part in self.agreements),
            ByFund._make(None if part is None else on_funds(part) for part in self.funds),
        )


def or_zero(part: Floats | None) -> Floats:
    return np.zeros((1, 1)) if part is None else part


def on_bonds(
    positions: Positions, sizes: sparse.csr_array, fund: Ints | slice, returns: Floats, moves: Moves
) -> Floats:
    """The P&L of [rows x assets], given each row's fund. That on a foreign bond is paid at the shocked rate."""
    pnl, currencies = sizes @ returns, positions.inventory.currency
    for currency in set(currencies[sizes.indices]) if moves.exchange else ():
        factor = moves.exchange_factor([currency], positions.funds.currency[fund])
        pnl += sizes @ (returns * (currencies == currency)[:, None]) * (factor - 1)
    return pnl


def market_impacts(positions: Positions, revalued: Revalued, *returns: Floats) -> Iterator[Impact]:
    """One for each set of bond returns. Large arrays are few, since fresh memory costs as much as the sums."""
    agreements, inventory, moves = positions.agreements, positions.inventory, revalued.moves
    rate = moves.market.rates_between(revalued.currency, positions.funds.currency[agreements.fund[revalued.agreement]])
    adding = summing(revalued.agreement, len(agreements), None if moves.exchange else rate)
    priced = adding @ (revalued.in_base(positions) if moves.exchange else revalued.pnl)
    by_fund, linked = agreements.to_funds @ priced, agreements.to_funds @ inventory.underlying
    for each in returns:
        pnl = on_bonds(positions, inventory.collateral + inventory.underlying, agreements.fund, each, moves)
        pnl += priced
        derivatives = by_fund + on_bonds(positions, linked, slice(None), each, moves)
        yield Impact(ByAgreement(pnl), ByFund(derivatives, inventory.pnl(each), inventory.unpledged_value(each)))
