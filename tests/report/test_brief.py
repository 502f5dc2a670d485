"""Alder and Cedar have one manager. Birch, with which Alder trades, has another."""

import re

import lxml.html
import pytest

import liqstress
from tests.fixtures.lakes import command
from tests.support import case
from tests.support.browser import chromium, opened
from tests.support.case import ALDER, BANK, BIRCH, CEDAR, DATE, DEALER, OUTSIDER, bond_return, receiver_value, swap

CALLS = receiver_value(1.4e8) - receiver_value(1.4e8, 300) - 2e7 * bond_return(300)
IN_POUNDS = {"reporting_currency": "GBP"}
SHORTFALL = CALLS - 2.5e6 - 1e6 * bond_return(300)


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    folder = tmp_path_factory.mktemp("brief")
    swaps = [
        swap("S1"),
        swap("XYZ0001", BIRCH, ALDER, "B", 4e7),
        swap(f"{BIRCH[6:16]}X1", size=1e3, notional=""),
        swap("BIRCH_PENSION_ICAV-1", size=1e3, counterparty_side="?"),
        swap("XYZ0002", ALDER, BIRCH, size=1e3, maturity_date="soon"),
        swap("P1", CEDAR, DEALER, "B", 5e7),
        swap("With Synthetic Birch", size=1e3, floating_rate_of_leg_2=f"{BIRCH.lower()} synthetic birch"),
    ]
    data = case.write_case(folder / "data", swaps)
    managers = (DEALER, OUTSIDER, DEALER)
    case.write_csv(
        data / "aifmd/funds.csv", [f | {"manager_lei": m} for f, m in zip(case.FUNDS, managers, strict=True)]
    )
    names = {DEALER: "Oak <b>&</b> Co", OUTSIDER: "Rival", BANK: "Big Bank", BIRCH: "Birch Pension ICAV"}
    case.write_csv(data / "entities/names.csv", [{"lei": lei, "name": name} for lei, name in names.items()])
    liqstress.run(data, date=DATE, lake=folder / "lake", config=IN_POUNDS)
    return folder / "lake"


def brief(lake, path, *arguments):
    assert command("report", "--lake", lake, "--to", path, *arguments).status == 0
    return path.read_text("utf-8")


def text(html):
    return " ".join(" ".join(lxml.html.fromstring(html).body.itertext()).split())


def test_a_funds_brief_has_its_figures(lake, tmp_path):
    said = text(brief(lake, tmp_path / "a.html", "--fund", " synthetic ALDER"))
    assert f"faces calls of GBP {CALLS / 1e6:.1f}m. It is short by GBP {SHORTFALL / 1e6:.1f}m" in said
    margin = (receiver_value(1e8) - receiver_value(1e8, 300)) / 1e6
    assert f"S1 Big Bank Swap SONIA 2026 GBP 100.0 {margin:.1f}" in said and f"{case.GILT} 20.0 5.1" in said
    assert f"calls lower by Synthetic Alder {SHORTFALL / 1e6:.1f}" in said
    assert "31 January 2024 (alarm) Short 50.0" in said and "Rejected: Unknown index" in said


@pytest.mark.parametrize("subject", [("--fund", ALDER), ("--manager", "oak <b>&</b> co")])
def test_no_other_managers_fund_is_named(lake, tmp_path, subject):
    html = brief(lake, tmp_path / "a.html", *subject)
    assert "Another fund" in html and not re.search(f"(?i)birch|xyz|rival|{OUTSIDER}", html)
    assert ("Synthetic Cedar" in html) == (subject[0] == "--manager") and "<b>&" not in html


def test_a_fund_that_is_short_in_another_scenario_does_not_meet(lake, tmp_path):
    liqstress.run(lake.parent / "data", date=DATE, lake=tmp_path / "lake", shocks=[300, -300], config=IN_POUNDS)
    lacking = (receiver_value(5e7, -300) - receiver_value(5e7) - 1e6) / 1e6
    said = text(brief(tmp_path / "lake", tmp_path / "a.html", "--manager", DEALER))
    assert f"Cedar, if rates fall by 300bp Short 50.0 {lacking + 1:.1f} {lacking:.1f}" in said
    assert "In other scenarios, 1 more fund is short" in said
    assert "Breaks at a rise of" in said and "Short (−300bp)" in brief(tmp_path / "lake", tmp_path / "all.html")


def test_a_path_is_told_on_its_worst_day(lake, tmp_path):
    path = liqstress.Scenario(name="spike", days=[100, 300, 0, 0])
    liqstress.run(lake.parent / "data", date=DATE, lake=tmp_path / "lake", scenarios=path, config=IN_POUNDS)
    said = text(brief(tmp_path / "lake", tmp_path / "a.html", "--fund", ALDER))
    assert f"calls of GBP {CALLS / 1e6:.1f}m by day 2, its worst" in said and f"{case.GILT} 20.0 5.1" in said


