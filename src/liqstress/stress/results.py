"""The first round of a stress test, as tables."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from liqstress.dates.days import Floats
from liqstress.scenarios.shocks import Shocks
from liqstress.stress.currencies import aggregated, pnl_by_currency
from liqstress.stress.funding import impact_of
from liqstress.stress.holdings import Holdings
from liqstress.stress.impact import or_zero
from liqstress.stress.waterfall import Waterfall

_FUND_FACTS = [
    "fund_lei",
    "fund_name",
    "manager_lei",
    "domicile",
    "unpriced_trades",
    "unpriced_notional",
    "data_warnings",
]
_PAST_PEAK = (
    "The duration/convexity formula is past its peak loss in {past} of {run} scenarios, at {scenario} for "
    "{bonds_past_peak} held bonds. Full revaluation there gives demand of {currency} "
    "{liquidity_demand_full_reval:,.0f}, a gap of {gap:+,.0f}. See the *_full_reval columns, or set bond_model: full."
)


def by_scenario(rows: pd.DataFrame, shocks: Shocks, figures: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Each row repeated for each scenario, beside figures of [rows x scenarios]."""
    shape = (len(rows), len(shocks))
    labels = {
        "scenario": np.array([scenario.name for scenario in shocks.scenarios], object),
        "shock_bp": np.array([scenario.parallel_bp for scenario in shocks.scenarios], float),
    }
    columns = {name: np.repeat(rows[name].to_numpy(), len(shocks)) for name in rows}
    columns |= {name: _column(values, shape) for name, values in {**labels, **figures}.items()}
    return pd.DataFrame(columns, copy=False)


