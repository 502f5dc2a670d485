"""Between two runs: which funds got worse or better and why, and which came or went."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from liqstress.errors import InputError
from liqstress.monitor.attribution import STEPS
from liqstress.stress.verdicts import at_peak

# What to call each part when it lowers the headroom, and when it raises it.
_CAUSES = {
    "from_margin_calls": ("higher margin calls", "lower margin calls"),
    "from_collateral_calls": ("higher collateral calls", "lower collateral calls"),
    "from_cash": ("less cash", "more cash"),
    "from_mmf": ("fewer MMF shares", "more MMF shares"),
    "from_bonds": ("fewer unpledged bonds", "more unpledged bonds"),
    "from_funding_terms": ("a greater cost of funding terms", "a smaller cost of funding terms"),
    "from_path": ("a greater shortfall on the way", "a smaller shortfall on the way"),
}
DRIVERS = {
    "from_positions": "Positions",
    "from_liquid_assets": "Liquid assets",
    "from_market": "Market",
    "from_exchange_rate": "Exchange rate",
    "from_settings": "Settings",
}
_ASSETS = {
    "from_cash": ("cash", "cash"),
    "from_mmf": ("mmf", "MMF shares"),
    "from_bonds": ("unpledged_bonds", "bonds"),
}
_SETTINGS = (
    "bond_model netting rate_floor fallback_bond_years indices discount_curves euribor_fallback_bp funding_spread_bp "
    "labels curve_date basis_model ladder default_volatility_bp"
).split()
_FACTS = ["fund_name", "manager_lei", "domicile", "shock_bp"]
# Spark adds in no fixed order, so the same data can differ by a sliver of a unit of currency.
_SMALLEST_CHANGE = 0.01


@dataclass(frozen=True, eq=False)
class RunFigures:
    run_id: str
    as_of_date: dt.date
    fund_shortfalls: pd.DataFrame
    reverse_stress: pd.DataFrame
    manifest: Mapping[str, Any]


def fund_changes(
    before: RunFigures, after: RunFigures, undo: Callable[[bool], Mapping[str, pd.DataFrame] | None] = lambda _: {}
) -> pd.DataFrame:
    """One row for each fund of either run, in each scenario that both have.

    `undo` is told whether the settings differ, and gives what `attribution.undone` does.
    """
    scenarios, currency = _common_scenarios(before, after), _common_currency(before, after)
    old, new = _figures(before, scenarios).align(_figures(after, scenarios), axis=0)
    came, went = (each["is_there"].isna().to_numpy() for each in (old, new))
    parts = new[list(_CAUSES)] - old[list(_CAUSES)]
    moved = parts.sum(axis=1, skipna=False)
    change = np.select(
        [came, went, moved.isna(), moved <= -_SMALLEST_CHANGE, moved >= _SMALLEST_CHANGE],
        ["came", "went", "unknown", "worse", "better"],
        "unchanged",
    )
    more_unpriced = (new["unpriced_trades"] - old["unpriced_trades"]).astype("Int64")
    settings = other_settings(before.manifest, after.manifest)
    # Settings that take effect when files are read cannot be undone, but here nothing else differs.
    by_settings_alone = settings and before.as_of_date == after.as_of_date and _files(before) == _files(after)
    steps = {STEPS[0]: before.fund_shortfalls} if by_settings_alone else undo(bool(settings))
    drivers, own = _drivers(old, new, steps or {})
    cause = _main_cause(drivers, own, moved, old, new).replace("other settings", f"other settings ({settings})")
    cause = cause.mask(bool(settings) & ~cause.str.startswith("other settings"), cause + ", with other settings")
    # Trades that drop out of the pricing make no calls, which must not pass for a safer fund.
    cause = cause.mask((more_unpriced > 0).to_numpy(bool, na_value=False), cause + ", with more trades unpriced")
    table = new[_FACTS].mask(pd.Series(went, new.index), old[_FACTS], axis=0)
    table = table.assign(
        previous_date=before.as_of_date,
        previous_run_id=before.run_id,
        change=change.astype(object),
        main_cause=cause.where(np.isin(change, ["worse", "better"]), None),
        currency=currency,
        previous_shortfall=old["shortfall"],
        shortfall=new["shortfall"],
        previous_headroom=old["headroom"],
        headroom=new["headroom"],
        headroom_change=moved,
        **parts.drop(columns="from_path"),
        nav_change=new["nav"] - old["nav"],
        previous_nav_bp=old["nav_bp"],
        nav_bp=new["nav_bp"],
        unpriced_trades_change=more_unpriced,
        from_path=parts["from_path"],
        **drivers[list(DRIVERS)].where(moved.notna() & (steps is not None), axis=0),
    ).reset_index()
    table.insert(4, "scenario", table.pop("scenario"))
    ranks = by_concern(table).groupby("scenario").cumcount() + 1
    return table.assign(rank=ranks.astype("Int64")).sort_values(["fund_lei", "shock_bp", "scenario"], ignore_index=True)


def by_concern(changes: pd.DataFrame) -> pd.DataFrame:
    """Those that got worse: the short by how much more they lack, the rest by how few such falls they could take."""
    worse = changes[changes["change"] == "worse"]
    more_short = (worse["shortfall"] - worse["previous_shortfall"]).clip(lower=0)
    return worse.iloc[np.lexsort((worse["headroom"] / -worse["headroom_change"], -more_short))]


def _drivers(
    old: pd.DataFrame, new: pd.DataFrame, steps: Mapping[str, pd.DataFrame]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What each of the DRIVERS did to the headroom, and each of the _CAUSES once the steps are undone."""
    drivers, last = pd.DataFrame(0.0, new.index, list(STEPS)), new
    for name in filter(steps.__contains__, STEPS):
        undone = headroom_parts(steps[name]).set_index(["fund_lei", "scenario"]).reindex(new.index)
        drivers[name], last = last["headroom"] - undone["headroom"], undone
    own = last[list(_CAUSES)] - old[list(_CAUSES)]
    liquid = own[list(_ASSETS)].sum(axis=1) + last["of_the_assets"] - old["of_the_assets"]
    return drivers.assign(from_positions=own.sum(axis=1) - liquid, from_liquid_assets=liquid), own


