"""What must hold for any book of swaps."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from liqstress.dates.day_counts import DAY_COUNTS
from liqstress.pricing.exposure import exposure_of
from liqstress.pricing.flows import Failures
from liqstress.pricing.swap_terms import SwapTerms
from liqstress.pricing.swaps import swap_flows
from tests.support.books import awkward_book, parallel_shocks, repriced, synthetic_market, table_of

MARKET = synthetic_market()
SHOCKS_BP = (-200, 300)
books = st.integers(0, 10_000).map(lambda seed: awkward_book(12, seed=seed, day_counts=list(DAY_COUNTS)))
quick = settings(max_examples=20)


def values(swaps):
    return repriced(table_of(swaps), MARKET, SHOCKS_BP)


@quick
@given(books, st.floats(0.01, 100))
def test_linear_in_notional(swaps, factor):
    scaled = [{**terms, "notional": factor * terms["notional"]} for terms in swaps]
    assert values(scaled) == pytest.approx(factor * values(swaps), abs=1e-3)


@quick
@given(books)
def test_sides_cancel(swaps):
    other_side = [{**terms, "receives_fixed": not terms["receives_fixed"]} for terms in swaps]
    assert values(swaps) + values(other_side) == pytest.approx(0, abs=1e-6)


@quick
@given(books, st.permutations(range(12)), st.integers(0, 12))
def test_order_and_chunking_of_rows_are_irrelevant(swaps, order, cut):
    shuffled = [swaps[row] for row in order]
    table = pa.concat_tables([table_of(shuffled[:cut]), table_of(shuffled[cut:])])
    assert repriced(table, MARKET, SHOCKS_BP) == pytest.approx(values(swaps)[order], abs=1e-6)


def test_a_scenario_gives_the_same_alone_as_among_many():
    table, sizes = table_of(awkward_book(12)), range(-350, 350, 10)
    alone = np.column_stack([repriced(table, MARKET, (size,))[:, 1] for size in sizes])
    assert repriced(table, MARKET, sizes)[:, 1:] == pytest.approx(alone, abs=1e-6)


def floating_legs(swaps, by_period):
    blocks = swap_flows(SwapTerms(table_of(swaps)), MARKET, Failures(len(swaps)), by_period)
    blocks = [block for block in blocks if block.rate_years is None]
    legs, totals = exposure_of(blocks, MARKET), np.zeros((len(swaps), 1 + len(SHOCKS_BP)))
    owners = np.concatenate([block.swaps for block in blocks])
    np.add.at(totals, owners, np.column_stack([legs.values(), legs.pnl(parallel_shocks(MARKET, SHOCKS_BP))]))
    return totals, sum(len(block.paid) for block in blocks)


@quick
@given(books)
def test_flows_by_period_add_up_to_the_telescoped_value(swaps):
    (by_period, many_flows), (telescoped, few_flows) = floating_legs(swaps, True), floating_legs(swaps, False)
    assert many_flows > few_flows
    assert by_period == pytest.approx(telescoped, abs=1e-11)
