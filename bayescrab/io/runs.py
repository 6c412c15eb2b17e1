"""Run folders: posterior.nc, which holds everything, and summary.json."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayescrab.errors import InputError
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.validation import validate

if TYPE_CHECKING:
    import xarray as xr

type Run = str | os.PathLike[str] | xr.DataTree

RUN_FORMAT = 1
POSTERIOR, SUMMARY = "posterior.nc", "summary.json"


def claim_folder(folder: Path, overwrite: bool) -> None:
    """Make an output folder, refusing one that has anything in it unless told to overwrite."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder ({error.strerror})") from None
    if not overwrite and any(folder.iterdir()):
        raise InputError(f"{folder}: is not empty; choose another folder, or add --overwrite")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a name to write under, which takes the place of `path` only once it is whole."""
    partial = path.with_name(f".partial-{path.name}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_json(path: Path, contents: dict[str, Any]) -> None:
    with replacing(path) as partial:
        partial.write_text(json.dumps(contents, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def save_tree(tree: "xr.DataTree", path: Path) -> None:
    with replacing(path) as partial:
        tree.to_netcdf(partial, engine="h5netcdf")


def open_run(run: Run) -> "xr.DataTree":
    """Read a saved run into memory.

    Parameters
    ----------
    run
        A run folder or its posterior.nc. A DataTree is returned as it is.

    Returns
    -------
    xarray.DataTree
        With the groups that docs/outputs.md lists.
    """
    import xarray as xr

    if isinstance(run, xr.DataTree):
        return run
    path = Path(run) if Path(run).is_file() else Path(run) / POSTERIOR
    if not path.is_file():
        raise InputError(
            f"{run}: found no {POSTERIOR}, expected a folder written by `bayescrab fit`"
        )
    try:
        tree = xr.load_datatree(path, engine="h5netcdf")
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path}: cannot be read as a saved run ({error})") from None
    if tree.attrs.get("format") != RUN_FORMAT:
        raise InputError(
            f"{path}: found run format {tree.attrs.get('format')}, expected {RUN_FORMAT}"
        )
    return tree


def recorded(tree: "xr.DataTree", key: str) -> Any:
    """Read one of a run's attributes, which are JSON."""
    return json.loads(tree.attrs[key])


def assessment_of(tree: "xr.DataTree") -> Assessment:
    return validate(recorded(tree, "assessment"), "the saved assessment")
