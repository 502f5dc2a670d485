import pickle

import pytest

from liqstress.ingest.readers.flat.files import list_files
from liqstress.ingest.readers.flat.layout import Field, Layout, ReadOptions
from liqstress.ingest.readers.flat.tables import find_tables
from tests.support.typed import read_typed

TRADES = Layout(
    "trades",
    (
        Field("id", required=True, aliases=("trade id", "uti")),
        Field("notional", "number", required=True),
        Field("maturity", "date", required=True, era="future"),
        Field("note"),
    ),
)


@pytest.fixture
def tables(tmp_path):
    """Finds the tables in the test's folder, after writing `content` there, as an executor would receive them."""

    def find(content=None, **options):
        if content is not None:
            (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        settings = ReadOptions(setting="inputs.emir", **options)
        found = [table for file in list_files(str(tmp_path), "emir") for table in find_tables(file, [TRADES], settings)]
        return pickle.loads(pickle.dumps(found))

    return find


@pytest.fixture
def read(tables):
    """The named columns of every typed record, with dates as ISO text."""

    def records(content=None, show="id notional maturity note", **options):
        settings = ReadOptions(setting="inputs.emir", **options)
        return [
            tuple(str(row[name]) if name == "maturity" else row[name] for name in show.split())
            for table in tables(content, **options)
            for _, typed in read_typed(table, settings)
            for row in typed.to_pylist()
        ]

    return records
