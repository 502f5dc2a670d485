"""The reverse test of every fund beside five QuantLib passes. Run `python -m benchmarks.reverse [LAKE]`.

With no lake, it makes the demo's. liqstress starts from a freshly loaded book, with nothing compiled. QuantLib's
instruments are built off the clock, so its time is valuation alone.
"""

import dataclasses
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import QuantLib as ql

import liqstress
from benchmarks.harness import print_timing, require_equal, timed, use_one_core
from liqstress.market.curves import Curve
from tests.support.books import repriced, table_of
from tests.support.quantlib_oracle import oracle_for

SHOCKS_BP = (100, 200, 300, 400)
RUNS = 5


def compare(location: str | Path) -> None:
    lake = liqstress.open_lake(location)
    fresh = [lake.book() for _ in range(RUNS)]
    market, swaps = fresh[0].market, fresh[0].swaps.to_dict("records")
    print(f"The reverse test of {len(fresh[0].funds):,} funds with {len(swaps):,} swaps, on one core", flush=True)
    ours = timed(lambda: fresh.pop().reverse(), RUNS)
    print_timing("liqstress", ours)
    with_loading = timed(lambda: lake.book().reverse(), RUNS)
    print_timing("  with loading", with_loading)

    # QuantLib's pillars are dates, so the check of values uses a curve with its pillars on whole days.
    sonia = market.curves["SONIA"]
    on_days = Curve(np.round(365 * sonia.tenors) / 365, sonia.rates)
    market = dataclasses.replace(market, curves={**market.curves, "SONIA": on_days})
    with oracle_for(market) as oracle:
        instruments = [oracle.instrument(terms) for terms in swaps]
        theirs = timed(lambda: oracle.values(instruments, SHOCKS_BP), runs=3)
    print_timing(f"QuantLib {ql.__version__}", theirs)
    table = table_of(swaps)
    gaps = np.abs(repriced(table, market, SHOCKS_BP) - theirs.result) / table["notional"].to_numpy()[:, None]
    require_equal(gaps.max(), 1e-8, "of notional")
    for name, timing in (("From a loaded book", ours), ("With loading", with_loading)):
        ratio = timing.best / theirs.best
        print(
            f"  {name}: {ratio:.2f} of five passes' time; the target of under 1 is {'met' if ratio < 1 else 'MISSED'}"
        )


def main() -> None:
    use_one_core()
    if len(sys.argv) > 1:
        compare(sys.argv[1])
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "liqstress", "demo", "--out", folder], check=True, stdout=sys.stderr)
        compare(Path(folder) / "lake")


if __name__ == "__main__":
    main()
