"""Real runs that fail, die, fill the disk or race each other."""

import errno
import os
import re
import shutil
import signal
import stat
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

import liqstress
from liqstress.lake.store import SCHEMAS, Store
from liqstress.pipeline.writer import Writer
from tests.fixtures.dated_case import EVE, write_dated_case
from tests.fixtures.lakes import command, copy_of_v1, run_ids, traces_of, what_readers_see
from tests.support.case import ALDER, DATE

SETTINGS = {"shocks": [100], "reverse": {"bond_model": "duration_convexity"}}
CLI = [sys.executable, "-c", "from liqstress.cli import main; main()"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX locks and signals")


@pytest.fixture
def lake(tmp_path):
    return copy_of_v1(tmp_path)


@pytest.fixture
def rerun(engine_name, lake, tmp_path):
    """The arguments of a run that would supersede the lake's latest."""
    data = write_dated_case(tmp_path / "data", DATE, 600)
    places = ["--data", str(data), "--lake", str(lake)]
    return ["run", *places, "--date", str(DATE), "--shocks", "100", "--engine", engine_name]


def fill_the_disk_at(patch, doomed):
    write = Writer.write

    def failing(self, table, *rows):
        if table == doomed:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write(self, table, *rows)

    patch.setattr(Writer, "write", failing)


def test_a_write_that_fails_in_the_background_publishes_nothing(lake, rerun, monkeypatch):
    before = what_readers_see(lake)
    fill_the_disk_at(monkeypatch, "clean/repos")
    status, _, message = command(*rerun)
    assert status == 1 and "No space left" in message
    assert what_readers_see(lake) == before


@posix_only
@pytest.mark.only_on_sail
@pytest.mark.slow
def test_a_run_that_fails_at_its_last_write_is_unseen_until_pruned_and_run_again(lake, rerun, monkeypatch):
    before, refusals, wait = what_readers_see(lake), [], Writer.wait

    def wait_and_try_to_prune(self):
        wait(self)
        refusals.append(command("prune", "--lake", lake))

    with monkeypatch.context() as patch:
        fill_the_disk_at(patch, "runs")
        patch.setattr(Writer, "wait", wait_and_try_to_prune)
        assert command(*rerun).status == 1
    assert refusals[0].status == 1 and "A run is writing" in refusals[0].err
    assert what_readers_see(lake) == before

    (failed,) = Store(lake).run_ids("results/fund_shortfalls") - set(before["runs"])
    assert f"unfinished run {failed}" in command("prune", "--lake", lake, "--before", DATE).out
    assert not traces_of(lake, failed)

    committed, commit = [], Store.commit
    monkeypatch.setattr(
        Store, "commit", lambda self, table, *rest: (commit(self, table, *rest), committed.append(table))
    )
    assert command(*rerun).status == 0
    assert committed[-1] == "runs" and len(committed) == len(set(committed))
    assert run_ids(lake)[:-1] == before["runs"][1:]
    assert command("verify", "--lake", lake).status == 0


@posix_only
@pytest.mark.only_on_sail
@pytest.mark.slow
def test_a_killed_run_leaves_no_lock_and_nothing_that_others_can_read(lake, rerun, tmp_path):
    before, scratch = what_readers_see(lake), tmp_path / "scratch"
    scratch.mkdir()
    commits = len(list(lake.rglob("_delta_log/*.json")))
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen([*CLI, *rerun], env=environment, umask=0o022, start_new_session=True) as process:
        try:
            while len(list(lake.glob("*/*/_delta_log/*.json"))) <= commits and process.poll() is None:
                time.sleep(0.05)
            process.kill()
            assert process.wait() == -signal.SIGKILL
            with Store(lake).exclusively():
                assert what_readers_see(lake) == before
        finally:
            with suppress(ProcessLookupError):  # Its JVM, if that has not yet noticed.
                os.killpg(process.pid, signal.SIGKILL)
    assert {stat.S_IMODE(left.stat().st_mode) for left in scratch.iterdir()} == {0o700}

    assert command(*rerun).status == 0
    assert run_ids(lake)[:-1] == before["runs"]
    assert command("verify", "--lake", lake).status == 0
    assert "unfinished run" in command("prune", "--lake", lake).out


@pytest.mark.slow
def test_a_full_disk_gives_a_message_and_publishes_nothing(lake, rerun, tmp_path):
    private = ["unshare", "--user", "--map-root-user", "--mount"]
    probe = [*private, "mount", "-t", "tmpfs", "tmpfs", lake]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("this system does not allow a tmpfs in a private mount namespace")
    before, kept = what_readers_see(lake), lake.rename(tmp_path / "kept")
    lake.mkdir()
    script = """
        mount -t tmpfs -o size=8m tmpfs lake && cp -r kept/. lake || exit 99
        head -c $(( ($(df -k --output=avail lake | tail -1) - 60) * 1024 )) /dev/zero > lake/ballast
        "$@"; status=$?
        rm -r kept lake/ballast && cp -r lake kept && exit $status
    """
    arguments = [*private, "sh", "-c", script, "sh", *CLI, *rerun]
    result = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 1 and "Traceback" not in result.stderr, result.stderr
    assert re.search("Error: .*No space left", result.stderr), result.stderr
    lake.rmdir()
    assert what_readers_see(kept.rename(lake)) == before
    assert command("prune", "--lake", lake).status == 0
    assert what_readers_see(lake) == before


def test_runs_at_once_on_a_new_lake_neither_mix_nor_lose_rows(engine_name, tmp_path):
    lake, plans = tmp_path / "lake", [(DATE, 250), (DATE, 500), (EVE, 750)]

    def run(plan):
        data = write_dated_case(tmp_path / str(plan[1]), *plan)
        return liqstress.run(data, date=plan[0], lake=lake, config=SETTINGS | {"spark": {"engine": engine_name}})

    with ThreadPoolExecutor(len(plans)) as pool:
        finished = list(pool.map(run, plans))
    opened, store = liqstress.open_lake(lake), Store(lake)
    listing = opened.runs().set_index("run_id")
    assert sorted(listing["status"]) == ["latest", "latest", "superseded"]
    assert listing["status"][[opened.run(date).run_id for date in (DATE, EVE)]].tolist() == ["latest", "latest"]
    for each, (date, buffer_bp) in zip(finished, plans, strict=True):
        alder = opened.table("reverse_stress", run_id=each.run_id, fund=ALDER)
        assert (alder["as_of_date"].item(), alder["nav_bp"].item()) == (date, pytest.approx(buffer_bp, abs=0.1))
    for table in SCHEMAS.keys() - {"runs"}:
        recorded = sum(each._run.manifest["tables"].get(table, {"rows": 0})["rows"] for each in finished)
        assert store.dataset(table).count_rows() == recorded, table
    assert command("prune", "--lake", lake).out == "Nothing to remove.\n"
