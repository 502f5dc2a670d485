"""Delta tables with the features that hosted Sparks turn on."""

import json
import shutil

import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake

import liqstress
from liqstress.lake.store import SCHEMAS, Store
from tests.fixtures.lakes import command, copy_of_v1, run_ids
from tests.support import case
from tests.support.case import ALDER, BIRCH, CEDAR, DATE, spark_settings, swap

FEATURES = {"enableDeletionVectors": "true", "columnMapping.mode": "name", "enableRowTracking": "true"}


def with_protocol(table, reader, writer):
    protocol = {"minReaderVersion": 3 if reader else 1, "minWriterVersion": 7, "writerFeatures": reader + writer}
    text = json.dumps({"protocol": protocol | ({"readerFeatures": reader} if reader else {})})
    (table / f"_delta_log/{DeltaTable(table).version() + 1:020}.json").write_text(text + "\n")


@pytest.mark.repeat_on_spark
def test_deleted_rows_stay_deleted_and_renamed_columns_are_found(spark, tmp_path):
    data = case.write_case(tmp_path / "data", swaps=())
    (data / "aifmd/funds.csv").unlink()
    properties = ", ".join(f"'delta.{name}' = '{value}'" for name, value in FEATURES.items())
    tables = {"emir": ([*case.SWAPS, swap("GONE")], "notional", "trade_id = 'GONE'")}
    tables["aifmd"] = (case.FUNDS, "nav", f"lei = '{CEDAR}'")
    with spark_settings(spark, {"spark.databricks.delta.stats.collect": "true"}):
        for dataset, (rows, renamed, deleted) in tables.items():
            case.write_csv(tmp_path / f"{dataset}.csv", rows)
            frame = spark.read.csv((tmp_path / f"{dataset}.csv").as_uri(), header=True).withColumnRenamed(
                renamed, "old"
            )
            frame.createOrReplaceTempView("delivered")
            table = f"delta.`{data / dataset / 'state'}`"
            spark.sql(f"CREATE TABLE {table} USING delta TBLPROPERTIES ({properties}) AS SELECT * FROM delivered")
            spark.sql(f"DELETE FROM {table} WHERE {deleted}")
            spark.sql(f"ALTER TABLE {table} RENAME COLUMN old TO {renamed}")
    assert len(list(data.rglob("deletion_vector*.bin"))) == 2
    for engine in ("spark", "sail"):
        settings = {"spark": {"engine": engine}}
        run = liqstress.run(data, date=DATE, lake=tmp_path / engine, shocks=[100], config=settings)
        assert sorted(run.table("swap_values")["notional"]) == [4e7, 4e7, 1e8]
        assert run.table("fund_shortfalls").dropna(subset="nav")["fund_lei"].tolist() == [ALDER, BIRCH]


@pytest.mark.repeat_on_spark
def test_a_clusters_defaults_stay_off_our_tables(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(Store, "takes_appends", False)
    defaults = FEATURES | {"appendOnly": "true", "checkpointPolicy": "v2"}
    settings = {f"spark.databricks.delta.properties.defaults.{name}": value for name, value in defaults.items()}
    with spark_settings(
        spark, settings | {"spark.hadoop.fs.defaultFS": "absent://host", "fs.defaultFS": "absent://host"}
    ):
        run = liqstress.run(case.write_case(tmp_path / "data"), date=DATE, lake=tmp_path / "lake", spark=spark)
    tables = [DeltaTable(tmp_path / "lake" / name) for name in SCHEMAS if (tmp_path / "lake" / name).exists()]
    assert len(tables) > 30 and len(run.table("fund_shortfalls")) == 15
    assert {(*table.protocol()[:2], *table.metadata().configuration) for table in tables} == {(1, 2)}
    assert command("prune", "--lake", tmp_path / "lake", "--run", run.run_id).status == 0


def test_an_input_that_nothing_can_read_is_refused_by_name(engine_name, tmp_path):
    data = case.write_case(tmp_path / "data", swaps=())
    write_deltalake(data / "emir/state", pa.Table.from_pylist(case.SWAPS))
    with_protocol(data / "emir/state", ["notYetInvented"], [])
    status, _, message = command(
        "run", "--data", data, "--date", DATE, "--lake", tmp_path / "l", "--engine", engine_name
    )
    assert status == 2 and "emir/state" in message and "as Parquet" in message


@pytest.mark.parametrize(
    ("reader", "writer", "arguments"),
    [
        (["deletionVectors"], [], ["export", "fund_shortfalls"]),
        (["notYetInvented"], [], ["export", "fund_shortfalls"]),
        ([], ["rowTracking", "domainMetadata"], ["prune", "--before", DATE]),
    ],
)
def test_a_feature_on_one_of_our_tables_is_named_and_nothing_is_lost(tmp_path, reader, writer, arguments):
    before = run_ids(lake := copy_of_v1(tmp_path))
    with_protocol(lake / "results/fund_shortfalls", reader, writer)
    status, out, message = command(*arguments, "--lake", lake)
    assert (status, out) == (1, "") and (reader + writer)[0] in message and "DROP FEATURE" in message
    assert run_ids(lake) == before


def test_prune_removes_nothing_if_a_table_is_append_only(tmp_path):
    before = run_ids(lake := copy_of_v1(tmp_path))
    DeltaTable(lake / "results/fund_shortfalls").alter.set_table_properties({"delta.appendOnly": "true"})
    status, _, message = command("prune", "--lake", lake, "--before", DATE)
    assert status == 1 and "results/fund_shortfalls is append-only" in message and run_ids(lake) == before


@pytest.mark.parametrize("features", [[], ["deletionVectors"]])
@pytest.mark.parametrize(
    ("dataset", "rows", "column", "beside", "alarms"),
    [
        ("sftr", case.REPOS, {"units": "thousands"}, {}, ["doubtful_units"]),
        ("aifmd", case.FUNDS, {"units": "thousands"}, {}, ["doubtful_units"]),
        ("emir", case.SWAPS, {}, {"state.ctl": "records=50"}, ["record_count_differs"]),
        ("emir", case.SWAPS, {}, {"README.txt": "The trade state."}, []),
    ],
)
def test_a_table_gets_the_same_checks_whoever_reads_it(
    engine, tmp_path, features, dataset, rows, column, beside, alarms
):
    shutil.rmtree(folder := case.write_case(tmp_path) / dataset)
    write_deltalake(folder / "state", pa.Table.from_pylist([row | column for row in rows]))
    if features:
        with_protocol(folder / "state", features, [])
    for name, text in beside.items():
        (folder / name).write_text(text)
    assert [alarm.check for alarm in case.start_ingest(engine, tmp_path).read_trades(lambda: engine).alarms] == alarms
