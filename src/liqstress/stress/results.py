"""The first round of a stress test, as tables."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial

import numpy as np
import pandas as pd

from liqstress.checks import NO_PRINCIPAL
from liqstress.market.snapshot import Market
from liqstress.positions.arranged import Positions
from liqstress.pricing.exposure import summing
from liqstress.scenarios.assumptions import Assumptions
from liqstress.scenarios.moves import Moves, idle_currencies, moves_of
from liqstress.scenarios.scenario import Scenario
from liqstress.stress.currencies import aggregated, pnl_by_currency
from liqstress.stress.funding import rests_on_a_guess, with_funding
from liqstress.stress.impact import Revalued, market_impacts, or_zero
from liqstress.stress.ladder import Ladder
from liqstress.stress.verdicts import MEETS, SHORT, UNKNOWN, unpriced_loss, verdicts, with_warning
from liqstress.stress.waterfall import Waterfall, unmet

_FUND_FACTS = (
    "fund_lei fund_name manager_lei domicile unpriced_trades unpriced_notional data_warnings other_derivatives "
    "other_notional extrapolated_share"
).split()
# A feeder's assets are its master's over again.
_COUNTED_ONCE = ("nav", "nav_stressed", "bond_pnl", "unpledged_bonds")
_HEDGES_ALONE = "assets_in_base_currency"
_PAST_PEAK = (
    "The duration/convexity formula is past its peak loss in {past} of {run} scenarios, at {scenario} for "
    "{bonds_past_peak} held bonds. Full revaluation there gives demand of {currency} "
    "{liquidity_demand_full_reval:,.0f}, a gap of {gap:+,.0f}. See the *_full_reval columns, or set bond_model: full."
)
_PATH_PAST_PEAK = (
    "On {days} of the days of {name}, the duration/convexity formula is past its peak loss on a held bond, so the "
    "ladder understates the calls. Set bond_model: full."
)
_FOREIGN_PROXY = (
    "Funds whose bonds are mostly taken to be the sector's collateral in another currency than their own: {funds:,}. "
    "Their bond losses may be far out. Deliver their holdings, or run each currency's funds from their own AIFMD file."
)


def by_scenario(rows: pd.DataFrame, scenarios: Sequence[Scenario], figures: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Each row repeated for each scenario, beside figures of [rows x scenarios]."""
    shape = (len(rows), len(scenarios))
    labels = {
        "scenario": np.array([scenario.name for scenario in scenarios], object),
        "shock_bp": np.array([scenario.parallel_bp for scenario in scenarios], float),
    }
    columns = {name: np.repeat(rows[name].to_numpy(), len(scenarios)) for name in rows}
    columns |= {name: _column(values, shape) for name, values in {**labels, **figures}.items()}
    return pd.DataFrame(columns, copy=False)


