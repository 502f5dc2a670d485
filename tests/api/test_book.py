import subprocess
import sys

import pandas as pd
import pytest

from liqstress import InputError
from liqstress.lake.store import Store

BY_FUND = ["fund_shortfalls", "counterparty_calls", "swap_values"]


def assert_same_rows(ours, theirs):
    names = "fund_lei counterparty_lei trade_id scenario measure share_of share".split()
    keys = [name for name in names if name in theirs]
    assert len(ours)
    ours, theirs = (table.sort_values(keys, ignore_index=True) for table in (ours, theirs))
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9, atol=1e-4)


@pytest.fixture(scope="module")
def few(demo_book):
    """A fund with bonds but no collateral of its own, one with swaps and repos, and one with no swaps."""
    funds, repos, swapping = demo_book.funds, demo_book.repos, set(demo_book.swaps["fund_lei"])
    giving = set(repos["fund_lei"][repos["gives_collateral"]])
    holding = set(funds["fund_lei"][funds["sovereign_bonds"] > 0])
    return [min(holding & swapping - giving), min(giving & swapping), min(set(funds["fund_lei"]) - swapping)]


@pytest.mark.parametrize("table", [*BY_FUND, "sector_summary"])
def test_stress_gives_the_rows_of_the_spark_job(lake, demo_book, table):
    assert_same_rows(demo_book.stress(table=table), lake.table(table))


def test_reverse_gives_the_rows_of_the_spark_job(lake, demo_book):
    assert_same_rows(demo_book.reverse(), lake.table("reverse_stress"))
    assert_same_rows(demo_book.sector_reverse(), lake.table("sector_reverse_stress"))


@pytest.mark.parametrize("count", [1, 3])
def test_a_fund_has_the_same_figures_whichever_others_are_loaded(lake, few, count):
    book = lake.book(funds=few[:count])
    for name, rows in {**{name: book.stress(table=name) for name in BY_FUND}, "reverse_stress": book.reverse()}.items():
        whole = lake.table(name)
        assert_same_rows(rows, whole[whole["fund_lei"].isin(few[:count])])


def test_only_the_asked_funds_trades_are_read(lake, few, monkeypatch):
    read, seen = Store.read, {}

    def watched(store, table, *args, **kwargs):
        seen[table] = read(store, table, *args, **kwargs)
        return seen[table]

    monkeypatch.setattr(Store, "read", watched)
    lake.book(funds=few[1])
    for table in ("clean/swaps", "clean/repos"):
        assert set(seen[table]["fund_lei"].to_pylist()) == {few[1]}


def test_a_notebook_never_imports_pyspark(demo_lake):
    script = """
import sys, liqstress
book = liqstress.open_lake(sys.argv[1]).book()
swap = book.swaps.iloc[0]
book.stress([100, 175]), book.reverse(), book.explain(swap.fund_lei, 300), book.cashflows(swap.trade_id, 100)
assert not {"pyspark", "py4j", "delta"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script, demo_lake / "lake"], check=True)


def test_a_mistyped_name_gets_its_near_matches(lake, demo_book):
    lei, trade = demo_book.swaps.iloc[0][["fund_lei", "trade_id"]]
    for ask, meant in [
        (lambda: lake.book(funds=[lei[:-1]]), lei),
        (lambda: demo_book.explain(lei + "X", 100), lei),
        (lambda: lake.book("2023-12-31"), "2023-12-13"),
        (lambda: lake.table("fund_shortfall"), "fund_shortfalls"),
        (lambda: demo_book.stress(100, table="swap_value"), "swap_values"),
        (lambda: demo_book.cashflows(trade + "X"), trade),
        (lambda: demo_book.without(trade + "X"), trade),
    ]:
        with pytest.raises(InputError, match=f"Nearest: .*{meant}"):
            ask()


def test_a_narrowed_book_faces_the_whole_sectors_fire_sales(lake, demo_book, few):
    narrowed, whole = (
        book.with_settings(second_round=True).stress(300, "second_round_funds").set_index("fund_lei")
        for book in (lake.book(funds=few), demo_book)
    )
    assert set(narrowed.index) == set(few)
    pd.testing.assert_frame_equal(narrowed, whole.loc[narrowed.index])


def test_no_funds_is_not_all_funds(lake):
    with pytest.raises(InputError, match="empty"):
        lake.book(funds=[])


def test_the_runs_shocks_come_back_by_label_and_follow_the_shocked_currencies(lake, few):
    book = lake.book(funds=few)
    pd.testing.assert_frame_equal(book.stress(["parallel+300bp", "parallel-12.5bp"]), book.stress([300, -12.5]))
    assert book.stress()["liquidity_demand"].any()
    assert not book.with_settings(shocked_currencies="EUR").stress()["liquidity_demand"].any()
