"""Many scenarios to fund shortfalls, beside as many QuantLib passes. Run `python -m benchmarks.shocks [LAKE]`.

With no lake, it makes the demo's. Each side starts with its trades built. QuantLib values only the swaps, under a
parallel shock, which costs it no more than a shaped one. It is timed on PASSES passes, which all cost the same.
"""

import resource
from collections.abc import Sequence

import numpy as np
import QuantLib as ql

import liqstress
from benchmarks.demo_book import on_demo_lake, swap_rows, with_pillars_on_days
from benchmarks.harness import Timing, print_limit, print_ratio, print_timing, require_equal, timed
from liqstress.api.book import Book
from liqstress.pricing.swaps import compile_swaps
from liqstress.scenarios.moves import moves_of
from liqstress.scenarios.scenario import Scenario, parallel
from tests.support.books import table_of
from tests.support.quantlib_oracle import oracle_for
from tests.support.quantlib_scenarios import shaped_values

PARALLEL, SHAPED, PASSES, TARGET = 500, 2_000, 10, 1_000
TENORS = (1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40)


def shaped_scenarios() -> list[Scenario]:
    """Each moves four curves by a random level, and a random walk along the tenors."""
    rng, sizes = np.random.default_rng(0), {"swap": 80, "nominal": 80, "real": 80, "inflation": 20}

    def shape(size: float) -> dict[int, float]:
        return dict(zip(TENORS, rng.normal(0, size) + rng.normal(0, size / 6, len(TENORS)).cumsum(), strict=True))

    return [Scenario(name=f"{n:04}", **{kind: shape(size) for kind, size in sizes.items()}) for n in range(SHAPED)]


def require_exact(book: Book, scenarios: Sequence[Scenario], swaps: list[dict]) -> None:
    """Swap values against QuantLib's, and the shortfalls of many scenarios against those of a few."""
    market, table, some = with_pillars_on_days(book.market), table_of(swaps), scenarios[:: len(scenarios) // 2]
    compiled = compile_swaps(table, market)
    ours = compiled.exposure().pnl_of_many(moves_of([*some, *scenarios[-100:]], market))
    gaps = [
        compiled.value
        + ours[:, at]
        - shaped_values(
            swaps,
            market,
            *(lambda years, k=kind, s=each: s.shift_bp(k, "GBP", years) for kind in ("swap", "inflation")),
        )
        for at, each in enumerate(some)
    ]
    require_equal((np.abs(gaps) / table["notional"].to_numpy()).max(), 1e-8, "of notional, from QuantLib")
    apart, together = book.stress(some), book.stress(scenarios)
    found = together[together["scenario"].isin(apart["scenario"])]
    gaps = [np.abs(found[name].to_numpy() - apart[name]) / apart["nav"] for name in ("liquidity_demand", "shortfall")]
    require_equal(np.max(gaps), 1e-9, "of NAV, from those scenarios by themselves")


def compare(location: str) -> None:
    book = liqstress.open_lake(location).book()
    kinds = {"parallel": [parallel(bp) for bp in range(1, PARALLEL + 1)], "shaped": shaped_scenarios()}
    ours = {kind: timed(lambda each=each: len(book.stress(each)), runs=9) for kind, each in kinds.items()}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    swaps = swap_rows(book)
    with oracle_for(with_pillars_on_days(book.market)) as oracle:
        instruments = [oracle.instrument(terms) for terms in swaps]
        passes = timed(lambda: oracle.values(instruments, range(1, PASSES)), runs=3)
    for kind, scenarios in kinds.items():
        print(f"{len(scenarios):,} {kind} scenarios to the shortfalls of {len(book.funds):,} funds, on one core")
        theirs = Timing([seconds * len(scenarios) / PASSES for seconds in passes.seconds], None)
        print_timing("liqstress", ours[kind])
        print_timing(f"QuantLib {ql.__version__}", theirs)
        require_exact(book, scenarios, swaps)
        print_ratio(ours[kind], theirs, TARGET)
    print_limit("The process's peak memory", peak, 1, "GB")


if __name__ == "__main__":
    on_demo_lake(compare)
