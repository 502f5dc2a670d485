"""A lake that a group reads, and one on a file system with no locks."""

import errno
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import liqstress
from liqstress.lake.store import Store
from tests.fixtures.lakes import command, run_ids, traces_of
from tests.support.case import ALDER, DATE, write_case

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes and locks")
READER, ANALYSTS, OTHERS = 61001, 61002, 61003


# Python itself may be in root's home, so the command runs once as root, unheard, to load all that it needs.
AS_READER = f"""
import os, sys
from liqstress.cli import main, run_job
heard, quiet = (os.dup(1), os.dup(2)), os.open(os.devnull, os.O_WRONLY)
os.dup2(quiet, 1), os.dup2(quiet, 2)
run_job(sys.argv[2:])
sys.stdout.flush(), os.dup2(heard[0], 1), os.dup2(heard[1], 2)
os.setgroups([]), os.setgid(int(sys.argv[1])), os.setuid({READER})
main(sys.argv[2:])
"""


def as_user(group, *arguments):
    return subprocess.run([sys.executable, "-c", AS_READER, str(group), *arguments], capture_output=True, text=True)


@pytest.fixture
def open_folder():
    if os.geteuid():
        pytest.skip("only root can act as a second user")
    (folder := Path(tempfile.mkdtemp())).chmod(0o755)
    umask = os.umask(0o077)
    yield folder
    os.umask(umask)
    shutil.rmtree(folder)


@pytest.mark.slow
@pytest.mark.parametrize("is_opened_first", [pytest.param(False, marks=pytest.mark.only_on_sail), True])
def test_the_manuals_recipe_lets_a_group_read_later_runs(engine_name, open_folder, monkeypatch, is_opened_first):
    monkeypatch.setattr(Store, "takes_appends", not is_opened_first)
    lake, data = open_folder / "lake", write_case(open_folder / "data")
    run = ["run", "--data", data, "--date", DATE, "--lake", lake, "--shocks", "100", "--engine", engine_name]
    export = ["export", "fund_shortfalls", "--lake", lake]
    if is_opened_first:
        for name in ("clean", "results", "runs"):
            (lake / name).mkdir(parents=True)
    else:
        assert command(*run).status == 0 and ALDER not in as_user(ANALYSTS, *export).stdout
    manual = (Path(__file__).parents[2] / "docs/operations.md").read_text().splitlines()
    (recipe,) = (line.replace("analysts", str(ANALYSTS)) for line in manual if line.startswith("chgrp"))
    subprocess.run(recipe, shell=True, cwd=open_folder, check=True)
    with tempfile.NamedTemporaryFile(dir=lake / "runs") as being_written:
        assert Path(being_written.name).stat().st_gid == ANALYSTS
    assert command(*run).status == command("prune", "--lake", lake, "--superseded").status == 0

    seen, refused = as_user(ANALYSTS, *export), as_user(OTHERS, *export)
    assert (seen.stderr, run_ids(lake)[-1] in seen.stdout) == ("", True)
    assert as_user(ANALYSTS, "verify", "--lake", lake).returncode == 0
    assert refused.returncode == 2 and "permissions" in refused.stderr and not refused.stdout
    assert not [path for path in lake.rglob("*") if path.stat().st_mode & 0o027]
    assert not (lake / ".locks").stat().st_mode & 0o077
    (lake / "results/fund_shortfalls").chmod(0o700)
    assert "Ask the lake's owner for access" in as_user(ANALYSTS, *export).stderr


def unsupported(*arguments):
    raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))


def test_sail_refuses_a_disk_with_no_hard_links(tmp_path, monkeypatch):
    monkeypatch.setattr("os.link", unsupported)
    places = "--data", write_case(tmp_path / "data"), "--lake", tmp_path / "lake"
    status, _, message = command("run", "--date", DATE, *places, "--engine", "sail")
    assert status == 1 and str(tmp_path / "lake") in message and "--engine spark" in message


@pytest.mark.repeat_on_spark
def test_a_lake_with_no_locks_takes_runs_and_prunes(engine_name, tmp_path, monkeypatch):
    monkeypatch.setattr("fcntl.flock", unsupported)
    lake, settings = tmp_path / "lake", {"spark": {"engine": engine_name}}
    run = liqstress.run(write_case(tmp_path / "data"), date=DATE, lake=lake, shocks=[100], config=settings)
    monkeypatch.setattr("os.link", unsupported)
    assert len(run.table("swap_values")) == 3 and not Store(lake).has_locks
    assert command("prune", "--lake", lake, "--run", run.run_id).status == 0
    assert not run_ids(lake) and not traces_of(lake, run.run_id)


def test_a_run_keeps_the_rights_that_the_owner_has_set(open_folder):
    lake, data = open_folder / "lake", write_case(open_folder / "data")
    run = ["run", "--data", data, "--date", DATE, "--lake", lake, "--shocks", "100"]
    assert command(*run).status == 0
    closed, regrouped = lake / "results/swap_values", lake / "results/fund_shortfalls"
    (outside := open_folder / "outside").touch()
    (lake / "clean/funds/link").symlink_to(outside)
    changes = f"chgrp -R {ANALYSTS} . && chmod -R g+rX . && chgrp -R {OTHERS} {regrouped}"
    subprocess.run(f"{changes} && chmod -R go= {closed} clean/swaps/*/run_id=*", shell=True, cwd=lake, check=True)
    before = {path: (path.stat().st_mode, path.stat().st_gid) for path in [outside, *lake.glob("[!.]*/**/*")]}

    assert command(*run).status == 0
    assert {path: (path.stat().st_mode, path.stat().st_gid) for path in before} == before
    assert not [path for path in closed.rglob("*") if path.stat().st_mode & 0o077]
    assert {(path.stat().st_gid, path.stat().st_mode & 0o047) for path in regrouped.rglob("*")} == {(OTHERS, 0o040)}


def test_a_write_cut_short_or_a_new_checkpoint_shuts_no_reader_out(open_folder):
    table = open_folder / "results/fund_shortfalls"
    (checkpoint := table / "_delta_log/_last_checkpoint").parent.mkdir(parents=True)
    checkpoint.touch()
    subprocess.run(["chmod", "-R", "g+rX", open_folder], check=True)
    (left := table / "part-of-a-killed-run.parquet").touch()
    with Store(open_folder).sharing("results/fund_shortfalls", "2024-01-31"):
        assert (table / "as_of_date=2024-01-31").stat().st_mode & 0o077 == 0o050
        checkpoint.unlink()
        checkpoint.touch()
    assert checkpoint.stat().st_mode & 0o077 == left.stat().st_mode & 0o077 == 0o040