def _column(values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    if values.shape == (1, 1) and values.dtype == float and values.item() == 0:
        return np.zeros(shape[0] * shape[1])  # Costs no memory until it is written to.
    return values.ravel() if values.shape == shape else np.broadcast_to(values, shape).flatten()


def first_round_moves(scenarios: Sequence[Scenario], market: Market, settings: Assumptions) -> list[Moves]:
    """The scenarios' own, and then each path's days."""
    batches = [scenarios, *(scenario.days for scenario in scenarios if scenario.days)]
    return [moves_of(each, market, settings.rate_floor) for each in batches]


class FirstRound:
    """`batches` are the `first_round_moves`, revalued."""

    def __init__(
        self, positions: Positions, scenarios: Sequence[Scenario], batches: Sequence[Revalued], settings: Assumptions
    ) -> None:
        (revalued, *by_day), paths = batches, [at for at, scenario in enumerate(scenarios) if scenario.days]
        self.ladders = {
            at: Ladder(positions, scenarios[at], days, settings) for at, days in zip(paths, by_day, strict=True)
        }
        self.positions, self.scenarios, self.revalued, self.settings = positions, scenarios, revalued, settings
        moves, model, terms = revalued.moves, settings.bond_model, [scenario.funding for scenario in scenarios]
        by_formula, in_full, past_peak = positions.inventory.returns_both_ways(moves)
        self.returns, self.past_peak = (in_full, past_peak & False) if model == "full" else (by_formula, past_peak)
        models = [self.returns] if model == "full" else [by_formula, in_full]
        impacts = map(
            partial(with_funding, positions, moves=moves, terms=terms),
            market_impacts(positions, revalued, *models),
            models,
        )
        self.impact, self._is_guessed = next(impacts), rests_on_a_guess(positions, terms)
        self.waterfall = self.full = Waterfall(positions, self.impact, settings.netting)
        for impact in impacts:
            self.full = Waterfall(positions, impact, settings.netting)

    @cached_property
    def figures(self) -> dict[str, np.ndarray]:
        """[funds x scenarios], in the reporting currency."""
        positions, inventory, past = self.positions, self.positions.inventory, self.past_peak.astype(float)
        loss = unpriced_loss(positions, self.revalued.moves, self.returns)
        peak, peak_with_unpriced, first_day = np.full((3, *(loss.shape if self.ladders else (1, 1))), np.nan)
        for at, ladder in self.ladders.items():
            peak[:, at], first_day[:, at] = ladder.figures["shortfall"].max(axis=1), ladder.first_day_short
            peak_with_unpriced[:, at] = ladder.peak_with_unpriced()
        peaks = (peak, peak_with_unpriced) if self.ladders else None
        verdict, with_unpriced = verdicts(positions, self.waterfall.gap, loss, self._is_guessed, peaks)
        in_base = self.waterfall.columns() | {
            "shortfall_with_unpriced": with_unpriced,
            "liquidity_demand_full_reval": self.full.liquidity_demand,
            "shortfall_full_reval": unmet(self.full.gap),
        }
        figures = {
            name: positions.funds.reported(values) if values.any() else values for name, values in in_base.items()
        }
        total, how = figures["swap_pnl"] + figures["bond_pnl"], self.settings.currency_aggregation
        if how.method != "sum":
            currencies, swaps, bonds = pnl_by_currency(positions, self.revalued, self.returns)
            total = aggregated(currencies, swaps + bonds, how)
        held = inventory.pnl(past) + positions.agreements.to_funds @ (
            abs(inventory.collateral + inventory.underlying) @ past
        )
        figures["peak_shortfall"] = positions.funds.reported(peak) if self.ladders else peak
        return figures | {
            "first_day_short": first_day,
            "pnl_aggregated": total,
            "past_bond_peak": held > 0,
            "verdict": verdict,
        }

    def currency_pnl(self) -> pd.DataFrame:
        """A fund has rows for the currencies that some scenario moves it in."""
        currencies, swaps, bonds = pnl_by_currency(self.positions, self.revalued, self.returns)
        fund, at = np.nonzero(((swaps != 0) | (bonds != 0)).any(axis=2).T)
        rows = pd.DataFrame(
            {"fund_lei": self.positions.funds.lei[fund], "risk_currency": np.array(currencies, object)[at]}
        )
        swap_pnl, bond_pnl = swaps[at, fund], bonds[at, fund]
        return self._table(rows, {"swap_pnl": swap_pnl, "bond_pnl": bond_pnl, "pnl": swap_pnl + bond_pnl})

    def _table(self, rows: pd.DataFrame, figures: Mapping[str, np.ndarray]) -> pd.DataFrame:
        return by_scenario(rows.assign(currency=self.positions.currency), self.scenarios, figures)

    def fund_shortfalls(self) -> pd.DataFrame:
        facts, agreements = self.positions.funds.table[_FUND_FACTS], self.positions.agreements
        is_hedged = agreements.to_funds @ agreements.hedges_currency > 0
        hedges_alone = np.outer(is_hedged, list(map(_moves_currencies, self.scenarios)))
        table = with_warning(self._table(facts, self.figures), _HEDGES_ALONE, hedges_alone)
        return with_warning(table, NO_PRINCIPAL, self._is_guessed)

    def fund_ladder(self) -> pd.DataFrame:
        return pd.concat([ladder.by_fund() for ladder in self.ladders.values()], ignore_index=True)

    def sector_ladder(self) -> pd.DataFrame:
        return pd.concat([ladder.by_day() for ladder in self.ladders.values()], ignore_index=True)

    def counterparty_calls(self) -> pd.DataFrame:
        """Pairs whose only trades are unmargined swaps have no row."""
        funds, agreements, calls = self.positions.funds, self.positions.agreements, self.waterfall.calls()
        pairs, is_repo = np.unique(agreements.pair[agreements.posts_margin]), agreements.is_repo[:, None]
        adding = summing(agreements.pair, len(agreements.pair_fund), funds.to_reporting[agreements.fund])[pairs]
        parts = {
            "margin_call": calls * ~is_repo,
            "collateral_call": calls * is_repo,
            "initial_margin_call": self.impact.agreements.initial_margin,
            "repo_repaid": self.impact.agreements.repaid,
        }
        known = self.positions.entities.set_index("lei").reindex(agreements.pair_counterparty[pairs])
        rows = known.rename_axis("lei").reset_index()[["lei", "name", "country"]].add_prefix("counterparty_")
        figures = {name: or_zero(None if values is None else adding @ values) for name, values in parts.items()}
        return self._table(rows.assign(fund_lei=funds.lei[agreements.pair_fund[pairs]]), figures)

    def sector_summary(self) -> pd.DataFrame:
        funds, figures, is_feeder = self.positions.funds.table, self.figures, self.positions.funds.is_feeder[:, None]
        agreements = self.positions.agreements
        priced = self.positions.funds.reported(agreements.size, agreements.fund).sum()
        facts = {
            "funds": len(funds),
            "funds_with_warnings": funds["data_warnings"].notna().sum(),
            "priced_notional": priced,
            "unpriced_notional": funds["unpriced_notional"].sum() or (np.nan if funds["unsized_trades"].any() else 0.0),
            "unpriced_trades": funds["unpriced_trades"].sum(),
            "priced_share": priced_share(priced, agreements.records.sum(), funds),
        }
        once = {name: np.where(is_feeder, 0, figures[name]) for name in _COUNTED_ONCE}
        once["pnl_aggregated"] = np.where(is_feeder, figures["swap_pnl"], figures["pnl_aggregated"])
        totals = {name: _total(values) for name, values in (figures | once).items() if name != "verdict"}
        for name, verdict in (("short", SHORT), ("unknown", UNKNOWN), ("meeting", MEETS)):
            totals[f"funds_{name}"] = (figures["verdict"] == verdict).sum(axis=0)
        for tier in ("_cash", "_cash_mmf", "_full_reval"):
            totals[f"funds_short{tier}"] = (figures[f"shortfall{tier}"] > 0).sum(axis=0)
        totals["funds_nav_negative"] = (figures["nav_stressed"] < 0).sum(axis=0)
        totals["bonds_past_peak"] = self.past_peak.sum(axis=0)
        return self._table(pd.DataFrame([facts]), totals)


def _moves_currencies(scenario: Scenario) -> bool:
    return bool(scenario.fx) or any(day.fx for day in scenario.days)


def _total(values: np.ndarray) -> np.ndarray:
    """Over the funds for which it is known, and unknown if it is for none."""
    return np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))


