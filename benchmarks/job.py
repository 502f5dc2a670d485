"""A whole run beside a bare Spark start, and a large run beside a small one. Run `python -m benchmarks.job`.

Each figure is the wall time of one new process writing a new lake, so the machine should be idle.
"""

import argparse
import tempfile
from pathlib import Path

import pyarrow.dataset as ds

from benchmarks.bare_spark import ROWS
from benchmarks.event_log import events, logging_to
from benchmarks.harness import print_limit, require_count
from benchmarks.processes import Usage, print_usage, run_module, run_stage
from liqstress.lake.register import find_run
from liqstress.lake.store import Store

TIMES_BARE, TIMES_SMALL, GIGABYTES = 2.5, 4, 6


def bare_start(folder: Path, settings: str) -> Usage:
    table = folder / f"bare-{settings}"
    usage = run_module("benchmarks.bare_spark", settings, table)
    print_usage(f"Bare Spark, {settings} settings", usage)
    require_count(ds.dataset(table).count_rows(), ROWS, "rows written")
    return usage


def check_counts(data: Path, store: Store) -> None:
    """Every line delivered is accounted for, and every clean swap and fund has a result in every scenario."""
    run = find_run(store)
    scenarios = len(run.manifest["scenarios"])
    rows = {table: written["rows"] for table, written in run.manifest["tables"].items()}
    files = store.read("clean/files", run.run_id).to_pandas().set_index("dataset")
    judged = files.loc[["emir", "sftr"], ["used", "out_of_scope", "superseded", "rejected"]].to_numpy().sum()
    require_count(judged, records_in(data, "emir") + records_in(data, "sftr"), "trade records accounted for")
    require_count(rows["results/swap_values"], files.loc["emir", "used"] * scenarios, "swap values")
    require_count(rows["results/fund_shortfalls"], records_in(data, "aifmd") * scenarios, "fund results")


def records_in(data: Path, dataset: str) -> int:
    (path,) = (data / dataset).iterdir()
    with path.open("rb") as lines:
        return sum(1 for _ in lines) - 1


def sample_run(folder: Path, scale: float) -> Usage:
    data, lake = folder / "data", folder / "lake"
    run_module("liqstress", "sample", data, "--scale", scale)
    usage = run_stage("run", data, lake)
    print_usage(f"liqstress run, scale {scale:g}", usage)
    store = Store(lake)
    stages = find_run(store).manifest["seconds"]
    for stage, seconds in (stages | {"Outside these stages": usage.seconds - sum(stages.values())}).items():
        print(f"    {stage:<32}{seconds:>7.1f} s")
    print(f"    {len(list(lake.rglob('_delta_log/*.json')))} Delta commits")
    check_counts(data, store)
    return usage


def count_jobs(folder: Path) -> None:
    """In a run of its own, because logging takes time."""
    log = folder / "events"
    run_stage("run", folder / "data", folder / "logged-lake", spark={"conf": logging_to(log)})
    jobs, tasks = (sum(1 for _ in events(log, kind)) for kind in ("JobStart", "TaskEnd"))
    print(f"  {jobs:,} Spark jobs and {tasks:,} tasks, in a second run with the event log on", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", type=float, default=1, help="the scale to set beside bare Spark")
    parser.add_argument("--large", type=float, default=100, help="the scale to set beside the small one; 0 for none")
    options = parser.parse_args()
    print("Whole runs on a synthetic sector, by the clock", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        bare = {settings: bare_start(folder, settings) for settings in ("default", "tuned")}
        small = sample_run(folder, options.small)
        run_module("liqstress", "verify", "--lake", folder / "lake")
        print("  Results equal: liqstress verify finds no difference")
        for settings, usage in bare.items():
            print_limit(f"Beside bare Spark with {settings} settings", small.seconds / usage.seconds, TIMES_BARE)
        count_jobs(folder)
        if options.large:
            large = sample_run(folder / "large", options.large)
            print_limit(f"Beside scale {options.small:g}", large.seconds / small.seconds, TIMES_SMALL)
            print_limit("Peak memory of all its processes", large.peak("total"), GIGABYTES, "GB")


if __name__ == "__main__":
    main()
