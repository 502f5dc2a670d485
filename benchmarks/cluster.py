"""Checks that a standalone cluster, one that loses an executor, Spark Connect and S3 all give the same results."""

import argparse
import json
import os
import shutil
import signal
import site
import subprocess
import sys
import tempfile
import time
import venv
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.s3_emulator import BUCKET, connector_jars, emulated_s3, objects, upload
from benchmarks.spark_servers import WORKERS, CheckFailed, Child, connect_server, spark_submit, standalone, started
from liqstress.errors import LiqstressError
from liqstress.sample.flat_files import write_flat
from liqstress.sample.sector import SAMPLE_DATE, generate

PROJECT = Path(__file__).resolve().parents[1]
_CLI = "from liqstress.cli import main; main()"
# The driver would do all of a small delivery by itself.
AS_IF_LARGE = """
from liqstress.pipeline import clean, parts
from liqstress.pipeline.ingest import reading
reading.MOST_DRIVER_BYTES = clean.MOST_DRIVER_ROWS = -1
parts.ROWS_PER_PART = 2000
"""


@dataclass(frozen=True)
class Trial:
    folder: Path
    data: Path
    date: str
    package: Path
    python: Path

    def options(self, name: str, *wanted: str) -> list[str]:
        values = {"data": self.data, "date": self.date, "lake": self.folder / f"{name}-lake", "out": self.folder / name}
        return [f"--{option}={values[option]}" for option in wanted or values]


def build_package(folder: Path) -> Path:
    """The wheel, named .zip because Spark puts no .whl on the executors' path."""
    subprocess.run([sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", folder, PROJECT], check=True)
    return next(folder.glob("liqstress-*.whl")).rename(folder / "liqstress.zip")


def python_without_liqstress(folder: Path) -> Path:
    """Has the dependencies but not the editable install, so code and package data can only come from the wheel."""
    venv.create(folder, symlinks=True)
    packages = next(folder.glob("lib/python*/site-packages"))
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()), encoding="utf-8")
    python = folder / "bin/python"
    if subprocess.run([python, "-I", "-c", "import liqstress"], capture_output=True).returncode == 0:
        raise CheckFailed("liqstress is installed, and could hide the shipped copy. Install it with --editable.")
    return python


@contextmanager
def submitted(trial: Trial, master: str, job: str, options: list[str]) -> Iterator[tuple[Child, Path]]:
    """A running job, and the folder of its event log."""
    events = trial.folder / f"{job}-events"
    events.mkdir()
    conf = {
        "spark.eventLog.enabled": "true",
        "spark.eventLog.dir": events.as_uri(),
        "spark.eventLog.compress": "false",
        "spark.eventLog.rolling.enabled": "false",
        "spark.eventLog.logBlockUpdates.enabled": "true",
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.cores.max": str(WORKERS),
    }
    script = trial.folder / f"{job}.py"
    script.write_text(AS_IF_LARGE + (PROJECT / f"jobs/{job}.py").read_text(encoding="utf-8"), encoding="utf-8")
    command = [*spark_submit(master, conf), "--py-files", str(trial.package), str(script), *options]
    with started(command, trial.folder / f"{job}.log", {"PYSPARK_PYTHON": str(trial.python)}) as child:
        yield child, events


def read_events(folder: Path, kind: str) -> list[dict[str, Any]]:
    *whole_lines, _ = next(folder.glob("app-*")).read_text(encoding="utf-8", errors="replace").split("\n")
    return [json.loads(line) for line in whole_lines if line.startswith(f'{{"Event":"SparkListener{kind}"')]


def cached_blocks(events: Path) -> dict[tuple[str, str], int]:
    """The bytes of each block that has been cached, by executor and block."""
    updates = (event["Block Updated Info"] for event in read_events(events, "BlockUpdated"))
    return {
        (update["Block Manager ID"]["Executor ID"], update["Block ID"]): size
        for update in updates
        if update["Block ID"].startswith("rdd_") and (size := update["Memory Size"] + update["Disk Size"])
    }


def run_embedded(trial: Trial) -> str:
    _run_cli(trial, "embedded", sys.executable, {})
    return "the tables to match"


def run_standalone(trial: Trial) -> str:
    shares = []
    with standalone(trial.folder) as (master, _):
        for job, wanted in {"ingest": ("data", "date", "lake"), "stress": ("date", "lake", "out")}.items():
            with submitted(trial, master, job, trial.options("standalone", *wanted)) as (child, events):
                child.finish()
            tasks = Counter(event["Task Info"]["Executor ID"] for event in read_events(events, "TaskEnd"))
            if len(tasks) < WORKERS:
                raise CheckFailed(f"Only one executor ran the tasks of {job}.")
            shares.append(f"{job} ran {' + '.join(map(str, tasks.values()))} tasks")
    return ", ".join(shares)


def run_with_a_kill(trial: Trial) -> str:
    """Strikes as repricing starts, when the clean trades are cached."""
    with ExitStack() as running:
        master, workers = running.enter_context(standalone(trial.folder))
        child, events = running.enter_context(submitted(trial, master, "quarterly", trial.options("killed")))
        child.wait_until(lambda: "Repricing" in child.output() and bool(cached_blocks(events)))
        before = cached_blocks(events)
        victim, _ = max(before, key=before.__getitem__)
        for process in (member for worker in workers for member in worker.family() if member.name() == "java"):
            if f" --executor-id {victim} " in " ".join(process.cmdline()):
                process.kill()
        for each in (child, *workers):
            each.require_loopback()
        child.finish()
    if victim not in {event["Executor ID"] for event in read_events(events, "ExecutorRemoved")}:
        raise CheckFailed(f"Spark never lost executor {victim}.")
    after = cached_blocks(events)
    lost = {block for executor, block in after if executor == victim}
    rebuilt = lost & {block for executor, block in after.keys() - before.keys() if executor != victim}
    if not rebuilt:
        raise CheckFailed(f"No block of executor {victim} was needed again, so the kill proves nothing.")
    return f"the executor had cached {len(lost)} blocks, and {len(rebuilt)} were computed again"


