"""A path, day by day: the cash that each fund needs, and the cash that it has raised by then."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from liqstress.dates.days import Floats
from liqstress.positions.arranged import Positions
from liqstress.scenarios.assumptions import Assumptions
from liqstress.scenarios.scenario import Scenario
from liqstress.stress.funding import impact_of
from liqstress.stress.impact import Revalued, or_zero
from liqstress.stress.verdicts import unpriced_loss
from liqstress.stress.waterfall import Waterfall, available, unmet


def _earlier(amounts: Floats, days: int) -> Floats:
    """Each day's amount of so many days before, which is nothing before day 1."""
    return np.pad(amounts, ((0, 0), (days, 0)))[:, : amounts.shape[1]]


def _held(calls: Floats) -> Floats:
    """Margin comes back a day late."""
    return np.maximum(calls, _earlier(calls, 1))


class Ladder:
    """`revalued` has a column for each of the path's days. Figures are [funds x days] in the fund's base currency."""

    def __init__(self, positions: Positions, path: Scenario, revalued: Revalued, settings: Assumptions) -> None:
        self.positions, self.path, self._terms = positions, path, settings.ladder
        agreements, returns = positions.agreements, positions.inventory.returns(revalued.moves, settings.bond_model)
        impact = impact_of(positions, revalued, returns, [path.funding] * len(path.days))
        self._waterfall = Waterfall(positions, impact, settings.netting)
        calls = _held(self._waterfall.calls()) + or_zero(impact.agreements.initial_margin)
        in_cash = agreements.takes_only_cash | (~agreements.is_repo & (self._terms.uncleared == "cash"))
        cash_calls, other_calls = (agreements.to_funds @ (calls * kind[:, None]) for kind in (in_cash, ~in_cash))
        self.figures = self._paid(cash_calls + self._waterfall.repo_repaid, other_calls)
        self._unpriced = _held(unpriced_loss(positions, revalued.moves, returns)) + positions.funds.overdraft

    def _paid(self, cash_calls: Floats, other_calls: Floats) -> dict[str, Floats]:
        waterfall, terms, kept = self._waterfall, self._terms, 1 - self._terms.pledge_haircut_pct / 100
        bonds = available(waterfall.unpledged_bonds) + waterfall.bonds_released
        mmf = available(waterfall.mmf) - waterfall.mmf_loss - waterfall.mmf_gated
        needed = cash_calls + np.maximum(other_calls - kept * bonds, 0)
        # A fund raises cash for what it has already had to pay.
        most_needed, spare = np.maximum.accumulate(needed, axis=1), np.maximum(bonds - other_calls / kept, 0)
        has_arrived = np.arange(1, needed.shape[1] + 1) >= terms.recapitalisation_days
        raised = {
            "mmf_redeemed": np.minimum(mmf, _earlier(most_needed, terms.mmf_days)),
            "bonds_sold": np.minimum(spare, np.maximum(_earlier(most_needed, terms.bond_sale_days) - mmf, 0)),
            "recapitalisation": np.broadcast_to(waterfall.recapitalisation * has_arrived, needed.shape),
        }
        cash = sum(raised.values(), available(waterfall.cash) + self.positions.funds.if_filed)
        amounts = {"cash_calls": cash_calls, "other_calls": other_calls, "cash_needed": needed, "cash_available": cash}
        return amounts | {"shortfall": unmet(needed - cash)} | raised

    @cached_property
    def first_day_short(self) -> Floats:
        is_short = self.figures["shortfall"] > 0
        return np.where(is_short.any(axis=1), is_short.argmax(axis=1) + 1, np.nan)

    def peak_with_unpriced(self) -> Floats:
        """What a trade that is not priced would take is not known, so it takes cash. So does an overdraft."""
        figures = self._paid(self.figures["cash_calls"] + self._unpriced, self.figures["other_calls"])
        return figures["shortfall"].max(axis=1)

    def _table(self, rows: pd.DataFrame, figures: Mapping[str, np.ndarray]) -> pd.DataFrame:
        days = pd.DataFrame({"day": np.arange(1, len(self.path.days) + 1), "dated": [d.dated for d in self.path.days]})
        table = rows.assign(scenario=self.path.name, currency=self.positions.currency).merge(days, how="cross")
        return table.assign(**{name: values.ravel() for name, values in figures.items()})

    def _reported(self) -> dict[str, Floats]:
        return {name: self.positions.funds.reported(amounts) for name, amounts in self.figures.items()}

    def by_fund(self) -> pd.DataFrame:
        return self._table(self.positions.funds.table[["fund_lei", "fund_name"]], self._reported())

    def by_day(self) -> pd.DataFrame:
        counts = {
            "funds_short": (self.figures["shortfall"] > 0).sum(axis=0),
            "funds_newly_short": (self.first_day_short[:, None] == np.arange(1, len(self.path.days) + 1)).sum(axis=0),
        }
        totals = {name: amounts.sum(axis=0) for name, amounts in self._reported().items()}
        return self._table(pd.DataFrame(index=[0]), totals | counts)
