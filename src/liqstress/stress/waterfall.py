"""From market losses to calls, and from calls to what each fund can and cannot pay."""

from dataclasses import dataclass

import numpy as np

from liqstress.dates.days import Floats
from liqstress.stress.holdings import Holdings
from liqstress.stress.impact import Impact, or_zero

_STATED = (
    "nav swap_pnl bond_pnl nav_stressed margin_call collateral_call liquidity_demand cash mmf unpledged_bonds "
    "initial_margin_call repo_repaid bonds_released recapitalisation mmf_loss mmf_gated"
).split()


@dataclass(frozen=True, eq=False)
class Calls:
    """[fund-counterparty pairs x scenarios]"""

    margin_call: Floats
    collateral_call: Floats
    initial_margin_call: Floats | None
    repo_repaid: Floats | None


def calls_on(holdings: Holdings, impact: Impact) -> Calls:
    margin = holdings.sets_to_pairs @ np.maximum(-impact.set_pnl, 0)
    collateral = np.maximum(-impact.pair_collateral_pnl, 0)
    if holdings.assumptions.netting == "fund":
        margin = _net_of_gains(holdings, margin, holdings.sets_to_pairs @ impact.set_pnl)
        collateral = _net_of_gains(holdings, collateral, impact.pair_collateral_pnl)
    return Calls(margin, collateral, impact.pair_initial_margin, impact.pair_repo_repaid)


def _net_of_gains(holdings: Holdings, calls: Floats, pnl: Floats) -> Floats:
    """Scales a fund's calls down in proportion, so that they add up to its net loss."""
    gross, net = holdings.pairs_to_funds @ calls, np.maximum(-(holdings.pairs_to_funds @ pnl), 0)
    return calls * np.divide(net, gross, out=np.zeros_like(net), where=gross > 0)[holdings.pair_fund]


def _available(amount: Floats) -> Floats:
    """What is unreported or negative pays nothing, which makes a shortfall an upper bound."""
    return np.fmax(amount, 0)


class Waterfall:
    """Each attribute is [funds x scenarios], or a single column where no scenario changes it."""

    def __init__(self, holdings: Holdings, impact: Impact) -> None:
        self.calls = calls_on(holdings, impact)
        self.margin_call, self.collateral_call, self.initial_margin_call, self.repo_repaid = (
            or_zero(None if calls is None else holdings.pairs_to_funds @ calls) for calls in vars(self.calls).values()
        )
        self.liquidity_demand = self.margin_call + self.collateral_call + (self.initial_margin_call + self.repo_repaid)

        self.nav, self.cash, self.mmf = (holdings.funds[[name]].to_numpy(float) for name in ("nav", "cash", "mmf"))
        unpledged, bond_return = holdings.unpledged[:, None], impact.fund_bond_return
        self.unpledged_bonds = np.where(unpledged == 0, 0.0, unpledged * (1 + bond_return))
        self.bonds_released, self.recapitalisation = or_zero(impact.fund_bonds_released), or_zero(impact.fund_new_cash)
        self.mmf_loss, self.mmf_gated = or_zero(impact.fund_mmf_loss), or_zero(impact.fund_mmf_gated)
        bonds = holdings.given[:, None] + _available(unpledged)
        self.swap_pnl = impact.fund_swap_pnl
        self.bond_pnl = np.where(bonds == 0, 0.0, bonds * bond_return)
        self.nav_stressed = (self.nav + self.recapitalisation - self.mmf_loss) + self.swap_pnl + self.bond_pnl

        self.gap_cash = self.liquidity_demand - (_available(self.cash) + self.recapitalisation)
        self.gap_cash_mmf = self.gap_cash - (_available(self.mmf) - self.mmf_loss - self.mmf_gated)
        self.gap = self.gap_cash_mmf - _available(self.unpledged_bonds) - self.bonds_released

    def columns(self) -> dict[str, Floats]:
        after_cash, after_mmf, shortfall = (np.maximum(gap, 0) for gap in (self.gap_cash, self.gap_cash_mmf, self.gap))
        return {
            **{name: getattr(self, name) for name in _STATED},
            "cash_used": self.liquidity_demand - after_cash,
            "mmf_redeemed": after_cash - after_mmf,
            "bonds_sold": after_mmf - shortfall,
            "shortfall_cash": after_cash,
            "shortfall_cash_mmf": after_mmf,
            "shortfall": shortfall,
        }
