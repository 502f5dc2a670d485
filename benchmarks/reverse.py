"""The reverse test of every fund beside five QuantLib passes. Run `python -m benchmarks.reverse [LAKE]`.

With no lake, it makes the demo's. liqstress starts from a freshly loaded book, with nothing compiled. QuantLib's
instruments are built off the clock, so its time is valuation alone.
"""

import numpy as np
import QuantLib as ql

import liqstress
from benchmarks.demo_book import on_demo_lake, swap_rows, with_pillars_on_days
from benchmarks.harness import print_timing, require_equal, timed
from tests.support.books import repriced, table_of
from tests.support.quantlib_oracle import oracle_for

SHOCKS_BP = (100, 200, 300, 400)
RUNS = 5


def compare(location: str) -> None:
    lake = liqstress.open_lake(location)
    fresh = [lake.book() for _ in range(RUNS)]
    market, swaps = fresh[0].market, swap_rows(fresh[0])
    print(f"The reverse test of {len(fresh[0].funds):,} funds with {len(swaps):,} swaps, on one core", flush=True)
    ours = timed(lambda: fresh.pop().reverse(), RUNS)
    print_timing("liqstress", ours)
    with_loading = timed(lambda: lake.book().reverse(), RUNS)
    print_timing("  with loading", with_loading)

    market = with_pillars_on_days(market)
    with oracle_for(market) as oracle:
        instruments = [oracle.instrument(terms) for terms in swaps]
        theirs = timed(lambda: oracle.values(instruments, SHOCKS_BP), runs=3)
    print_timing(f"QuantLib {ql.__version__}", theirs)
    table = table_of(swaps)
    gaps = np.abs(repriced(table, market, SHOCKS_BP) - theirs.result) / table["notional"].to_numpy()[:, None]
    require_equal(gaps.max(), 1e-8, "of notional")
    for name, timing in (("From a loaded book", ours), ("With loading", with_loading)):
        ratio = timing.median / theirs.median
        print(
            f"  {name}: {ratio:.2f} of five passes' time; the target of under 1 is {'met' if ratio < 1 else 'MISSED'}"
        )


if __name__ == "__main__":
    on_demo_lake(compare)
