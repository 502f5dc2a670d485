"""The report of small runs whose figures can be worked out on paper, with no Spark."""

import dataclasses
import datetime as dt
import json
import re

import lxml.html
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liqstress.config import Config
from liqstress.errors import InputError
from liqstress.lake.register import Run
from liqstress.lake.results import RESULT_TABLES
from liqstress.lake.store import SCHEMAS, Store, as_table, conformed
from liqstress.monitor.changes import RunFigures, fund_changes
from liqstress.monitor.tables import dealer_table, structure_tables
from liqstress.report.html import funds as fund_table
from liqstress.report.html.page import render_report
from liqstress.report.html.wording import millions, money, percent
from liqstress.scenarios.scenario import Scenario
from liqstress.stress.run import FIRST_ROUND, REVERSE, SECOND_ROUND, stress
from tests.support.browser import chromium, opened
from tests.support.holdings import _BONDS, UNCHANGED, fund, line, positions_of, swap

M, DAY = 1e6, dt.date(2023, 12, 13)
HOSTILE = ["=1+1", "<b>x</b>", "</script><!--", r"$\x$ & {{7*7}}", "_基金\x01\"'"]


class Memory(Store):
    def __init__(self, tables):
        self.tables = tables

    def dataset(self, table, run_id=None):
        rows = self.tables.get(table.removeprefix("results/"))
        if rows is None:
            return ds.dataset(SCHEMAS[table].empty_table())
        known = pa.schema([field for field in SCHEMAS[table] if field.name in rows])
        return ds.dataset(conformed(as_table(rows, known), SCHEMAS[table]))


def sector(names=("Alder", "Birch", "Cedar", "Damson")):
    """The first has 4m in cash, the second plenty, the third unknown cash and the fourth unpriced trades."""
    changes = [{"cash": 4 * M, "nav": 25 * M}, {}, {"cash": None, "mmf": 99 * M}, {"unpriced_trades": 2}]
    funds = [
        fund(f"zzF{at}", **{"fund_name": name, "manager_lei": "zzM", "cash": 99 * M, "nav": 500 * M} | change)
        for at, (name, change) in enumerate(zip(names, changes, strict=True))
    ]
    return funds, [swap(0, f"zzB{at % 2}", fund_lei=each["fund_lei"]) for at, each in enumerate(funds)]


def run_of(funds, /, swaps=(), lines=(), bank="Bank", breaches=(), **settings):
    """Every swap loses 10m for each 100bp."""
    config = Config(**{"reporting_currency": "GBP", "shocks": [100, 200]} | settings)
    entities, swaps = [{"lei": "zzB0", "name": bank, "country": "zzC"}], [each | {"pnl": -10 * M} for each in swaps]
    positions, revalue = positions_of(funds, swaps, lines, _BONDS, config, entities)
    tables = stress(positions, revalue, config.all_scenarios(), config, [*FIRST_ROUND, *REVERSE, *SECOND_ROUND]).tables
    tables |= structure_tables(positions, config.similarity).tables
    tables["dealer_calls"] = dealer_table(positions, tables["fund_shortfalls"], tables["counterparty_calls"])
    scenarios = [each.model_dump(mode="json", exclude_defaults=True) for each in config.all_scenarios()]
    manifest = {"settings": config.recorded(), "scenarios": scenarios, "breaches": list(breaches), "tables": {}}
    return Memory(tables), Run(DAY, "r1", "run", "r1", DAY, DAY, len(funds), len(scenarios), 0, 0, 1, "1", manifest)


def with_changes(store):
    now = RunFigures("r1", DAY, store.tables["fund_shortfalls"], store.tables["reverse_stress"], UNCHANGED)
    richer = now.fund_shortfalls.assign(cash=200 * M, shortfall=0.0).replace({"fund_lei": {"zzF1": "zzGone"}})
    before = dataclasses.replace(now, as_of_date=dt.date(2023, 9, 29), fund_shortfalls=richer)
    store.tables["fund_changes"] = fund_changes(before, now)


def text(html, anchor=None):
    page = lxml.html.fromstring(html)
    return " ".join((page.get_element_by_id(anchor) if anchor else page.find(".//main")).text_content().split())


def embedded(html):
    return json.loads(lxml.html.fromstring(html).get_element_by_id("fund-data").text)


@pytest.fixture(scope="module")
def report():
    breach = {"limit": "min_priced_share", "allowed": 1.0, "found": 0.9, "message": "Too little is priced."}
    store, run = run_of(*sector(), breaches=[breach])
    store.tables["data_warnings"] = pd.DataFrame([{"warning": "derived_curve", "detail": "RPI comes from gilts."}])
    with_changes(store)
    return render_report(store, run)


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def saved(html, folder):
    (folder / "report.html").write_text(html, "utf-8")
    return folder / "report.html"


