from pathlib import Path

import pytest

import liqstress
from liqstress.errors import InputError
from liqstress.locations import Location, spark_storage_settings
from tests.fixtures.lakes import command, copy_of_v1
from tests.support.case import DATE, write_case


@pytest.mark.parametrize(
    ("given", "deltalake", "spark"),
    [
        ("/srv/my lake/", "/srv/my lake", "file:///srv/my lake"),
        ("file:///srv/my%20lake", "/srv/my lake", "file:///srv/my lake"),
        ("s3://bucket/my lake/", "s3://bucket/my%20lake", "s3a://bucket/my lake"),
        ("S3A://bucket/my%20lake", "s3://bucket/my%20lake", "s3a://bucket/my lake"),
        ("s3://bucket/100%25/#1", "s3://bucket/100%25/%231", "s3a://bucket/100%/#1"),
        ("s3://bucket", "s3://bucket", "s3a://bucket"),
        *(
            [uri] * 3
            for uri in (
                "abfss://box@account.invalid/lake",
                "gs://bucket/lake",
                "hdfs://node.invalid:8020/lake",
                "hdfs://[::1]:8020/lake",
            )
        ),
    ],
)
def test_each_library_gets_its_own_spelling(given, deltalake, spark):
    place = Location.of(given)
    assert (place.for_deltalake(), place.for_spark()) == (deltalake, spark)
    assert Location.of(str(place)) == place


@pytest.mark.parametrize(
    ("given", "spark"),
    [("dbfs:/Volumes/a/b", "dbfs:/Volumes/a/b"), ("/Volumes/a/b", "dbfs:/Volumes/a/b"), ("dbfs:/mnt/a", "dbfs:/mnt/a")],
)
def test_on_databricks_python_takes_the_mount_and_spark_the_uri(monkeypatch, given, spark):
    monkeypatch.setenv("DATABRICKS_RUNTIME_VERSION", "16.4")
    place = Location.of(given)
    assert (place.for_spark(), place.is_databricks_mount) == (spark, True)
    assert place.path == ("/Volumes/a/b" if "Volumes" in given else "/dbfs/mnt/a")


def test_elsewhere_volumes_is_an_ordinary_folder():
    assert Location.of("/Volumes/disk").for_spark() == "file:///Volumes/disk"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("dbfs:/lake", "only on Databricks"),
        ("hdfs:/lake", "names no bucket or host"),
        ("hdfs:///lake", "names no bucket or host"),
        (Path("s3://bucket/lake"), "names no bucket or host"),
        ("wasbs://box/lake", "no kind of storage"),
        ("dbfs:lake", "only on Databricks"),
        (" dbfs:/lake", "only on Databricks"),
        ("s3:bucket/lake", "names no bucket or host"),
        ("s3://key:hunter2@bucket/lake", "must not hold a login"),
        (Path("s3://key:hunter2@bucket/lake"), "names no bucket or host"),
        ("hdfs://node.invalid/lake?delegation=hunter2", "must not hold a login"),
        ("s3://bucket/lake?fs.s3a.secret.key=hunter2", "must not hold a login"),
        ("s3://bucket/lake?download&token=hunter2", "must not hold a login"),
        ("s3://hunter2@bucket/lake", "must not hold a login"),
        ("abfss://user:hunter2/more@account.invalid/lake", "must not hold a login"),
        ("abfss://box@account.invalid/lake?sv=1&sig=hunter2", "must not hold a login"),
    ],
)
@pytest.mark.parametrize("option", ["data", "lake"])
def test_what_cannot_be_reached_never_becomes_a_local_folder(tmp_path, monkeypatch, given, cause, option):
    places = {"data": write_case(tmp_path / "data"), "lake": "lake"} | {option: given}
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause) as refusal:
        liqstress.run(date=DATE, **places)
    assert "hunter2" not in str(refusal.value) and list(tmp_path.iterdir()) == [tmp_path / "data"]


@pytest.mark.parametrize("to", ["s3://bucket/a.csv", "hdfs:/a.csv", "dbfs:/a.csv"])
def test_nor_does_an_output(tmp_path, monkeypatch, to):
    monkeypatch.chdir(tmp_path)
    assert command("export", "fund_shortfalls", "--lake", copy_of_v1(tmp_path), "--to", to).status == 2
    assert list(tmp_path.iterdir()) == [tmp_path / "lake"]


def test_nor_does_a_sample(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("sample", "s3://bucket/sample").status == 2 and not list(tmp_path.iterdir())


def test_spark_is_sent_to_the_endpoint_that_the_others_use(monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", "https://store.invalid")
    assert spark_storage_settings()["spark.hadoop.fs.s3a.endpoint"] == "https://store.invalid"
