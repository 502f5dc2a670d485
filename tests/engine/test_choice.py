import logging
import os
import signal
import socket
import subprocess
import sys

import pandas as pd
import psutil
import pytest

import liqstress
from liqstress.config import SparkSettings, load_config
from liqstress.engine import choice, sail
from liqstress.errors import InputError, SetupError
from liqstress.lake.results import RESULT_TABLES
from liqstress.locations import Location
from tests.fixtures.lakes import command, copy_of_v1
from tests.support.case import DATE, write_case


@pytest.fixture
def bare_machine(tmp_path, monkeypatch):
    monkeypatch.setattr(choice, "is_provided", lambda: False)
    monkeypatch.setenv("JAVA_HOME", str(tmp_path / "no-java"))


def test_with_no_java_auto_takes_sail_and_says_so(bare_machine, caplog):
    with caplog.at_level(logging.INFO, "liqstress"), choice.open_engine(None, SparkSettings(engine="auto")) as engine:
        assert engine.name == "sail"
    assert "Engine: Sail 0." in caplog.text and "no usable Java" in caplog.text


def test_with_java_auto_takes_apache_spark(spark, monkeypatch):
    monkeypatch.setattr(choice, "is_provided", lambda: False)
    with choice.open_engine(None, SparkSettings(engine="auto")) as engine:
        assert (engine.name, engine.spark) == ("spark", spark)


def test_with_neither_the_error_names_both_remedies(bare_machine, monkeypatch):
    monkeypatch.setattr(sail, "is_installed", lambda: False)
    both = r"Install Java.*liqstress\[sail\]"
    with pytest.raises(SetupError, match=both), choice.open_engine(None, SparkSettings(engine="auto")):
        pass


@pytest.mark.parametrize("named", [{"master": "yarn"}, {"remote": "sc://host"}, {"conf": {"spark.master": "yarn"}}])
def test_sail_never_stands_in_for_a_cluster(bare_machine, named):
    assert choice._reason_for_sail(None, SparkSettings(engine="auto", **named)) is None
    with pytest.raises(InputError, match="inside this process"):
        choice._reason_for_sail(None, SparkSettings(engine="sail", **named))


def test_the_option_beats_the_setting_which_beats_the_variable(monkeypatch):
    settings = {"spark": {"engine": "spark", "jars_dir": "jars"}}
    assert (load_config(None).spark.engine, load_config(settings).spark.engine) == ("sail", "spark")
    assert load_config(settings, engine="auto").spark == SparkSettings(engine="auto", jars_dir="jars")
    monkeypatch.setenv("LIQSTRESS_ENGINE", "flink")
    with pytest.raises(InputError, match=r"spark\.engine"):
        load_config(None)


