"""A delivery of DataFrames, and funds that are only listed."""

import datetime as dt
from uuid import UUID
from zoneinfo import ZoneInfo

import lxml.html
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import liqstress
from liqstress.ingest.readers.flat.columnar import as_text
from liqstress.ingest.readers.frames import frame_source
from liqstress.ingest.readers.sources import InputSettings, Source
from liqstress.ingest.review.ledger import Ledger
from tests.fixtures.dated_case import EVE
from tests.fixtures.lakes import command
from tests.support import case
from tests.support.case import ALDER, BIRCH, DATE, EUR_PER_GBP, bond_return, receiver_value

CALLS = [EUR_PER_GBP * (receiver_value(1.4e8) - receiver_value(1.4e8, 100)), EUR_PER_GBP * -2e7 * bond_return(100)]


def frames(folder):
    market = [pd.read_csv(file) for file in (case.write_case(folder) / "market").iterdir()]
    rows = {"emir": case.SWAPS, "sftr": case.REPOS, "aifmd": case.FUNDS}
    return {name: pd.DataFrame(each) for name, each in rows.items()} | {"market": market}


def run(data, folder, **more):
    return liqstress.run(data, date=DATE, lake=folder / "lake", shocks=[100], **more)


def alder(finished):
    return finished.table("fund_shortfalls").set_index("fund_lei").loc[ALDER]


def assert_as_on_paper(finished):
    assert alder(finished)[["margin_call", "collateral_call"]].tolist() == pytest.approx(CALLS, abs=0.01)
    assert alder(finished)["shortfall"] == pytest.approx(sum(CALLS) - EUR_PER_GBP * (2.5e6 + 1e6 * bond_return(100)))
    assert finished.table("data_quality").set_index("dataset").loc["emir", "read"] == len(case.SWAPS)


def test_pandas_frames_of_any_types(tmp_path):
    data = frames(tmp_path)
    data["emir"] = data["emir"].astype({"asset_class": "category", "maturity_date": "datetime64[ns]"})
    data["emir"] = data["emir"].assign(notional=[1e8, "100000000", 40_000_000, 8e6, 1e8]).set_index("trade_id")
    data["aifmd"] = data["aifmd"].convert_dtypes().rename(columns=str.upper)
    before = data["emir"].copy()
    assert_as_on_paper(run(data, tmp_path))
    pd.testing.assert_frame_equal(data["emir"], before)


@pytest.mark.parametrize("first", ["2024-06-14T00:00+02:00", "2024-06-14T00:00", "2024-06-14T00:00-04:00"])
def test_each_time_in_a_column_keeps_its_own_zone(first):
    days = pd.Series([dt.datetime.fromisoformat(each) for each in (first, "2024-02-01T00:00+01:00")], dtype=object)
    frame = pd.DataFrame([case.repo("R")] * 2).assign(maturity_date=days, uti=UUID(int=2**127 + 255))
    table = frame_source(frame, "sftr", InputSettings(table="repos")).table
    typed = Ledger().read([Source("sftr", table, InputSettings())], table.layout).typed
    assert typed["maturity_date"].to_pylist() == [dt.date(2024, 6, 14), dt.date(2024, 2, 1)]
    assert typed["uti"][0].as_py() == "80000000-0000-0000-0000-0000000000ff"


def test_ids_in_bytes_that_are_not_utf8_stay_apart():
    frame = pd.DataFrame([case.repo(each) for each in (b"R\xe9", b"R\xe8", "R3")])
    (rows,) = frame_source(frame, "sftr", InputSettings(table="repos")).table.batches()
    assert rows["uti"].to_pylist() == [r"R\xe9", r"R\xe8", "R3"]


def test_a_midnight_that_has_lost_its_zone_is_warned_of(tmp_path):
    data = frames(tmp_path)
    data["sftr"]["maturity_date"] = pd.Timestamp("2024-02-01", tz="Europe/Paris").tz_convert("UTC")
    warned = run(data, tmp_path).table("data_warnings").query("warning == 'date_may_be_early'")
    assert "maturity_date" in warned["detail"].item()


def test_cells_of_mixed_types_and_zones_mean_what_they_show(tmp_path):
    data, stale = (
        frames(tmp_path),
        case.swap("S2", BIRCH, ALDER, "B", 1e3, reporting_timestamp=dt.datetime(2024, 1, 30)),
    )
    first = [case.SWAPS[0] | {"maturity_date": dt.date(2026, 2, 3)}, stale]
    serials = {"reporting_timestamp": 45322.75, "maturity_date": 46056}
    data["emir"] = pd.DataFrame([*first, *(each | serials for each in case.SWAPS[2:])])
    data["emir"].iloc[0, data["emir"].columns.get_loc("reporting_counterparty_id")] = ALDER.encode()
    data["emir"]["effective_date"] = pd.Period("2025-02-03")
    data["sftr"]["maturity_date"] = pd.Timestamp("2024-02-01", tz="Europe/Paris")  # In UTC, it has matured.
    assert_as_on_paper(run(data, tmp_path))