def priced_share(priced: float, records: float, funds: pd.DataFrame) -> float:
    """A trade of unknown size counts as one of the average size."""
    whole = priced + funds["unpriced_notional"].sum() + funds["unsized_trades"].sum() * priced / max(records, 1)
    return priced / whole if whole else float(not funds["unpriced_trades"].sum())


def bond_risk(positions: Positions) -> pd.DataFrame:
    bonds, pledged = positions.inventory.bonds.table, positions.funds.to_reporting @ positions.inventory.given
    return bonds.assign(pledged_value=pledged[: len(bonds)], reporting_currency=positions.currency)


def run_warnings(
    positions: Positions, scenarios: Sequence[Scenario], settings: Assumptions, tables: Mapping[str, pd.DataFrame]
) -> Iterator[tuple[str, str]]:
    agreements, inventory = positions.agreements, positions.inventory
    for name, rounds in tables["second_round"].groupby("scenario") if "second_round" in tables else ():
        if not rounds["settled"].all():
            yield "not_settling", f"Under {name}, fire sales have not settled after {len(rounds)} rounds."
    sold = settings.second_round.currency if settings.second_round and "second_round" in tables else None
    if sold and not (inventory.bonds.table["currency"] == sold).any():
        yield "scenario_moves_nothing", f"No bond is in {sold}, the second round's currency, so sales move no yield."
    if (summary := tables.get("sector_summary")) is None:
        return
    if len(past := summary[summary["bonds_past_peak"] > 0]):
        gaps = past["liquidity_demand_full_reval"] - past["liquidity_demand"]
        row = past.loc[gaps.idxmax()]
        yield "past_bond_peak", _PAST_PEAK.format(**row, past=len(past), run=len(summary), gap=gaps.max())
    if inventory.uses_fallback_bond and (inventory.unnamed > 0).any():
        effect = f"are shocked as a {settings.fallback_bond_years}-year par gilt"
        if inventory.bonds.table["failure"].notna().any():
            effect = "cannot be valued without a GBP_NOMINAL curve, and count for nothing"
        yield "no_collateral_to_go_by", f"No fund has given repo collateral, so unpledged bonds {effect}."
    if proxied := inventory.has_foreign_proxy.sum():
        yield "foreign_bond_proxy", _FOREIGN_PROXY.format(funds=proxied)
    held = agreements.currencies | set(inventory.bonds.table["currency"])
    for scenario in scenarios:
        if scenario.days and settings.bond_model != "full":
            days = moves_of(scenario.days, positions.market, settings.rate_floor)
            if past_days := inventory.returns_both_ways(days)[2].any(axis=0).sum():
                yield "past_bond_peak", _PATH_PAST_PEAK.format(name=scenario.name, days=past_days)
        if scenario.days and settings.second_round:
            yield "path_has_no_second_round", f"The scenario {scenario.name} is a path, so it has no second round."
        if not scenario.moves_bp(currencies=held).any() and scenario.largest_move_bp:
            detail = f"The scenario {scenario.name} moves none of the currencies held: {', '.join(sorted(held))}."
            yield "scenario_moves_nothing", detail
    for detail in idle_currencies(scenarios, positions.market):
        yield "scenario_moves_nothing", detail
    hedged = len(set(agreements.fund[agreements.hedges_currency]))
    if hedged and any(map(_moves_currencies, scenarios)):
        detail = "AIFMD gives no currency for assets, so the assets that they hedge do not move with exchange rates."
        yield _HEDGES_ALONE, f"Funds with currency hedges: {hedged:,}. {detail}"
    if guessed := rests_on_a_guess(positions, [each.funding for each in scenarios]).any(axis=1).sum():
        detail = "What they repay may be far too low, so none is said to meet its calls. Deliver principal_amount."
        yield NO_PRINCIPAL, f"Funds with a loan of no principal against a pool of collateral: {guessed:,}. {detail}"
    posted = agreements.initial_margin[agreements.posts_margin & ~agreements.is_repo]
    if (unknown := np.isnan(posted).sum()) and any(scenario.initial_margin_rise_pct for scenario in scenarios):
        detail = f"{unknown:,} of {len(posted):,} netting sets report no initial margin, so a rise leaves them be."
        yield "no_initial_margin", f"{detail} initial_margin_add_on_pct goes by notional."
