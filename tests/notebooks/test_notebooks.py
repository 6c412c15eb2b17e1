"""Every notebook runs from top to bottom, in a copy of its folder, with few draws."""

import os
import re
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[2] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))


def code_of(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_notebooks_have_no_outputs_and_use_only_the_public_api():
    assert len(NOTEBOOKS) == 6
    for path in NOTEBOOKS:
        for cell in code_of(nbformat.read(path, 4)):
            assert not cell.outputs, path.name
            assert not re.search(r"from bayescrab|import bayescrab\.", cell.source), path.name


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs(path, tmp_path, monkeypatch):
    shutil.copytree(FOLDER / "gmacs-example", tmp_path / "gmacs-example")
    monkeypatch.setenv("BAYESCRAB_DRAWS", os.environ.get("BAYESCRAB_DRAWS", "50"))
    monkeypatch.setenv("BAYESCRAB_CORES", "1")  # each worker process would compile the model anew
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, startup_timeout=600).execute(cwd=tmp_path)
    nbformat.write(notebook, tmp_path / path.name)  # to read after a failure
    for cell in code_of(notebook):
        if re.search(r"bayescrab\.plot", cell.source.splitlines()[-1]):
            assert any("image/png" in output.get("data", {}) for output in cell.outputs)
    assert code_of(notebook)[-1].outputs
