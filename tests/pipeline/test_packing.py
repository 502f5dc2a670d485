import datetime as dt

import pyarrow as pa
import pytest

from liqstress.pipeline.packing import QUICK, SMALL, pack, unpack

NOTES = pa.list_(pa.struct([("code", pa.string())]))
ROWS = pa.table(
    {
        "text": pa.chunked_array([["a", None], ["", "é"]]),
        "no_text": pa.nulls(4, pa.string()),
        "no_day": pa.nulls(4, pa.date32()),
        "day": [None, None, None, dt.date(2024, 1, 31)],
        "notes": pa.array([[{"code": "x"}], [], None, None], NOTES),
        "coded": pa.array(["b", "b", None, None]).dictionary_encode(),
        "untyped": pa.nulls(4),
    }
)


@pytest.mark.parametrize(("start", "end"), [(0, 4), (1, 2), (2, 4), (0, 0)])
@pytest.mark.parametrize("codec", [SMALL, QUICK])
def test_a_table_comes_back_with_its_cells_and_types(start, end, codec):
    rows = unpack(pack(ROWS[start:end], codec))
    rows.validate(full=True)
    assert (rows.schema, rows.to_pylist()) == (ROWS.schema, ROWS.to_pylist()[start:end])
