"""A run's posterior.nc, which holds everything: saving it, opening it and reading its records."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayescrab.errors import InputError
from bayescrab.io.folders import CHECKPOINT, POSTERIOR, replacing
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.validation import validate

if TYPE_CHECKING:
    import xarray as xr

type Run = str | os.PathLike[str] | xr.DataTree


RUN_FORMAT = 1


def save_tree(tree: "xr.DataTree", path: Path) -> None:
    # Built in memory, because HDF5 can crash the process when a write of its own fails. Copied,
    # because the view, left in a failed write's traceback, can crash the garbage collector.
    contents = bytes(tree.to_netcdf(engine="h5netcdf"))
    with replacing(path) as partial:
        partial.write_bytes(contents)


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
        if path.with_name(CHECKPOINT).is_file():
            raise InputError(f"{run}: holds an unfinished fit; finish it with `fit --resume`")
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