def one_funds_brief(folder, swaps, funds=case.FUNDS, **more):
    data = case.write_case(folder / "data", swaps)
    case.write_csv(data / "aifmd/funds.csv", funds)
    case.write_csv(data / "entities/names.csv", [{"lei": BIRCH, "name": "Birch Pension ICAV"}])
    liqstress.run(data, date=DATE, lake=folder / "lake", config=IN_POUNDS, **more)
    return lambda fund: text(brief(folder / "lake", folder / "a.html", "--fund", fund))


def test_a_paths_calls_include_the_margin_that_has_not_come_back(tmp_path):
    swaps = [swap("UP", CEDAR, BANK, size=2e7), swap("DOWN", CEDAR, DEALER, "B", 2e7)]
    said = one_funds_brief(tmp_path, swaps, scenarios=liqstress.Scenario(name="whip", days=[300, -290, 0]))(CEDAR)
    calls = receiver_value(2e7, -290) - receiver_value(2e7, 300)
    assert f"calls of GBP {calls / 1e6:.1f}m by day 2, its worst. It is short by GBP {calls - 1e6:,.0f}" in said
    assert f"Left to pay: {(calls - 1e6) / 1e3:.1f} GBP thousand" in said


def test_a_path_that_is_short_only_in_full_does_not_meet(demo_lake, tmp_path):
    path = liqstress.Scenario(name="ramp", days=[300 * day / 16 for day in range(1, 17)])
    run = liqstress.run(demo_lake / "data", date="2023-12-13", lake=tmp_path / "lake", scenarios=path)
    lei = run.table("fund_shortfalls").query("verdict == 'meets' and shortfall_full_reval > 0")["fund_lei"].iloc[0]
    said = text(brief(tmp_path / "lake", tmp_path / "a.html", "--fund", lei))
    assert "It is short on the last day if its bonds are revalued in full." in said and "What would mend it" in said


@pytest.mark.parametrize("filing", [{}, {"period_end": "2024-03-31"}, {"filing_status": "cancelled"}])
def test_a_rival_or_a_trade_that_is_left_out_is_not_named(tmp_path, filing):
    ended = swap("XYZ2", ALDER, BIRCH, effective_date="2029-01-01", maturity_date="2022-01-03")
    funds = [{"filing_status": None} | each | (filing if each["lei"] == BIRCH else {}) for each in case.FUNDS]
    said = one_funds_brief(tmp_path, [swap("XYZ1", ALDER, BIRCH), swap("Synthetic Birch 1"), ended], funds=funds)(ALDER)
    assert "Withheld Another fund" in said and "Impossible dates" in said and not re.search("(?i)birch|xyz", said)


def test_nor_is_a_rival_that_has_closed(tmp_path):
    funds = [each | {"last_filing": each["lei"] == BIRCH} for each in case.FUNDS]
    said = one_funds_brief(tmp_path, [swap("Synthetic Birch 1")], funds=funds)(ALDER)
    assert "Withheld" in said and "Birch" not in said


def test_an_anonymised_brief_names_nobody(lake, tmp_path):
    html = brief(lake, tmp_path / "a.html", "--manager", DEALER, "--anonymise")
    assert "Fund 2" in html and not re.search(f"(?i)TEST00|alder|birch|cedar|oak|big bank|{CEDAR}|\\.csv", html)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--to", "a.pdf"], "print it"),
        (["--to", "a.PDF", "--fund", ALDER], "print it"),
        (["--to", "a.html", "--fund", "Synthetic Aldr"], "Nearest: Synthetic Alder"),
        (["--to", "a.html", "--fund", ALDER, "--manager", DEALER], "Give one"),
    ],
)
def test_a_refusal_writes_nothing(lake, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    status, _, said = command("report", "--lake", lake, *arguments)
    assert status == 2 and message in said and not list(tmp_path.iterdir())


def test_the_demos_largest_manager_prints_on_two_pages_and_fits_a_phone(demo_lake, tmp_path):
    html = brief(demo_lake / "lake", path := tmp_path / "a.html", "--manager", "Synthetic Manager 1")
    own = liqstress.open_lake(demo_lake / "lake").table("fund_shortfalls", manager="Synthetic Manager 1")
    assert set(re.findall(r"Synthetic LDI Fund \d+|SYNTHETICFUND\d+", html)) <= {*own["fund_name"], *own["fund_lei"]}
    assert "29 September 2023" in html
    with chromium() as browser, opened(browser, path, viewport={"width": 360, "height": 700}) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.evaluate("[...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= e.clientWidth)")
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == 2
