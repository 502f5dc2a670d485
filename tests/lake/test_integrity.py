import shutil

import pytest

import liqstress
from tests.fixtures.lakes import command


@pytest.mark.parametrize(
    ("lost", "arguments"),
    [
        ("results/fund_shortfalls", "export fund_shortfalls"),
        ("results/fund_shortfalls", "export counterparty_calls --short-only"),
        ("results/counterparty_calls", "report --to report.html"),
        ("clean/swaps", "reverse"),
        ("clean/repos", "stress"),
    ],
)
def test_a_lost_table_is_an_error_and_not_an_empty_result(lake, monkeypatch, lost, arguments):
    monkeypatch.chdir(lake.parent)
    shutil.rmtree(lake / lost)
    status, printed, message = command(*arguments.split(), "--lake", lake)
    assert (status, printed) == (1, "")
    assert f"{lost} has 0 rows" in message


def test_a_book_does_not_open_without_its_swaps(lake):
    shutil.rmtree(lake / "clean/swaps")
    with pytest.raises(liqstress.LiqstressError, match="clean/swaps has 0 rows"):
        liqstress.open_lake(lake).book().stress()


def test_the_other_tables_stay_readable(lake):
    shutil.rmtree(lake / "results/swap_values")
    assert len(liqstress.open_lake(lake).table("fund_shortfalls")) == 9
