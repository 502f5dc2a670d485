"""A run's outcome as JSON, for schedulers."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from liqstress.lake.register import Run
from liqstress.lake.selection import select
from liqstress.lake.store import Store
from liqstress.report.export import private_file


def summary_of(store: Store, run: Run) -> dict[str, Any]:
    scenarios = select(store, run, "sector_summary").whole().drop_columns(["as_of_date", "run_id"])
    return {
        "alarms": run.alarms,
        "run_id": run.run_id,
        "as_of_date": run.as_of_date,
        "status": "limit_breached" if run.limits_breached else "done",
        "engine": run.engine,
        "funds": run.funds,
        "priced_share": run.priced_share,
        "rejected_records": run.rejected_records,
        "breaches": run.manifest["breaches"],
        "accepted": run.manifest.get("accepted", []),
        "scenarios": scenarios.to_pylist(),
    }


def as_json(content: Any) -> str:
    return json.dumps(content, indent=2, default=str) + "\n"


def write_json(content: Any, path: Path) -> None:
    with private_file(path) as file:
        file.write(as_json(content).encode())


def severity(row: Mapping[str, Any]) -> tuple[float, float]:
    """Orders the rows of `sector_summary`. A path counts at its peak."""
    known = (amount for amount in (row["shortfall"], row["peak_shortfall"]) if amount and amount > 0)
    return max(known, default=0.0), row["liquidity_demand"]
