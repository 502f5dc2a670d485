import gzip
import io
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import write_deltalake

from liqstress.errors import InputError
from liqstress.ingest.readers.flat import files
from liqstress.ingest.readers.flat.files import list_files

CSV = b"id,notional,maturity\nA,1.5,2030-01-31\n"
TYPED = pa.table({"Id": [12345678901.0], "notional": [1.234], "maturity": [date.max]})


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def test_kinds_go_by_content_and_clutter_is_skipped(tmp_path):
    (tmp_path / "b [1].zip").write_bytes(zipped({"y.gz": gzip.compress(CSV), "__MACOSX/y": b"\0", "x": "<a/>"}))
    (tmp_path / "a.xml").write_bytes(gzip.compress(CSV))
    for clutter in ("~$a.xlsx", ".hidden", "_SUCCESS", "Thumbs.db"):
        (tmp_path / clutter).touch()
    found = list_files(str(tmp_path), "emir")
    assert [(file.name, file.kind) for file in found] == [
        ("emir/a.xml", "text"),
        ("emir/b [1].zip/x", "xml"),
        ("emir/b [1].zip/y.gz", "text"),
    ]
    assert found[2].read_whole() == CSV
    assert list_files(f"{tmp_path}/**/*.XML", "emir") == found[:1]
    assert len(list_files(f"{tmp_path}/b [1].zip", "emir")) == 2
    assert list_files(tmp_path.as_uri(), "emir")[0].read_whole() == CSV
    assert list_files(f"{tmp_path}/absent/*.csv", "emir") == []


def encrypted():
    content = bytearray(zipped({"a.csv": CSV}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    return bytes(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (bytes(range(256)), "is not text"),
        (gzip.compress(CSV * 999)[:-9], "cut off"),
        (zipped({"a.csv": CSV})[:-9], "cut off"),
        (zipped({}), "no files"),
        (zipped({"a.zip": zipped({"a.csv": CSV})}), "inside an archive"),
        (encrypted(), "encrypted"),
        (b"PAR1 and no more", "cannot be read as Parquet"),
        (b"\xd0\xcf\x11\xe0 and no more", "not a workbook"),
    ],
    ids=range(9),
)
def test_damaged_files_are_named(read, content, message):
    with pytest.raises(InputError, match=f"emir/t.csv.*{message}"):
        read(content)


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a.csv": content})])
def test_the_unzipped_limit(read, monkeypatch, pack):
    monkeypatch.setattr(files, "MAX_UNZIPPED_BYTES", 10_000)
    with pytest.raises(InputError, match="unzips to more"):
        read(pack(CSV * 999))


def test_typed_parquet_numbers_are_never_ambiguous(read, tmp_path):
    out = io.BytesIO()
    pq.write_table(TYPED, out)
    for content in (out.getvalue(), zipped({"a.parquet": out.getvalue()})):
        assert read(content, decimal_mark=",") == [("12345678901", 1.234, "9999-12-31", None)]


def test_partitions_are_one_table_with_all_their_columns(read, tables, tmp_path):
    late = pa.array([datetime(2030, 1, 31, 23, 30, tzinfo=UTC)], pa.timestamp("us", "Europe/Paris"))
    for key, extra in (("007", {}), ("008", {"note": ["x"]})):
        (tmp_path / f"id={key}").mkdir()
        part = pa.table({"notional": [Decimal("1.234")], "maturity": late, **extra})
        pq.write_table(part, tmp_path / f"id={key}" / "0.parquet")
    assert len(tables()) == 1
    assert read() == [("007", 1.234, "2030-01-31", None), ("008", 1.234, "2030-01-31", "x")]


def test_delta_gives_only_its_current_rows(read, tmp_path):
    write_deltalake(tmp_path / "d", pa.concat_tables([TYPED, TYPED]))
    write_deltalake(tmp_path / "d", TYPED, mode="overwrite")
    assert read() == [("12345678901", 1.234, "9999-12-31", None)]
    assert [file.kind for file in list_files(f"{tmp_path}/*/*.parquet", "emir")] == ["delta"]