def run_connect(trial: Trial) -> str:
    shipped = {"PYTHONPATH": str(trial.package), "PYSPARK_PYTHON": str(trial.python)}
    with connect_server(trial.folder, shipped) as address:
        _run_cli(trial, "connect", trial.python, shipped | {"SPARK_REMOTE": address})
    return "through SPARK_REMOTE"


def run_on_s3(trial: Trial) -> str:
    """S3 is also the default file system, on which a bare local path would be looked for."""
    settings, lake = trial.folder / "s3.yaml", f"s3://{BUCKET}/the lake"
    jars = os.pathsep.join(map(str, connector_jars()))
    conf = {"spark.driver.extraClassPath": jars, "spark.hadoop.fs.defaultFS": f"s3a://{BUCKET}"}
    settings.write_text(json.dumps({"spark": {"engine": "spark", "conf": conf}}), encoding="utf-8")

    def command(*arguments: object) -> None:
        words = [sys.executable, "-c", AS_IF_LARGE + _CLI, *map(str, arguments), f"--lake={lake}"]
        with started(words, trial.folder / f"s3-{arguments[0]}.log", {}) as child:
            child.finish()

    with emulated_s3(trial.folder):
        data = upload(trial.data, f"s3a://{BUCKET}/in/{trial.date} final")
        command("run", f"--data={data}", f"--config={settings}", *trial.options("s3", "date", "out"))
        command("export", "fund_shortfalls", f"--to={trial.folder / 's3/fund_shortfalls.csv'}")
        held = len(objects(lake))
        command("prune", "--before=2100-01-01")
        if left := [name for name in objects(lake) if "run_id=" in name]:
            raise CheckFailed(f"A prune left {left[0]}.")
    return f"a prune left no run's file among {held} objects"


def _run_cli(trial: Trial, name: str, python: str | Path, variables: Mapping[str, str]) -> None:
    script = _CLI if name == "embedded" else AS_IF_LARGE + _CLI
    with started(
        [python, "-c", script, "run", "--engine=spark", *trial.options(name)], trial.folder / f"{name}.log", variables
    ) as child:
        child.finish()


def require_equal(out: Path, expected: Path) -> int:
    """Returns how many tables agree. Sums taken in another order differ in their last digits."""
    tables = sorted(expected.glob("*.csv"))
    if not tables:
        raise CheckFailed(f"{expected} holds no CSV to compare with.")
    for table in tables:
        try:
            pd.testing.assert_frame_equal(_in_order(out / table.name), _in_order(table), rtol=1e-9, atol=1e-6)
        except (AssertionError, FileNotFoundError) as error:
            raise CheckFailed(f"{out / table.name} differs from {table}: {error}") from None
    return len(tables)


def _in_order(table: Path) -> pd.DataFrame:
    rows = pd.read_csv(table, low_memory=False).drop(columns=["run_id", "previous_run_id"], errors="ignore")
    keys = sorted(rows.columns, key=lambda name: rows[name].dtype.kind == "f")
    return rows.loc[rows.round(4).sort_values(keys).index].reset_index(drop=True)


def prove(folder: Path, data: Path | None, date: str | None, expected: Path | None) -> None:
    if data is None:
        data = folder / "data"
        write_flat(generate(), data)
    package, python = build_package(folder), python_without_liqstress(folder / "python")
    trial = Trial(folder, data, date or SAMPLE_DATE.isoformat(), package, python)
    runs: dict[str, Callable[[Trial], str]] = {} if expected else {"embedded": run_embedded}
    runs |= {"standalone": run_standalone, "killed": run_with_a_kill, "connect": run_connect, "s3": run_on_s3}
    for name, run in runs.items():
        start = time.monotonic()
        outcome = f"{run(trial)}; {time.monotonic() - start:.0f} s"
        if name != "embedded":
            outcome += f"; {require_equal(folder / name, expected or folder / 'embedded')} tables equal"
        print(f"{name}: {outcome}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=_absolute, help="the inputs; default: a synthetic sample")
    parser.add_argument("--date", help="their valuation date")
    parser.add_argument("--expected", type=_absolute, help="an earlier run's --out folder; default: run embedded")
    parser.add_argument("--out", type=_absolute, help="a new folder that keeps the results, lakes and logs")
    given = parser.parse_args()
    if bool(given.data) != bool(given.date):
        parser.error("give both the data and its date, or neither")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the servers are stopped.
    folder = given.out or Path(tempfile.mkdtemp(prefix="liqstress-cluster-"))
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=not given.out)
        prove(folder, given.data, given.date, given.expected)
    except (CheckFailed, LiqstressError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(f"Interrupted. The logs are in {folder}.")
    if not given.out:
        shutil.rmtree(folder)


def _absolute(path: str) -> Path:
    return Path(path).expanduser().absolute()


if __name__ == "__main__":
    main()
