import json
import os
import re
import runpy
import shutil
import stat
import sys
from pathlib import Path

import pandas as pd
import pytest

import liqstress
from liqstress.api import backfill
from liqstress.config import Limits
from liqstress.pipeline.limits import breaches
from tests.fixtures.dated_case import EVE, write_dated_case
from tests.fixtures.lakes import command, copy_of_v1, run_ids
from tests.support import case
from tests.support.case import ALDER, BIRCH, CEDAR, DATE, EUR_PER_GBP, bond_return, receiver_value

SETTINGS = """
shocks: [100, 300]
reverse: {bond_model: duration_convexity}
inputs:
  aifmd: {path: "FOLDER/{date:%Y%m%d}/aifmd/funds.csv"}
limits: {min_priced_share: 1, max_shortfall: 1000, max_funds_short: 0, min_yield_buffer_bp: 300}
"""
# Alder at +300bp: its calls, less cash, money market funds and 1m of unpledged gilts.
CALLS = receiver_value(1.4e8) - receiver_value(1.4e8, 300) - 2e7 * bond_return(300)
SHORTFALL = EUR_PER_GBP * (CALLS - 1.5e6 - 1e6 * (1 + bond_return(300)))


def options(folder):
    return ("--data", folder / "{date:%Y%m%d}", "--config", folder / "settings.yaml", "--log-format", "json")


@pytest.fixture(scope="module")
def scheduled(tmp_path_factory):
    """The folder and outcome of one run that breaches every limit, on a lake given as a URI."""
    folder = tmp_path_factory.mktemp("scheduled")
    write_dated_case(folder / "20240131", DATE, 250)
    (folder / "settings.yaml").write_text(SETTINGS.replace("FOLDER", folder.as_posix()))
    targets = ("--out", folder / "out/{date}", "--summary", folder / "summary-{date}.json")
    umask = os.umask(0o022)
    try:
        result = command("run", "--date", DATE, "--lake", (folder / "the lake").as_uri(), *options(folder), *targets)
    finally:
        os.umask(umask)
    return folder, result


def test_breached_limits_give_status_3_with_the_results_and_a_summary(scheduled):
    folder, result = scheduled
    assert result.status == 3, result.err
    summary = json.loads((folder / f"summary-{DATE}.json").read_text())
    assert summary == json.loads((folder / f"out/{DATE}/summary.json").read_text())
    assert (summary["status"], [summary["run_id"]]) == ("limit_breached", run_ids(folder / "the lake"))
    found = {each["limit"]: (each["found"], each.get("funds")) for each in summary["breaches"]}
    assert found.pop("min_priced_share")[0] < 1
    assert found == {
        "max_shortfall": (pytest.approx(SHORTFALL), [ALDER]),
        "max_funds_short": (1, [ALDER]),
        "min_yield_buffer_bp": (pytest.approx(250, abs=0.1), [ALDER]),
    }
    assert pd.read_csv(folder / f"out/{DATE}/fund_shortfalls.csv")["shortfall"].max() == pytest.approx(SHORTFALL)


def test_json_logs_are_all_json_and_hold_no_position(scheduled):
    lines = [json.loads(line) for line in scheduled[1].err.splitlines()]
    assert all({"time", "level", "message"} <= line.keys() for line in lines)
    assert set(Limits.model_fields) <= {line.get("code") for line in lines}
    for secret in (ALDER, BIRCH, CEDAR, case.BANK, "Alder", "S1", "S2", "R1", "SWAPTION", "100,000,000", "100000000"):
        assert secret not in scheduled[1].err


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes")
def test_the_lake_and_exports_are_private_whatever_the_umask(scheduled):
    folder = scheduled[0]
    roots = [folder / "the lake", folder / f"out/{DATE}", folder / f"summary-{DATE}.json"]
    paths = [path for root in roots for path in (root, *root.rglob("*"))]
    assert len(paths) > 100
    assert [path for path in paths if stat.S_IMODE(path.stat().st_mode) & 0o077] == []


@pytest.fixture
def folder_and_lake(scheduled, tmp_path):
    return scheduled[0], shutil.copytree(scheduled[0] / "the lake", tmp_path / "lake")


def backfilled(folder, lake, first, last, *more):
    summary = lake.with_name("backfill.json")
    dates = ("--from", first, "--to", last, "--every", "day")
    result = command("backfill", *dates, "--lake", lake, *options(folder), "--summary", summary, *more)
    return result.status, [each["status"] for each in json.loads(summary.read_text())]


def test_backfill_runs_new_dates_skips_done_ones_and_goes_on_past_bad_ones(folder_and_lake):
    folder, lake = folder_and_lake
    write_dated_case(folder / "20240130", EVE, 500)
    assert backfilled(folder, lake, "2024-01-29", DATE) == (2, ["failed", "done", "skipped"])
    assert backfilled(folder, lake, EVE, DATE) == (3, ["skipped", "skipped"])
    assert liqstress.open_lake(lake).runs()["as_of_date"].tolist() == [DATE, EVE]


