"""The main job: a posterior for the OFL."""

import os
import time
from pathlib import Path
from typing import Any

import xarray as xr

from bayescrab.advice.summary import summarise
from bayescrab.graph.build import build
from bayescrab.inference.density import Density
from bayescrab.inference.posterior import sample_posterior
from bayescrab.inference.results import Results
from bayescrab.inference.schedule import Settings
from bayescrab.io.model_file import Model, load
from bayescrab.io.overrides import Overrides
from bayescrab.io.runs import POSTERIOR, SUMMARY, claim_folder, replacing, save_tree, write_json
from bayescrab.progress import Progress
from bayescrab.reporting.ofl_plot import plot_ofl
from bayescrab.spec.validation import options


def fit(
    model: Model,
    output: str | os.PathLike[str] | None = None,
    *,
    chains: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    seed: int | None = None,
    starts: int | None = None,
    target_accept: float | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
    progress: bool = True,
) -> xr.DataTree:
    """Sample a model's posterior and give every draw its OFL.

    Parameters
    ----------
    model
        A bundled model's name, a TOML file, a GMACS folder, or an Assessment.
    output
        The folder for posterior.nc, summary.json and ofl.png. By default nothing is written.
    chains, tune, seed, starts
        The number of chains (4), warm-up steps in each (400), the seed (0), and the number of
        searches for modes (6). The same seed gives the same draws.
    draws
        Draws per chain. By default 1,000, and up to 5,000 if that is what convergence needs.
    target_accept
        NUTS's mean acceptance. By default 0.8, raised to 0.95 and 0.99 if there are divergences.
    overrides
        Dotted keys and their new values, as a mapping or as ``KEY=VALUE`` strings.
    overwrite
        Write into a folder that is not empty.
    progress
        Show progress on standard error.

    Returns
    -------
    xarray.DataTree
        The run, whether or not it converged: `advise` says which. ``posterior.ofl`` has the
        dimensions (chain, draw) and is in the model's weight unit.
    """
    began = time.perf_counter()
    assessment = load(model, overrides)
    given: dict[str, Any] = {"chains": chains, "draws": draws, "tune": tune, "seed": seed}
    settings = options(Settings, **given, starts=starts, target_accept=target_accept)
    if output is not None:
        claim_folder(Path(output), overwrite)
    with Progress(progress) as bars:
        bars.task("compiling")
        with bars.timing("compile"):
            density = Density(build(assessment))
            results = Results(density.graph)
        tree = sample_posterior(density, results, settings, bars, began)
    if output is not None:
        save_tree(tree, Path(output) / POSTERIOR)
        write_json(Path(output) / SUMMARY, summarise(tree, assessment))
        with replacing(Path(output) / "ofl.png") as partial:
            plot_ofl(tree).savefig(partial, dpi=150)
    return tree
