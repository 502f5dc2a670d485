"""Every pair of values of two scenario fields."""

from collections.abc import Iterable, Mapping
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

from liqstress.errors import InputError, unknown
from liqstress.scenarios.arithmetic import SHIFTS
from liqstress.scenarios.scenario import Funding, Scenario
from liqstress.validation import validated

MOST_POINTS = 10_000
_KEYED = (*SHIFTS, "fx", "curves")
FIELDS = ("shock_bp", *_KEYED, "volatility_bp", *Funding.model_fields)


class Axis(NamedTuple):
    """`key` is the currency or index that the values are for, if the field has several."""

    column: str
    field: str
    key: str | None
    values: list[float]


def axes_from(given: Mapping[str, Any], currency: str) -> list[Axis]:
    """`fx` with no currency named is of `currency`."""
    axes = []
    for field, values in given.items():
        if field not in FIELDS:
            raise unknown("scenario field", field, FIELDS)
        if isinstance(values, Mapping) and field in _KEYED:
            axes += [Axis(f"{field}_{key}".lower(), field, key, _numbers(field, each)) for key, each in values.items()]
        else:
            axes.append(Axis(field, field, currency if field == "fx" else None, _numbers(field, values)))
    if len(axes) != 2:
        raise InputError(f"A grid takes two scenario fields, not {len(axes)}: say shock_bp=[100, 200], fx=[0, -10].")
    if (points := len(axes[0].values) * len(axes[1].values)) > MOST_POINTS:
        raise InputError(
            f"{axes[0].column} and {axes[1].column} make {points:,} points, over the limit of {MOST_POINTS:,}."
        )
    return axes


def _numbers(field: str, given: Any) -> list[float]:
    values = list(given) if isinstance(given, Iterable) else []
    if not values or not all(isinstance(value, Real) and not isinstance(value, bool) for value in values):
        raise InputError(f"{field} takes a list of numbers, such as [0, 10, 20].")
    return sorted(set(map(float, values)))


def scenarios_on(
    axes: list[Axis], currencies: tuple[str, ...], base: Scenario | None
) -> dict[tuple[float, ...], Scenario]:
    found = {}
    for point in product(*(axis.values for axis in axes)):
        fields: dict[str, Any] = {"currencies": currencies}
        for axis, value in zip(axes, point, strict=True):
            fields[axis.field] = value if axis.key is None else {**fields.get(axis.field, {}), axis.key: value}
        scenario = validated(Scenario, fields, "Bad argument")
        name = ", ".join(f"{axis.column}={value:.10g}" for axis, value in zip(axes, point, strict=True))
        # A horizon is no amount, so an axis of them sets it.
        horizon = {term: getattr(scenario, term) for term in fields.keys() & {"repo_horizon_days"}}
        total = scenario if base is None else base.model_copy(update=horizon) + scenario
        found[point] = total.model_copy(update={"name": name})
    return found
