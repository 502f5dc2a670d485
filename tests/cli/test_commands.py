import io
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from liqstress.cli import main
from liqstress.cli.logs import log
from tests.support import case
from tests.support.case import ALDER, DATE, EUR_PER_GBP, receiver_value


@pytest.fixture
def liqstress(capsys, monkeypatch):
    monkeypatch.setattr(log, "handlers", [])  # The command's handler would outlive the captured stream.

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return call


def test_ingest_then_stress_equals_run_for_a_sector_with_no_repos(liqstress, tmp_path):
    data, lake = case.write_case(tmp_path / "the data", repos=()), tmp_path / "the lake"
    (tmp_path / "settings.yaml").write_text("inputs:\n  sftr: []\n")
    inputs = ("--data", data, "--date", DATE, "--lake", lake, "--config", tmp_path / "settings.yaml")

    assert liqstress("ingest", *inputs)[0] == 0
    status, _, message = liqstress("export", "fund_shortfalls", "--lake", lake)
    assert status == 2 and "liqstress stress" in message
    assert liqstress("stress", "--lake", lake, "--shocks", "-50,100", "--out", tmp_path / "halves")[0] == 0
    status, summary, progress = liqstress("run", *inputs, "--shocks", "-50,100", "--out", tmp_path / "whole")
    assert status == 0 and "3 funds as of 2024-01-31" in summary
    assert "Starting Spark" in progress and "Starting Spark" not in summary

    for file in (tmp_path / "whole").glob("*.csv"):
        whole, halves = (pd.read_csv(path).drop(columns="run_id") for path in (file, tmp_path / "halves" / file.name))
        pd.testing.assert_frame_equal(halves, whole, obj=file.name)
    funds = pd.read_csv(tmp_path / "whole/fund_shortfalls.csv", index_col=["fund_lei", "shock_bp"])
    call = EUR_PER_GBP * (receiver_value(1.4e8) - receiver_value(1.4e8, 100))
    assert funds["liquidity_demand"][ALDER, 100] == pytest.approx(call)
    listing = liqstress("runs", "--lake", lake)[1]
    assert all(status in listing for status in ("ingested", "superseded", "latest"))


def without_notional(data):
    rows = [{name: cell for name, cell in row.items() if name != "notional"} for row in case.SWAPS]
    case.write_csv(data / "emir/trades.csv", rows)


@pytest.mark.parametrize(
    ("damage", "options", "named"),
    [
        (shutil.rmtree, (), "No emir files"),
        (lambda data: shutil.rmtree(data / "sftr"), (), "inputs.sftr: []"),
        (lambda data: (data / "emir/part.csv").write_text("Dear colleague,\nsee attached."), (), "emir/part.csv"),
        (lambda data: (data / "sftr/trades.csv").write_text(""), (), "sftr/trades.csv"),
        (without_notional, (), "notional"),
        (None, ("--date", "2024-02-01"), "nearest dates with one: 2024-01-31"),
        (None, ("--date", "2024-02-30"), "2024-02-30"),
        (None, ("--shocks", "100,lots"), "lots"),
        (None, ("--shocks", "nan"), "shocks"),
        (None, ("--config", "absent.yaml"), "absent.yaml"),
        (None, ("--colour",), "--colour"),
    ],
)
def test_bad_input_is_named_before_a_lake_is_made(liqstress, tmp_path, damage, options, named):
    data = case.write_case(tmp_path / "data")
    if damage:
        damage(data)
    status, results, message = liqstress("run", "--data", data, "--date", DATE, "--lake", tmp_path / "lake", *options)
    assert (status, results) == (2, "")
    assert named in message
    assert not (tmp_path / "lake").exists()


@pytest.mark.parametrize("command", [("runs",), ("stress",), ("export", "fund_shortfalls")])
def test_a_missing_lake_is_named(liqstress, tmp_path, command):
    status, _, message = liqstress(*command, "--lake", tmp_path / "nowhere")
    assert status == 2 and "nowhere" in message


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("export", "fund_shortfall"), "fund_shortfalls"),
        (("export", "fund_shortfalls", "--date", "2023-12-14"), "Nearest: 2023-09-29, 2023-12-13"),
        (("export", "fund_shortfalls", "--run", "yesterday"), "yesterday"),
        (("export", "fund_shortfalls", "--fund", ALDER), ALDER),
        (("stress", "--date", "2023-12-14"), "liqstress ingest"),
    ],
)
def test_asking_for_what_the_lake_lacks(liqstress, demo_lake, arguments, named):
    status, results, message = liqstress(*arguments, "--lake", demo_lake / "lake")
    assert (status, results) == (2, "")
    assert named in message


def test_export_prints_what_the_run_saved(liqstress, demo_lake):
    saved = pd.read_csv(demo_lake / "fund_shortfalls.csv")
    assert len(saved) == 366 * 5
    fund = saved["fund_lei"][0]
    status, results, _ = liqstress("export", "fund_shortfalls", "--lake", demo_lake / "lake", "--fund", fund)
    assert status == 0
    expected = saved[saved["fund_lei"] == fund].reset_index(drop=True)
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(results), dtype=saved.dtypes.to_dict()), expected)


def test_commands_that_only_read_do_not_import_pyspark(demo_lake, tmp_path):
    lake = str(demo_lake / "lake")
    (tmp_path / "labels.csv").write_text("label\nSONIA\n")
    commands = [
        ["runs", "--lake", lake],
        ["export", "sector_summary", "--lake", lake],
        ["labels", str(tmp_path / "labels.csv")],
        ["sample", str(tmp_path / "sample"), "--scale", "0.1"],
    ]
    script = f"""
import sys, liqstress
from liqstress.cli import main
for command in {commands!r}:
    try:
        main(command)
    except SystemExit as stop:
        assert stop.code == 0, command
liqstress.open_lake({lake!r}).table("fund_shortfalls")
assert "pyspark" not in sys.modules
"""
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
