"""The built-in scenarios."""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import yaml

from liqstress.scenarios.scenario import Scenario

# Close enough that straight lines between them stay within 0.01bp of the formulae.
_IRRBB_TENORS = np.concatenate([np.arange(0, 8, 1 / 32), np.arange(8, 24, 1 / 8), np.arange(24, 61)])
# Each shape's multiples of the parallel, short and long shocks.
_IRRBB_SHAPES = {
    "parallel_up": (1, 0, 0),
    "parallel_down": (-1, 0, 0),
    "short_up": (0, 1, 0),
    "short_down": (0, -1, 0),
    "steepener": (0, -0.65, 0.9),
    "flattener": (0, 0.8, -0.6),
}


def _irrbb(name: str, sizes: dict[str, list[float]], **facts: Any) -> Iterator[Scenario]:
    short = np.exp(-_IRRBB_TENORS / 4)
    for shape, multiples in _IRRBB_SHAPES.items():
        rates: dict[str, Any] = {}
        for currency, size in sizes.items():
            level, at_short, at_long = np.multiply(multiples, size)
            curve = np.round(at_short * short + at_long * (1 - short), 4)
            rates[currency] = float(level) or dict(zip(_IRRBB_TENORS.tolist(), curve.tolist(), strict=True))
        description = f"The banking-book {shape.replace('_', ' ')} shock in {', '.join(sizes)}, with no floor."
        yield Scenario(name=f"{name}/{shape}", description=description, currencies=tuple(sizes), rates=rates, **facts)


def _days(tables: dict[str, dict[Any, list[float]]]) -> list[dict[str, Any]]:
    """From a table for each curve. Inflation is nominal less real."""
    tenors, days = {kind: rows.pop("tenors") for kind, rows in tables.items()}, []
    for date in tables["swap"]:
        day = {kind: dict(zip(tenors[kind], rows[date], strict=True)) for kind, rows in tables.items()}
        inflation = {tenor: round(day["nominal"][tenor] - real, 1) for tenor, real in day["real"].items()}
        days.append({**day, "inflation": inflation, "dated": date})
    return days


@cache
def built_in_scenarios() -> dict[str, Scenario]:
    scenarios: list[Scenario] = []
    for name, entry in yaml.safe_load(files(__package__).joinpath("library.yaml").read_text(encoding="utf-8")).items():
        entry["dated"] = str(entry["dated"])
        if tables := entry.pop("by_day", None):
            entry["days"] = _days(tables)
        sizes = entry.pop("irrbb_sizes", None)
        scenarios += _irrbb(name, sizes, **entry) if sizes else [Scenario(name=name, **entry)]
    return {scenario.name: scenario for scenario in scenarios}


def built_in(name: str) -> list[Scenario]:
    """One scenario, or a family such as `irrbb-2016`; empty if there is none of that name."""
    return [each for key, each in built_in_scenarios().items() if name.lower() in (key, key.partition("/")[0])]
