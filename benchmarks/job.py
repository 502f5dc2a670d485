"""Whole runs beside a bare Spark start. Run `python -m benchmarks.job`.

Each figure is the wall time of a new process writing a new lake, so the machine should be idle.
"""

import argparse
import statistics
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import pyarrow.dataset as ds

from benchmarks.bare_spark import ROWS
from benchmarks.event_log import events, logging_to
from benchmarks.harness import print_limit, print_ratios, require_count
from benchmarks.processes import Usage, medians, print_usage, run_module, run_stage
from liqstress.lake.register import find_run
from liqstress.lake.store import Store

TIMES_BARE, ON_SAIL, WHEN_LARGE, GIGABYTES = 1.8, 0.6, 5.5, 6


def bare_start(table: Path, settings: str = "tuned") -> Usage:
    usage = run_module("benchmarks.bare_spark", settings, table)
    if ds.dataset(table).count_rows() != ROWS:
        sys.exit(f"  RESULTS DIFFER: bare Spark did not write {ROWS:,} rows")
    return usage


def check_counts(data: Path, store: Store) -> None:
    """Every line delivered is accounted for, and every clean swap and fund has a result in every scenario."""
    run = find_run(store)
    scenarios = len(run.manifest["scenarios"])
    rows = {table: written["rows"] for table, written in run.manifest["tables"].items()}
    files = store.read("clean/files", run.run_id).to_pandas().set_index("dataset")
    judged = files.loc[["emir", "sftr"], ["used", "out_of_scope", "superseded", "rejected"]].to_numpy().sum()
    require_count(judged, records_in(data, "emir") + records_in(data, "sftr"), "trade records accounted for")
    require_count(rows["results/swap_values"], files.loc[["emir"], "used"].sum() * scenarios, "swap values")
    require_count(rows["results/fund_shortfalls"], records_in(data, "aifmd") * scenarios, "fund results")


def records_in(data: Path, dataset: str) -> int:
    return sum(path.read_bytes().count(b"\n") - 1 for path in (data / dataset).iterdir())


def describe(name: str, usage: Usage, data: Path, lake: Path) -> None:
    print_usage(name, usage)
    stages = find_run(Store(lake)).manifest["seconds"]
    print("    The first run's stages:")
    for stage, seconds in stages.items():
        print(f"    {stage:<32}{seconds:>7.1f} s")
    check_counts(data, Store(lake))


def count_jobs(folder: Path) -> None:
    """In a run of its own, because logging takes time."""
    log = folder / "events"
    run_stage("run", folder / "data", folder / "logged-lake", spark={"conf": logging_to(log)})
    jobs, tasks = (sum(1 for _ in events(log, kind)) for kind in ("JobStart", "TaskEnd"))
    print(f"  {jobs:,} Spark jobs and {tasks:,} tasks, in a second run with the event log on", flush=True)


def time_large(name: str, data: Path, folder: Path, rounds: int) -> None:
    """Each run is set beside the mean of the bare starts just before and after it."""
    bare, runs = [bare_start(folder / "before").seconds], []
    for number in range(rounds):
        runs.append(run_stage("run", data, folder / f"large-{number}"))
        bare.append(bare_start(folder / f"after-{number}").seconds)
    describe(name, runs[0], data, folder / "large-0")
    around = list(map(statistics.mean, pairwise(bare)))
    print_ratios("Beside bare Spark with our settings", [run.seconds for run in runs], around, WHEN_LARGE)
    print_limit("Peak memory of all its processes, in any run", max(run.peak("total") for run in runs), GIGABYTES, "GB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", type=float, default=100, help="the scale of the large run; 0 for none")
    parser.add_argument("--rounds", type=int, default=3, help="how many runs to take the median of")
    options = parser.parse_args()
    print("Whole runs on a synthetic sector, by the clock", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_module("liqstress", "sample", data := folder / "data")
        bare, on_spark, on_sail = medians(
            options.rounds,
            lambda number: bare_start(folder / f"bare-{number}"),
            lambda number: run_stage("run", data, folder / f"spark-{number}"),
            lambda number: run_stage("run", data, folder / f"sail-{number}", spark={"engine": "sail"}),
        )
        print_usage("Bare Spark, with our settings", bare)
        print_usage("Bare Spark, with its own, once", bare_start(folder / "bare", "default"))
        for engine, usage, target in (("spark", on_spark, TIMES_BARE), ("sail", on_sail, ON_SAIL)):
            describe(f"Scale 1, {engine}", usage, data, folder / f"{engine}-0")
            run_module("liqstress", "verify", "--lake", folder / f"{engine}-0")
            print("  Results equal: liqstress verify finds no difference")
            print_limit("Beside bare Spark with our settings", usage.seconds / bare.seconds, target)
        count_jobs(folder)
        if options.large:
            run_module("liqstress", "sample", data := folder / "large", "--scale", options.large)
            time_large(f"Scale {options.large:g}, spark", data, folder, options.rounds)


if __name__ == "__main__":
    main()
