"""Sums and multiples of scenarios, as the fields of a new one."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from liqstress.errors import InputError

if TYPE_CHECKING:
    from liqstress.scenarios.scenario import Move, Scenario

SHIFTS = ("rates", "swap", "nominal", "real", "inflation", "basis")
_Curve = dict[float, float]


def weighted_sum(terms: Sequence[tuple[float, "Scenario"]], name: str | None) -> dict[str, Any]:
    """Paths add day by day, and a shorter one, or an instant shock, holds its last move."""
    scenarios, named = [scenario for _, scenario in terms], {"name": name[:200]} if name else {}
    fields: dict[str, Any] = {
        term: sum(weight * getattr(scenario, term) for weight, scenario in terms)
        for term in type(scenarios[0]).model_fields
        if term.endswith("_pct") and any(getattr(scenario, term) for scenario in scenarios)
    }
    horizons = {each.repo_horizon_days for each in scenarios if _states_a_horizon(each)}
    if len(horizons) > 1:
        raise InputError("These scenarios have different repo_horizon_days, so they cannot be added.")
    fields |= {"repo_horizon_days": horizons.pop()} if horizons else {}
    if not (length := max(len(scenario.days) for scenario in scenarios)):
        fields |= _moves(terms)
        return fields if fields.keys() == {"shock_bp", "currencies"} else fields | named
    by_day = ([(w, each.days[day] if day < len(each.days) else each) for w, each in terms] for day in range(length))
    return fields | named | {"days": list(map(_moves, by_day))}


def _states_a_horizon(scenario: "Scenario") -> bool:
    is_used = scenario.repo_not_rolled_pct or scenario.haircut_rise_pct
    is_usual = scenario.repo_horizon_days == type(scenario).model_fields["repo_horizon_days"].default
    return not is_usual or bool(is_used and "repo_horizon_days" in scenario.model_fields_set)


def _moves(terms: Sequence[tuple[float, "Move"]]) -> dict[str, Any]:
    moves = [move for _, move in terms]
    currencies = next((move.currencies for move in moves if move.shock_bp), moves[0].currencies)
    shifts: dict[str, dict[str, list[tuple[float, _Curve]]]] = {kind: {} for kind in (*SHIFTS, "curves")}
    fx: dict[str, float] = {}
    for weight, move in terms:
        for kind, by_name in shifts.items():
            for key, curve in getattr(move, kind).items():
                by_name.setdefault(key, []).append((weight, curve))
        for currency in move.currencies if move.shock_bp and move.currencies != currencies else ():
            shifts["rates"].setdefault(currency, []).append((weight, {0.0: move.shock_bp or 0}))
        fx |= {currency: fx.get(currency, 0) + weight * change for currency, change in move.fx.items()}
    for move in moves:
        # Such a move stands in place of the others, so the sum would lose this scenario's.
        if (lost := shifts["curves"].keys() - move.curves.keys()) and move.largest_move_bp:
            raise InputError(f"Only one of these scenarios has a move under curves for {min(lost)}. Give both one.")
    fields = {kind: {key: _added(each) for key, each in by_name.items()} for kind, by_name in shifts.items()}
    others = fields | {"fx": fx, "volatility_bp": sum(weight * move.volatility_bp for weight, move in terms)}
    shock = sum(weight * (move.shock_bp or 0) for weight, move in terms if move.currencies == currencies)
    return {"currencies": currencies, "shock_bp": shock} | {name: value for name, value in others.items() if value}


def _added(curves: Sequence[tuple[float, _Curve]]) -> _Curve:
    """Exact, as each is linear between its tenors and flat outside them."""
    tenors = sorted({tenor for _, curve in curves for tenor in curve})
    total = np.sum([weight * np.interp(tenors, list(curve), list(curve.values())) for weight, curve in curves], axis=0)
    return dict(zip(tenors, total.tolist(), strict=True))
