import pytest
from pyarrow import csv

from liqstress.errors import InputError
from liqstress.sample.flat_files import write_flat
from liqstress.sample.sector import generate


@pytest.fixture(scope="module")
def sector():
    return generate(0.05)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_seed_fixes_the_bytes_and_an_earlier_sample_is_replaced(sector, tmp_path):
    write_flat(sector, tmp_path / "a")
    write_flat(generate(0.05, seed=1), tmp_path / "b")
    assert contents(tmp_path / "a")["emir/trade_state.csv"] != contents(tmp_path / "b")["emir/trade_state.csv"]
    write_flat(generate(0.05), tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert contents(tmp_path / "a")["README.txt"].startswith(b"SYNTHETIC")


def test_the_reports_read_back_as_generated(sector, tmp_path):
    write_flat(sector, tmp_path)
    for name, table in (("emir", sector.swaps), ("sftr", sector.repos)):
        options = csv.ConvertOptions(column_types=table.schema, strings_can_be_null=True)
        assert csv.read_csv(tmp_path / name / "trade_state.csv", convert_options=options) == table


def test_the_layouts_are_those_of_the_reference_files(sector, tmp_path, shared):
    write_flat(sector, tmp_path)
    written = contents(tmp_path)
    for name, text in contents(shared / "reference/clean").items():
        assert written[name].startswith(text.splitlines()[0])


@pytest.mark.parametrize("over_a_sample", [False, True])
@pytest.mark.parametrize("name", ["README.txt", "emir/trade_state.csv", "emir/real.csv"])
def test_other_files_are_neither_overwritten_nor_joined(sector, tmp_path, name, over_a_sample):
    if over_a_sample:
        write_flat(sector, tmp_path)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="nothing was written"):
        write_flat(sector, tmp_path)
    assert contents(tmp_path) == before


def test_a_failed_write_leaves_no_half_sample(sector, tmp_path):
    (tmp_path / "sftr/trade_state.csv").mkdir(parents=True)
    with pytest.raises(InputError, match="Cannot write"):
        write_flat(sector, tmp_path)
    assert contents(tmp_path) == {}
