"""Every product and kind of scenario, at the study's size and at ten times it. Run `python -m benchmarks.whole_book`.

The synthetic sector has FX, options, bond derivatives and holdings.
"""

import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import print_limit, require_count
from benchmarks.job import check_counts
from benchmarks.processes import print_usage, run_module, run_stage
from liqstress.lake.register import find_run
from liqstress.lake.store import Store

GROWTH, FUNDS, PATH, DAYS = 10, 366, "gilt-crisis-2022-daily", 16
EVERYTHING = {"name": "everything", "shock_bp": 200, "fx": {"GBP": -10}, "volatility_bp": 50}


def print_growth(what: str, ratios: np.ndarray, limit: float) -> None:
    for name, ratio in zip(("Time", "Memory"), ratios, strict=True):
        print_limit(f"{name} {what}", ratio, limit)


def main() -> None:
    print("The whole synthetic book under five shocks, a move of FX and volatility, and a path", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "moves.json").write_text(json.dumps(EVERYTHING))
        settings = {"shocks": [100, 150, 200, 250, 300], "scenarios": [str(folder / "moves.json"), PATH]}

        def measured(engine: str, scale: int) -> np.ndarray:
            data, lake = folder / f"data-{scale}", folder / f"{engine}-{scale}"
            if not data.exists():
                run_module("liqstress", "sample", data, "--scale", scale)
            usage = run_stage("run", data, lake, spark={"engine": engine}, **settings)
            print_usage(f"{engine}, scale {scale}", usage)
            check_counts(data, Store(lake))
            ladder = find_run(Store(lake)).manifest["tables"]["results/fund_ladder"]
            require_count(ladder["rows"], FUNDS * scale * DAYS, "days of funds")
            return np.array([usage.seconds, usage.peak("total")])

        for engine in ("spark", "sail"):
            small, large = (measured(engine, scale) for scale in (1, GROWTH))
            print_growth("beside scale 1", large / small, GROWTH)
        # Fixed costs would hide quadratic growth from that ratio. Here it would give 2.7.
        added = (measured("sail", 2 * GROWTH) - large) / GROWTH
        print_growth("of each further fund, beside that of the earlier", added / ((large - small) / (GROWTH - 1)), 1.5)


if __name__ == "__main__":
    main()
