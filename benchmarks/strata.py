"""The repricer beside OpenGamma Strata, from trade terms to values. Run `python -m benchmarks.strata`.

Needs Maven and a JDK. Each side starts from a ready market and the terms as rows. Strata resolves each swap once and
prices it under six providers; the first runs warm the JVM, and the median counts.
"""

import argparse
import csv
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks.harness import Timing, print_ratio, print_timing, require_equal, timed, use_one_core
from liqstress.market.curves import Curve
from liqstress.market.snapshot import Market
from tests.support.books import TODAY, repriced, synthetic_market, table_of, typical_book

HARNESS = Path(__file__).with_suffix("")
SHOCKS_BP = (-100, 50, 100, 200, 300)
TARGET = 10
RPI_LAG_MONTHS, LAST_YEAR = 2, 120
TERMS = "index receives_fixed notional effective_date maturity_date fixed_rate_pct fixed_frequency".split()


def log_growth(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """Years and rate times years. A far node carries on the last forward rate, so Strata never extrapolates."""
    years, growth = np.r_[0, curve.tenors], np.r_[0, curve.tenors * curve.rates]
    last_forward = np.diff(growth)[-1] / np.diff(years)[-1]
    return np.r_[years, LAST_YEAR], np.r_[growth, growth[-1] + last_forward * (LAST_YEAR - years[-1])]


def market_files(market: Market) -> dict[str, Iterable]:
    sonia, rpi = market.fixings["SONIA"], market.fixings["UK_RPI"]
    months = rpi.days.astype("M8[D]").astype("M8[M]")
    past, published = sonia.days < market.day, months <= np.datetime64(TODAY, "M") - RPI_LAG_MONTHS
    month_ends = (months[published] + 1).astype("M8[D]") - 1
    years, growth = log_growth(market.curves["SONIA"])
    factors = [np.exp(-growth - years * size / 1e4) for size in (0, *SHOCKS_BP)]
    rpi_years, inflation = log_growth(market.curves["UK_RPI"])
    levels = rpi.values[published][-1] * np.exp(inflation)
    return {
        "discount_factors": zip(years, *factors, strict=True),
        "rpi_levels": zip(12 * rpi_years - RPI_LAG_MONTHS, levels, strict=True),
        "sonia_fixings": zip(sonia.days[past].astype("M8[D]"), sonia.values[past] / 100, strict=True),
        "rpi_fixings": zip(month_ends, rpi.values[published], strict=True),
    }


def strata_timing(swaps: list[dict], market: Market, runs: int) -> Timing[np.ndarray]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = market_files(market) | {"swaps": ([terms[key] for key in TERMS] for terms in swaps)}
        for stem, rows in files.items():
            with (folder / f"{stem}.csv").open("w", newline="") as file:
                csv.writer(file).writerows(rows)
        jars = folder / "classpath"
        maven = ["mvn", "--batch-mode", "--quiet", "--file", str(HARNESS / "pom.xml"), "dependency:build-classpath"]
        subprocess.run([*maven, f"-Dmdep.outputFile={jars}"], check=True, stdout=sys.stderr)
        java = ["java", "-Xms1g", "-XX:+UseSerialGC", "-cp", jars.read_text(), str(HARNESS / "Reprice.java")]
        seconds = subprocess.check_output([*java, name, str(TODAY), str(runs)], text=True)
        return Timing(list(map(float, seconds.split())), np.loadtxt(folder / "values.csv", delimiter=","))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--swaps", type=int, default=9_400)
    parser.add_argument("--runs", type=int, default=12)
    options = parser.parse_args()
    if not shutil.which("mvn"):
        sys.exit("This benchmark fetches Strata with Maven. Install Maven and a JDK.")
    use_one_core()
    market, swaps = synthetic_market(), typical_book(options.swaps)
    table = table_of(swaps)
    print(f"{len(swaps):,} synthetic swaps from terms to values, base and {len(SHOCKS_BP)} shocks, on one core")
    ours = timed(lambda: repriced(table_of(swaps), market, SHOCKS_BP), options.runs)
    print_timing("liqstress", ours)
    theirs = strata_timing(swaps, market, options.runs)
    print_timing("Strata", theirs)
    gaps = np.abs(ours.result - theirs.result) / table["notional"].to_numpy()[:, None]
    require_equal(gaps.max(), 1e-8, "of notional")
    print_ratio(ours, theirs, TARGET)


if __name__ == "__main__":
    main()
