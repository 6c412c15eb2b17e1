"""The way into PyMC and back, and on to ArviZ."""

import os
from pathlib import Path
from typing import Any, Unpack

import pymc as pm
import xarray as xr

from bayescrab.api.fit import save_run
from bayescrab.api.loading import load, load_for_advice
from bayescrab.api.options import SearchOptions, with_options
from bayescrab.checks.validation import options
from bayescrab.errors import InputError
from bayescrab.graph.build import build
from bayescrab.inference.settings import Settings
from bayescrab.io.folders import holding
from bayescrab.io.model_file import Model
from bayescrab.io.overrides import Overrides
from bayescrab.review.arviz_tree import arviz_tree
from bayescrab.run.descriptions import describe
from bayescrab.run.opening import require_whole
from bayescrab.run.saved import Run, open_run
from bayescrab.run.trace import run_from_trace


def build_model(model: Model, *, overrides: Overrides = ()) -> pm.Model:
    """Give an assessment as a PyMC model.

    Parameters
    ----------
    model
        A bundled model's name, a TOML file, a GMACS folder, or an Assessment. Of a stock with
        areas, give one area.
    overrides
        Dotted keys and their new values, as a mapping or as ``KEY=VALUE`` strings.

    Returns
    -------
    pymc.Model
        Each estimated key of the model file is a random variable on its natural scale, and each
        series is observed, with its prediction in ``<series>.expected``. ``mmb`` (year) is in the
        model's weight unit, ``recruits`` (year, sex) in its unit of numbers, and ``f``
        (year, fleet) is per year.

    Examples
    --------
    >>> model = bayescrab.build_model("smbkc-2020")
    >>> model.named_vars_to_dims["mmb"]
    ('year',)
    >>> model["indices.adfg_pot.catchability"] in model.free_RVs
    True
    """
    return build(load(model, overrides)).model


@with_options
def from_trace(
    model: Model,
    trace: Any,
    output: str | os.PathLike[str] | None = None,
    *,
    overrides: Overrides = (),
    overwrite: bool = False,
    **search: Unpack[SearchOptions],
) -> xr.DataTree:
    """Make a run from any sampler's draws of `build_model`, for `advise`, `report` and the rest.

    Parameters
    ----------
    model, overrides
        As they were given to `build_model`.
    trace
        A DataTree such as ``pm.sample`` gives, or its posterior group. Each estimated key has the
        dimensions (chain, draw) and its own labels. Variables that the user added are kept.
    output
        The folder for posterior.nc, summary.json and ofl.png. By default nothing is written.
    starts, seed
        For the search for modes, as in `mode`. Draws that missed a rival mode are not converged.
    overwrite
        Write into a folder that is not empty.

    Returns
    -------
    xarray.DataTree
        A run as `fit` gives it. ``posterior.ofl`` (chain, draw) is in the model's weight unit.

    Examples
    --------
    >>> trace = bayescrab.to_arviz(run)  # or pm.sample(model=bayescrab.build_model("smbkc-2020"))
    >>> again = bayescrab.from_trace("smbkc-2020", trace, starts=1)
    >>> bayescrab.advise(again)["tier"]
    '4b'
    """
    assessment = load_for_advice(model, overrides)
    tree = run_from_trace(build(assessment), trace, options(Settings, **search))
    describe(tree, assessment)
    if output is not None:
        with holding(Path(output), overwrite):
            save_run(tree, Path(output))
    return tree


def to_arviz(run: Run, *, draws: int | None = None, seed: int = 0) -> xr.DataTree:
    """Give a run in the form on which ArviZ's functions work with their defaults.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned. Of a stock with areas, give one area.
    draws
        Keep about this many draws in all, to save memory. By default all are kept.
    seed
        For the posterior predictive draws.

    Returns
    -------
    xarray.DataTree
        ``posterior`` has ``ofl``, ``bmsy`` and ``mmb`` in the model's weight unit, ``status``, and
        each estimated key. ``observed_data`` and ``posterior_predictive`` have a variable for each
        series. ``log_likelihood`` has one variable (chain, draw, observation) for them all.

    Examples
    --------
    >>> tree = bayescrab.to_arviz(run)
    >>> tree["posterior_predictive"]["indices.adfg_pot"].dims
    ('chain', 'draw', 'indices.adfg_pot_year')
    """
    if draws is not None and draws < 1:
        raise InputError(f"draws: found {draws}, expected at least 1")
    tree = open_run(run)
    require_whole(tree)
    return arviz_tree(tree, draws, seed)
