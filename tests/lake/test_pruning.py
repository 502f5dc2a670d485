import datetime as dt

import pytest
from deltalake import write_deltalake

import liqstress
from liqstress.lake.store import Store
from tests.fixtures.dated_case import EVE, write_dated_case
from tests.fixtures.lakes import command, run_ids, traces_of
from tests.support.case import DATE


@pytest.mark.parametrize("how", ["--run", "--before"])
def test_a_pruned_run_leaves_the_disk_and_the_others_stay_whole(lake, how):
    first, *others = run_ids(lake)
    assert traces_of(lake, first)
    assert command("prune", "--lake", lake, how, first if how == "--run" else DATE).out == f"Removed run {first}\n"
    assert run_ids(lake) == others and not traces_of(lake, first)
    assert [command("verify", "--lake", lake, "--run", each).status for each in (first, *others)] == [2, 0, 0]


def test_superseded_runs_go_unless_the_latest_stressed_their_ingest(lake):
    first, *others = run_ids(lake)
    later = liqstress.run(write_dated_case(lake.with_name("data"), EVE, 300), date=EVE, lake=lake).run_id
    assert command("prune", "--lake", lake, "--superseded").out == f"Removed run {first}\n"
    assert run_ids(lake) == [*others, later] and not traces_of(lake, first)


def test_a_kept_stress_keeps_the_clean_tables_of_a_pruned_run_until_it_goes_too(lake):
    _, ingest, stress = run_ids(lake)
    command("prune", "--lake", lake, "--run", ingest)
    assert {file.relative_to(lake).parts[0] for file in traces_of(lake, ingest)} == {"clean"}
    assert command("prune", "--lake", lake).out == "Nothing to remove.\n"
    assert command("verify", "--lake", lake, "--run", stress).status == 0
    command("prune", "--lake", lake, "--run", stress)
    assert not traces_of(lake, ingest) + traces_of(lake, stress)


def test_nothing_goes_in_a_dry_run_for_a_wrong_id_or_unasked(lake):
    before, ids = set(lake.rglob("*.parquet")), run_ids(lake)
    assert command("prune", "--lake", lake, "--before", DATE, "--dry-run").out == f"Would remove run {ids[0]}\n"
    assert command("prune", "--lake", lake, "--run", ids[0], "--run", "mistyped").status == 2
    assert command("prune", "--lake", lake).out == "Nothing to remove.\n"
    assert run_ids(lake) == ids and before <= set(lake.rglob("*.parquet"))


@pytest.mark.parametrize(("days", "goes"), [(1, False), (3, True)])
def test_without_locks_only_old_unfinished_runs_go(lake, monkeypatch, days, goes):
    monkeypatch.setattr(Store, "has_locks", False)
    run_id, table = f"{dt.datetime.now(dt.UTC) - dt.timedelta(days):%Y%m%dT%H%M%S}-abcdef", "results/reverse_stress"
    rows = Store(lake).dataset(table).to_table()
    write_deltalake(lake / table, rows.set_column(1, "run_id", [[run_id] * len(rows)]), mode="append")
    assert (f"Removed the rows of unfinished run {run_id}" in command("prune", "--lake", lake).out) == goes
    assert bool(traces_of(lake, run_id)) != goes
