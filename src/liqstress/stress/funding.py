"""What tighter funding terms add to a market shock."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy import sparse

from liqstress.dates.days import Floats
from liqstress.scenarios.scenario import Funding
from liqstress.scenarios.shocks import Shocks
from liqstress.stress.holdings import Holdings
from liqstress.stress.impact import Impact

_HIGHEST_HAIRCUT = 0.999


def impact_of(holdings: Holdings, shocks: Shocks, group_pnl: Floats, bond_returns: Floats) -> Impact:
    """`group_pnl` has a row for each swap group, in its own currency."""
    impact = holdings.market_impact(group_pnl, bond_returns)
    columns_of: dict[Funding, list[int]] = defaultdict(list)
    for column, scenario in enumerate(shocks.scenarios):
        if scenario.funding is not None:
            columns_of[scenario.funding].append(column)
    parts = {"pair_collateral_pnl": impact.pair_collateral_pnl}
    for funding, columns in columns_of.items():
        changes = _repo_changes(holdings, funding, bond_returns[:, columns]) | _other_changes(holdings, funding)
        for name, change in changes.items():
            parts.setdefault(name, np.zeros((len(change), len(shocks))))[:, columns] += change
    return replace(impact, **parts)


def _repo_changes(holdings: Holdings, funding: Funding, bond_returns: Floats) -> dict[str, Floats]:
    """Only the fund's borrowing is touched: its lenders set these terms, and it is not assumed to pass them on."""
    lines = holdings.lines[holdings.lines["gives_collateral"].to_numpy(bool)]
    pair, bond, value = lines["pair"].to_numpy(), lines["bond"].to_numpy(), lines["market_value"].to_numpy(float)
    haircut = np.nan_to_num(lines["haircut_pct"].to_numpy(float)) / 100
    # An open repo can be called at once. Collateral on a net exposure is no loan, and stays.
    due = ~(lines["days_to_maturity"].to_numpy(float) > funding.repo_horizon_days) & ~lines["on_net_exposure"].to_numpy(
        bool
    )
    ended = due * funding.repo_not_rolled_pct / 100
    principal = lines["principal"].to_numpy(float)
    principal = np.where(np.isnan(principal), value * (1 - haircut), principal)
    new_haircut = np.clip(haircut + funding.haircut_rise_pct / 100, haircut, np.maximum(haircut, _HIGHEST_HAIRCUT))
    is_bond = bond >= 0

    def by_pair(amounts: Floats) -> Floats:
        return np.bincount(pair, amounts, len(holdings.pairs)).astype(float)[:, None]

    shape = (len(holdings.pairs), len(bond_returns))
    returned = sparse.csr_array(((value * ended)[is_bond], (pair[is_bond], bond[is_bond])), shape=shape)
    top_up = by_pair(is_bond * value * (1 - ended) * ((1 - haircut) / (1 - new_haircut) - 1))
    return {
        "pair_collateral_pnl": -(returned @ bond_returns) - top_up,
        "pair_repo_repaid": by_pair(np.maximum(principal - ~is_bond * value, 0) * ended),
        "fund_bonds_released": holdings.pairs_to_funds @ (returned @ (1 + bond_returns)),
    }


def _other_changes(holdings: Holdings, funding: Funding) -> dict[str, Floats]:
    nav, mmf = (np.fmax(holdings.funds[[name]].to_numpy(float), 0) for name in ("nav", "mmf"))
    posted, notional = (np.nan_to_num(holdings.sets[[name]].to_numpy(float)) for name in ("initial_margin", "notional"))
    margin = (posted * funding.initial_margin_rise_pct + notional * funding.initial_margin_add_on_pct) / 100
    loss = mmf * funding.mmf_haircut_pct / 100
    return {
        "pair_initial_margin": holdings.sets_to_pairs @ margin,
        "fund_new_cash": nav * funding.recapitalisation_pct / 100,
        "fund_mmf_loss": loss,
        "fund_mmf_gated": (mmf - loss) * funding.mmf_gated_pct / 100,
    }
