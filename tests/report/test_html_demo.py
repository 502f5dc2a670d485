"""The report of the demo, at the size of ESMA's study."""

import re

import pytest

from liqstress.lake.register import find_run
from liqstress.lake.store import Store
from liqstress.report.html.page import render_report
from tests.support.browser import chromium, opened


@pytest.fixture(scope="module")
def lake(demo_lake):
    store = Store(demo_lake / "lake")
    return store, find_run(store)


def test_the_demo_opens_with_every_chart_and_fund(lake, tmp_path):
    store, run = lake
    path = tmp_path / "report.html"
    path.write_text(render_report(store, run), "utf-8")
    assert path.stat().st_size < 5e6
    short = max(store.read("results/sector_summary", run.run_id)["funds_short"].to_pylist())
    with chromium() as browser, opened(browser, path) as page:
        assert "The data is synthetic" in page.inner_text("#answer")
        assert page.locator("svg").count() == 8
        assert "of 366" in page.inner_text("#shown")
        page.select_option("#show", "short")
        assert page.locator(".fund-row").count() == short
        page.locator("button.fund").first.click()
        assert page.locator("#fund-table").bounding_box()["width"] <= page.locator("main").bounding_box()["width"]


def test_the_anonymised_demo_names_nobody(lake):
    # Every LEI, trade id, ISIN, name and file of the demo has one of these in it.
    names = r"SYNTH|Synthetic (?!data)|\.csv"
    assert re.search(names, render_report(*lake))
    assert not re.search(names, render_report(*lake, anonymise=True))
