"""How much of a trade's rate risk lies past the end of its curves."""

from dataclasses import dataclass, field, replace

import numpy as np

from liqstress.dates.days import Floats, Ints
from liqstress.market.snapshot import Market


@dataclass(frozen=True, eq=False)
class PastLastPillar:
    """Two moves of 1bp: in every forward rate, and in those past each curve's last pillar. Inflation stays."""

    market: Market
    columns: Ints = field(default_factory=lambda: np.arange(2))

    def __len__(self) -> int:
        return len(self.columns)

    def __getitem__(self, columns: slice) -> "PastLastPillar":
        return replace(self, columns=self.columns[columns])

    def curve_shift(self, curve: str, years: Floats) -> Floats:
        if getattr(self.market.indices.get(curve), "kind", None) == "inflation":
            return np.zeros((1, len(self)))
        last = self.market.curves[curve].tenors[-1]
        return 1e-4 * np.column_stack([np.ones(len(years)), 1 - last / np.maximum(years, last)])[:, self.columns]
