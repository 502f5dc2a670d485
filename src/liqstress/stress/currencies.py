"""P&L by currency, and ways of adding it up that give less credit for gains."""

import numpy as np

from liqstress.dates.days import Floats
from liqstress.pricing.exposure import summing
from liqstress.scenarios.assumptions import Aggregation
from liqstress.stress.holdings import Holdings


def pnl_by_currency(holdings: Holdings, group_pnl: Floats, bond_returns: Floats) -> tuple[list[str], Floats, Floats]:
    """The currencies, and swap and bond P&L as [currencies x funds x scenarios], in the reporting currency."""
    groups, bonds = holdings.groups, holdings.bonds.table
    currencies = sorted({*groups["currency"], *bonds["currency"]})
    held = (holdings.given + np.fmax(holdings.unpledged, 0))[:, None]
    swap_pnl, bond_pnl = np.zeros((2, len(currencies), len(holdings.funds), group_pnl.shape[1]))
    for at, currency in enumerate(currencies):
        rate = (groups["rate"] * (groups["currency"] == currency)).to_numpy(float)
        swap_pnl[at] = summing(groups["fund"].to_numpy(), len(holdings.funds), rate) @ group_pnl
        returns = np.where((bonds["currency"] == currency).to_numpy()[:, None], bond_returns, 0)
        bond_pnl[at] = np.where(held == 0, 0, held * holdings.fund_returns(returns))
    return currencies, swap_pnl, bond_pnl


def aggregated(currencies: list[str], pnl: Floats, settings: Aggregation) -> Floats:
    """From [currencies x funds x scenarios] to [funds x scenarios]."""
    losses, gains = np.minimum(pnl, 0), np.maximum(pnl, 0)
    if settings.method == "losses_only":
        return losses.sum(axis=0)
    matrix = np.array([[settings.correlation(one, other) for other in currencies] for one in currencies])
    matrix = matrix.reshape(len(currencies), len(currencies))  # There may be none.
    loss, gain = (np.sqrt(np.maximum(np.einsum("ifs,ij,jfs->fs", part, matrix, part), 0)) for part in (losses, gains))
    return settings.mitigation * gain - loss
