"""Run notebooks from top to bottom, and save them with small outputs.

    python notebooks/execute.py                              # all of them
    python notebooks/execute.py notebooks/3-sensitivity.ipynb

They run in a scratch folder. Warnings are printed here, and are not saved.
"""

import argparse
import base64
import io
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

FOLDER = Path(__file__).parent
WIDEST_PICTURE = 1100  # pixels


def execute(path: Path, scratch: Path) -> nbformat.NotebookNode:
    """Give the notebook with new outputs. An error in a cell is raised."""
    shutil.copytree(FOLDER / "gmacs-example", scratch / "gmacs-example", dirs_exist_ok=True)
    notebook = nbformat.read(path, 4)
    client = NotebookClient(
        notebook, startup_timeout=600, record_timing=False, coalesce_streams=True
    )
    client.execute(cwd=scratch)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            tidy(cell)
    notebook.metadata.language_info = {"name": "python"}
    return notebook


def tidy(cell: nbformat.NotebookNode) -> None:
    kept = []
    for output in cell.outputs:
        if output.get("name") == "stderr":
            print(output.text, file=sys.stderr)
            continue
        if "image/png" in output.get("data", {}):
            output.data["image/png"] = smaller(output.data["image/png"])
        kept.append(output)
    cell.outputs = kept


def smaller(png: str) -> str:
    """Narrow a base64 picture and give it a palette, which cuts its size by about two thirds."""
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGBA")
    picture = Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture)
    picture.thumbnail((WIDEST_PICTURE, picture.height), Image.Resampling.LANCZOS)
    saved = io.BytesIO()
    palette = picture.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    palette.save(saved, "png", optimize=True)
    return base64.b64encode(saved.getvalue()).decode()


def main() -> None:
    parser = argparse.ArgumentParser(description="Run notebooks, and save them with their outputs.")
    parser.add_argument("notebooks", nargs="*", type=Path, default=sorted(FOLDER.glob("*.ipynb")))
    parser.add_argument("--scratch", type=Path, help="Run here, so that finished refits are kept.")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        for path in arguments.notebooks:
            nbformat.write(execute(path, arguments.scratch or Path(temporary)), path)
            print(f"{path.name}: {path.stat().st_size // 1000} kB", flush=True)


if __name__ == "__main__":
    main()
