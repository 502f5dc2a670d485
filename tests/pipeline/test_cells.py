from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from liqstress.errors import SetupError
from liqstress.pipeline.cells import Part, as_cells
from liqstress.pipeline.parts import Parts

PARTS = [Part(name, pa.table({"n": range(size)}), size) for name, size in (("a", 3), ("b", 0), ("a", 900))]


@pytest.mark.parametrize("has_shelf", [True, False])
def test_parts_come_back_from_their_cells(tmp_path, has_shelf):
    first, again = (list(as_cells(PARTS, tmp_path if has_shelf else None)) for _ in range(2))
    for cells in (first, again):
        assert [cell.part._replace(content=cell.part.rows) for cell in cells] == PARTS
        assert {cell.content is None for cell in cells} == {has_shelf}


def test_a_shelf_that_cannot_be_written_to_is_named(tmp_path):
    with pytest.raises(SetupError, match=r"gone.*TMPDIR"):
        list(as_cells(PARTS, tmp_path / "gone"))


@pytest.mark.parametrize("has_shelf", [True, False])
def test_kept_parts_can_be_regrouped_and_fetched_again_and_again(engine, has_shelf):
    def numbers(task):
        return (Part("n", pa.table({"n": [10 * task + group]}), group) for group in (0, 1))

    def total(group, tables):
        yield Part("sum", pa.table({"sum": [pc.sum(tables["n"]["n"]).as_py()]}), group)

    def files():
        return {path for path in engine.scratch.iterdir() if path.is_file()}

    used, before = engine if has_shelf else replace(engine, scratch=None), files()
    parts = Parts.of_tasks(range(1), numbers, None).sent(used) + Parts.of_tasks(range(1, 3), numbers, used)
    kept = parts.regrouped(2, total).kept(lambda: engine)
    assert sorted(kept.tables()["sum"]["sum"].to_pylist()) == [30, 33]
    written = files()
    for again in (kept.named("sum"), kept.each(lambda rows: [Part("sum", rows)]), kept):
        assert sorted(again.tables()["sum"]["sum"].to_pylist()) == [30, 33]
    assert files() == written and (written > before) == has_shelf
