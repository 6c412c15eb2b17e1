"""Saving a run's posterior.nc, which holds everything, and opening it."""

import os
from pathlib import Path

import xarray as xr

from bayescrab.errors import InputError
from bayescrab.io.folders import replacing
from bayescrab.io.migration import is_current, upgraded_records
from bayescrab.io.run_file import checksum, reading, run_file
from bayescrab.run.completion import completed
from bayescrab.run.opening import conformed

type Run = str | os.PathLike[str] | xr.DataTree


def save_tree(tree: xr.DataTree, path: Path) -> None:
    # Built in memory, because HDF5 can crash the process when a write of its own fails. Copied,
    # because the view, left in a failed write's traceback, can crash the garbage collector.
    contents = bytearray(tree.to_netcdf(engine="h5netcdf"))
    contents += checksum(contents)
    with replacing(path) as partial:
        partial.write_bytes(contents)


def open_run(run: Run) -> xr.DataTree:
    """Read a saved run into memory, or check one that is there already.

    Every chain, draw, year, fleet and parameter is found by its label, so the run may have been
    sorted, transposed, thinned or cut to some chains. Its other groups are cut to the posterior's
    draws, and its convergence is that of those draws. A run that lacks anything else is refused,
    and so is a damaged file. A run of an earlier release is brought up to date in memory.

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
    if isinstance(run, xr.DataTree):
        tree, place = run, "the run"
    elif isinstance(run, str | os.PathLike):
        with reading(path := run_file(Path(run))) as contents:
            tree, place = xr.load_datatree(contents, engine="h5netcdf"), str(path)
    else:
        raise InputError(f"run: found a {type(run).__name__}, expected a folder or a DataTree")
    try:
        upgraded = tree.copy()
        for node in (upgraded, *upgraded.children.get("areas", xr.DataTree()).children.values()):
            node.attrs = upgraded_records(node.attrs)
        return conformed(tree) if is_current(tree.attrs) else completed(conformed(upgraded))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
