"""The banks' view: what each group calls, and how much of it falls on funds that are short."""

import numpy as np
import pandas as pd

from liqstress.monitor import parties
from liqstress.stress.verdicts import at_peak

_CALLS = ["margin_call", "collateral_call", "initial_margin_call", "repo_repaid"]


def dealer_calls(
    calls: pd.DataFrame, shortfalls: pd.DataFrame, funds: pd.DataFrame, entities: pd.DataFrame, directory: pd.DataFrame
) -> pd.DataFrame:
    fund_leis, scenarios = pd.Index(funds["fund_lei"]), shortfalls.drop_duplicates("scenario")
    names = pd.Index(scenarios["scenario"])

    def cells(rows: pd.DataFrame) -> np.ndarray:
        return fund_leis.get_indexer(rows["fund_lei"]) * len(names) + names.get_indexer(rows["scenario"])

    size = len(fund_leis) * len(names)
    short = np.zeros((size, 2))
    short[cells(shortfalls)] = at_peak(shortfalls)[["shortfall", "shortfall_cash_mmf"]].to_numpy(float)
    counterparty, leis = pd.factorize(calls["counterparty_lei"], use_na_sentinel=False)
    group_of, groups = pd.factorize(parties.parents(leis, funds, entities), sort=True)
    group, cell = group_of[counterparty], cells(calls)

    total = sum(calls[name].to_numpy(float) for name in _CALLS)
    called, demand = total > 0, np.bincount(cell, total, size)[cell]
    is_short = short[cell, 0] > 0
    amounts = {
        "margin_call": calls["margin_call"].to_numpy(float),
        "collateral_call": calls["collateral_call"].to_numpy(float),
        "total_call": total,
        "call_on_funds_short": total * is_short + 0 * short[cell, 0],
        "call_on_funds_short_cash_mmf": total * (short[cell, 1] > 0) + 0 * short[cell, 1],
        "unmet_call": short[cell, 0] * total / np.where(called, demand, 1),
    }
    row, rows = group * len(names) + cell % len(names), len(groups) * len(names)
    figures = {name: np.bincount(row, values, rows) for name, values in amounts.items()}
    # A fund that faces two banks of one group is one fund.
    once = np.flatnonzero(called)[np.unique((group * size + cell)[called], return_index=True)[1]]
    figures["funds_called"] = np.bincount(row[once], minlength=rows)
    figures["funds_short"] = np.bincount(row[once[is_short[once]]], minlength=rows)

    known = directory.reindex(groups)
    labels = {"counterparty_lei": groups, "counterparty_name": known["name"], "counterparty_country": known["country"]}
    return pd.DataFrame(
        {name: np.repeat(np.asarray(values), len(names)) for name, values in labels.items()}
        | {name: np.tile(scenarios[name].to_numpy(), len(groups)) for name in ("scenario", "shock_bp")}
        | figures
    )
