"""The built-in scenarios, and historical ones from two days' curves."""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import yaml

from liqstress.dates.days import to_date
from liqstress.errors import InputError
from liqstress.market.curves import Curve
from liqstress.market.snapshot import Market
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


@cache
def built_in_scenarios() -> dict[str, Scenario]:
    scenarios: list[Scenario] = []
    for name, entry in yaml.safe_load(files(__package__).joinpath("library.yaml").read_text(encoding="utf-8")).items():
        entry["dated"] = str(entry["dated"])
        sizes = entry.pop("irrbb_sizes", None)
        scenarios += _irrbb(name, sizes, **entry) if sizes else [Scenario(name=name, **entry)]
    return {scenario.name: scenario for scenario in scenarios}


def built_in(name: str) -> list[Scenario]:
    """One scenario, or a family such as `irrbb-2016`; empty if there is none of that name."""
    return [each for key, each in built_in_scenarios().items() if name.lower() in (key, key.partition("/")[0])]


def _move(before: Curve, after: Curve) -> dict[float, float]:
    tenors = np.union1d(before.tenors, after.tenors)
    # Beyond the tenors that both days quote, a move would be one of extrapolation.
    tenors = np.unique(
        np.clip(tenors, max(before.tenors[0], after.tenors[0]), min(before.tenors[-1], after.tenors[-1]))
    )
    return dict(
        zip(tenors.tolist(), (1e4 * (after.zero_rate(tenors) - before.zero_rate(tenors))).tolist(), strict=True)
    )


def _less(move: dict[float, float], other: dict[float, float]) -> dict[float, float]:
    return {tenor: float(np.interp(tenor, list(move), list(move.values()))) - bp for tenor, bp in other.items()}


def historical(before: Market, after: Market) -> Scenario:
    """The change in each zero curve. A yield that either day lacks takes its neighbour's move, and says so."""
    moves = {
        name: _move(before.curves[name], after.curves[name]) for name in before.curves.keys() & after.curves.keys()
    }
    shifts: dict[str, dict[str, dict[float, float]]] = {kind: {} for kind in ("swap", "nominal", "real", "inflation")}
    proxied, still = [], []
    with_bonds = {name[:3] for name in moves if name[3:] == "_NOMINAL"}
    quoted = {index.currency for name, index in before.indices.items() if name in {*before.curves, *after.curves}}
    for currency in sorted(with_bonds | quoted):
        indices = {name: index for name, index in before.indices.items() if index.currency == currency}
        swap, nominal, real = [i.discount_curve for i in indices.values()], f"{currency}_NOMINAL", f"{currency}_REAL"
        choices = {"swap": [*swap, nominal], "nominal": [nominal, *swap], "real": [real, nominal, *swap]}
        if prices := [name for name, index in indices.items() if index.kind == "inflation"]:
            choices["inflation"] = [*prices, f"{nominal} less {real}"]
            if nominal in moves and real in moves:
                moves[choices["inflation"][-1]] = _less(moves[nominal], moves[real])
        for kind, curves in choices.items():
            if curve := next((name for name in curves if name in moves), None):
                shifts[kind][currency] = moves[curve]
                proxied += [f"{currency} {kind} by {curve}"] * (curve != curves[0])
            else:
                still.append(f"{currency} {kind}")
    start, end = to_date(before.day), to_date(after.day)
    if not shifts["swap"]:
        raise InputError(f"{start} and {end} have no swap or nominal curve in common. Choose other dates.")
    description = f"The moves from {start} to {end}." + (f" Proxied: {', '.join(proxied)}." if proxied else "")
    description += f" Not moved, for want of a curve: {', '.join(still)}." if still else ""
    facts = {"name": f"{start}..{end}", "description": description, "dated": str(end), "source": "The market files"}
    return Scenario.model_validate({**facts, **shifts, "currencies": sorted(shifts["swap"], key=lambda c: c != "GBP")})
