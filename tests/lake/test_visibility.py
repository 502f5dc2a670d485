"""What the program's readers, and SQL's, see of finished, superseded and unfinished runs."""

import re
from pathlib import Path

import pyarrow as pa
from deltalake import DeltaTable, QueryBuilder

import liqstress
from liqstress.lake.register import find_run
from liqstress.lake.store import Store
from tests.fixtures.dated_case import EVE
from tests.fixtures.lakes import command, run_ids, what_readers_see
from tests.support.case import DATE


def take_back_last_commit(lake, table):
    commit = max((lake / table / "_delta_log").glob("*.json"))
    content = commit.read_bytes()
    commit.unlink()
    return commit, content


def counted_by_the_manuals_sql(lake):
    manual = (Path(__file__).parents[2] / "docs/operations.md").read_text()
    (sql,) = re.findall(r"```sql\n(.*?)```", manual, re.DOTALL)
    query = QueryBuilder().register("runs", DeltaTable(lake / "runs"))
    query = query.register("fund_shortfalls", DeltaTable(lake / "results/fund_shortfalls"))
    return pa.table(query.execute(sql).read_all()).to_pandas().value_counts(["as_of_date", "run_id"]).to_dict()


def test_readers_see_the_earlier_run_between_every_two_commits(lake):
    last, finished = find_run(Store(lake)), what_readers_see(lake)
    *tables, register = [take_back_last_commit(lake, table) for table in (*last.manifest["tables"], "runs")]
    earlier = what_readers_see(lake)
    assert earlier["runs"] == finished["runs"][:-1] and earlier["runs"][-1] in earlier["export"]
    for commit, content in tables:
        commit.write_bytes(content)
        assert command("export", "fund_shortfalls", "--lake", lake).out == earlier["export"], commit
        assert liqstress.open_lake(lake).table("swap_values").to_csv() == earlier["table"], commit
    assert what_readers_see(lake) == earlier
    register[0].write_bytes(register[1])
    assert what_readers_see(lake) == finished


def test_the_manuals_sql_counts_each_date_once_and_no_unfinished_run(lake):
    eve, superseded, latest = run_ids(lake)
    assert counted_by_the_manuals_sql(lake) == {(EVE, eve): 3, (DATE, latest): 9}
    take_back_last_commit(lake, "runs")
    assert counted_by_the_manuals_sql(lake) == {(EVE, eve): 3, (DATE, superseded): 3}


def test_a_superseded_run_is_read_by_its_id(lake):
    opened, (_, superseded, latest) = liqstress.open_lake(lake), run_ids(lake)
    assert set(opened.table("sector_summary", DATE)["run_id"]) == {latest}
    assert opened.table("sector_summary", run_id=superseded)[["run_id", "shock_bp"]].values.tolist() == [
        [superseded, 100]
    ]
