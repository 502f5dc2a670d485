"""The repricer beside QuantLib, from trade terms to values. Run `python -m benchmarks.repricer`.

Each side starts from a ready market and the same Python rows. liqstress's own data is in Arrow, so that is timed too.
"""

import numpy as np
import QuantLib as ql

from benchmarks.harness import print_ratio, print_timing, require_equal, timed, use_one_core
from tests.support.books import repriced, synthetic_market, table_of, typical_book
from tests.support.quantlib_oracle import oracle_for

SWAPS = 9_400
SHOCKS_BP = (-100, 50, 100, 200, 300)
TARGET_FROM_ARROW = 300


def main() -> None:
    use_one_core()
    market, swaps = synthetic_market(), typical_book(SWAPS)
    table = table_of(swaps)
    print(f"{SWAPS:,} synthetic swaps from terms to values, base and {len(SHOCKS_BP)} shocks, on one core", flush=True)
    ours = timed(lambda: repriced(table_of(swaps), market, SHOCKS_BP), runs=15)
    from_arrow = timed(lambda: repriced(table, market, SHOCKS_BP), runs=15)
    print_timing("liqstress", ours)
    print_timing("from Arrow", from_arrow)
    with oracle_for(market) as oracle:

        def build_and_value() -> tuple[np.ndarray, list]:
            instruments = [oracle.instrument(terms) for terms in swaps]
            # Handing the instruments back keeps their destruction out of QuantLib's time.
            return oracle.values(instruments, SHOCKS_BP), instruments

        theirs = timed(build_and_value, runs=5)
    print_timing(f"QuantLib {ql.__version__}", theirs)
    gaps = np.abs(ours.result - theirs.result[0]) / table["notional"].to_numpy()[:, None]
    require_equal(gaps.max(), 1e-8, "of notional")
    print(f"  From the same rows: {theirs.median / ours.median:,.0f} times as fast")
    print(f"  On each side's first call: {theirs.seconds[0] / ours.seconds[0]:,.0f} times as fast")
    print("  From Arrow:", end="")
    print_ratio(from_arrow, theirs, TARGET_FROM_ARROW)


if __name__ == "__main__":
    main()
