"""The fire-sale second round: bonds sold to meet calls raise yields, which brings new calls."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import Floats
from liqstress.positions.arranged import Positions
from liqstress.scenarios.assumptions import Assumptions, SecondRoundSettings
from liqstress.scenarios.moves import Moves
from liqstress.scenarios.scenario import Scenario
from liqstress.stress.impact import Revalued
from liqstress.stress.sweep import LARGEST_SHOCK_BP, Sweep

_SETTLED_BP = 0.001


def fire_sale_moves(moves: Moves, settings: SecondRoundSettings, places: Floats) -> Moves:
    """One scenario with ever more yield added to it, at places along a sweep."""
    return moves.with_higher_yields(settings.currency, places * LARGEST_SHOCK_BP / 1e4, settings.swap_pass_through)


@dataclass(frozen=True, eq=False)
class _Round:
    extra_bp: float
    demand: Floats
    shortfall: Floats
    sold_by_fund: Floats
    sold_by_bond: Floats


class SecondRound:
    """Sales are cumulative, since a bond once sold stays sold. Amounts are in the reporting currency."""

    def __init__(
        self, positions: Positions, scenario: Scenario, revalued: Sequence[Revalued], settings: Assumptions
    ) -> None:
        assert settings.second_round is not None
        self.positions, self.scenario, self.settings = positions, scenario, settings.second_round
        self._moves = revalued[0].moves[:1]
        self._sweep = Sweep(positions, revalued, self.settings.bond_model, scenario.funding, settings.netting)
        currency = positions.inventory.bonds.table["currency"]
        self._to_own = 1 / positions.market.exchange_rates(currency, positions.currency)
        moves_yields = (currency == self.settings.currency).to_numpy()
        self.rounds = [self._round(0.0, np.zeros(len(positions.funds)), np.zeros(len(currency)))]
        while True:
            last = self.rounds[-1]
            extra_bp = (
                self.settings.impact_bp_per_billion * (last.sold_by_bond * self._to_own)[moves_yields].sum() / 1e9
            )
            self.settled = bool(extra_bp - last.extra_bp < _SETTLED_BP)
            if self.settled or extra_bp > LARGEST_SHOCK_BP or len(self.rounds) == self.settings.max_rounds:
                break
            self.rounds.append(self._round(extra_bp, last.sold_by_fund, last.sold_by_bond))

    def _round(self, extra_bp: float, sold_by_fund: Floats, sold_by_bond: Floats) -> _Round:
        funds, inventory = self.positions.funds, self.positions.inventory
        place = np.array([extra_bp / LARGEST_SHOCK_BP])
        figures = self._sweep.at(place).columns()
        demand, sold, short = (
            funds.reported(figures[n][:, 0]) for n in ("liquidity_demand", "bonds_sold", "shortfall")
        )
        new_sales = np.maximum(sold - sold_by_fund, 0)
        # A fund sells a slice of its stressed holdings. Its bills have no ISIN, and move no yield.
        moves = fire_sale_moves(self._moves, self.settings, place)
        returns = inventory.returns(moves, self.settings.bond_model)
        bills, free = (
            inventory.unpledged_bills * (1 + returns[inventory.bill, 0]),
            inventory.unpledged_value(returns)[:, 0],
        )
        bonds = new_sales * (1 - np.divide(bills, free, out=np.zeros(len(funds)), where=free > 0))
        slices = np.where(bonds > 0, bonds / (1 + inventory.blended(returns)[:, 0]), 0)
        mix = inventory.own_mix.T @ slices + inventory.sector_mix * (slices @ (1 - inventory.own_weight))
        by_bond = (mix * np.nan_to_num(1 + returns[:, 0]))[: len(sold_by_bond)]
        return _Round(extra_bp, demand, short, sold_by_fund + new_sales, sold_by_bond + by_bond)

    def _labels(self) -> dict[str, Any]:
        shock_bp = np.nan if self.scenario.parallel_bp is None else self.scenario.parallel_bp
        return {"scenario": self.scenario.name, "shock_bp": shock_bp, "currency": self.positions.currency}

    def _stacked(self, name: str) -> Floats:
        return np.array([getattr(each, name) for each in self.rounds])

    def by_round(self) -> pd.DataFrame:
        demand, sold = self._stacked("demand").sum(axis=1), self._stacked("sold_by_fund").sum(axis=1)
        short = self._stacked("shortfall") > 0
        ever_short = np.maximum.accumulate(short).sum(axis=1)
        return pd.DataFrame(
            {
                **self._labels(),
                "round": np.arange(1, len(self.rounds) + 1),
                "assumed_impact_bp_per_billion": self.settings.impact_bp_per_billion,
                "extra_shock_bp": self._stacked("extra_bp"),
                "liquidity_demand": demand,
                "bonds_sold": sold,
                "new_sales": np.diff(sold, prepend=0),
                "shortfall": self._stacked("shortfall").sum(axis=1),
                "funds_short": short.sum(axis=1),
                "funds_newly_short": np.diff(ever_short, prepend=0),
                "amplification": demand / demand[0] if demand[0] else np.nan,
                "settled": self.settled,
            }
        )

    def sales(self) -> pd.DataFrame:
        sold, bonds = self._stacked("sold_by_bond"), self.positions.inventory.bonds.table
        rounds, bond = np.nonzero(sold)
        own_currency = sold[rounds, bond] * self._to_own[bond]
        volume, issue = (
            bonds[name].where(bonds[name] > 0).to_numpy(float)[bond] for name in ("daily_volume", "value_in_issue")
        )
        return pd.DataFrame(
            {
                **self._labels(),
                "round": rounds + 1,
                "isin": bonds["isin"].to_numpy()[bond],
                "bonds_sold": sold[rounds, bond],
                "new_sales": np.diff(sold, axis=0, prepend=0)[rounds, bond],
                "days_of_volume": own_currency / volume,
                "share_of_issue": own_currency / issue,
            }
        )

    def by_fund(self) -> pd.DataFrame:
        short, first, last = self._stacked("shortfall") > 0, self.rounds[0], self.rounds[-1]
        return self.positions.funds.table[["fund_lei", "fund_name"]].assign(
            **self._labels(),
            first_round_short=pd.Series(short.argmax(axis=0) + 1, dtype="Int64").where(short.any(axis=0)),
            first_round_demand=first.demand,
            liquidity_demand=last.demand,
            bonds_sold=last.sold_by_fund,
            shortfall=last.shortfall,
        )
