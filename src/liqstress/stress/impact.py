"""What a scenario does to positions before anything is netted or paid."""

from collections.abc import Callable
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

    def by_agreement(self, positions: Positions) -> Floats:
        """In each fund's base currency."""
        if self.moves.exchange:
            return summing(self.agreement, len(positions.agreements)) @ self.in_base(positions)
        base = positions.funds.currency[positions.agreements.fund[self.agreement]]
        return (
            summing(self.agreement, len(positions.agreements), self.moves.market.rates_between(self.currency, base))
            @ self.pnl
        )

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


def on_bonds(positions: Positions, sizes: sparse.csr_array, returns: Floats, moves: Moves) -> Floats:
    """The P&L of [agreements x assets]. That on a foreign bond is paid in its own currency, at the shocked rate."""
    pnl, currencies = sizes @ returns, positions.inventory.currency
    for currency in set(currencies[sizes.indices]) if moves.exchange else ():
        factor = moves.exchange_factor([currency], positions.funds.currency[positions.agreements.fund])
        pnl += sizes @ (returns * (currencies == currency)[:, None]) * (factor - 1)
    return pnl


def market_impact(positions: Positions, revalued: Revalued, returns: Floats) -> Impact:
    agreements, inventory = positions.agreements, positions.inventory
    pnl = on_bonds(positions, inventory.collateral + inventory.underlying, returns, revalued.moves)
    pnl += revalued.by_agreement(positions)
    derivatives = summing(agreements.fund, len(positions.funds), (~agreements.is_repo).astype(float)) @ pnl
    return Impact(ByAgreement(pnl), ByFund(derivatives, inventory.pnl(returns), inventory.unpledged_value(returns)))
