"""The data behind the fund table, by column, for the page's script."""

from typing import Any

import numpy as np
import pandas as pd

from liqstress.checks import LEAVE_VERDICT_UNKNOWN
from liqstress.report.html.source import Results
from liqstress.report.html.wording import named, scenario_labels

# Fund-scenario pairs with a breakdown. Every fund has its outcome under every scenario, whatever the size of the run.
MOST_DETAILED = 15_000
_MOST_CALLS = 8
_OUTCOME = ("liquidity_demand", "shortfall_cash_mmf", "shortfall", "shortfall_full_reval")
_DETAIL = ("margin_call", "collateral_call", "unpledged_bonds", "nav_stressed")
_POINTS = ["cash_bp", "cash_mmf_bp", "liquid_assets_bp", "nav_bp"]
CALLS = ["margin_call", "collateral_call", "initial_margin_call", "repo_repaid"]
SHORT, IF_REVALUED, NOT_KNOWN, MEETS = "Short", "Short if revalued", "Not known", "Meets"
# Warnings under which calls may be understated, or liquid assets overstated.
_DOUBTS = "fund_record_rejected|above_fund_size|before_start|fra_settled|no_principal"


def has_gaps(funds: pd.DataFrame) -> pd.Series:
    unknown = funds[["nav", "cash", "mmf", "unpledged_bonds"]].isna().any(axis=1)
    doubted = funds["data_warnings"].str.contains("|".join([_DOUBTS, *LEAVE_VERDICT_UNKNOWN]), na=False)
    return unknown | (funds["unpriced_trades"] > 0) | doubted


def is_unknown(funds: pd.DataFrame) -> pd.Series:
    """A run from before there were verdicts has only its gaps to go by."""
    return (funds["verdict"] == "unknown").where(funds["verdict"].notna(), has_gaps(funds) & ~(funds["shortfall"] > 0))


def worst_first(rows: pd.DataFrame) -> pd.DataFrame:
    """Adds each row's `outcome`, and the `size` of its shortfall. Rows that tie go by their breaking points."""
    tests = [rows["shortfall"] > 0, rows["shortfall_full_reval"] > 0, is_unknown(rows)]
    sizes = [rows[name].fillna(0) for name in ("shortfall", "shortfall_full_reval", "shortfall_with_unpriced")]
    rank, size = np.select(tests, range(len(tests)), len(tests)), np.select(tests, sizes)
    order = np.lexsort((-rows["liquidity_demand"], rows["liquid_assets_bp"].abs(), -size, rank))
    return rows.assign(outcome=np.array([SHORT, IF_REVALUED, NOT_KNOWN, MEETS])[rank], size=size).iloc[order]


def _whole(values: Any) -> list[Any]:
    """Rounded away from zero, so that no shortfall vanishes. Unknown is null."""
    values = np.asarray(values, float)
    known = np.isfinite(values)
    rounded = np.where(known, np.copysign(np.ceil(np.abs(values)), values), 0).astype(np.int64)
    return (rounded if known.all() else np.where(known, rounded.astype(object), np.array(None))).tolist()


def _texts(values: pd.Series) -> list[str]:
    return values.where(values.notna(), "").tolist()


def _calls(results: Results, leis: pd.Index) -> list[list[list[Any]]]:
    calls = results["calls"][results["calls"]["fund_lei"].isin(leis)]
    name = calls["counterparty_name"].where(calls["counterparty_name"].notna(), calls["counterparty_lei"])
    calls = calls.assign(name=name, total=calls[CALLS].sum(axis=1)).query("total > 0")
    calls = calls.sort_values("total", ascending=False, kind="stable").groupby("fund_lei").head(_MOST_CALLS)
    by_fund: dict[str, list[list[Any]]] = {lei: [] for lei in leis}
    for lei, party, total in zip(calls["fund_lei"], _texts(calls["name"]), _whole(calls["total"] / 1e3), strict=True):
        by_fund[lei].append([party, total])
    return list(by_fund.values())


def fund_data(results: Results) -> dict[str, Any]:
    """Amounts are in thousands. Funds come worst first, and `detail` covers the first of them."""
    funds, outcomes = results["funds"].set_index("fund_lei"), results["outcomes"]
    scenarios = pd.Index(results["sector_summary"]["scenario"])
    cells = scenarios.get_indexer(outcomes["scenario"]), funds.index.get_indexer(outcomes["fund_lei"])
    grids = {name: np.full((len(scenarios), len(funds)), np.nan) for name in _OUTCOME + _DETAIL}
    for name, grid in grids.items():
        grid[cells] = outcomes[name].to_numpy(float) / 1e3
    gaps, verdicts = has_gaps(funds).to_numpy(), outcomes["verdict"]
    unknown = np.zeros((len(scenarios), len(funds)), int)
    unknown[cells] = np.where(verdicts.isna(), gaps[cells[1]], verdicts == "unknown")
    demand, selling, short, short_in_full = (np.nan_to_num(grids[name]).max(axis=0) for name in _OUTCOME)
    order = np.lexsort((-demand, -selling, -unknown.max(axis=0), -short_in_full, -short))
    funds, detailed = funds.iloc[order], order[: max(MOST_DETAILED // len(scenarios), 1)]
    reverse = results["reverse_stress"].set_index("fund_lei").reindex(funds.index)
    texts = {
        "name": funds["fund_name"].where(funds["fund_name"].notna(), funds.index.to_series()),
        "lei": pd.Series("" if results.anonymous else funds.index, funds.index),
        "manager": named(funds, "manager_name", "manager_lei"),
        "domicile": funds["domicile"],
        "warnings": funds["data_warnings"],
    }
    return {
        "currency": results.currency,
        "scenarios": list(scenario_labels(results).values()),
        "worst": scenarios.get_loc(results.worst["scenario"]),
        **{name: _texts(values) for name, values in texts.items()},
        **{name: _whole(funds[name] / 1e3) for name in ("nav", "cash", "mmf", "unpriced_notional")},
        # Towards zero: a fund that breaks at 299.6bp must not read as 300.
        **{name: _whole(np.trunc(reverse[name])) for name in _POINTS},
        "unpriced_trades": _whole(funds["unpriced_trades"]),
        "unknown": unknown[:, order].tolist(),
        "gaps": gaps[order].astype(int).tolist(),
        "under_buffer": _whole(reverse["meets_yield_buffer"].eq(False).fillna(False)),
        **{name: _whole(grids[name][:, order]) for name in _OUTCOME},
        "detail": {name: _whole(grids[name][:, detailed]) for name in _DETAIL},
        "calls": _calls(results, funds.index[: len(detailed)]),
    }
