"""The fire-sale second round: bonds sold to meet calls raise yields, which brings new calls."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import Floats
from liqstress.scenarios.assumptions import SecondRoundSettings
from liqstress.scenarios.shocks import Shocks
from liqstress.stress.funding import impact_of
from liqstress.stress.holdings import Holdings
from liqstress.stress.sweep import LARGEST_SHOCK_BP, Sweep, grid
from liqstress.stress.waterfall import Waterfall

_SETTLED_BP = 0.001


def fire_sale_sweep(shock: Shocks, settings: SecondRoundSettings) -> Shocks:
    """One scenario with ever more yield added to it."""
    return replace(shock, fire_sale=settings).repeated(fire_sale_bp=grid(smooth=True) * LARGEST_SHOCK_BP)


@dataclass(frozen=True, eq=False)
class _Round:
    extra_bp: float
    demand: Floats
    shortfall: Floats
    sold_by_fund: Floats
    sold_by_bond: Floats


class SecondRound:
    """Round 1 is the first-round result. Sales are cumulative, since a bond once sold stays sold."""

    def __init__(self, holdings: Holdings, sweep: Shocks, group_pnl: Floats) -> None:
        assert sweep.fire_sale is not None
        self.holdings, self.sweep, self.settings = holdings, sweep, sweep.fire_sale
        returns = holdings.bond_returns(sweep, holdings.assumptions.bond_model)
        self._path = Sweep(holdings, impact_of(holdings, sweep, group_pnl, returns))
        currency = holdings.bonds.table["currency"]
        self._to_own = 1 / holdings.rates(currency)
        moves_yields = (currency == self.settings.currency).to_numpy()

        self.rounds = [self._round(0.0, np.zeros(len(holdings.funds)), np.zeros(len(currency)))]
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
        holdings = self.holdings
        impact = self._path.at(np.array([extra_bp / LARGEST_SHOCK_BP]))
        figures = {name: values[:, 0] for name, values in Waterfall(holdings, impact).columns().items()}
        new_sales = np.maximum(figures["bonds_sold"] - sold_by_fund, 0)
        # A fund sells a slice of its stressed holdings, whose mix is that of its collateral or else the sector's.
        shock = self.sweep[:1].repeated(fire_sale_bp=np.array([extra_bp]))
        growth = np.nan_to_num(1 + holdings.bond_returns(shock, holdings.assumptions.bond_model)[:, 0])
        slices = np.where(new_sales > 0, new_sales / (1 + impact.fund_bond_return[:, 0]), 0)
        own = holdings.given > 0
        mix = holdings.fund_bonds.T @ np.divide(slices, holdings.given, out=np.zeros_like(slices), where=own)
        by_bond = (mix + holdings.pool * slices[~own].sum()) * growth
        demand, shortfall = figures["liquidity_demand"], figures["shortfall"]
        return _Round(extra_bp, demand, shortfall, sold_by_fund + new_sales, sold_by_bond + by_bond)

    def _labels(self) -> dict[str, Any]:
        scenario = self.sweep.scenarios[0]
        currency = self.holdings.assumptions.reporting_currency
        shock_bp = np.nan if scenario.parallel_bp is None else scenario.parallel_bp
        return {"scenario": scenario.name, "shock_bp": shock_bp, "currency": currency}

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
        sold, bonds = self._stacked("sold_by_bond"), self.holdings.bonds.table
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
        return self.holdings.funds[["fund_lei", "fund_name"]].assign(
            **self._labels(),
            first_round_short=pd.Series(short.argmax(axis=0) + 1, dtype="Int64").where(short.any(axis=0)),
            first_round_demand=first.demand,
            liquidity_demand=last.demand,
            bonds_sold=last.sold_by_fund,
            shortfall=last.shortfall,
        )


def second_round_tables(outcomes: list[SecondRound]) -> dict[str, pd.DataFrame]:
    tables = {
        "second_round": SecondRound.by_round,
        "second_round_sales": SecondRound.sales,
        "second_round_funds": SecondRound.by_fund,
    }
    return {name: pd.concat(map(table, outcomes), ignore_index=True) for name, table in tables.items()}