def _files(run: RunFigures) -> list[str]:
    """A catalog table has no fingerprint, and may have changed."""
    return sorted(file.get("fingerprint") or run.run_id for file in run.manifest["inputs"])


def other_settings(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    """Those that differ, among the ones that can move a fund's headroom."""
    old, new = ({each["name"]: each for each in run["scenarios"]} for run in (before, after))
    both = before["settings"].keys() & after["settings"].keys()
    names = [name for name in _SETTINGS if name in both and before["settings"][name] != after["settings"][name]]
    names += ["version of liqstress"] * (before.get("version") != after.get("version"))
    return ", ".join(names + ["scenarios"] * any(old[name] != new[name] for name in old.keys() & new.keys()))


def _common_scenarios(before: RunFigures, after: RunFigures) -> set[str]:
    old, new = (set(run.fund_shortfalls["scenario"].unique()) for run in (before, after))
    if not old & new:
        raise InputError(
            f"Runs {before.run_id} and {after.run_id} have no scenario in common. "
            "Stress both dates with the same shocks to compare them."
        )
    return old & new


def _common_currency(before: RunFigures, after: RunFigures) -> str:
    old, new = (run.fund_shortfalls["currency"].iloc[0] for run in (before, after))
    if old != new:
        raise InputError(
            f"Run {before.run_id} is in {old} and run {after.run_id} in {new}. "
            "Stress both dates with the same reporting_currency to compare them."
        )
    return new


def headroom_parts(shortfalls: pd.DataFrame) -> pd.DataFrame:
    """Adds the `headroom` and its parts, as the waterfall counts them: an unreported or negative asset pays nothing."""
    rows = at_peak(shortfalls)
    of_the_assets = rows["recapitalisation"] - rows["mmf_loss"] - rows["mmf_gated"]
    rows = rows.assign(
        from_margin_calls=-rows["margin_call"],
        from_collateral_calls=-rows["collateral_call"],
        **{part: np.fmax(rows[asset].astype(float), 0) + 0 * rows["shortfall"] for part, (asset, _) in _ASSETS.items()},
        from_funding_terms=of_the_assets + rows["bonds_released"] - rows["initial_margin_call"] - rows["repo_repaid"],
        from_path=0.0,
        of_the_assets=of_the_assets,
    )
    # The headroom of a fund that is short on a path is what it lacks at its peak.
    rows["from_path"] = (-rows["shortfall"] - rows[list(_CAUSES)].sum(axis=1)).where(rows["peak_shortfall"] > 0, 0)
    return rows.assign(headroom=rows[list(_CAUSES)].sum(axis=1, skipna=False))


def _figures(run: RunFigures, scenarios: set[str]) -> pd.DataFrame:
    rows = headroom_parts(run.fund_shortfalls[run.fund_shortfalls["scenario"].isin(scenarios)])
    breaking = run.reverse_stress.reindex(columns=["fund_lei", "nav_bp"]).set_index("fund_lei")["nav_bp"]
    rows = rows.assign(is_there=True, nav_bp=breaking.reindex(rows["fund_lei"]).to_numpy(float))
    return rows.set_index(["fund_lei", "scenario"])


def _main_cause(
    drivers: pd.DataFrame, own: pd.DataFrame, moved: pd.Series, old: pd.DataFrame, new: pd.DataFrame
) -> pd.Series:
    """The largest part of the driver that did most to move the headroom the way it went."""
    parts, sign = own.join(drivers[list(STEPS)]), np.sign(moved)
    main = drivers.mul(sign, axis=0).fillna(0).idxmax(axis=1).to_numpy()[:, None]
    homes = [name if name in STEPS else "from_liquid_assets" if name in _ASSETS else "from_positions" for name in parts]
    is_of_main = (main == homes) | ((main == "from_liquid_assets") & (parts.columns == "from_funding_terms"))
    largest = np.where(is_of_main, parts.mul(sign, axis=0).fillna(0), -np.inf).argmax(axis=1)
    words = [*_CAUSES.values(), *((cause,) * 2 for cause in ("other settings", "the exchange rate", "market moves"))]
    cause = np.array(words, object)[largest, (moved > 0).to_numpy(int)]
    for part, (asset, name) in _ASSETS.items():
        is_main = parts.columns[largest] == part
        cause[is_main & new[asset].isna()] = f"{name} no longer reported"
        cause[is_main & old[asset].isna()] = f"{name} newly reported"
    return pd.Series(cause, parts.index)