@pytest.mark.parametrize(
    "expected",
    [
        "If rates rise by 200bp, the funds face calls of GBP 80.0m",
        "1 of the 4 cannot pay in full, leaving GBP 16.0m unmet",
        "GBP 44.0m from cash and GBP 20.0m from money market funds",
        "1 fund would lose all net assets before rates had risen by 300bp",
        "Limit breached. Too little is priced.",
        "RPI comes from gilts.",
        "2 trades in 1 fund could not be priced",
        "For 1 fund, cash, MMFs or bonds are unknown",
        "Since 29 September 2023, headroom has fallen in 3 funds",
    ],
)
def test_the_opening_gives_the_answer(report, expected):
    assert expected in text(report, "answer")


def test_only_synthetic_leis_are_called_synthetic(report):
    assert "synthetic" not in report.lower()
    assert "The data is synthetic" in render_report(*run_of([fund("SYNTHETIC1")]), anonymise=True)


SHAPED = Scenario(name="steeper", rates={2: 0, 30: 200}, haircut_rise_pct=2)
ONE, REPO = [fund(cash=50 * M, nav=90 * M)], [line(100 * M)]
RUNS = {
    "no trades": ((ONE,), {}, "the fund faces no calls. No fund is short."),
    "no swaps": ((ONE, [], REPO), {"shocks": [100]}, "calls of GBP 9.5m. No fund is short."),
    "a fall": ((ONE, [], [line(-100 * M)]), {"shocks": [-100, 50]}, "If rates fall by 100bp, the fund faces calls of"),
    "shaped": ((ONE, [], REPO), {"shocks": [], "scenarios": [SHAPED]}, "Under “steeper”"),
    "forty": (sector(), {"shocks": list(range(10, 410, 10))}, "the worst of 40 scenarios"),
    "full": ((ONE, [], REPO), {"bond_model": "full"}, "Valued by full revaluation"),
    "downwards": (sector(), {"reverse": {"direction": "down"}}, "Not tested: breaking points were sought for falling"),
    "no NAV": (([fund(nav=None)], [], REPO), {}, "Not tested: no fund’s NAV is known"),
    "gaps only": (([fund(unpriced_trades=1)],), {}, "No shortfall is found. The outcome is unknown for 1 fund"),
    "fire sales": (sector(), {"second_round": True}, "rests on an assumption, not an estimate"),
}


@pytest.mark.parametrize("kind", RUNS)
def test_any_run_reads_right(kind):
    book, settings, expected = RUNS[kind]
    shown = text(render_report(*run_of(*book, **settings), anonymise=kind in ("no trades", "fire sales")))
    assert expected in shown
    assert not re.search(r"\bnan|\binf\b|<NA>|\b1 funds", shown)


def test_a_run_without_monitoring_tables_still_has_a_report():
    store, run = run_of(*sector())
    store.tables = {name: store.tables[name] for name in ("fund_shortfalls", "sector_summary")}
    assert "GBP 16.0m unmet" in text(render_report(store, run))
    with pytest.raises(InputError, match="is an ingest"):
        render_report(store, dataclasses.replace(run, stage="ingest"))


def test_changes_are_shown_though_the_worst_scenario_is_new():
    store, run = run_of(*sector())
    with_changes(store)
    store.tables["fund_changes"] = store.tables["fund_changes"].query("shock_bp == 100")
    assert "here if rates rise by 100bp. Newly short, in any scenario: 1." in text(render_report(store, run), "changes")


def test_anonymising_leaves_none_of_the_users_text():
    own = Scenario(name="zzScenario", description="zzWhy", source="zzSource", shock_bp=500)
    breach = {"limit": "min_priced_share", "found": 0.5, "allowed": 1, "message": "zzMessage", "fund": "zzF0"}
    book = *sector([f"zzName{at}" for at in range(4)]), [line(M, bank="UNKNOWN:zzTrade", fund_lei="zzF0")]
    store, run = run_of(*book, "zzBank", [breach], scenarios=[own], funds="zzName*", second_round=True)
    with_changes(store)
    store.tables["isin_footprint"]["name"] = "zzBond"
    store.tables["data_warnings"] = pd.DataFrame([{"warning": "file_of_another_day", "detail": "zzDetail"}])
    counts = dict.fromkeys(RESULT_TABLES["data_quality"].names, 1)
    store.tables["data_quality"] = pd.DataFrame([counts | {"dataset": "emir", "file": "zzFile.csv"}])
    named, anonymous = render_report(store, run), render_report(store, run, anonymise=True)
    for secret in "Name0 F0 M Bank B1 Bond Trade Scenario Why Source Message Detail File Name*".split():
        assert f"zz{secret}" in named
    assert "zz" not in re.sub("sha256-[^&]+", "", anonymous)
    assert "Limit breached" in anonymous and "File of another day" in anonymous
    assert embedded(anonymous)["shortfall"] == embedded(named)["shortfall"]


