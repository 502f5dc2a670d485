"""500 shocks to fund shortfalls beside 500 QuantLib passes. Run `python -m benchmarks.shocks [LAKE]`.

With no lake, it makes the demo's. Each side starts with its swaps built. QuantLib only values them, and is timed on
PASSES of the 500 passes, which all cost the same.
"""

import numpy as np
import QuantLib as ql

import liqstress
from benchmarks.demo_book import on_demo_lake, swap_rows, with_pillars_on_days
from benchmarks.harness import Timing, print_ratio, print_timing, require_equal, timed
from tests.support.books import repriced, table_of
from tests.support.quantlib_oracle import oracle_for

SHOCKS_BP, PASSES, TARGET = range(1, 501), 20, 1000


def compare(location: str) -> None:
    lake = liqstress.open_lake(location)
    book = lake.book()
    print(f"{len(SHOCKS_BP)} shocks to the shortfalls of {len(book.funds):,} funds, on one core", flush=True)
    ours = timed(lambda: book.stress(SHOCKS_BP), runs=10)
    print_timing("liqstress", ours)

    some = SHOCKS_BP[:: len(SHOCKS_BP) // PASSES][1:]
    market, swaps = with_pillars_on_days(book.market), swap_rows(book)
    with oracle_for(market) as oracle:
        instruments = [oracle.instrument(terms) for terms in swaps]
        passes = timed(lambda: oracle.values(instruments, some), runs=2)
    theirs = Timing([seconds * len(SHOCKS_BP) / PASSES for seconds in passes.seconds], passes.result)
    print_timing(f"QuantLib {ql.__version__}", theirs)
    table = table_of(swaps)
    gaps = np.abs(repriced(table, market, some) - theirs.result) / table["notional"].to_numpy()[:, None]
    require_equal(gaps.max(), 1e-8, "of notional")
    together, apart = ours.result[ours.result["shock_bp"].isin(some)], book.stress(some)
    gap = np.abs(together["shortfall"].to_numpy() - apart["shortfall"]) / apart["nav"]
    require_equal(gap.max(), 1e-10, "of NAV, from those shocks by themselves")
    print_ratio(ours, theirs, TARGET)


if __name__ == "__main__":
    on_demo_lake(compare)
