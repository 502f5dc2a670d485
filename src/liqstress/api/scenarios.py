"""Turns what users write for a shock into scenarios."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from liqstress.errors import InputError
from liqstress.stress.scenario import Scenario
from liqstress.validation import validated

ShockLike = float | Scenario | Mapping[str, Any]


def scenarios_from(given: ShockLike | Iterable[ShockLike], currencies: Sequence[str]) -> list[Scenario]:
    """A number is a parallel shock to `currencies`."""
    several = isinstance(given, Iterable) and not isinstance(given, Scenario | Mapping | str)
    found: dict[str, Scenario] = {}
    for item in given if several else [given]:  # type: ignore[union-attr]
        for scenario in _expanded(item, currencies):
            if found.get(scenario.name, scenario) != scenario:
                if scenario.name != "custom":
                    raise InputError(f"Two different scenarios are called '{scenario.name}'. Rename one.")
                scenario = scenario.model_copy(update={"name": f"custom-{len(found) + 1}"})
            found[scenario.name] = scenario
    if not found:
        raise InputError("There is nothing to run: give at least one shock.")
    return list(found.values())


def one_scenario(given: ShockLike, currencies: Sequence[str]) -> Scenario:
    scenarios = scenarios_from(given, currencies)
    if len(scenarios) > 1:
        raise InputError(f"Give one shock here, such as '{scenarios[0].name}', not {len(scenarios)}.")
    return scenarios[0]


def _expanded(item: Any, currencies: Sequence[str]) -> list[Scenario]:
    if isinstance(item, Real) and not isinstance(item, bool):
        item = {"shock_bp": float(item), "currencies": currencies}
    return [validated(Scenario, item, "Bad scenario")]