def _column(values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    if values.shape == (1, 1) and values.dtype == float and values.item() == 0:
        return np.zeros(shape[0] * shape[1])  # Costs no memory until it is written to.
    return values.ravel() if values.shape == shape else np.broadcast_to(values, shape).flatten()


class FirstRound:
    def __init__(self, holdings: Holdings, shocks: Shocks, group_pnl: Floats) -> None:
        self.holdings, self.shocks, self._group_pnl = holdings, shocks, group_pnl
        model = holdings.assumptions.bond_model
        self.bond_returns = holdings.bond_returns(shocks, model)
        self.impact = impact_of(holdings, shocks, group_pnl, self.bond_returns)
        self.waterfall = self.full = Waterfall(holdings, self.impact)
        self.past_peak = np.zeros(self.bond_returns.shape, bool)
        if model != "full":
            self.full = Waterfall(
                holdings, impact_of(holdings, shocks, group_pnl, holdings.bond_returns(shocks, "full"))
            )
            # Past the peak, a little more of a rise that began as a loss makes the formula's loss smaller.
            further, at_first = (holdings.bond_returns(shocks, model, times) for times in (1.000001, 1e-6))
            self.past_peak = (further > self.bond_returns) & (at_first < 0)

    @cached_property
    def figures(self) -> dict[str, np.ndarray]:
        holdings, past = self.holdings, self.past_peak.astype(float)
        held = holdings.pairs_to_funds @ (abs(holdings.pair_bonds) @ past) > 0
        through_pool = ((holdings.given == 0) & (holdings.unpledged > 0))[:, None] & (holdings.pool @ past > 0)
        return self.waterfall.columns() | {
            "liquidity_demand_full_reval": self.full.liquidity_demand.copy(),
            "shortfall_full_reval": np.maximum(self.full.gap, 0),
            "pnl_aggregated": self._aggregated_pnl(),
            "past_bond_peak": held | through_pool,
        }

    def _aggregated_pnl(self) -> Floats:
        settings = self.holdings.assumptions.currency_aggregation
        if settings.method == "sum":
            return self.waterfall.swap_pnl + self.waterfall.bond_pnl
        currencies, swaps, bonds = pnl_by_currency(self.holdings, self._group_pnl, self.bond_returns)
        return aggregated(currencies, swaps + bonds, settings)

    def currency_pnl(self) -> pd.DataFrame:
        """A fund has rows for the currencies that some scenario moves it in."""
        currencies, swaps, bonds = pnl_by_currency(self.holdings, self._group_pnl, self.bond_returns)
        fund, currency = np.nonzero(((swaps != 0) | (bonds != 0)).any(axis=2).T)
        rows = (
            self.holdings.funds[["fund_lei"]]
            .iloc[fund]
            .assign(
                risk_currency=np.array(currencies, object)[currency],
                currency=self.holdings.assumptions.reporting_currency,
            )
        )
        swap_pnl, bond_pnl = swaps[currency, fund], bonds[currency, fund]
        return by_scenario(rows, self.shocks, {"swap_pnl": swap_pnl, "bond_pnl": bond_pnl, "pnl": swap_pnl + bond_pnl})

    def fund_shortfalls(self) -> pd.DataFrame:
        funds = self.holdings.funds[_FUND_FACTS].assign(currency=self.holdings.assumptions.reporting_currency)
        return by_scenario(funds, self.shocks, self.figures)

    def counterparty_calls(self, entities: pd.DataFrame) -> pd.DataFrame:
        """Pairs whose only trades are unmargined swaps have no row."""
        holdings, calls = self.holdings, self.waterfall.calls
        margined = np.union1d(holdings.set_pair, holdings.lines["pair"]).astype(int)
        pairs = holdings.pairs.iloc[margined]
        known = entities.set_index("lei").reindex(pairs["counterparty_lei"])
        pairs = pairs.assign(
            counterparty_name=known["name"].to_numpy(),
            counterparty_country=known["country"].to_numpy(),
            currency=holdings.assumptions.reporting_currency,
        )
        return by_scenario(
            pairs,
            self.shocks,
            {name: or_zero(None if values is None else values[margined]) for name, values in vars(calls).items()},
        )

    def sector_summary(self) -> pd.DataFrame:
        holdings, funds, figures = self.holdings, self.holdings.funds, self.figures
        priced = holdings.groups["notional"].sum() + holdings.lines["market_value"].sum()
        unpriced, trades = funds["unpriced_notional"].sum(), funds["unpriced_trades"].sum()
        # A trade of unknown size counts as one of the average size.
        positions = holdings.groups["swaps"].sum() + holdings.lines["lines"].sum()
        whole = priced + unpriced + funds["unsized_trades"].sum() * priced / max(positions, 1)
        facts = {
            "currency": holdings.assumptions.reporting_currency,
            "funds": len(funds),
            "funds_with_warnings": funds["data_warnings"].notna().sum(),
            "priced_notional": priced,
            "unpriced_notional": unpriced,
            "unpriced_trades": trades,
            "priced_share": priced / whole if whole else float(not trades),
        }
        masters = ~funds["is_feeder"].to_numpy(bool)
        totals = {name: np.nansum(values, axis=0) for name, values in figures.items()}
        totals |= {name: np.nansum(figures[name][masters], axis=0) for name in ("nav", "nav_stressed")}
        for tier in ("_cash", "_cash_mmf", "", "_full_reval"):
            totals[f"funds_short{tier}"] = (figures[f"shortfall{tier}"] > 0).sum(axis=0)
        totals["funds_nav_negative"] = (figures["nav_stressed"] < 0).sum(axis=0)
        totals["bonds_past_peak"] = self.past_peak.sum(axis=0)
        return by_scenario(pd.DataFrame([facts]), self.shocks, totals)

    def bond_risk(self) -> pd.DataFrame:
        bonds = self.holdings.bonds.table
        pledged = self.holdings.pledged.reindex(bonds["isin"], fill_value=0.0).to_numpy()
        return bonds.assign(pledged_value=pledged, reporting_currency=self.holdings.assumptions.reporting_currency)

    def warnings(self) -> Iterator[tuple[str, str]]:
        summary = self.sector_summary()
        past = summary[summary["bonds_past_peak"] > 0]
        if len(past):
            gaps = past["liquidity_demand_full_reval"] - past["liquidity_demand"]
            row = past.loc[gaps.idxmax()]
            yield "past_bond_peak", _PAST_PEAK.format(**row, past=len(past), run=len(summary), gap=gaps.max())
        if self.holdings.uses_fallback_bond and (self.holdings.unpledged > 0).any():
            effect = f"are shocked as a {self.holdings.assumptions.fallback_bond_years}-year par gilt"
            if np.isnan(self.bond_returns).any():
                effect = "cannot be valued without a GBP_NOMINAL curve, and count for nothing"
            yield "no_collateral_to_go_by", f"No fund has given repo collateral, so unpledged bonds {effect}."
        held = {*self.holdings.groups["currency"], *self.holdings.bonds.table["currency"]}
        for scenario in self.shocks.scenarios:
            if scenario.largest_move_bp and not scenario.moves_bp(currencies=held).any():
                detail = f"The scenario {scenario.name} moves none of the currencies held: {', '.join(sorted(held))}."
                yield "scenario_moves_nothing", detail
        sets = self.holdings.sets
        unknown = sets["initial_margin"].isna().sum()
        if unknown and any(scenario.initial_margin_rise_pct for scenario in self.shocks.scenarios):
            detail = f"{unknown:,} of {len(sets):,} netting sets report no initial margin, so a rise leaves them be."
            yield "no_initial_margin", f"{detail} initial_margin_add_on_pct goes by notional."
