"""From market losses to calls, and from calls to what each fund can and cannot pay."""

from dataclasses import dataclass

import numpy as np

from liqstress.dates.days import Floats
from liqstress.stress.holdings import Holdings, Impact


@dataclass(frozen=True, eq=False)
class Calls:
    """[fund-counterparty pairs x scenarios]"""

    margin_call: Floats
    collateral_call: Floats


def calls_on(holdings: Holdings, impact: Impact) -> Calls:
    margin = holdings.sets_to_pairs @ np.maximum(-impact.set_pnl, 0)
    collateral = np.maximum(-impact.pair_collateral_pnl, 0)
    if holdings.assumptions.netting == "fund":
        margin = _net_of_gains(holdings, margin, holdings.sets_to_pairs @ impact.set_pnl)
        collateral = _net_of_gains(holdings, collateral, impact.pair_collateral_pnl)
    return Calls(margin, collateral)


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
        self.margin_call: Floats = holdings.pairs_to_funds @ self.calls.margin_call
        self.collateral_call: Floats = holdings.pairs_to_funds @ self.calls.collateral_call
        self.liquidity_demand = self.margin_call + self.collateral_call

        self.nav, self.cash, self.mmf = (holdings.funds[[name]].to_numpy(float) for name in ("nav", "cash", "mmf"))
        unpledged, bond_return = holdings.unpledged[:, None], impact.fund_bond_return
        self.unpledged_bonds = np.where(unpledged == 0, 0.0, unpledged * (1 + bond_return))
        bonds = holdings.given[:, None] + _available(unpledged)
        self.swap_pnl = impact.fund_swap_pnl
        self.bond_pnl = np.where(bonds == 0, 0.0, bonds * bond_return)
        self.nav_stressed = self.nav + self.swap_pnl + self.bond_pnl

        self.gap_cash = self.liquidity_demand - _available(self.cash)
        self.gap_cash_mmf = self.gap_cash - _available(self.mmf)
        self.gap = self.gap_cash_mmf - _available(self.unpledged_bonds)

    def columns(self) -> dict[str, Floats]:
        after_cash, after_mmf, shortfall = (np.maximum(gap, 0) for gap in (self.gap_cash, self.gap_cash_mmf, self.gap))
        stated = (
            "nav swap_pnl bond_pnl nav_stressed margin_call collateral_call liquidity_demand cash mmf unpledged_bonds"
        )
        return {
            **{name: getattr(self, name) for name in stated.split()},
            "cash_used": self.liquidity_demand - after_cash,
            "mmf_redeemed": after_cash - after_mmf,
            "bonds_sold": after_mmf - shortfall,
            "shortfall_cash": after_cash,
            "shortfall_cash_mmf": after_mmf,
            "shortfall": shortfall,
        }
