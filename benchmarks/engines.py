"""The demo on Sail beside Apache Spark, and Sail's memory on a large run. Run `python -m benchmarks.engines`."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.cluster import require_equal
from benchmarks.harness import print_limit
from benchmarks.job import check_counts
from benchmarks.processes import print_usage, run_module, run_stage
from liqstress.lake.store import Store

SHARE_OF_TIME, GIGABYTES = 0.5, 6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", type=float, default=30, help="the scale at which to measure memory")
    scale = parser.parse_args().large
    print("The two engines, by the clock", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        demos = {e: run_module("liqstress", "demo", "--out", folder / e, "--engine", e) for e in ("spark", "sail")}
        for engine, usage in demos.items():
            print_usage(f"liqstress demo, {engine}", usage)
        print(f"  Results equal: {require_equal(folder / 'sail', folder / 'spark')} tables")
        print_limit("Sail beside Apache Spark", demos["sail"].seconds / demos["spark"].seconds, SHARE_OF_TIME)
        run_module("liqstress", "sample", folder / "data", "--scale", scale)
        large = run_stage("run", folder / "data", folder / "lake", spark={"engine": "sail"})
        print_usage(f"Sail, scale {scale:g}", large)
        check_counts(folder / "data", Store(folder / "lake"))
        print_limit("Peak memory", large.peak("total"), GIGABYTES, "GB")


if __name__ == "__main__":
    main()