def test_neither_aliases_nor_tied_rows_follow_the_leis():
    store, run = run_of([fund(f"F{at:02}", nav=(at + 1) * M) for at in range(30)])
    first, second = (embedded(render_report(store, run, anonymise=True)) for _ in range(2))
    assert first["nav"] != second["nav"] and sorted(first["nav"]) == sorted(second["nav"])
    assert dict(zip(first["nav"], first["name"], strict=True)) != dict(zip(second["nav"], second["name"], strict=True))


def column(page, at):
    return page.locator(f".fund-row > :nth-child({at})").all_inner_texts()


def test_the_table_sorts_filters_and_opens(report, browser, tmp_path):
    with opened(browser, saved(report, tmp_path)) as page:
        outcomes = dict(zip(column(page, 1), column(page, 2), strict=True))
        assert outcomes == {"Alder": "Short", "Birch": "Pays", "Cedar": "Pays", "Damson": "Not known"}
        page.click("[data-sort=name]")
        page.click("[data-sort=name]")
        assert column(page, 1) == ["Damson", "Cedar", "Birch", "Alder"]
        page.fill("#search", "CED")
        assert column(page, 1) == ["Cedar"] and "1 not on this page" in page.inner_text("#shown")
        page.click("button.fund")
        assert "Cash: unknown" in page.inner_text(".detail")
        page.fill("#search", "")
        page.select_option("#show", "short")
        page.select_option("#scenario", label="+100bp")
        assert (column(page, 1), column(page, 6), column(page, 8)) == (["Alder"], ["6.0"], ["250"])


def test_users_text_stays_text(browser, tmp_path):
    scenarios = [Scenario(name=name, description=name, shock_bp=300) for name in HOSTILE]
    html = render_report(*run_of(*sector(HOSTILE[:4]), bank=HOSTILE[3], scenarios=scenarios))
    with opened(browser, saved(html, tmp_path)) as page:
        assert sorted(column(page, 1)) == sorted(HOSTILE[:4])
        assert set(HOSTILE[:4]) <= set(page.locator("#demand svg text").all_text_contents())
        assert HOSTILE[3] in page.locator("#dealers svg text").all_text_contents()
        page.locator("button.fund").first.click()
        assert HOSTILE[1] in page.inner_text(".detail")
        assert page.locator("b:text-is('x')").count() == 0 and page.locator("script").count() == 2


def test_a_large_run_lists_every_fund_and_says_what_is_cut(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(fund_table, "MOST_DETAILED", 10)
    funds = [fund(f"F{at}", cash=at * 1.0) for at in range(410)]
    html = render_report(*run_of(funds, [swap(0, f"B{at % 3}", fund_lei=f"F{at}") for at in range(410)]))
    assert "only for the worst 5 funds" in text(html) and "Short but not drawn: 10" in text(html)
    with opened(browser, saved(html, tmp_path)) as page:
        page.click("#next")
        assert "26–50 of 410. Short under +200bp: 410, of which 385 not on this page" in page.inner_text("#shown")
        page.locator("button.fund").first.click()
        assert "only for the worst 5 funds" in page.inner_text(".detail")


def test_without_scripts_the_worst_funds_are_still_listed(report, browser, tmp_path):
    with opened(browser, saved(report, tmp_path), java_script_enabled=False) as page:
        assert "Alder" in page.inner_text("#funds")


def test_the_policy_stops_any_other_script(report, browser, tmp_path):
    changed = saved(report.replace("</body>", "<script>document.title = 'ran'</script></body>"), tmp_path)
    with pytest.raises(AssertionError, match="Content Security Policy"), opened(browser, changed) as page:
        title = page.title()
    assert title.startswith("Liquidity")


@given(st.floats(1e-6, 1e13), st.floats(0, 1 - 1e-9))
def test_rounding_never_reassures(amount, share):
    assert millions(amount) not in ("0", "0.0") and money(amount, "EUR") != "EUR\xa00"
    assert percent(share) != "100%" and percent(share, 1) != "100.0%"
