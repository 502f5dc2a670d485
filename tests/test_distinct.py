import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from liqstress.distinct import encode, grouped, shared_texts

TEXTS = st.none() | st.sampled_from(["", "a", "B", "ab", "é", "\U0001f600", "\uffee"])


@given(st.lists(st.tuples(TEXTS, st.booleans(), TEXTS), max_size=30))
def test_groups_are_numbered_as_python_sorts_their_keys(keys):
    schema = pa.schema({"a": pa.string(), "b": pa.bool_(), "c": pa.string()})
    rows = pa.Table.from_pylist([dict(zip("abc", key, strict=True)) for key in keys], schema)
    ids, groups = grouped(pa.concat_tables([rows[:3], rows[3:]]), schema.names)
    expected = sorted(set(keys), key=lambda key: [(cell is None, cell) for cell in key])
    assert [tuple(row.values()) for row in groups.to_pylist()] == expected
    assert [expected[each] for each in ids] == keys


def test_many_keys_of_many_values_do_not_overflow():
    order = np.random.default_rng(0).permutation(3000)
    assert grouped(pa.table(dict.fromkeys("abcdefgh", order)), list("abcdefgh"))[0].tolist() == order.tolist()


@given(st.lists(TEXTS, max_size=8))
def test_codes_give_the_cells_back(cells):
    for column in (np.array(cells, object), pa.array(cells, pa.string())):
        codes, distinct = encode(column)
        assert [distinct[code] for code in codes] == cells
    assert shared_texts(pa.chunked_array([cells], pa.string())).tolist() == cells
