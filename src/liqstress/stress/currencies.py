"""P&L by currency, and ways of adding it up that give less credit for gains."""

import numpy as np

from liqstress.dates.days import Floats
from liqstress.positions.arranged import Positions
from liqstress.pricing.exposure import summing
from liqstress.scenarios.assumptions import Aggregation
from liqstress.stress.impact import Revalued, on_bonds


def pnl_by_currency(positions: Positions, revalued: Revalued, returns: Floats) -> tuple[list[str], Floats, Floats]:
    """The currencies, and swap and bond P&L as [currencies x funds x columns], in the reporting currency."""
    funds, inventory, pnl = positions.funds, positions.inventory, revalued.in_base(positions)
    agreements, swaps, bonds = positions.agreements, [], []
    currencies, fund = sorted({*revalued.currency, *inventory.currency}), agreements.fund[revalued.agreement]
    for each in currencies:
        own = np.where((inventory.currency == each)[:, None], returns, 0)
        linked = agreements.to_funds @ on_bonds(positions, inventory.underlying, agreements.fund, own, revalued.moves)
        swaps.append(summing(fund, len(funds), 1.0 * (revalued.currency == each)) @ pnl + linked)
        bonds.append(inventory.pnl(own))
    return currencies, np.array(list(map(funds.reported, swaps))), np.array(list(map(funds.reported, bonds)))


def aggregated(currencies: list[str], pnl: Floats, settings: Aggregation) -> Floats:
    """From [currencies x funds x scenarios] to [funds x scenarios]."""
    losses, gains = np.minimum(pnl, 0), np.maximum(pnl, 0)
    if settings.method == "losses_only":
        return losses.sum(axis=0)
    matrix = np.array([[settings.correlation(one, other) for other in currencies] for one in currencies])
    loss, gain = (np.sqrt(np.maximum(np.einsum("ifs,ij,jfs->fs", part, matrix, part), 0)) for part in (losses, gains))
    return settings.mitigation * gain - loss
