"""Everything that a run asks of the swaps, so that Spark can revalue them in one pass."""

from collections.abc import Sequence

import pandas as pd

from liqstress.dates.days import Floats
from liqstress.market.snapshot import Market
from liqstress.scenarios.assumptions import Assumptions, Direction
from liqstress.scenarios.scenario import Scenario, parallel
from liqstress.scenarios.shocks import Shocks
from liqstress.stress.holdings import Holdings
from liqstress.stress.results import FirstRound
from liqstress.stress.reverse import Reverse, sector_reverse, sweep
from liqstress.stress.second_round import SecondRound, fire_sale_sweep, second_round_tables


def parallel_sweep(direction: Direction, market: Market, assumptions: Assumptions) -> Shocks:
    unit = parallel({"up": 1, "down": -1}[direction], assumptions.shocked_currencies)
    return sweep(Shocks([unit], market, assumptions.rate_floor))


class Plan:
    """`reversed_too` are the scenarios whose breaking multiples are wanted."""

    def __init__(
        self, scenarios: Sequence[Scenario], reversed_too: Sequence[Scenario], market: Market, assumptions: Assumptions
    ) -> None:
        self.settings = assumptions.reverse
        self.shocks = Shocks(scenarios, market, assumptions.rate_floor)
        self._reverse = parallel_sweep(self.settings.direction, market, assumptions)
        moving = [scenario for scenario in reversed_too if self.settings.scenarios and scenario.largest_move_bp]
        self._sweeps = [sweep(shock) for shock in Shocks(moving, market, assumptions.rate_floor).each()]
        fire_sale = assumptions.second_round
        self._fire_sales = [fire_sale_sweep(shock, fire_sale) for shock in self.shocks.each()] if fire_sale else []
        self.batches = [self.shocks, self._reverse, *self._sweeps, *self._fire_sales]

    def results(
        self, holdings: Holdings, group_pnl: Sequence[Floats], entities: pd.DataFrame
    ) -> tuple[dict[str, pd.DataFrame], list[tuple[str, str]]]:
        """The tables and warnings, from the swap groups' P&L under each of `batches`."""
        pnl, model = dict(zip(self.batches, group_pnl, strict=True)), self.settings.bond_model
        first_round = FirstRound(holdings, self.shocks, pnl[self.shocks])
        reverse = Reverse(holdings, self._reverse, pnl[self._reverse], model).in_basis_points()
        tables = {
            "fund_shortfalls": first_round.fund_shortfalls(),
            "counterparty_calls": first_round.counterparty_calls(entities),
            "currency_pnl": first_round.currency_pnl(),
            "bond_risk": first_round.bond_risk(),
            "sector_summary": first_round.sector_summary(),
            "reverse_stress": reverse,
            "sector_reverse_stress": sector_reverse(reverse, self.settings.shares),
        }
        warnings = list(first_round.warnings())
        if self._sweeps:
            multiples = [Reverse(holdings, shocks, pnl[shocks], model).in_multiples() for shocks in self._sweeps]
            tables["scenario_reverse_stress"] = pd.concat(multiples)
        if self._fire_sales:
            outcomes = [SecondRound(holdings, shocks, pnl[shocks]) for shocks in self._fire_sales]
            tables |= second_round_tables(outcomes)
            for outcome in outcomes:
                if not outcome.settled:
                    name, rounds = outcome.sweep.scenarios[0].name, len(outcome.rounds)
                    warnings.append(
                        ("not_settling", f"Under {name}, fire sales have not settled after {rounds} rounds.")
                    )
        return tables, warnings
