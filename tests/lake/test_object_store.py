"""Whole runs on emulated S3, with Sail. `make cluster` does the same with Apache Spark."""

import datetime as dt
import io

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import write_deltalake

import liqstress
from benchmarks.s3_emulator import BUCKET, emulated_s3, objects, upload
from liqstress.errors import InputError
from liqstress.ingest.readers.flat.files import list_files
from liqstress.lake import unpublished
from liqstress.lake.store import Store
from tests.fixtures.lakes import command
from tests.support import case
from tests.support.case import ALDER, DATE, EUR_PER_GBP, bond_return, receiver_value

MARGIN, COLLATERAL = receiver_value(1.4e8) - receiver_value(1.4e8, 100), -2e7 * bond_return(100)


@pytest.fixture(scope="module", autouse=True)
def s3(tmp_path_factory):
    pytest.importorskip("moto")
    with emulated_s3(tmp_path_factory.mktemp("s3")):
        yield


def assert_alders_calls(rows):
    calls = rows.set_index("fund_lei").loc[ALDER, ["margin_call", "collateral_call"]].tolist()
    assert calls == pytest.approx([MARGIN * EUR_PER_GBP, COLLATERAL * EUR_PER_GBP], abs=0.01)


def test_a_run_its_export_and_its_prune(tmp_path, as_if_large):
    data, lake = upload(case.write_case(tmp_path), f"s3a://{BUCKET}/in/2024 Q1"), f"s3://{BUCKET}/lake"
    assert command("ingest", "--data", data, "--date", DATE, "--lake", lake).status == 0
    as_if_large()
    assert command("stress", "--lake", lake, "--shocks", "100").status == 0
    assert_alders_calls(pd.read_csv(io.StringIO(command("export", "fund_shortfalls", "--lake", lake).out)))
    assert command("verify", "--lake", lake.replace("s3:", "s3a:")).status == 0

    store, now = Store(lake), dt.datetime.now(dt.UTC)
    killed, still_going = (f"{now - dt.timedelta(days):%Y%m%dT%H%M%S}-abcdef" for days in (3, 0))
    for run_id in (killed, still_going, liqstress.open_lake(lake).run().run_id):
        store.system.open_output_stream(f"{store.root}/results/repairs/as_of_date={DATE}/run_id={run_id}/x").close()
    unpublished.mark(store, [still_going])
    status, out, _ = command("prune", "--lake", lake, "--before", "2025-01-01")
    assert status == 0 and f"Left unfinished run {still_going}" in out
    assert [name.split("run_id=")[1] for name in objects(lake) if "run_id=" in name] == [f"{still_going}/x"]
    assert liqstress.open_lake(lake).runs().empty


@pytest.mark.slow
@pytest.mark.parametrize("name", ["trades", "_late.parquet", "my trades [1] é+100%"])
@pytest.mark.parametrize("kind", ["csv", "parquet", "delta"])
def test_large_inputs_under_any_name(tmp_path, monkeypatch, as_if_large, kind, name):
    as_if_large()
    monkeypatch.setattr("liqstress.pipeline.ingest.scans.SMALL_TABLE_BYTES", -1)
    monkeypatch.setattr("liqstress.ingest.readers.flat.delimited.PIECE_BYTES", 100)
    monkeypatch.setattr("liqstress.ingest.readers.flat.records.MAX_RECORD_LINES", 1)
    data = case.write_case(tmp_path / "data", swaps=case.SWAPS if kind == "csv" else ())
    (data / "emir").mkdir(exist_ok=True)
    if kind == "parquet":
        pq.write_table(pa.Table.from_pylist(case.SWAPS), data / "emir/trades")
    elif kind == "delta":
        write_deltalake(data / "emir/trades", pa.Table.from_pylist(case.SWAPS))
        name = name.replace("[1]", "1")
    next((data / "emir").iterdir()).rename(data / "emir" / name)
    uri = upload(data, f"s3://{BUCKET}/{tmp_path.name}")
    assert_alders_calls(liqstress.run(uri, date=DATE, lake=tmp_path / "lake", shocks=[100]).table("fund_shortfalls"))


@pytest.mark.parametrize("option", ["--data", "--lake"])
def test_a_bucket_that_is_not_there(tmp_path, option):
    places = {"--data": case.write_case(tmp_path / "data"), "--lake": tmp_path / "lake"} | {option: "s3://absent/x"}
    status, _, message = command("run", "--date", DATE, *(word for pair in places.items() for word in pair))
    assert status == 2 and "s3://absent/x" in message


def test_a_lakes_name_that_sail_would_misread_is_refused_before_anything_is_written(tmp_path):
    lake = f"s3://{BUCKET}/my lake"
    status, _, message = command("run", "--date", DATE, "--data", case.write_case(tmp_path), "--lake", lake)
    assert status == 1 and "--engine spark" in message and "Reading and checking" not in message


def test_hadoops_folder_markers_and_escapes_in_a_pattern(tmp_path):
    (tmp_path / "old_$folder$").touch()
    (tmp_path / "my trades.csv").write_text("a,b\n")
    uri = upload(tmp_path, f"s3://{BUCKET}/markers")
    for location in (uri, f"{uri}/my%20*.csv"):
        assert [file.name for file in list_files(location, "emir")] == ["emir/my trades.csv"]


@pytest.mark.parametrize("joint", ["//", "/./"])
def test_a_name_that_no_folder_could_hold_is_refused(tmp_path, joint):
    (tmp_path / "trades.csv").write_text("a,b\n")
    uri = upload(tmp_path, f"s3://{BUCKET}/{tmp_path.name}")
    pytest.importorskip("boto3").client("s3").put_object(
        Bucket=BUCKET, Key=f"{tmp_path.name}{joint}more.csv", Body=b"a,b\n"
    )
    with pytest.raises(InputError, match="emir holds an object with //"):
        list_files(uri, "emir")
