"""What tighter funding terms add to a market shock."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from liqstress.dates.days import Flags, Floats
from liqstress.positions.agreements import Loans
from liqstress.positions.arranged import Positions
from liqstress.scenarios.moves import Moves
from liqstress.scenarios.scenario import Funding
from liqstress.stress.impact import ByAgreement, ByFund, Impact, Revalued, market_impacts, on_bonds

_HIGHEST_HAIRCUT = 0.999


def impact_of(positions: Positions, revalued: Revalued, returns: Floats, terms: Sequence[Funding | None]) -> Impact:
    return with_funding(positions, next(market_impacts(positions, revalued, returns)), returns, revalued.moves, terms)


def with_funding(
    positions: Positions, impact: Impact, returns: Floats, moves: Moves, terms: Sequence[Funding | None]
) -> Impact:
    """`terms` has each column's."""
    columns_of = defaultdict[Funding, list[int]](list)
    for column, funding in enumerate(terms):
        if funding is not None:
            columns_of[funding].append(column)
    parts = impact.agreements._asdict() | impact.funds._asdict()
    for funding, columns in columns_of.items():
        changes = _repo_changes(positions, funding, returns[:, columns], moves[columns])
        changes |= _other_changes(positions, funding)
        for name, change in changes.items():
            if parts[name] is None:
                parts[name] = np.zeros((len(change), len(terms)))
            parts[name][:, columns] += change
    return Impact(ByAgreement._make(map(parts.get, ByAgreement._fields)), ByFund._make(map(parts.get, ByFund._fields)))


def _principals(loans: Loans) -> Floats:
    """An unreported one is the collateral less its haircut: its own, or what the other loans leave of the pool."""
    is_reported, lendable = loans.principal > 0, loans.value * (1 - loans.haircut)
    on_pool = loans.lists_no_collateral & loans.is_borrowing
    pool, reported, lacking = (
        np.bincount(loans.master, amounts)[loans.master]
        for amounts in (
            np.where(loans.gives, lendable, -lendable) * loans.is_pool,
            np.where(on_pool & is_reported, loans.principal, 0),
            on_pool & ~is_reported,
        )
    )
    estimate = np.where(on_pool, np.maximum(pool - reported, 0) / np.maximum(lacking, 1), lendable)
    return np.where(is_reported, loans.principal, estimate) * ~loans.is_pool


def rests_on_a_guess(positions: Positions, terms: Sequence[Funding | None]) -> Flags:
    """[funds x columns]. A pool is net of the fund's lending and may be thin, so it sets no bound on a principal."""
    loans, flags = positions.agreements.loans, np.zeros((len(positions.funds), len(terms)), bool)

    def in_its_agreement(which: Flags) -> Flags:
        return np.isin(loans.master, loans.master[which])

    if tighter := {each for each in terms if each and (each.repo_not_rolled_pct or each.haircut_rise_pct)}:
        on_pool = loans.lists_no_collateral | in_its_agreement(loans.is_pool)
        borrows = loans.is_borrowing & ~loans.is_pool
        is_guessed = borrows & on_pool & ~(loans.principal > 0)
        for funding in tighter:
            matters = is_guessed & in_its_agreement(borrows & _is_due(loans, funding.repo_horizon_days))
            funds = positions.agreements.fund[loans.agreement[matters]]
            flags[funds] |= np.array([each == funding for each in terms])
    return flags


def _is_due(loans: Loans, horizon_days: int) -> Flags:
    return loans.is_borrowing & ~(loans.days_to_maturity > horizon_days)  # An open repo can be called at once.


def _share_due(loans: Loans, principal: Floats, horizon_days: int) -> Floats:
    """Of the fund's borrowing only: its lenders set these terms, and it is not assumed to pass them on."""
    due, secured = _is_due(loans, horizon_days), principal * loans.lists_no_collateral
    part, borrowed, all_loans = (
        np.bincount(loans.master, secured * which)[loans.master] for which in (due, loans.is_borrowing, 1)
    )
    # What the fund has taken into a pool goes back too, as far as it does not secure the fund's own lending.
    whole = np.where(loans.gives, borrowed, all_loans)
    return np.where(loans.is_pool, part / np.where(whole > 0, whole, 1), due)


def _repo_changes(positions: Positions, funding: Funding, returns: Floats, moves: Moves) -> dict[str, Floats]:
    agreements, asset = positions.agreements, positions.inventory.loan_asset
    loans, is_bond = agreements.loans, pd.notna(agreements.loans.isin)
    value, haircut, principal = loans.value, loans.haircut, _principals(loans)
    due = _share_due(loans, principal, funding.repo_horizon_days)
    ended = due * funding.repo_not_rolled_pct / 100
    given, net = value * loans.gives, np.where(loans.gives, value, -value)
    new_haircut = np.clip(haircut + funding.haircut_rise_pct / 100, haircut, np.maximum(haircut, _HIGHEST_HAIRCUT))

    def by_agreement(amounts: Floats) -> Floats:
        return np.bincount(loans.agreement, amounts, len(agreements)).astype(float)[:, None]

    def by_bond(amounts: Floats) -> sparse.csr_array:
        cells = loans.agreement[is_bond], asset[is_bond]
        return sparse.csr_array((amounts[is_bond], cells), shape=(len(agreements), len(returns)))

    top_up = by_bond(given * (due - ended) * ((1 - haircut) / (1 - new_haircut) - 1))
    at_shocked_rates = partial(on_bonds, positions, fund=agreements.fund, moves=moves)
    can_be_sold = positions.inventory.is_government[asset]
    return {
        "pnl": -at_shocked_rates(by_bond(net * ended), returns=returns)
        - at_shocked_rates(top_up, returns=np.ones_like(returns)),
        # Cash collateral comes back against the repayment.
        "repaid": np.maximum(by_agreement((principal - ~is_bond * net) * ended), 0),
        "bonds_released": agreements.to_funds @ (by_bond(given * ended * can_be_sold) @ (1 + returns)),
    }


def _other_changes(positions: Positions, funding: Funding) -> dict[str, Floats]:
    agreements = positions.agreements
    nav, mmf = (np.fmax(positions.funds.amounts[name], 0)[:, None] for name in ("nav", "mmf"))
    margin = np.nan_to_num(agreements.initial_margin) * funding.initial_margin_rise_pct
    margin = (margin + agreements.size * funding.initial_margin_add_on_pct) / 100
    loss = mmf * funding.mmf_haircut_pct / 100
    return {
        "initial_margin": (margin * (agreements.posts_margin & ~agreements.is_repo))[:, None],
        "new_cash": nav * funding.recapitalisation_pct / 100,
        "mmf_loss": loss,
        "mmf_gated": (mmf - loss) * funding.mmf_gated_pct / 100,
    }