def test_numbers_of_mixed_types_stay_numbers():
    ids = pd.Series([np.int64(1001), 1002.0, 1001.0], dtype=object)
    rows = next(
        frame_source(pd.DataFrame(case.SWAPS[:3]).assign(trade_id=ids), "emir", InputSettings()).table.batches()
    )
    assert rows["trade_id"].to_pylist() == ["1001", "1002", "1001"]


@pytest.mark.parametrize("zone", ["Europe/London", "Australia/Sydney", "+01:00", "utc"])
def test_a_zoned_midnight_is_its_own_day_in_any_year(zone):
    local = {"+01:00": dt.timezone(dt.timedelta(hours=1)), "utc": dt.UTC}.get(zone) or ZoneInfo(zone)
    days = [dt.datetime(year, month, 3, tzinfo=local) for year in (2030, 2045) for month in (1, 7)]
    texts = as_text(pa.array([*days, None], pa.timestamp("us", "UTC")).cast(pa.timestamp("us", zone)), "day", "file")
    assert [text and text[:10] for text in texts.to_pylist()] == [*(str(day.date()) for day in days), None]


def test_a_datasets_settings_apply_to_the_frame_that_takes_its_place(tmp_path):
    data, settings = frames(tmp_path), {"path": "elsewhere.csv", "columns": {"zz": "notional"}}
    data["emir"] = data["emir"].rename(columns={"notional": "zz"})
    assert_as_on_paper(run(data, tmp_path, config={"inputs": {"emir": settings}}))
    with pytest.raises(liqstress.InputError, match="several sets of settings"):
        run(data, tmp_path, config={"inputs": {"emir": [settings, "other.csv"]}})


def test_spark_frames_beside_paths(engine, tmp_path):
    data = frames(tmp_path) | {"market": tmp_path / "market"}
    for name in ("emir", "aifmd"):
        data[name] = engine.spark.createDataFrame(data[name].astype(str))
    with case.spark_settings(engine.spark, {"spark.sql.session.timeZone": "Europe/Paris"}):
        repos = engine.spark.createDataFrame(data["sftr"].drop(columns="maturity_date"))
        data["sftr"] = repos.selectExpr("*", "TIMESTAMP '2024-02-01 00:00:00' AS maturity_date")
        assert_as_on_paper(run(data, tmp_path))


def test_a_frame_gets_the_checks_of_a_file(engine, tmp_path):
    data = frames(tmp_path)
    data["sftr"] = data["sftr"].assign(units="thousands")
    assert "doubtful_units" in [breach["limit"] for breach in run(data, tmp_path, spark=engine.spark).breaches]


@pytest.mark.parametrize(
    ("changes", "funds", "message"),
    [
        ({"emri": []}, None, "No dataset 'emri'. Nearest: emir"),
        ({"sftr": 3}, None, r"data\[sftr\] is a int"),
        ({"sftr": pd.DataFrame({"a": [1]})}, None, r"data\[sftr\]"),
        ({"sftr": None}, None, "No input for sftr"),
        ({"aifmd": None}, None, "No input for aifmd"),
        ({"aifmd": None}, [ALDER, "Alder"], "'Alder' is no valid LEI"),
    ],
)
def test_what_is_missing_or_no_table_is_named(tmp_path, changes, funds, message):
    data = {name: given for name, given in (frames(tmp_path) | changes).items() if given is not None}
    with pytest.raises(liqstress.InputError, match=message):
        run(data, tmp_path, funds=funds)


def test_listed_funds_have_calls_and_never_look_safe(engine, tmp_path):
    data = {name: given for name, given in frames(tmp_path).items() if name != "aifmd"}
    settings = {"limits": {"max_funds_short": 5}}
    finished = run(
        data, tmp_path, funds=[ALDER.lower(), BIRCH], config=settings, out=tmp_path / "o", spark=engine.spark
    )
    assert alder(finished)[["margin_call", "collateral_call"]].tolist() == pytest.approx(CALLS, abs=0.01)
    rows = finished.table("fund_shortfalls")
    assert rows["verdict"].tolist() == ["unknown"] * 2 and rows.filter(like="shortfall").isna().all(axis=None)
    assert "max_funds_short" in [breach["limit"] for breach in finished.breaches]
    opening = lxml.html.parse(tmp_path / "o/report.html").getroot().get_element_by_id("answer").text_content()
    assert "whether they can be met is not known" in opening and "0 funds" not in opening
    assert command("verify", "--lake", tmp_path / "lake").status == 0

    book = liqstress.open_lake(tmp_path / "lake").book(funds=ALDER)
    with pytest.raises(liqstress.InputError, match="with_liquidity"):
        book.reverse()
    assert book.with_liquidity(ALDER, cash=1e6).stress(100)["shortfall"].item() == pytest.approx(sum(CALLS) - 1e6)


def test_the_curves_of_another_day_can_be_asked_for(tmp_path):
    curves = case.write_case(tmp_path) / "market/curves.csv"
    curves.write_text(curves.read_text().replace(str(DATE), str(EVE)))
    arguments = "run", "--data", tmp_path, "--date", DATE, "--lake", tmp_path / "lake", "--accept", "all"
    assert command(*arguments).status == 2
    assert command(*arguments, "--curve-date", EVE, "--shocks", "100").status == 0
    assert alder(liqstress.open_lake(tmp_path / "lake").run())["margin_call"] == pytest.approx(CALLS[0], abs=0.01)
