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
        assert page.locator("svg").count() == 9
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


def test_the_demo_opens_with_who_to_call_and_fits_a_phone(lake, tmp_path):
    store, run = lake
    (path := tmp_path / "report.html").write_text(render_report(store, run), "utf-8")
    funds = store.read("results/fund_shortfalls", run.run_id).to_pandas().query("shock_bp == 300")
    short = funds.query("shortfall > 0").sort_values("shortfall", ascending=False)
    with chromium() as browser, opened(browser, path, viewport={"width": 360, "height": 700}) as page:
        names = page.locator("#to-call tbody th").all_inner_texts()
        assert names[: len(short)] == short["fund_name"].tolist()
        assert set(funds.query("verdict == 'unknown'")["fund_name"]) <= set(names)
        assert page.locator("#to-call td[data-label='Of NAV']").first.inner_text() == (
            f"{short['shortfall'].iloc[0] / short['nav'].iloc[0]:.0%}"
        )
        for column, total in (("Funds", len(funds)), ("Short", len(short))):  # By manager, and again by domicile.
            assert sum(map(int, page.locator(f"#groups td[data-label='{column}']").all_inner_texts())) == 2 * total
        assert "29 September 2023" in page.inner_text("#trend") and not re.search(r"\bnan\b", page.inner_text("main"))
        hovered = page.locator("#demand svg title").all_text_contents()
        assert f"+300bp. Shortfall: EUR {short['shortfall'].sum() / 1e6:.0f}m" in hovered
        assert page.evaluate("document.documentElement.scrollWidth") == 360
