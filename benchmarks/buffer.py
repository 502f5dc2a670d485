"""`liqstress buffer` on a lake of many runs, beside a lake of one. Run `python -m benchmarks.buffer`.

The further runs are copies of one, a commit each, in the tables that the command reads.
"""

import datetime as dt
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from benchmarks.harness import print_limit, require_count
from benchmarks.processes import medians, print_usage, run_module, run_stage
from liqstress.lake.register import find_run
from liqstress.lake.schemas import RUNS
from liqstress.lake.store import Store
from liqstress.lake.unpublished import _ALWAYS_FILLED

RUNS_HELD, TARGET = 250, 2
TABLES = {"clean/funds", "results/reverse_stress"}.union(*_ALWAYS_FILLED)


def add_earlier_days(store: Store, count: int) -> None:
    run = find_run(store)
    tables = {name: store.read(name, run.run_id) for name in TABLES}
    for day in pd.bdate_range(end=run.as_of_date - dt.timedelta(1), periods=count).date:
        run_id = f"{day:%Y%m%d}T000000-000000"
        key = {"as_of_date": str(day), "run_id": run_id}
        for name, rows in tables.items():
            store.commit(name, key, [store.add_file(name, key, [rows])])
        copy = replace(run, as_of_date=day, run_id=run_id, ingest_id=run_id)
        store.commit("runs", {}, [store.add_file("runs", {}, [pa.Table.from_pylist([copy.row()], RUNS)])])


def main() -> None:
    print("liqstress buffer on 366 synthetic funds, by the clock", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_module("liqstress", "sample", folder / "data")
        run_stage("run", folder / "data", folder / "lake", spark={"engine": "sail"})
        lakes = {1: folder / "lake", RUNS_HELD: shutil.copytree(folder / "lake", folder / "many")}
        add_earlier_days(Store(lakes[RUNS_HELD]), RUNS_HELD - 1)
        one, many = medians(
            5,
            *(
                lambda _, runs=runs: run_module(
                    "liqstress", "buffer", "--lake", lakes[runs], "--to", folder / f"{runs}.csv"
                )
                for runs in lakes
            ),
        )
        print_usage("One run", one)
        print_usage(f"{RUNS_HELD} runs", many)
        few, all_days = (pd.read_csv(folder / f"{runs}.csv")["dates_averaged"].sum() for runs in lakes)
        require_count(all_days, few * RUNS_HELD, "observations")
        print_limit("Beside one run", many.seconds / one.seconds, TARGET)


if __name__ == "__main__":
    main()
