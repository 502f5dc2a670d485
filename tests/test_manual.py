"""Runs the manual's examples, each page in a folder of its own that looks like a clone after `make demo`."""

import glob
import grp
import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
import typer
import yaml

import liqstress
from liqstress.cli.options import app
from liqstress.config import Config
from liqstress.ingest.readers import layouts
from tests.fixtures.lakes import command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
PUT_TOGETHER = {"currency_of_bond", "currency_of_principal", "collateral_lot", "whole_book"}
NOT_OURS = {"data_interval_end"}


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return [(language, text) for language, text in found if not languages or language in languages]


def each_page(*languages):
    pages = [page for page in PAGES if not languages or blocks(page, *languages)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture
def clone(tmp_path, demo_lake, monkeypatch):
    shutil.copytree(demo_lake, tmp_path / "liqstress-demo")
    for name in ("conf", "examples", "jobs"):
        shutil.copytree(ROOT / name, tmp_path / name)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


def run_line(line, monkeypatch):
    """`make` and `pip` would change the installation that is being tested, so they only say what they would do."""
    words, status = shlex.split(line, comments=True), int((re.findall(r"# status (\d)", line) or [0])[0])
    if words[0] == "liqstress":
        result = command(*words[1:])
        assert result.status == status, (line, result.err)
    elif words[0] == "export":
        name, value = words[1].split("=")
        monkeypatch.setenv(name, value.replace("$PWD", str(Path.cwd())))
    else:
        dry = {"make": ["--dry-run"], "pip": ["--dry-run", "--no-index", "--no-build-isolation"]}.get(words[0])
        own_group = line.replace("analysts", grp.getgrgid(os.getgid()).gr_name)
        script, folder = (shlex.join(words + dry), ROOT) if dry else (own_group, None)
        with monkeypatch.context() as patch:
            patch.delenv("LIQSTRESS_ENGINE")
            result = subprocess.run(["bash", "-c", script], cwd=folder, capture_output=True, text=True)
        assert result.returncode == status, (line, result.stderr[-2000:])


@pytest.mark.slow
@each_page("sh", "python")
def test_the_examples_run(page, clone, monkeypatch, request):
    if page.name == "spark.md":
        request.getfixturevalue("java")
    names = {}
    for language, text in blocks(page, "sh", "python"):
        if language == "python":
            exec(text, names)
        else:
            for line in text.splitlines():
                run_line(line, monkeypatch)


@each_page("yaml")
def test_settings_and_scenarios_are_valid(page):
    for _, text in blocks(page, "yaml"):
        content = yaml.safe_load(text)
        assert (liqstress.Scenario if "name" in content else Config)(**content).model_fields_set >= content.keys()


@each_page()
def test_every_block_is_of_a_kind_that_is_tested(page):
    """The lake's tests run the SQL."""
    assert {language for language, _ in blocks(page)} <= {"sh", "python", "yaml", "sql", "csv"}


@each_page()
def test_commands_and_options_in_the_text_exist(page):
    commands = typer.main.get_command(app).commands
    options = {name for each in commands.values() for parameter in each.params for name in parameter.opts}
    assert set(re.findall(r"`liqstress ([a-z]+)", page.read_text())) <= commands.keys()
    assert set(re.findall(r"`(--[a-z-]+)", page.read_text())) <= options | {"--master", "--py-files"}


@each_page()
def test_links_and_paths_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}
    for path in re.findall(r"`([a-z]+/[a-z_/*]+\.(?:py|yaml))`", page.read_text()):
        assert any(glob.glob(f"{folder}/{path}") for folder in (ROOT, ROOT / "src/liqstress")), path  # noqa: PTH207


def test_the_example_quotes_make_curves(tmp_path):
    ((_, text),) = blocks(ROOT / "docs/curves.md", "csv")
    (tmp_path / "quotes.csv").write_text(text)
    assert {"ESTR", "EURIBOR_6M"} <= liqstress.read_market(tmp_path, "2023-12-13").curves.keys()


