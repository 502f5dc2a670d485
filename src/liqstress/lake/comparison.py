"""Two runs side by side."""

import logging
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from liqstress.errors import SetupError
from liqstress.lake.integrity import require_whole
from liqstress.lake.reference_data import SMALL_TABLES, read_small_tables, reference_data_from
from liqstress.lake.register import Run
from liqstress.lake.selection import select
from liqstress.lake.store import Store
from liqstress.monitor.attribution import Restress, undone
from liqstress.monitor.changes import RunFigures, fund_changes
from liqstress.positions.arranged import ReferenceData


def figures_of(store: Store, run: Run) -> RunFigures:
    shortfalls, reverse = (
        select(store, run, name).whole().to_pandas() for name in ("fund_shortfalls", "reverse_stress")
    )
    return RunFigures(run.run_id, run.as_of_date, shortfalls, reverse, run.manifest | {"version": run.code_version})


def changes_since(
    store: Store, before: Run, after: RunFigures, later: Callable[[], tuple[ReferenceData, Restress]]
) -> pd.DataFrame:
    """The rows of `fund_changes`. `later` gives the later run's reference data, and a way to stress its positions."""

    def undo(has_other_settings: bool) -> dict[str, pd.DataFrame] | None:
        try:
            require_whole(store, before, [f"clean/{name}" for name in SMALL_TABLES])
            then = reference_data_from(read_small_tables(store, before.ingest_id), before.as_of_date)
            now, restress = later()
        except SetupError as error:
            logging.getLogger("liqstress").warning("The changes are not split into their five parts. %s", error)
            return None
        return undone(restress, (then, before.manifest), (now, after.manifest), has_other_settings)

    return fund_changes(figures_of(store, before), after, undo)


def differences(before: Run, after: Run) -> Iterator[tuple[str, Any, Any]]:
    """What went into one run and not the other: its name, and its value in each."""
    old, new = dict(_ingredients(before)), dict(_ingredients(after))
    for name in {**old, **new}:
        if old.get(name) != new.get(name):
            yield name, old.get(name), new.get(name)


def _ingredients(run: Run) -> Iterator[tuple[str, Any]]:
    yield "date", str(run.as_of_date)
    yield "code", run.code_version
    yield "engine", run.engine
    yield from flattened(run.manifest["settings"])
    for scenario in run.manifest.get("scenarios", ()):
        yield f"scenario {scenario['name']}", scenario
    for file in run.manifest["inputs"]:
        yield f"input {file['name']}", file.get("fingerprint") or "no fingerprint"


def flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, list) and len(value) == 1 and isinstance(value[0], Mapping):
            value = value[0]
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
