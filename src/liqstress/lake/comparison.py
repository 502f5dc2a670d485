"""Two runs side by side."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from liqstress.lake.integrity import require_whole
from liqstress.lake.register import Run
from liqstress.lake.selection import select
from liqstress.lake.store import Store
from liqstress.market.table import market_from
from liqstress.monitor.changes import RunFigures


def figures_of(store: Store, run: Run) -> RunFigures:
    shortfalls, reverse = (
        select(store, run, name).whole().to_pandas() for name in ("fund_shortfalls", "reverse_stress")
    )
    require_whole(store, run, ["clean/funds", "clean/market"])
    market = market_from(store.read("clean/market", run.ingest_id), run.as_of_date)
    funds = store.read("clean/funds", run.ingest_id, columns=["fund_lei", "base_currency"]).to_pandas().dropna()
    rates = market.exchange_rates(funds["base_currency"], run.manifest["settings"]["reporting_currency"])
    by_fund = pd.Series(rates, [funds["fund_lei"].to_numpy(), funds["base_currency"].to_numpy()])
    return RunFigures(
        run.run_id, run.as_of_date, shortfalls, reverse, by_fund, run.manifest | {"version": run.code_version}
    )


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
