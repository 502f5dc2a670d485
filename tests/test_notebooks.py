from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parents[1] / "notebooks"
NAMES = ["1-reverse-stress", "2-one-fund", "3-shortfall-tables", "4-day-by-day"]


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_notebooks_are_committed_without_outputs():
    files = sorted(FOLDER.glob("*.ipynb"))
    assert [file.stem for file in files] == NAMES
    assert not [cell for file in files for cell in code_cells(nbformat.read(file, 4)) if cell.outputs]


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_every_cell_shows_one_table_or_plot_and_no_warning(name, demo_lake, monkeypatch):
    monkeypatch.setenv("LIQSTRESS_LAKE", str(demo_lake / "lake"))
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", 4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": FOLDER}}).execute()
    for cell in code_cells(notebook):
        assert ["data" in output for output in cell.outputs] == [True], cell.source
        assert ("image/png" if ".plot_" in cell.source else "text/html") in cell.outputs[0].data, cell.source
