"""Notebooks are saved with small, clean outputs. tests/manual checks the calls in their code."""

import re
import runpy
import shutil
from pathlib import Path

import nbformat
import pytest

FOLDER = Path(__file__).parents[2] / "notebooks"
pytestmark = pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda x: x.stem)


def check_outputs(notebook):
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert cells[-1].outputs
    for cell in cells:
        for output in cell.outputs:
            assert output.output_type != "error" and output.get("name") != "stderr"
            text = output.get("text") or output.data.get("text/plain", "")
            assert not re.search(r"""(^|[\s'"(])(/\w+/|[A-Z]:\\)""", text), "an absolute path"
        if re.search(r"bayescrab\.plots", cell.source.splitlines()[-1]):
            assert sum("image/png" in output.get("data", {}) for output in cell.outputs) == 1


def test_a_notebook_is_saved_with_its_results(path):
    check_outputs(nbformat.read(path, 4))
    assert path.stat().st_size < 400_000
    assert path.name in (FOLDER.parent / "docs" / "notebooks.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_notebook_runs(path, tmp_path):
    if "model_to_graphviz" in path.read_text(encoding="utf-8") and not shutil.which("dot"):
        pytest.skip("its diagram needs Graphviz")
    execute = runpy.run_path(str(FOLDER / "execute.py"))["execute"]
    check_outputs(execute(path, tmp_path))
