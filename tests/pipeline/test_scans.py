"""Spark's own readers must give what the streaming reader gives."""

import datetime as dt
from decimal import Decimal
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import write_deltalake

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.files import list_files
from liqstress.pipeline.ingest import scans
from liqstress.pipeline.parts import Parts
from tests.support import case
from tests.support.case import ALDER, BANK, BIRCH, DATE, review_swaps_in, spark_settings, swap, write_csv

TODAY = [
    *case.SWAPS,
    swap("LOWER", ALDER.lower()),
    swap("PADDED", BANK, f"\u00a0{BIRCH} "),
    swap("PUNCTUATED", f"'{ALDER[:4]}-{ALDER[4:]}\\"),
    swap("NO PARTY", None),
    swap("BLANK PARTY", " " * 20),
    swap("PLACEHOLDER PARTY", "N/A"),
    swap("NO SIZE", notional=None),
    swap("QUOTED", collateral_portfolio_code='a "b",\nc\\'),
    swap("JUST IN", execution_timestamp="2024-01-31T23:30:00Z"),
    swap("NOT YET", execution_timestamp="2024-02-01T00:30:00Z"),
]
ROWS = [
    *({"AS_OF_DATE": 240131, "execution_timestamp": None} | row for row in TODAY),
    {"AS_OF_DATE": 240130} | swap("YESTERDAY"),
    {"AS_OF_DATE": 240201} | swap("S1", size=1e6, reporting_timestamp="2024-02-01T12:00:00Z"),
    {"AS_OF_DATE": None} | swap("UNDATED"),
]
USED = {"S1", "S2", "LOWER", "PADDED", "PUNCTUATED", "QUOTED", "JUST IN", "UNDATED"}


def typed(as_of=lambda day: day):
    def cell(name, value):
        if value is None or not name.lower().endswith(("timestamp", "date", "notional")):
            return value
        if name == "AS_OF_DATE":
            return as_of(dt.datetime.strptime(str(value), "%y%m%d").date())
        if name == "notional":
            return Decimal(f"{value:.2f}")
        return (dt.datetime if name.endswith("timestamp") else dt.date).fromisoformat(value)

    return pa.Table.from_pylist([{name: cell(name, value) for name, value in row.items()} for row in ROWS])


def comparable(records):
    """A scan has no row numbers, and leaves other days out before the review."""
    kept = [record for record in records if record["reason"] != "other_day"]
    shown = [{k: v for k, v in record.items() if k not in ("file", "row", "record")} for record in kept]
    return sorted(shown, key=lambda record: (record["trade_id"], record["fund_lei"] or "", record["own_report"]))


@pytest.fixture(scope="module")
def streamed(engine, tmp_path_factory):
    records, sources = review_swaps_in(engine, case.write_case(tmp_path_factory.mktemp("streamed"), ROWS))
    assert not isinstance(sources[0].table, scans.Scan)
    assert {record["trade_id"] for record in records if record["status"] == "used"} == USED
    return comparable(records)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(scans, "SMALL_TABLE_BYTES", -1)
    folder = case.write_case(tmp_path / "my data 100%", swaps=())
    (folder / "emir").mkdir()
    return folder


def scanned(engine, folder, **emir):
    records, sources = review_swaps_in(engine, folder, **emir)
    assert all(isinstance(source.table, scans.Scan) for source in sources)
    return comparable(records)


@pytest.mark.parametrize("first", ["CLIENT42", None])
def test_a_fund_named_only_in_a_second_column_is_not_filtered_out_unseen(engine, folder, first):
    rows = [swap("S") | {"other_counterparty": BANK}, swap("T", BANK, first) | {"other_counterparty": ALDER}]
    pq.write_table(pa.Table.from_pylist(rows), folder / "emir/trades.parquet")
    ingest = case.start_ingest(engine, folder, sftr=[])
    assert isinstance(scans.scanned_if_large(lambda: engine, ingest.sources[0]).table, scans.Scan)
    assert "unread_column" in [alarm.check for alarm in ingest.read_trades(lambda: engine).alarms]


def test_large_parquet_keeps_the_zone_of_its_dates(engine, folder):
    maturity = dt.datetime(2026, 2, 3, tzinfo=ZoneInfo("Europe/Paris"))
    pq.write_table(pa.Table.from_pylist([swap("S", maturity_date=maturity)]), folder / "emir/trades.parquet")
    (record,), _ = review_swaps_in(engine, folder)
    assert record["maturity_date"] == dt.date(2026, 2, 3)


def test_typed_parquet_in_new_york_without_ansi(engine, folder, streamed):
    pq.write_table(typed(), folder / "emir/trades.parquet")
    with spark_settings(
        engine.spark, {"spark.sql.session.timeZone": "America/New_York", "spark.sql.ansi.enabled": "false"}
    ):
        assert scanned(engine, folder) == streamed


def test_delta_partitioned_by_a_yymmdd_number(engine, folder, streamed):
    write_deltalake(folder.parent / "my table", typed(lambda day: int(f"{day:%y%m%d}")), partition_by="AS_OF_DATE")
    assert scanned(engine, folder, path=str(folder.parent / "my table")) == streamed


