"""What Spark did in a run, from its event log."""

import json
from collections.abc import Iterator
from pathlib import Path

_ROW_METRICS = ("number of output rows", "records read")


def logging_to(folder: Path) -> dict[str, str]:
    """Spark's settings for one plain log in a new folder."""
    folder.mkdir()
    return {
        "spark.eventLog.enabled": "true",
        "spark.eventLog.dir": folder.as_uri(),
        "spark.eventLog.compress": "false",
        "spark.eventLog.rolling.enabled": "false",
    }


def events(folder: Path, *kinds: str) -> Iterator[dict]:
    (log,) = folder.glob("[!.]*")
    with log.open(encoding="utf-8") as lines:
        yield from (event for event in map(json.loads, lines) if event["Event"].endswith(kinds))


def _nodes(plan: dict) -> Iterator[dict]:
    yield plan
    for child in plan["children"]:
        yield from _nodes(child)


def _plan_nodes(folder: Path, name: str) -> Iterator[dict]:
    for event in events(folder, "SQLExecutionStart", "SQLAdaptiveExecutionUpdate"):
        yield from (node for node in _nodes(event["sparkPlanInfo"]) if node["nodeName"].startswith(name))


def pushed_filters(folder: Path) -> set[str]:
    """What each Parquet scan was asked to filter by."""
    return {node["metadata"]["PushedFilters"] for node in _plan_nodes(folder, "Scan parquet")}


def most_rows_from_a_shuffle(folder: Path) -> int:
    tasks = (event["Task Metrics"] for event in events(folder, "TaskEnd") if "Task Metrics" in event)
    return max(task["Shuffle Read Metrics"]["Total Records Read"] for task in tasks)


def _row_counters(node: dict) -> set[int]:
    """The node's own, or for one that counts no rows, such as a sort, those of what feeds it."""
    own = {metric["accumulatorId"] for metric in node["metrics"] if metric["name"] in _ROW_METRICS}
    return own or {counter for child in node["children"] for counter in _row_counters(child)}


def most_rows_through_python(folder: Path) -> int:
    """In either direction, since a row that goes in can be a packed batch of many."""
    nodes = (node for arrow in _plan_nodes(folder, "MapInArrow") for node in (arrow, *arrow["children"]))
    counters = {counter for node in nodes for counter in _row_counters(node)}
    updates = (update for event in events(folder, "TaskEnd") for update in event["Task Info"]["Accumulables"])
    return max(int(update["Update"]) for update in updates if update["ID"] in counters)