def test_sail_listens_on_loopback_passes_proxies_by_and_leaves_nothing(monkeypatch):
    def listening():
        return {each.laddr for each in psutil.Process().net_connections() if each.status == psutil.CONN_LISTEN}

    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("grpc_proxy", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("no_grpc_proxy", "")
        before, variables = listening(), dict(os.environ)
        with sail.sail_session({}) as (session, scratch):
            assert {address.ip for address in listening() - before} == {"127.0.0.1"}
            assert session.range(3).count() == 3 and scratch.stat().st_mode & 0o777 == 0o700
    assert (listening(), dict(os.environ), scratch.exists()) == (before, variables, False)


def test_a_staged_frame_is_computed_once_and_the_private_scratch_goes(engine_name, tmp_path):
    def noted(batches):
        for batch in batches:
            with (tmp_path / "calls").open("a") as file:
                file.write("x" * batch.num_rows)
            yield batch

    with choice.open_engine(None, SparkSettings(engine=engine_name)) as engine:
        staged = engine.staged(engine.spark.range(5).mapInArrow(noted, "id long"))
        assert [sum(row.id for row in staged.collect()) for _ in range(3)] == [10] * 3
        assert engine.staged(staged.where("id < 0")).collect() == []
        assert engine.scratch.stat().st_mode & 0o777 == 0o700
    assert (tmp_path / "calls").read_text() == "xxxxx" and not engine.scratch.exists()


def test_working_files_go_to_the_first_of_sparks_folders_that_takes_them(spark, tmp_path, monkeypatch):
    monkeypatch.setenv("SPARK_LOCAL_DIRS", f"{tmp_path / 'absent'},{tmp_path}")
    with choice.open_engine(None, SparkSettings(engine="spark")) as engine:
        assert engine.scratch.parent == tmp_path
    with choice.open_engine(spark.newSession(), SparkSettings()) as somebody_elses:
        assert somebody_elses.scratch is None


@pytest.mark.parametrize(
    ("settings", "is_here"),
    [({}, True), ({"master": "local[2]"}, True), ({"master": "yarn"}, False), ({"remote": "sc://localhost"}, False)],
)
def test_the_driver_reads_ahead_only_of_an_engine_on_this_machine(settings, is_here, monkeypatch):
    monkeypatch.setattr(choice, "is_provided", lambda: False)
    assert choice.starts_here(None, SparkSettings(**settings)) == is_here


def test_a_given_sail_session_is_used_and_recorded(tmp_path):
    with sail.sail_session({}) as (session, _):
        liqstress.run(write_case(tmp_path / "data"), date=DATE, lake=tmp_path / "lake", shocks=[100], spark=session)
        assert session.range(1).count() == 1
    assert liqstress.open_lake(tmp_path / "lake").runs()["engine"].tolist() == ["sail"]


@pytest.mark.parametrize(
    ("first", "second"), [pytest.param("sail", "spark", marks=pytest.mark.repeat_on_spark), ("spark", "sail")]
)
def test_each_engine_reads_and_appends_to_the_others_lake(spark, tmp_path, first, second):
    """Apache Spark's is the lake of format version 1."""
    lake = copy_of_v1(tmp_path) if first == "spark" else tmp_path / "lake"
    data = write_case(tmp_path / "data")
    if first == "sail":
        assert command("run", "--data", data, "--date", DATE, "--lake", lake, "--engine", first).status == 0
    earlier = liqstress.open_lake(lake).run()
    shocks = ",".join(map(str, earlier.table("sector_summary")["shock_bp"]))
    assert command("stress", "--lake", lake, "--shocks", shocks, "--engine", second).status == 0
    opened = liqstress.open_lake(lake)
    assert opened.runs()["engine"].tolist()[-2:] == [first, second]
    for name in RESULT_TABLES if first == "sail" else ["swap_values"]:
        keys = [
            key
            for key in ("index", "from_years", "lei", "measure", "share_of", "share")
            if key in RESULT_TABLES[name].names
        ]
        old, new = (
            rows.sort_values(keys, kind="stable", ignore_index=True).drop(
                columns=["run_id", "scenario", *(["product", "pnl"] * (first != "sail"))], errors="ignore"
            )
            for rows in (earlier.table(name), opened.table(name))
        )
        pd.testing.assert_frame_equal(old, new, atol=1e-6)
    assert command("prune", "--lake", lake, "--before", "2024-01-31").status == 0
    assert command("verify", "--lake", lake).status == 0


def test_sail_writes_to_a_lake_with_an_odd_name_and_nowhere_else(tmp_path):
    home = tmp_path / "Zoë's files #1, 100%"
    run = liqstress.run(write_case(home / "data"), date=DATE, lake=home / "the lake", shocks=[100])
    assert len(run.table("swap_values")) == 3 and list(tmp_path.iterdir()) == [home]
    with pytest.raises(SetupError, match="plain letters"):
        sail.address(Location.of(home), None)


def test_ctrl_c_ends_a_run_on_sail_at_once(tmp_path):
    arguments = ["run", "--data", write_case(tmp_path / "data"), "--date", str(DATE), "--lake", tmp_path / "lake"]
    (scratch := tmp_path / "scratch").mkdir()
    variables = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(
        [sys.executable, "-m", "liqstress", *arguments], stderr=subprocess.PIPE, env=variables
    ) as run:
        try:
            next(line for line in run.stderr if b"Repricing" in line)
            run.send_signal(signal.SIGINT)
            assert run.wait(60) != 0
        finally:
            run.kill()
    assert not list(scratch.iterdir())
