"""The notebooks are stored clean, and run from top to bottom with few draws."""

import json
from pathlib import Path

import pytest

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(path):
    return [cell for cell in json.loads(path.read_text(encoding="utf-8"))["cells"] if cell["cell_type"] == "code"]


def test_the_five_notebooks_hold_no_output():
    assert len(NOTEBOOKS) == 5
    assert not any(cell["outputs"] or cell["execution_count"] for path in NOTEBOOKS for cell in code_cells(path))


@each_notebook
def test_the_first_cell_takes_zeus_only_from_an_existing_folder(path, tmp_path, monkeypatch, capsys):
    def choice():
        exec("".join(code_cells(path)[0]["source"]), names := {})
        return names["DATA"], "simulated" in capsys.readouterr().out

    for folder, expected in ((tmp_path, ("zeus", False)), (tmp_path / "none", ("demo", True)), ("", ("demo", True))):
        monkeypatch.setenv("PDFBAYES_ZEUS_DIR", str(folder))
        assert choice() == expected
    monkeypatch.delenv("PDFBAYES_ZEUS_DIR")
    assert choice() == ("demo", True)


@pytest.mark.notebook
@each_notebook
def test_a_notebook_runs_and_shows_a_figure(path, tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.setenv("PDFBAYES_NOTEBOOK_DRAWS", "30")
    monkeypatch.setenv("JUPYTER_PLATFORM_DIRS", "1")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    if path.stem == "1_first_fit":  # so that the demo is tried also where ZEUS is at hand
        monkeypatch.delenv("PDFBAYES_ZEUS_DIR", raising=False)
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=1800)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
