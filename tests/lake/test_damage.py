"""One missing or damaged file must lead to neither a deletion nor an empty answer."""

import shutil

import pytest

import liqstress
from tests.fixtures.dated_case import write_dated_case
from tests.fixtures.lakes import command, run_ids, traces_of
from tests.support.case import DATE

HARM = {
    "lost": lambda file: file.unlink(),
    "emptied": lambda file: file.write_bytes(b""),
    "cut": lambda file: file.write_bytes(file.read_bytes()[: file.stat().st_size // 2]),
}


def data_files(lake):
    return set(lake.rglob("*.parquet"))


def last_commit(lake, table):
    return max((lake / table / "_delta_log").glob("*.json"))


@pytest.mark.parametrize("harm", HARM)
@pytest.mark.parametrize("table", ["runs", "results/fund_shortfalls", "clean/swaps"])
def test_after_harm_to_any_file_of_a_table_prune_loses_nothing_and_no_answer_is_empty(lake, table, harm):
    files = [file for file in (lake / table).rglob("*") if file.is_file()]
    assert len(files) >= 4
    for file in files:
        content = file.read_bytes()
        HARM[harm](file)
        before = data_files(lake)
        assert "Removed" not in command("prune", "--lake", lake).out, file
        assert data_files(lake) == before, file
        status, printed, said = command(
            "reverse" if "clean" in table else "export", *["fund_shortfalls"] * ("clean" not in table), "--lake", lake
        )
        assert (status == 0 and printed.count("\n") > 3) or (status != 0 and table in said), (file, said)
        file.write_bytes(content)


@pytest.mark.parametrize("arguments", ["prune", "prune --before 2030-01-01", "runs", "buffer", "stress", "run"])
def test_a_lost_register_stops_everything_until_it_is_restored(lake, tmp_path, arguments):
    ids, backup = run_ids(lake), (lake / "runs").rename(tmp_path / "backup")
    before = set(lake.rglob("*.*"))
    more = ["--date", DATE, "--data", write_dated_case(tmp_path / "data", DATE, 300)] * (arguments == "run")
    status, printed, message = command(*arguments.split(), *more, "--lake", lake)
    assert (status, printed) == (1, "") and "register" in message and ids[0] in message
    assert set(lake.rglob("*.*")) - {lake / ".locks"} == before
    shutil.copytree(backup, lake / "runs")
    assert run_ids(lake) == ids


def test_a_run_that_the_register_has_lost_is_named_to_readers_and_goes_only_by_name(lake, tmp_path):
    lost = liqstress.run(write_dated_case(tmp_path / "data", DATE, 300), date=DATE, lake=lake).run_id
    for file in (lake / "runs/_delta_log").glob(f"{last_commit(lake, 'runs').stem}.*"):
        file.unlink()
    assert lost in command("export", "fund_shortfalls", "--lake", lake).err
    refused = command("prune", "--lake", lake, "--superseded")
    assert refused.status == 1 and lost in refused.err and traces_of(lake, lost)
    assert command("prune", "--lake", lake, "--run", lost).status == 0
    assert not traces_of(lake, lost) and command("export", "fund_shortfalls", "--lake", lake).err == ""


def test_an_interrupted_prune_is_finished_by_the_next(lake, monkeypatch):
    from liqstress.lake import pruning

    first, delete = run_ids(lake)[0], pruning._delete

    def only_the_register(store, table, ids):
        if table != "runs":
            raise OSError("interrupted")
        delete(store, table, ids)

    with monkeypatch.context() as patch:
        patch.setattr(pruning, "_delete", only_the_register)
        assert command("prune", "--lake", lake, "--run", first).status == 1
    assert command("runs", "--lake", lake).err == ""
    assert first in command("prune", "--lake", lake).out and not traces_of(lake, first)
    assert not list((lake / "unpublished").iterdir())


def test_a_damaged_run_supersedes_nothing(lake, tmp_path):
    latest = liqstress.run(write_dated_case(tmp_path / "data", DATE, 300), date=DATE, lake=lake).run_id
    traces_of(lake / "results/reverse_stress", latest)[0].unlink()
    before = data_files(lake)
    assert command("prune", "--lake", lake, "--superseded").status == 1
    assert data_files(lake) == before


def test_a_run_that_cannot_be_read_through_supersedes_nothing(lake, tmp_path):
    latest = liqstress.run(write_dated_case(tmp_path / "data", DATE, 300), date=DATE, lake=lake).run_id
    (file,) = traces_of(lake / "results/fund_shortfalls", latest)
    file.write_bytes(b"PAR1" + bytes(512) + file.read_bytes()[516:])
    assert command("prune", "--lake", lake, "--superseded").status == 1


def test_prune_keeps_every_file_of_a_run_that_stays_and_none_of_one_that_never_committed(lake):
    kept = traces_of(lake / "clean/swaps", run_ids(lake)[0])[0]
    unlogged, waste = kept.with_name("part-9.parquet"), kept.parent.with_name("run_id=killed") / "part-0.parquet"
    waste.parent.mkdir()
    shutil.copy(kept, unlogged), shutil.copy(kept, waste)
    assert command("prune", "--lake", lake).status == 0
    assert (unlogged.exists(), waste.exists()) == (True, False)


def test_a_lake_that_is_open_notices_when_its_register_goes(lake):
    opened = liqstress.open_lake(lake)
    assert len(opened.runs()) == 3
    shutil.rmtree(lake / "runs")
    with pytest.raises(liqstress.LiqstressError, match="register"):
        opened.runs()