@pytest.mark.parametrize("change", ["nothing", "a trade", "another file", "the shocks", "the code"])
def test_backfill_redoes_a_date_only_if_something_has_changed(folder_and_lake, tmp_path, monkeypatch, change):
    (folder, lake), started = folder_and_lake, []
    data, earlier = shutil.copytree(folder / "20240131", tmp_path / "moved"), liqstress.open_lake(lake).run()
    monkeypatch.setattr(backfill, "run_stage", lambda stage, lake, date, *_: started.append(date) or earlier)
    if change == "a trade":
        case.write_csv(data / "sftr/trades.csv", [case.repo("R2")])
    if change == "another file":
        case.write_csv(data / "sftr/late.csv", [case.repo("R2")])
    if change == "the code":
        monkeypatch.setattr(backfill, "__version__", "999")
    backfilled(folder, lake, DATE, DATE, "--data", data, *(("--shocks", "100") if change == "the shocks" else ()))
    assert started == ([] if change == "nothing" else [DATE])


@pytest.mark.parametrize("name", ["run", "stress", "backfill"])
def test_a_command_that_fails_does_not_leave_an_earlier_summary_to_be_read(tmp_path, name):
    summary = tmp_path / "summary.json"
    summary.write_text('{"status": "done"}')
    arguments = ("--from" if name == "backfill" else "--date", DATE, "--shocks", "many", "--log-format", "json")
    status, _, logged = command(name, "--lake", copy_of_v1(tmp_path), "--summary", summary, *arguments)
    assert status == 2 and json.loads(logged)["level"] == "error"
    assert not summary.exists()


@pytest.fixture
def results(tmp_path):
    run = liqstress.open_lake(copy_of_v1(tmp_path)).run()
    reverse = run.table("reverse_stress").assign(in_doubt_at_limit=False)
    return {name: run.table(name) for name in ("sector_summary", "fund_shortfalls")} | {"reverse_stress": reverse}


@pytest.mark.parametrize(
    ("limit", "met", "breached"),
    [
        ("max_shortfall", SHORTFALL + 1, SHORTFALL - 1),
        ("max_funds_short", 1, 0),
        ("min_yield_buffer_bp", 449, 451),
        ("min_priced_share", 0.5, 0.99),
    ],
)
def test_each_limit_on_either_side_of_its_figure(results, limit, met, breached):
    assert not list(breaches(Limits(**{limit: met}), results))
    assert [each["limit"] for each in breaches(Limits(**{limit: breached}), results)] == [limit]


@pytest.mark.parametrize(("column", "value"), [("nav", None), ("in_doubt_at_limit", True)])
def test_a_fund_that_has_not_shown_its_yield_buffer_breaches_the_limit(results, column, value):
    reverse = results["reverse_stress"]
    reverse.loc[reverse["fund_lei"] == CEDAR, column] = value
    assert [each["funds"] for each in breaches(Limits(min_yield_buffer_bp=300), results)] == [[CEDAR]]


def test_the_quarterly_job_looks_for_the_last_quarter_ends_files(tmp_path, monkeypatch):
    monkeypatch.setattr("liqstress.dates.parsing._today", lambda: DATE)
    monkeypatch.setattr(sys, "argv", ["quarterly.py", "--data", str(tmp_path / "{date}"), "--lake", str(tmp_path)])
    results = []
    monkeypatch.setattr("liqstress.cli.main", lambda arguments: results.append(command(*arguments)))
    runpy.run_path(str(Path(__file__).parents[2] / "jobs/quarterly.py"), run_name="__main__")
    assert results[0].status == 2 and "2023-12-31" in json.loads(results[0].err.splitlines()[-1])["message"]


def test_a_job_that_succeeds_returns_and_one_that_fails_exits(tmp_path, monkeypatch):
    job, data = Path(__file__).parents[2] / "jobs/ingest.py", case.write_case(tmp_path / "data")
    monkeypatch.setattr("liqstress.cli.start_logging", lambda: None)
    monkeypatch.setattr("liqstress.cli.logs.log.handlers", [])
    monkeypatch.setattr(sys, "argv", ["job", f"--data={data}", f"--date={DATE}", f"--lake={tmp_path / 'lake'}"])
    runpy.run_path(str(job), run_name="__main__")
    assert len(run_ids(tmp_path / "lake")) == 1
    shutil.rmtree(data)
    with pytest.raises(SystemExit, match="2"):
        runpy.run_path(str(job), run_name="__main__")


@pytest.mark.parametrize(("trigger", "quarter"), [("2024-04-15", "2024-03-31"), ("2024-03-31", "2023-12-31")])
def test_the_manuals_schedulers_go_by_their_trigger_and_not_by_today(tmp_path, trigger, quarter):
    dates = re.findall(r"last-quarter-end@\{\{.*?\}\}", (Path(__file__).parents[2] / "docs/operations.md").read_text())
    assert len(dates) == 2
    for date in dates:
        options = ["--date", re.sub(r"\{.*\}", trigger, date), "--data", tmp_path / "{date}"]
        assert str(tmp_path / quarter) in command("check", *options).err


def test_after_a_backfill_readers_are_told_that_they_have_not_the_latest_date(tmp_path):
    lake = copy_of_v1(tmp_path)
    assert not command("export", "sector_summary", "--lake", lake).err
    liqstress.run(write_dated_case(tmp_path / "data", EVE, 600), date=EVE, lake=lake, shocks=[100])
    for arguments in (["export", "sector_summary"], ["reverse"], ["report", "--to", tmp_path / "report.html"]):
        assert re.search(f"Reading {EVE}.*latest date is {DATE}", command(*arguments, "--lake", lake).err)
        assert "latest date" not in command(*arguments, "--lake", lake, "--date", EVE).err
