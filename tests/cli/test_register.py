import hashlib
import json
import shutil

import pandas as pd
import pytest
from deltalake import DeltaTable

from tests.fixtures.dated_case import EVE
from tests.fixtures.lakes import command, copy_of_v1, run_ids
from tests.support import case
from tests.support.case import ALDER, DATE


@pytest.fixture
def lake(tmp_path):
    return copy_of_v1(tmp_path)


def test_show_prints_a_runs_whole_record(lake, tmp_path):
    _, superseded, latest = run_ids(lake)
    record = json.loads(command("runs", "--lake", lake, "--show", latest).out)
    assert record == json.loads(command("runs", "--lake", lake, "--show", DATE).out)
    assert (record["ingest_id"], record["code_version"]) == (superseded, "0.1.0")
    assert record["settings"]["shocks"] == [100, 300] and record["scenarios"][-1]["name"] == "boe-250bp"
    assert record["tables"]["results/fund_shortfalls"] == {"version": 2, "rows": 9}
    assert record["seconds"]["Writing the tables"] > 0
    repos = (case.write_case(tmp_path) / "sftr/trades.csv").read_bytes()
    (recorded,) = (file["fingerprint"] for file in record["inputs"] if file["dataset"] == "sftr")
    assert recorded == f"sha256:{hashlib.sha256(repos).hexdigest()}"


def test_a_mistyped_id_gets_the_nearest(lake):
    latest = run_ids(lake)[-1]
    status, _, message = command("runs", "--lake", lake, "--show", latest[:-1])
    assert status == 2 and f"Nearest: {latest}" in message


def test_diff_names_the_settings_that_changed_and_no_input(lake):
    status, shown, _ = command("diff", *run_ids(lake)[1:], "--lake", lake)
    assert status == 0 and "shocks" in shown and "boe-250bp" in shown and "input " not in shown


def test_diff_of_two_dates_names_the_changed_files_and_each_funds_change(lake, tmp_path):
    status, shown, _ = command("diff", EVE, DATE, "--lake", lake, "--to", tmp_path / "changes.csv")
    assert status == 0 and "funds.csv" in shown and "2024-01-30" in shown
    alder = pd.read_csv(tmp_path / "changes.csv").set_index(["fund_lei", "shock_bp"]).loc[ALDER, 100]
    assert alder[["previous_nav_bp", "nav_bp"]].tolist() == pytest.approx([200, 450], abs=0.1)


def test_verify_passes_on_an_untouched_run(lake):
    status, shown, _ = command("verify", "--lake", lake)
    assert status == 0 and "second_round" in shown


@pytest.mark.parametrize(
    ("table", "column", "value"),
    [
        ("results/fund_shortfalls", "shortfall", "shortfall + 1"),
        ("results/fund_shortfalls", "data_warnings", "NULL"),
        ("results/reverse_stress", "nav_bp", "NULL"),
        ("results/sector_summary", "priced_share", "priced_share + 0.01"),
        ("clean/funds", "nav", "nav * 2"),
    ],
)
def test_verify_fails_on_a_changed_figure(lake, table, column, value):
    DeltaTable(lake / table).update({column: value})
    status, _, message = command("verify", "--lake", lake)
    assert status == 1 and "The figures differ" in message


@pytest.mark.parametrize("table", ["fund_shortfalls", "rejected_records"])
def test_verify_fails_on_a_lost_table(lake, table):
    shutil.rmtree(lake / "results" / table)
    status, shown, message = command("verify", "--lake", lake)
    assert status == 1 and table in shown + message
