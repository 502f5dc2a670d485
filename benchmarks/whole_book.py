"""Every product and kind of scenario, at the study's size and at ten times it. Run `python -m benchmarks.whole_book`.

The synthetic sector has FX, options, bond derivatives and holdings. Sail's fixed cost hides less of the growth.
"""

import json
import tempfile
from pathlib import Path

from benchmarks.harness import print_limit, require_count
from benchmarks.job import check_counts
from benchmarks.processes import print_usage, run_module, run_stage
from liqstress.lake.register import find_run
from liqstress.lake.store import Store

GROWTH, FUNDS, PATH, DAYS = 10, 366, "gilt-crisis-2022-daily", 16
EVERYTHING = {"name": "everything", "shock_bp": 200, "fx": {"GBP": -10}, "volatility_bp": 50}


def main() -> None:
    print("The whole synthetic book under five shocks, a move of FX and volatility, and a path", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "moves.json").write_text(json.dumps(EVERYTHING))
        settings = {"shocks": [100, 150, 200, 250, 300], "scenarios": [str(folder / "moves.json"), PATH]}
        for scale in (1, GROWTH):
            run_module("liqstress", "sample", folder / f"data-{scale}", "--scale", scale)
        for engine in ("spark", "sail"):
            usages = []
            for scale in (1, GROWTH):
                data, lake = folder / f"data-{scale}", folder / f"{engine}-{scale}"
                usages.append(run_stage("run", data, lake, spark={"engine": engine}, **settings))
                print_usage(f"{engine}, scale {scale}", usages[-1])
                check_counts(data, Store(lake))
                ladder = find_run(Store(lake)).manifest["tables"]["results/fund_ladder"]
                require_count(ladder["rows"], FUNDS * scale * DAYS, "days of funds")
            small, large = usages
            print_limit("Time", large.seconds / small.seconds, GROWTH)
            print_limit("Memory", large.peak("total") / small.peak("total"), GROWTH)


if __name__ == "__main__":
    main()
