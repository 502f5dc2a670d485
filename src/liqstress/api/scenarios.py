"""Turns what users write for a shock into scenarios."""

import logging
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from liqstress.api.history import History
from liqstress.dates.parsing import parse_date
from liqstress.errors import InputError, unknown
from liqstress.scenarios.history import daily, historical
from liqstress.scenarios.library import built_in, built_in_scenarios
from liqstress.scenarios.scenario import UNNAMED, Scenario
from liqstress.validation import read_yaml, shock_named, validated

ShockLike = float | str | os.PathLike[str] | Scenario | Mapping[str, Any]
Past = Callable[[], History]
log = logging.getLogger("liqstress")


def scenarios_from(
    given: Any, currencies: Sequence[str], past: Past | None = None, known: Sequence[Scenario] = ()
) -> list[Scenario]:
    """A number is a parallel shock to `currencies`. Text is a name, `DATE..DATE`, `DATE..DATE/daily` or a YAML file."""
    several = isinstance(given, Iterable) and not isinstance(given, Scenario | Mapping | str)
    found: dict[str, Scenario] = {}
    for item in given if several else [given]:
        if isinstance(item, str | os.PathLike):
            scenarios = [each for each in known if each.name == item] or _named(os.fspath(item), currencies, past)
        else:
            scenarios = [_stated(item, currencies)]
        for scenario in scenarios:
            if scenario.name == UNNAMED and UNNAMED in found:
                scenario = scenario.model_copy(update={"name": f"{UNNAMED}-{len(found) + 1}"})
            if found.setdefault(scenario.name, scenario) != scenario:
                raise InputError(f"Two different scenarios are called '{scenario.name}'. Rename one.")
    if not found:
        raise InputError("There is nothing to run: give at least one shock.")
    return list(found.values())


def one_scenario(given: Any, currencies: Sequence[str], past: Past | None = None) -> Scenario:
    scenarios = scenarios_from(given, currencies, past)
    if len(scenarios) > 1:
        raise InputError(f"Give one shock here, such as '{scenarios[0].name}', not {len(scenarios)}.")
    return scenarios[0]


def _stated(item: Any, currencies: Sequence[str]) -> Scenario:
    if isinstance(item, Real) and not isinstance(item, bool):
        item = {"shock_bp": float(item), "currencies": currencies}
    return validated(Scenario, item, "Bad scenario")


def _named(name: str, currencies: Sequence[str], past: Past | None) -> list[Scenario]:
    if (size := shock_named(name)) is not None:
        return [_stated(size, currencies)]
    if found := built_in(name):
        return found
    if dates := re.fullmatch(r"(\d[\d-]+)\.\.(\d[\d-]+)(/daily)?", name):
        if past is None:
            raise InputError(f"'{name}' needs the curve files. Use it in a run, or on a book.")
        start, end = parse_date(dates[1]), parse_date(dates[2])
        if dates[3]:
            scenario = daily(past().between(start, end, with_ends=True), currencies)
        else:
            scenario = historical(*past().on(start, end))
        if re.search("Proxied|Not moved", str(scenario.description)):
            log.warning(scenario.description)
        return [scenario]
    if Path(name).suffix.lower() in (".yaml", ".yml", ".json") or Path(name).is_file():
        return _in_file(name)
    raise unknown("scenario", name, {part for key in built_in_scenarios() for part in (key, key.partition("/")[0])})


def _in_file(path: str) -> list[Scenario]:
    """One scenario, or a list of them, bare or under `scenarios`."""
    content = read_yaml(path)
    if isinstance(content, Mapping) and content.keys() == {"scenarios"}:
        content = content["scenarios"]
    entries = content if isinstance(content, list) else [content]
    if not entries or not all(entries) or not all(isinstance(entry, Mapping) for entry in entries):
        raise InputError(f"{path} must hold a scenario, as lines such as 'shock_bp: 100', or a list of them.")
    names = [Path(path).stem + (f"/{number}" if len(entries) > 1 else "") for number in range(1, len(entries) + 1)]
    return [_written({"name": name, **entry}, path) for name, entry in zip(names, entries, strict=True)]


def _written(entry: Mapping[str, Any], path: str) -> Scenario:
    """An unfinished scenario would run, and show every fund as safe."""
    scenario: Scenario = validated(Scenario, entry, path)
    if "shock_bp" in entry and scenario.shock_bp is None:
        raise InputError(f"{path}: shock_bp is blank. Give it in basis points, or remove the line.")
    if scenario.shock_bp is None and scenario.is_plain and scenario.funding is None and not scenario.days:
        raise InputError(f"{path}: '{scenario.name}' changes nothing. Give it a move, such as 'shock_bp: 100'.")
    return scenario
