"""Timing and printing shared by the benchmarks."""

import gc
import os
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

Result = TypeVar("Result")

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@dataclass(frozen=True)
class Timing(Generic[Result]):
    """Process CPU seconds of each run, which other work on the machine disturbs less than the clock."""

    seconds: list[float]
    result: Result

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)


def use_one_core() -> None:
    """Pins the process where the system allows. Thread pools are sized on import, so this may restart the program."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    if not _ONE_THREAD.items() <= os.environ.items():
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], {**os.environ, **_ONE_THREAD})


def timed(work: Callable[[], Result], runs: int) -> Timing[Result]:
    """Each run's result is freed off the clock, before the next run starts."""
    seconds = []
    results: list[Result] = []
    for _ in range(runs):
        results.clear()
        gc.collect()
        start = time.process_time()
        results.append(work())
        seconds.append(time.process_time() - start)
    return Timing(seconds, results[0])


def print_timing(name: str, timing: Timing) -> None:
    first, runs = timing.seconds[0], len(timing.seconds)
    print(f"  {name:<16}{timing.median * 1e3:>10,.1f} ms CPU  (median of {runs}; the first took {first * 1e3:,.1f})")


def print_ratio(ours: Timing, theirs: Timing, target: float) -> None:
    ratio = theirs.median / ours.median
    print(f"  {ratio:,.0f} times as fast; the target of {target:,.0f} is {'met' if ratio >= target else 'MISSED'}")


def require_equal(gap: float, tolerance: float, unit: str) -> None:
    """Exits with an error unless the gap is within tolerance, which NaN never is."""
    if not gap <= tolerance:
        sys.exit(f"  RESULTS DIFFER by {gap:.1e} {unit}; {tolerance:.0e} is allowed")
    print(f"  Results equal: the largest gap is {gap:.1e} {unit}; {tolerance:.0e} is allowed")


def require_count(found: int, expected: int, what: str) -> None:
    if found != expected:
        sys.exit(f"  RESULTS DIFFER: {found:,} {what}, and {expected:,} were expected")
    print(f"  Counts equal: {found:,} {what}")


def print_ratios(name: str, ours: Sequence[float], theirs: Sequence[float], limit: float) -> None:
    """Of times taken in turns, so that a busy spell on the machine slows both sides of a ratio."""
    ratios = [own / other for own, other in zip(ours, theirs, strict=True)]
    each = ", ".join(f"{own:.1f} / {other:.1f} s" for own, other in zip(ours, theirs, strict=True))
    print_limit(f"{name}, the median of {each}", statistics.median(ratios), limit)


def print_limit(name: str, figure: float, limit: float, unit: str = "times") -> None:
    print(f"  {name}: {figure:.2f} {unit}; the target of at most {limit:g} is {'met' if figure <= limit else 'MISSED'}")
