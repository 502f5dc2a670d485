"""Scenarios from two days' curves."""

import numpy as np

from liqstress.dates.days import to_date
from liqstress.errors import InputError
from liqstress.market.curves import Curve
from liqstress.market.snapshot import Market
from liqstress.scenarios.scenario import Scenario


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
    proxied, still, taken = [], [], set()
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
                taken.add(curve)
                proxied += [f"{currency} {kind} by {curve}"] * (curve != curves[0])
            else:
                still.append(f"{currency} {kind}")
    start, end = to_date(before.day), to_date(after.day)
    if not shifts["swap"]:
        raise InputError(f"{start} and {end} have no swap or nominal curve in common. Choose other dates.")
    description = f"The moves from {start} to {end}." + (f" Proxied: {', '.join(proxied)}." if proxied else "")
    description += f" Not moved, for want of a curve: {', '.join(still)}." if still else ""
    facts = {"name": f"{start}..{end}", "description": description, "dated": str(end), "source": "The market files"}
    own = {name: moves[name] for name in before.indices if name in moves and name not in taken}
    currencies = sorted(shifts["swap"], key=lambda currency: currency != "GBP")
    return Scenario.model_validate({**facts, **shifts, "curves": own, "currencies": currencies})