@each_page()
def test_the_names_in_the_text_are_the_products(page):
    """Tables, columns, settings and codes all have an underscore, and are spelt out somewhere in the source."""
    prose = page.read_text().partition("<!-- The rest is generated")[0]
    names = set(re.findall(r"(?<![\w/.-])[a-z]+(?:_[a-z0-9]+)+(?![\w/-]|\.\w)", prose))
    assert names - words_of_the_source() <= PUT_TOGETHER | NOT_OURS


@cache
def words_of_the_source():
    files = (file for kind in ("py", "yaml") for file in (ROOT / "src").rglob(f"*.{kind}"))
    return {word for file in files for word in re.findall(r"\w+", file.read_text())}


def test_the_required_columns_are_the_layouts():
    rows = re.findall(r"^\| .*? \| (\w+, [^;|]*)", (ROOT / "docs/inputs.md").read_text(), re.MULTILINE)
    listed = [set(re.sub(r"\(.*?\)", "", row).replace(",", " ").split()) for row in rows]
    for name in "TRADES MARGINS REPOS FUNDS CURVES FIXINGS EXCHANGE_RATES BONDS ENTITIES".split():
        assert {field.name for field in getattr(layouts, name).fields if field.required} in listed, name


def figures_in(page):
    """For each table that has numbers, the rows' last cells as far as they are numbers."""
    tables = re.findall(r"^\|-.*\n((?:\|.*\n)+)", (ROOT / page).read_text().replace("−", "-"), re.MULTILINE)
    return [
        {
            row.split("|")[1].strip(" `"): list(map(float, re.findall(r"\| (-?\d+\.\d+) (?=\|)", row)))
            for row in table.splitlines()
        }
        for table in tables
    ]


def in_millions(amounts, digits):
    return (pd.Series(list(amounts), dtype=float) / 1e6).round(digits).tolist()


@pytest.mark.slow
def test_the_readmes_answer_is_the_demos(demo_lake):
    rows = liqstress.open_lake(demo_lake / "lake").table("fund_shortfalls", scenario=300).set_index("fund_name")
    calls, short = rows["liquidity_demand"].sum() / 1e6, (rows["verdict"] == "short").sum()
    assert f"calls of {calls:,.0f} leave {short} funds short" in (ROOT / "README.md").read_text()
    worst = rows.nlargest(2, "shortfall")[["liquidity_demand", "shortfall_cash_mmf", "shortfall"]]
    assert figures_in("README.md")[0] == {name: in_millions(row, 1) for name, row in worst.iterrows()}


@pytest.mark.slow
def test_the_fund_worked_by_hand_has_the_products_figures(tmp_path):
    data, (losses, shortfall, ladder) = ROOT / "examples/one-fund", figures_in("docs/example.md")
    run = liqstress.run(data, date="2024-01-31", lake=tmp_path, config=data / "settings.yaml")
    book = liqstress.open_lake(tmp_path).book()
    funds, swaps = book.stress([100, 200, 300]), book.stress([0, 100, 200, 300], "swap_values")
    expected = [
        *(swaps["value_stressed"][swaps["trade_id"] == trade] for trade in "AB"),
        funds["margin_call"],
        funds["bond_pnl"] / 1.4,  # That of 100 million is a percentage.
        funds["collateral_call"],
        funds["unpledged_bonds"],
    ]
    assert list(losses.values()) == [in_millions(row, 2) for row in expected]
    row = run.table("fund_shortfalls").set_index("scenario").loc["parallel+300bp"]
    assert len(shortfall) == 5 and shortfall == {name: in_millions([row[name]], 2) for name in shortfall}
    days = run.table("fund_ladder")[["cash_needed", "mmf_redeemed", "bonds_sold", "cash_available", "shortfall"]]
    assert list(ladder.values()) == [in_millions(day, 2) for day in days.to_numpy()]
    assert funds["shortfall"][0] == 0
