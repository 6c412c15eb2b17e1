"""A run's posterior.nc, which holds everything: saving it, opening it and reading its records."""

import json
import os
from functools import lru_cache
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
_RECORDS = ("assessment", "diagnostics", "sampler", "seconds", "versions")


def save_tree(tree: "xr.DataTree", path: Path) -> None:
    # Built in memory, because HDF5 can crash the process when a write of its own fails. Copied,
    # because the view, left in a failed write's traceback, can crash the garbage collector.
    contents = bytes(tree.to_netcdf(engine="h5netcdf"))
    with replacing(path) as partial:
        partial.write_bytes(contents)


def open_run(run: Run) -> "xr.DataTree":
    """Read a saved run into memory, or check one that is there already.

    Every chain, draw, year, fleet and parameter is found by its label, so the run may have been
    sorted, transposed, thinned or cut to some chains. Its other groups are cut to the posterior's
    draws, and its convergence is that of those draws. A run that lacks anything else is refused.

    Parameters
    ----------
    run
        A run folder, its posterior.nc, or a DataTree, which is not changed.

    Returns
    -------
    xarray.DataTree
        With the groups that docs/outputs.md lists. Draws lead with the dimensions (chain, draw),
        and weights are in the model's unit.

    Examples
    --------
    >>> tree = bayescrab.open_run("runs/smbkc")
    >>> tree["posterior"]["mmb"].dims
    ('chain', 'draw', 'year')
    >>> bayescrab.open_run(tree.sel(chain=[2, 0]))["sample_stats"]["chain"].values
    array([0, 2])
    """
    import xarray as xr

    from bayescrab.run.migration import up_to_date
    from bayescrab.run.opening import conformed

    if not isinstance(run, xr.DataTree | str | os.PathLike):
        raise InputError(f"run: found a {type(run).__name__}, expected a folder or a DataTree")
    tree, place = (run, "the run") if isinstance(run, xr.DataTree) else _read(run)
    if tree.attrs.get("format") != RUN_FORMAT:
        raise InputError(
            f"{place}: found run format {tree.attrs.get('format')}, expected {RUN_FORMAT} among "
            "the attributes of a whole run"
        )
    try:
        for key in _RECORDS:
            if key not in tree.attrs:
                raise InputError(f"found no attribute '{key}', expected those that `fit` saves")
        return up_to_date(conformed(tree))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _read(run: str | os.PathLike[str]) -> tuple["xr.DataTree", str]:
    import xarray as xr

    path = Path(run) if Path(run).is_file() else Path(run) / POSTERIOR
    if not path.is_file():
        if path.with_name(CHECKPOINT).is_file():
            raise InputError(f"{run}: holds an unfinished fit; finish it with `fit --resume`")
        raise InputError(
            f"{run}: found no {POSTERIOR}, expected a folder written by `bayescrab fit`"
        )
    try:
        return xr.load_datatree(path, engine="h5netcdf"), str(path)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path}: cannot be read as a saved run ({error})") from None


def recorded(tree: "xr.DataTree", key: str) -> Any:
    """Read one of a run's attributes, which are JSON."""
    return json.loads(tree.attrs[key])


def assessment_of(tree: "xr.DataTree") -> Assessment:
    return _validated(tree.attrs["assessment"])


@lru_cache(maxsize=8)
def _validated(document: str) -> Assessment:
    return validate(json.loads(document), "the saved assessment")
