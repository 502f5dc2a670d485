"""Results with nobody named. Text is dropped unless this file says that it stays or what replaces it."""

import re
import secrets
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from liqstress.lake.results import RESULT_TABLES
from liqstress.report.html.source import Results
from liqstress.scenarios.library import built_in_scenarios

# Columns in which liqstress writes only its own codes.
_CODES = set(
    "currency direction bond_model measure share_of market level kind product index maturity_band change "
    "main_cause dataset warning reason rule data_warnings verdict caveat".split()
)
_IDENTIFIERS = ("fund_lei", "manager_lei", "counterparty_lei", "holder_lei", "lei")
_NAME_FROM = {
    "fund_name": "fund_lei",
    "counterparty_name": "counterparty_lei",
    "manager_name": "manager_lei",
    "name": "lei",
}
_FIGURES = {field.name for schema in RESULT_TABLES.values() for field in schema if field.type != "string"}
_FIGURES |= {"count_all", "as_of_date"}
# Settings that validation confines to numbers, dates, currencies and fixed choices.
_SETTINGS = (
    "reporting_currency shocked_currencies bond_model netting fallback_bond_years rate_floor reverse similarity "
    "second_round curve_date basis_model funding_spread_bp euribor_fallback_bp currency_aggregation limits "
    "default_volatility_bp ladder"
).split()
_MOVES = "currencies rates swap nominal real inflation basis fx".split()


def anonymised(results: Results) -> Results:
    aliases, scenarios = _aliases(results), _scenario_names(results["sector_summary"]["scenario"])
    tables = {name: _rebuilt(rows, aliases, scenarios) for name, rows in results.tables.items()}
    for name in tables.keys() - {"sector_summary"}:
        # Stored order follows the LEIs, and would show through wherever figures tie.
        tables[name] = tables[name].sample(frac=1, random_state=np.random.default_rng(), ignore_index=True)
    settings = results.manifest["settings"]
    manifest = {
        "settings": {name: settings[name] for name in _SETTINGS if name in settings}
        | {"funds": {"narrowed": any(settings["funds"].values())}},
        "scenarios": [
            _numbers(each)
            | {name: each[name] for name in _MOVES if name in each}
            | {"name": scenarios[each["name"]], "days": [{}] * len(each.get("days", ()))}
            for each in results.manifest["scenarios"]
        ],
        "breaches": [_numbers(breach) | {"limit": breach["limit"]} for breach in results.manifest["breaches"]],
    }
    return replace(results, tables=tables, manifest=manifest, anonymous=True)


def _numbers(facts: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in facts.items() if isinstance(value, int | float)}


def _aliases(results: Results) -> dict[str, str]:
    def found(*columns: str) -> set[str]:
        return {lei for rows in results.tables.values() for c in columns if c in rows for lei in rows[c].unique()}

    aliases: dict[str, str] = {}
    kinds = {"Fund": found("fund_lei"), "Manager": found("manager_lei"), "Counterparty": found(*_IDENTIFIERS[2:])}
    for kind, leis in kinds.items():
        new = [lei for lei in leis if pd.notna(lei) and lei not in aliases]
        secrets.SystemRandom().shuffle(new)
        aliases |= {lei: f"{kind} {number}" for number, lei in enumerate(new, 1)}
    return aliases


def _scenario_names(names: Iterable[str]) -> dict[str, str]:
    return {name: name if public_scenario(name) else f"Scenario {number}" for number, name in enumerate(names, 1)}


def public_scenario(name: str) -> bool:
    return name in built_in_scenarios() or bool(re.fullmatch(r"parallel[+-][\d.]{1,12}bp", name))


def _rebuilt(rows: pd.DataFrame, aliases: dict[str, str], scenarios: dict[str, str]) -> pd.DataFrame:
    lookup = pd.Series(aliases, dtype=object)

    def column(name: str) -> Any:
        if name in _FIGURES or name in _CODES:
            return rows[name]
        if name == "scenario":
            return rows[name].map(scenarios).astype(object)
        source = _NAME_FROM.get(name, name)
        return rows[source].map(lookup).astype(object) if source in _IDENTIFIERS and source in rows else None

    return pd.DataFrame({name: column(name) for name in rows}, index=rows.index)
