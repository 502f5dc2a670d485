"""Pulling tables as a risk monitor would. Expected rows come from filtering the whole table with pandas."""

import datetime as dt
import io
from types import SimpleNamespace

import networkx as nx
import openpyxl
import pandas as pd
import pytest

import liqstress
from liqstress.cli import main
from liqstress.lake.selection import Computed
from liqstress.report.export import export_file


@pytest.fixture
def export(demo_lake, capfd):
    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main(["export", *map(str, arguments), "--lake", str(demo_lake / "lake")])
        assert stop.value.code == status
        printed = capfd.readouterr()
        return printed.err if status else pd.read_csv(io.StringIO(printed.out)) if printed.out else None

    return run


@pytest.fixture(scope="module")
def funds(demo_lake):
    return pd.read_csv(demo_lake / "fund_shortfalls.csv")


def pairs(rows):
    return set(zip(rows["fund_lei"], rows["scenario"], strict=True))


def test_filters_combine(export, funds):
    manager = funds["manager_lei"][0]
    found = export(
        "fund_shortfalls", "--manager", manager.lower(), "--domicile", "ie", "--scenario", "300bp", "--scenario", "100"
    )
    assert (
        pairs(found)
        == pairs(funds.query("manager_lei == @manager and domicile == 'IE' and shock_bp in (100, 300)"))
        != set()
    )


def test_short_only_goes_scenario_by_scenario(export, funds):
    short = funds.query("shortfall > 0")
    assert pairs(export("fund_shortfalls", "--short-only")) == pairs(short)
    assert pairs(export("counterparty_calls", "--short-only")) == pairs(short)
    at_100bp = export("reverse_stress", "--short-only", "--scenario", "parallel+100bp")
    assert set(at_100bp["fund_lei"]) == set(short.query("shock_bp == 100")["fund_lei"]) != set()


def test_a_fund_is_found_on_either_side_of_a_pair(export, demo_lake):
    similar = pd.read_csv(demo_lake / "collateral_similarity.csv")
    lei = similar["other_fund_lei"].mode()[0]
    assert len(export("collateral_similarity", "--fund", lei)) == len(
        similar.query("fund_lei == @lei or other_fund_lei == @lei")
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fund_shortfalls", "--domicile", "XX"], "IE, LU"),
        (["fund_shortfalls", "--scenario", "301"], "parallel+300bp"),
        (["bond_risk", "--short-only"], "no rows by fund"),
        (["repairs", "--scenario", "100"], "does not depend on a scenario"),
    ],
)
def test_a_filter_that_could_match_nothing_is_an_error(export, arguments, message):
    assert message in export(*arguments, status=2)


def test_graphml_holds_the_network(export, demo_lake, tmp_path):
    export("network_edges", "--market", "repo", "--level", "manager", "--to", tmp_path / "repo.graphml")
    edges = pd.read_csv(demo_lake / "network_edges.csv").query("market == 'repo' and level == 'manager'")
    for graph in (
        nx.read_graphml(tmp_path / "repo.graphml"),
        liqstress.open_lake(demo_lake / "lake").network("repo", "manager"),
    ):
        assert graph.number_of_edges() == len(edges)
        assert graph.size("weight") == pytest.approx(edges["exposure"].sum())


def test_names_stay_text_in_every_format(tmp_path):
    names = ["=1+1", "<b>x</b>", "@SUM(A1)", "-2+3", "-2", 'a,"b"']
    run = SimpleNamespace(
        as_of_date=dt.date(2024, 1, 31), run_id="R", alarms=[], manifest={"settings": {"reporting_currency": "EUR"}}
    )
    rows = Computed("funds", run, pd.DataFrame({"fund_name": names, "nav": [-1.5, None, 1, 2, 3, 4]}))
    for kind in ("csv", "xlsx", "parquet"):
        export_file(rows, tmp_path / f"funds.{kind}")
        assert (tmp_path / f"funds.{kind}").stat().st_mode & 0o077 == 0
    cells = list(openpyxl.load_workbook(tmp_path / "funds.xlsx")["funds"].iter_rows(min_row=2))
    assert [(name.value, name.data_type) for name, _ in cells] == [(name, "s") for name in names]
    assert [nav.value for _, nav in cells[:2]] == [-1.5, None]
    assert pd.read_parquet(tmp_path / "funds.parquet")["fund_name"].tolist() == names
    in_csv = pd.read_csv(tmp_path / "funds.csv")["fund_name"].tolist()
    assert in_csv == ["'=1+1", "<b>x</b>", "'@SUM(A1)", "'-2+3", "-2", 'a,"b"']


def test_the_names_that_are_printed_are_taken(export, funds):
    fund = funds.iloc[0]
    for scenario in ("+300bp", "Parallel+300BP", "300"):
        rows = export("fund_shortfalls", "--fund", fund["fund_name"].upper(), "--scenario", scenario)
        assert pairs(rows) == {(fund["fund_lei"], "parallel+300bp")}
    assert set(export("reverse_stress", "--manager", "Synthetic Manager 4")["manager_lei"]) == {"SYNTHETICAIFM0000494"}


def test_all_dates_and_a_funds_history(export, demo_lake):
    lake, name = liqstress.open_lake(demo_lake / "lake"), "Synthetic LDI Fund 89"
    each = pd.concat(
        lake.table("fund_shortfalls", day, fund=name, scenario=300) for day in ("2023-09-29", "2023-12-13")
    )
    history = lake.history(name, 300)
    for rows in (export("fund_shortfalls", "--all-dates", "--fund", name, "--scenario", "300"), history):
        assert rows["run_id"].tolist() == each["run_id"].tolist() and rows["verdict"].tolist() == ["meets", "short"]
    spare = each[["cash", "mmf", "unpledged_bonds"]].sum(axis=1) - each["liquidity_demand"]
    assert history["headroom"].tolist() == pytest.approx(spare.tolist())
    assert "--all-dates" in export("fund_shortfalls", "--all-dates", "--date", "2023-12-13", status=2)


def test_a_workbook_is_for_reading(export, funds, tmp_path):
    export("fund_shortfalls", "--short-only", "--to", tmp_path / "short.xlsx")
    book, short = openpyxl.load_workbook(tmp_path / "short.xlsx"), funds.query("shortfall > 0")
    sheet = book.worksheets[0]
    formats = {header.value: cell.number_format for header, cell in zip(sheet[1], sheet[2], strict=True)}
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", sheet.dimensions)
    assert formats["shortfall"].startswith("#,##0;") and "bp" in formats["shock_bp"]
    summary = pd.read_excel(tmp_path / "short.xlsx", "summary").set_index("scenario")
    assert summary["shortfall"].to_dict() == pytest.approx(short.groupby("scenario")["shortfall"].sum().to_dict())
    assert summary["rows_short"].sum() == len(short)
    columns = {name: (unit, meaning) for name, unit, meaning in book["columns"].iter_rows(2, values_only=True)}
    assert list(columns) == list(funds) and all(meaning for _, meaning in columns.values())
    assert columns["shock_bp"][0] == "basis points" and "currency" in columns["shortfall"][0]
