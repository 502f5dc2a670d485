"""Every version of liqstress must pass these on the lake that version 1 wrote."""

import hashlib
from pathlib import Path

import pandas as pd
import pytest

import liqstress
from liqstress.lake.register import all_runs
from liqstress.lake.store import FORMAT_VERSION, Store
from tests.fixtures.dated_case import EVE
from tests.fixtures.lakes import command, run_ids
from tests.support.case import DATE


def test_the_fixture_is_the_one_that_version_1_wrote():
    archive = Path(__file__).parents[1] / "fixtures/lake-v1.zip"
    assert (
        hashlib.sha256(archive.read_bytes()).hexdigest()
        == "43a0d1a809959425452871432fde4b3f3448042e40a80265a3f526d66948e869"
    )


def test_every_table_of_every_run_opens(lake):
    store, opened = Store(lake), liqstress.open_lake(lake)
    assert opened.runs()["status"].tolist() == ["latest", "superseded", "latest"]
    for run in all_runs(store):
        assert len(run.manifest["tables"]) > 20
        for table, recorded in run.manifest["tables"].items():
            folder, name = table.split("/")
            rows = opened.table(name, run_id=run.run_id) if folder == "results" else store.read(table, run.run_id)
            assert len(rows) == recorded["rows"], table


def test_its_positions_give_the_stored_figures(lake):
    opened = liqstress.open_lake(lake)
    for run_id in run_ids(lake):
        book = opened.book(run_id=run_id)
        for name, computed in {"fund_shortfalls": book.stress(), "reverse_stress": book.reverse()}.items():
            stored, added = opened.table(name, run_id=run_id), ["shortfall_with_unpriced", "verdict", "buffer_in_doubt"]
            if name == "reverse_stress":  # Version 1 passed a fund whose data is in doubt.
                computed["meets_yield_buffer"] |= computed["buffer_in_doubt"]
            assert list(stored) == list(computed) and stored.reindex(columns=added).isna().all(axis=None)
            both = (rows.drop(columns=added, errors="ignore") for rows in (computed, stored))
            pd.testing.assert_frame_equal(*both, rtol=1e-9, atol=0.01)


def test_its_report_and_exports_are_written(lake, tmp_path):
    liqstress.open_lake(lake).run().save(tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text()
    assert "Synthetic Alder" in page and "boe-250bp" in page
    assert len(pd.read_csv(tmp_path / "out/second_round.csv"))


@pytest.mark.parametrize(
    "arguments",
    [
        f"run --date {DATE} --data data",
        f"ingest --date {DATE} --data data",
        f"backfill --from {DATE} --to {DATE} --every day --data data",
        f"diff {EVE} {DATE}",
        "export fund_shortfalls",
        "report --to report.html",
        "prune --superseded",
        *"stress runs verify reverse buffer".split(),
    ],
)
def test_a_newer_format_is_refused_and_left_alone(lake, monkeypatch, arguments):
    monkeypatch.chdir(lake.parent)
    (lake / "liqstress.json").write_text(f'{{"format_version": {FORMAT_VERSION + 1}}}')
    before = set(lake.rglob("*"))
    status, _, message = command(*arguments.split(), "--lake", lake)
    assert status == 2 and f"format version {FORMAT_VERSION + 1}" in message and "Upgrade" in message
    assert set(lake.rglob("*")) == before


def test_a_damaged_marker_is_not_taken_for_no_lake(lake):
    (lake / "liqstress.json").write_text("")
    with pytest.raises(liqstress.InputError, match="restore it"):
        Store(lake).create()


@pytest.mark.parametrize("prefix", ["file://", "file:", "file://localhost"])
def test_a_file_uri_names_the_same_lake(lake, prefix):
    lake = lake.rename(lake.with_name("the lake"))
    assert run_ids(lake.as_uri().replace("file://", prefix)) == run_ids(lake)


def test_a_file_uri_is_never_taken_for_a_relative_path():
    with pytest.raises(liqstress.InputError, match="file:///PATH"):
        Store("file://lakes/one")
