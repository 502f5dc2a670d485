"""Stresses a run's positions again with what an earlier run had, one thing at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from liqstress.errors import InputError
from liqstress.market.snapshot import Market
from liqstress.positions.arranged import ReferenceData
from liqstress.scenarios.assumptions import Assumptions
from liqstress.scenarios.scenario import Scenario

# In the order that they are undone.
STEPS = ("from_settings", "from_exchange_rate", "from_market")
_QUOTES = ["yield_pct", "clean_price", "modified_duration", "convexity"]
Restress = Callable[[ReferenceData, Assumptions, Sequence[Scenario]], pd.DataFrame]


def recorded_assumptions(manifest: Mapping[str, Any]) -> Assumptions:
    settings = manifest["settings"]
    return Assumptions.model_validate({name: settings[name] for name in Assumptions.model_fields if name in settings})


def undone(
    restress: Restress,
    then: tuple[ReferenceData, Mapping[str, Any]],
    now: tuple[ReferenceData, Mapping[str, Any]],
    has_other_settings: bool,
) -> dict[str, pd.DataFrame] | None:
    """`fund_shortfalls` after each step that changes something, or None if the positions cannot be valued so.

    A run is its reference data and its record. What the earlier run lacks, such as a new curve, stays as it is.
    """
    (old, record), (new, manifest) = then, now
    names = {each["name"] for each in manifest["scenarios"]}
    scenarios = [Scenario.model_validate(each) for each in record["scenarios"] if each["name"] in names]
    at_old_rates = replace(new.market, per_eur={**new.market.per_eur, **old.market.per_eur})
    fixings = {**new.market.fixings, **(old.market.fixings if old.market.day == new.market.day else {})}
    on_old_curves = replace(at_old_rates, curves={**new.market.curves, **old.market.curves}, fixings=fixings)
    bonds, known = new.bonds.copy(), new.bonds["isin"].isin(old.bonds["isin"])
    bonds.loc[known, _QUOTES] = old.bonds.set_index("isin").loc[bonds["isin"][known], _QUOTES].to_numpy(float)
    steps = (
        (has_other_settings, new),
        (at_old_rates.per_eur != new.market.per_eur, replace(new, market=at_old_rates)),
        (
            not _is_same(on_old_curves, new.market) or not bonds.equals(new.bonds),
            replace(new, market=on_old_curves, bonds=bonds),
        ),
    )
    try:
        return {
            name: restress(reference, recorded_assumptions(record), scenarios)
            for name, (differs, reference) in zip(STEPS, steps, strict=True)
            if differs
        }
    except InputError:
        return None


def _is_same(one: Market, other: Market) -> bool:
    curves = (
        np.array_equal([c.tenors, c.rates], [other.curves[n].tenors, other.curves[n].rates])
        if n in other.curves
        else False
        for n, c in one.curves.items()
    )
    fixings = (np.array_equal(each.values, other.fixings_of(name).values) for name, each in one.fixings.items())
    return all(curves) and all(fixings)
