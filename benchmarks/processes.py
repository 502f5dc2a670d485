"""Wall time and memory of whole commands. Memory is proportional set size (PSS), which only Linux gives."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from liqstress.sample.sector import SAMPLE_DATE

# Reading a large process's PSS takes CPU from the command being timed.
_SECONDS_BETWEEN_SAMPLES = 1


@dataclass(frozen=True)
class Memory:
    """Gigabytes. In local mode the one JVM is both Spark's driver and its executor.

    `files` are those in the command's temporary folder. They are no part of `total`, but cost memory on a RAM disk.
    """

    driver: float
    jvm: float
    workers: list[float]
    files: float

    @property
    def total(self) -> float:
        return self.driver + self.jvm + sum(self.workers)

    @property
    def largest_worker(self) -> float:
        return max(self.workers, default=0)


@dataclass(frozen=True)
class Usage:
    seconds: float
    samples: list[Memory]

    def peak(self, part: str) -> float:
        return max(getattr(sample, part) for sample in self.samples)


def _gigabytes_in(folder: str) -> float:
    size = 0
    for parent, _, names in os.walk(folder):
        with suppress(FileNotFoundError):
            size += sum(Path(parent, name).lstat().st_size for name in names)
    return size / 1e9


def _memory(root: psutil.Process, scratch: str) -> Memory:
    driver, jvm, workers = 0.0, 0.0, []
    for process in [root, *root.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            size = process.memory_full_info().pss / 1e9
            if process is root:
                driver = size
            elif process.name() == "java":
                jvm = max(jvm, size)
            elif process.exe() == root.exe():  # A child that the JVM is starting shows the JVM's memory as its own.
                workers.append(size)
    return Memory(driver, jvm, workers, _gigabytes_in(scratch))


def run_module(module: str, *arguments: object) -> Usage:
    """Exits with the command's output if it fails."""
    command, samples = [sys.executable, "-m", module, *map(str, arguments)], []
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=output, stderr=output, env=os.environ | {"TMPDIR": scratch}) as child:
            root = psutil.Process(child.pid)
            while child.returncode is None:
                samples.append(_memory(root, scratch))
                with suppress(subprocess.TimeoutExpired):
                    child.wait(_SECONDS_BETWEEN_SAMPLES)
        seconds = time.perf_counter() - start
        if child.returncode:
            output.seek(0)
            sys.exit(f"{output.read()}\n  FAILED with status {child.returncode}: {' '.join(command)}")
    return Usage(seconds, samples)


def medians(rounds: int, *commands: Callable[[int], Usage]) -> list[Usage]:
    """Each command's middle run. They take turns, so that a busy spell slows them all. Each is told the round."""
    runs = [[command(number) for command in commands] for number in range(rounds)]
    return [sorted(own, key=lambda usage: usage.seconds)[rounds // 2] for own in zip(*runs, strict=True)]


def run_stage(stage: str, data: Path, lake: Path, **settings: object) -> Usage:
    """`liqstress run` or `ingest`."""
    config = lake.with_name(f"{lake.name}.yaml")
    config.write_text(json.dumps(settings | {"spark": {"engine": "spark"} | settings.get("spark", {})}))
    return run_module("liqstress", stage, "--date", SAMPLE_DATE, "--data", data, "--lake", lake, "--config", config)


def print_usage(name: str, usage: Usage) -> None:
    total, driver, jvm, files = map(usage.peak, ("total", "driver", "jvm", "files"))
    memory = f"peak GB: {total:.2f} in all, Python driver {driver:.2f}, JVM {jvm:.2f}; working files {files:.2f}"
    print(f"  {name:<30}{usage.seconds:>7.1f} s  ({memory})", flush=True)