def test_parquet_parts_in_a_subfolder_are_read_too(engine, folder, streamed):
    (folder / "emir/state.parquet/late").mkdir(parents=True)
    (folder / "emir/state.parquet/_SUCCESS").touch()
    pq.write_table(typed().slice(0, 6), folder / "emir/state.parquet/part-0.parquet")
    pq.write_table(typed().slice(6), folder / "emir/state.parquet/late/part-1.parquet")
    assert comparable(review_swaps_in(engine, folder)[0]) == streamed


@pytest.fixture
def view(engine):
    yield lambda table: Parts.of("rows", table).as_rows(engine.spark, table.schema).createOrReplaceTempView("delivery")
    engine.spark.catalog.dropTempView("delivery")


def test_a_catalog_table_dated_by_timestamp_in_paris_with_ansi(engine, folder, streamed, view):
    table = typed(lambda day: dt.datetime.combine(day, dt.time(23, 30), dt.UTC))
    view(table.append_column("termination_date", pa.nulls(table.num_rows)))
    with spark_settings(engine.spark, {"spark.sql.session.timeZone": "Europe/Paris", "spark.sql.ansi.enabled": "true"}):
        assert scanned(engine, folder, table="delivery") == streamed


def test_a_catalog_table_without_the_day_names_the_nearest(engine, folder, view):
    view(typed(lambda day: day.replace(year=2023)).slice(0, len(ROWS) - 1))
    with pytest.raises(InputError, match=f"delivery holds no records as of {DATE}. Nearest: 2023-01-31 and 2023-02-01"):
        review_swaps_in(engine, folder, table="delivery")


def test_a_catalog_table_with_a_column_of_units_raises_the_alarm(engine, folder, view):
    others = [case.SWAPS[0] | {"reporting_counterparty": "X" * 20, "other_counterparty": "Y" * 20, "units": ""}] * 2000
    view(pa.Table.from_pylist([*others, *(row | {"units": "thousands"} for row in case.SWAPS)]))
    ingest = case.start_ingest(engine, folder, emir={"table": "delivery"})
    assert [alarm.check for alarm in ingest.read_trades(lambda: engine).alarms] == ["doubtful_units"]


def test_funds_from_a_catalog_table(engine, folder, view):
    view(pa.Table.from_pylist(case.FUNDS[:2]))
    funds = case.start_ingest(engine, folder, emir=[], aifmd={"table": "delivery"}).funds
    assert dict(zip(funds["fund_lei"], funds["cash"], strict=True)) == {ALDER: 1e6, BIRCH: 2e5}


@pytest.mark.parametrize("name", ["no_such_table", "not a name"])
def test_a_missing_table_names_the_setting(engine, folder, name):
    with pytest.raises(InputError, match=f"Cannot read the table {name}.*inputs.emir.table"):
        case.start_ingest(engine, folder, emir={"table": name})


@pytest.mark.parametrize("route", ["csv", "parquet", "catalog"])
def test_units_totals_and_ruined_ids_on_every_route(engine, folder, view, route):
    rows = [swap("5.49E+21", size=60), swap("5.49E+21", size=25), swap("LOST", "5.49E+19", size=1)]
    rows += [dict.fromkeys(rows[0]) | {"trade_id": "Total", "notional": 86}]
    names = {"notional": "notional_gbp_m"}
    rows = [{names.get(name, name): cell for name, cell in row.items()} | {"termination": "NULL"} for row in rows]
    view(table := pa.Table.from_pylist(rows))
    write_csv(folder / "emir/t.csv", rows)
    pq.write_table(table, folder / "emir/t.parquet")
    place = {"table": "delivery"} if route == "catalog" else {"path": f"emir/t.{route}"}
    ingest = case.start_ingest(engine, folder, emir=place)
    clean = ingest.read_trades(lambda: engine).clean
    assert sorted(clean.swaps.tables()["swaps"]["notional"].to_pylist()) == [25e6, 60e6]
    [counts] = (row for row in clean.small["files"].to_pylist() if row["dataset"] == "emir")
    assert [counts[name] for name in ("used", "rejected", "out_of_scope")] == [2, 1, 1]
    assert {"damaged_ids", "unused_column"} <= set(ingest.ledger.findings()["code"].to_pylist())


@pytest.mark.parametrize("part", ["part-0.parquet", "action_type=NEWT/part-0.parquet"])
@pytest.mark.parametrize(
    "hidden",
    [
        "_late.parquet",
        "_late.csv",
        "_late_notes.parquet",
        "_late_notes",
        "_late_control/part-0.parquet",
        "_temporary/part-1.parquet",
    ],
)
def test_a_file_that_parquets_readers_would_pass_over_is_refused(tmp_path, part, hidden):
    (first := tmp_path / part).parent.mkdir(exist_ok=True)
    for name in (first.name, "_common_metadata", "_committed_1"):
        pq.write_table(pa.table({"a": [1]}), first.with_name(name))
    first.with_name("_started_1").touch()
    assert [(file.name, file.kind) for file in list_files(str(tmp_path), "emir")] == [("emir", "parquet")]
    (first.parent / "_temporary").mkdir()
    (first.parent / hidden).parent.mkdir(exist_ok=True)
    pq.write_table(pa.table({"a": [2]}), first.parent / hidden)
    with pytest.raises(InputError, match=r"(_late.*|_temporary) is among Parquet parts"):
        list_files(str(tmp_path), "emir")
