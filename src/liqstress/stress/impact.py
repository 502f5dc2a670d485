"""What a scenario does to positions before anything is netted or paid."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from liqstress.dates.days import Floats


@dataclass(frozen=True, eq=False)
class Impact:
    """Each part is [rows x scenarios], and smooth in the size of the moves. A name starts with what its rows are.

    The optional parts are None unless a scenario changes funding terms.
    """

    fund_swap_pnl: Floats
    set_pnl: Floats
    pair_collateral_pnl: Floats
    fund_bond_return: Floats
    pair_initial_margin: Floats | None = None
    pair_repo_repaid: Floats | None = None
    fund_bonds_released: Floats | None = None
    fund_new_cash: Floats | None = None
    fund_mmf_loss: Floats | None = None
    fund_mmf_gated: Floats | None = None

    def map(self, function: Callable[[str, Floats], Floats]) -> "Impact":
        return Impact(**{name: function(name, part) for name, part in vars(self).items() if part is not None})


def or_zero(part: Floats | None) -> Floats:
    return np.zeros((1, 1)) if part is None else part
