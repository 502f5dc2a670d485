"""From market losses to calls, and from calls to what each fund can and cannot pay."""

from collections.abc import Iterable

import numpy as np

from liqstress.dates.days import Floats
from liqstress.positions.agreements import Adding
from liqstress.positions.arranged import Positions
from liqstress.stress.impact import Impact, or_zero

_STATED = (
    "nav swap_pnl bond_pnl nav_stressed margin_call collateral_call liquidity_demand cash mmf unpledged_bonds "
    "initial_margin_call repo_repaid bonds_released recapitalisation mmf_loss mmf_gated"
).split()
# Amounts that cancel on paper leave this much in floating point, which must not make a fund short.
ROUNDING = 1e-5


def available(amount: Floats) -> Floats:
    """What is unreported or negative pays nothing."""
    return np.fmax(amount, 0)


def unmet(gap: Floats) -> Floats:
    return np.where(gap <= ROUNDING, 0.0, gap)


class Waterfall:
    """Each figure is [funds x columns] in the fund's base currency, or a single column where no scenario changes it."""

    def __init__(self, positions: Positions, impact: Impact, netting: str, adding: Adding | None = None) -> None:
        """`adding` is for an impact whose rows are not the agreements, on which `calls` cannot be used."""
        self._agreements, funds, own = positions.agreements, positions.funds, impact.funds
        pnl, *funding_calls = impact.agreements
        self._pnl = pnl
        sets, repos, every = adding or self._agreements.adding
        parts = (sets, pnl[: sets.shape[1]]), (repos, pnl[sets.shape[1] :])
        self._gross: list[Floats] = [0.0 - to_funds @ np.minimum(rows, 0) for to_funds, rows in parts]
        net: Iterable[Floats] = (np.maximum(-(to_funds @ rows), 0) for to_funds, rows in parts)
        margin, collateral = net if netting == "fund" else iter(self._gross)
        self.margin_call: Floats = margin
        self.collateral_call: Floats = collateral
        self.initial_margin_call, self.repo_repaid = (
            or_zero(None if calls is None else every @ calls) for calls in funding_calls
        )
        self.liquidity_demand = self.margin_call + self.collateral_call + (self.initial_margin_call + self.repo_repaid)

        self.nav, self.cash, self.mmf = (funds.amounts[name][:, None] for name in ("nav", "cash", "mmf"))
        self.swap_pnl, self.bond_pnl, self.unpledged_bonds = own.swap_pnl, own.bond_pnl, own.unpledged_bonds
        self.bonds_released, self.recapitalisation = or_zero(own.bonds_released), or_zero(own.new_cash)
        self.mmf_loss, self.mmf_gated = or_zero(own.mmf_loss), or_zero(own.mmf_gated)
        self.nav_stressed = (self.nav + self.recapitalisation - self.mmf_loss) + self.swap_pnl + self.bond_pnl

        self.gap_cash = self.liquidity_demand - (available(self.cash) + funds.if_filed + self.recapitalisation)
        self.gap_cash_mmf = self.gap_cash - (available(self.mmf) - self.mmf_loss - self.mmf_gated)
        self.gap = self.gap_cash_mmf - available(self.unpledged_bonds) - self.bonds_released

    def calls(self) -> Floats:
        """By agreement. Where a fund's gains are netted, its calls shrink in proportion."""
        margin, collateral = (
            np.divide(called, gross, out=np.zeros_like(gross), where=gross > 0)[self._agreements.fund]
            for called, gross in zip((self.margin_call, self.collateral_call), self._gross, strict=True)
        )
        share = np.where(self._agreements.is_repo[:, None], collateral, margin)
        return np.maximum(-self._pnl, 0) * share * self._agreements.posts_margin[:, None]

    def columns(self) -> dict[str, Floats]:
        after_cash, after_mmf, shortfall = map(unmet, (self.gap_cash, self.gap_cash_mmf, self.gap))
        return {
            **{name: getattr(self, name) for name in _STATED},
            "cash_used": self.liquidity_demand - after_cash,
            "mmf_redeemed": after_cash - after_mmf,
            "bonds_sold": after_mmf - shortfall,
            "shortfall_cash": after_cash,
            "shortfall_cash_mmf": after_mmf,
            "shortfall": shortfall,
        }
