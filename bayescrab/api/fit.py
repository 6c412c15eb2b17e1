"""The main job: a posterior for the OFL."""

import json
import os
import sys
import time
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import xarray as xr

from bayescrab.analyses.compiled import Compiled
from bayescrab.analyses.self_test import replicates_for, self_test
from bayescrab.api.loading import load_for_advice
from bayescrab.api.options import SamplerOptions, with_options
from bayescrab.checks.validation import options
from bayescrab.errors import InputError
from bayescrab.graph.build import build
from bayescrab.graph.extension import Extend, extend_graph
from bayescrab.inference.checkpoint import Checkpoint, refuse_changes
from bayescrab.inference.settings import DRAWS, Settings
from bayescrab.io import folders
from bayescrab.io.confidential_note import write_confidential_note
from bayescrab.io.inputs import guarding_inputs, refuse_inputs
from bayescrab.io.model_file import Model, saved_settings
from bayescrab.io.overrides import Overrides
from bayescrab.io.run_file import refuse_shared
from bayescrab.io.run_folder import publish_run, way_to_model
from bayescrab.plots import ofl as plot_ofl
from bayescrab.progress import Progress
from bayescrab.run.areas import area_runs, combine
from bayescrab.run.descriptions import describe
from bayescrab.run.fitting import sample_posterior
from bayescrab.run.gmacs_comparison import compared_with_gmacs
from bayescrab.run.records import assessment_of, extension_of, recorded
from bayescrab.run.saved import open_run, save_tree
from bayescrab.run.summary import summarise
from bayescrab.spec import limits
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.scalars import scalars


@with_options
@guarding_inputs()
def fit(
    model: Model,
    output: str | os.PathLike[str] | None = None,
    *,
    overrides: Overrides = (),
    extend: Extend | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = True,
    **sampler: Unpack[SamplerOptions],
) -> xr.DataTree:
    """Sample a model's posterior and give every draw its OFL.

    The fit then tests itself by refits, for its tested P* and for conflict among its data.

    Parameters
    ----------
    model
        A bundled model's name, a TOML file, a GMACS folder, or an Assessment. Or a run, whose own
        sampler options then replace the defaults, so that it gives its draws again.
    output
        The folder for posterior.nc, summary.json and ofl.png. By default nothing is written.
    chains, tune, seed, starts
        The number of chains (4), warm-up steps in each (400), the seed (0), and the number of
        searches for modes (see `mode`). The same seed gives the same draws.
    draws
        Draws per chain. By default warm-up chooses at least 1,000, and a run that has not
        converged is doubled, up to a cap.
    target_accept
        NUTS's mean acceptance. By default 0.8, raised to 0.95 and 0.99 if there are divergences.
    overrides
        Dotted keys and their new values, as a mapping or as ``KEY=VALUE`` strings.
    extend
        A function that adds variables and likelihoods to the `build_model` that it is given. It is
        called in that model's context. Such a fit cannot be resumed.
    overwrite
        Write into a folder that is not empty. Its earlier run stays until the new one is ready.
    resume
        Go on from the last checkpoint in `output`, to the draws that an unbroken fit would give.
        The model must be unchanged; settings left out are those with which the fit began.
    progress
        Show progress on standard error.

    Returns
    -------
    xarray.DataTree
        The run, whether or not it converged: `advise` says which. ``posterior.ofl`` has the
        dimensions (chain, draw) and is in the model's weight unit.

    Examples
    --------
    >>> fitted = bayescrab.fit("pirkc-2019-reduced", progress=False)
    >>> fitted["posterior"]["ofl"].dims
    ('chain', 'draw')
    """
    began = time.perf_counter()
    loaded = load_for_advice(model, overrides)
    assessment = compared_with_gmacs(loaded)
    given = saved_settings(model) | {key: x for key, x in sampler.items() if x is not None}
    settings = options(Settings, **given)
    _refuse_too_many_draws(assessment, settings)
    if resume and (overwrite or output is None):
        raise InputError("--resume: expected the run's folder (-o), and no --overwrite")
    if extend is not None:
        return _fit_extended(assessment, extend, settings, output, overwrite, resume, progress)
    if output is None:
        return _sample(assessment, settings, Checkpoint(), progress, began)
    folder = Path(output)
    path = folder / folders.CHECKPOINT
    begun = resume and (os.path.isfile(path) or os.path.isfile(folder / folders.POSTERIOR))
    with folders.holding(folder, overwrite or begun):
        if begun and not path.is_file():
            return _finished(folder, assessment, settings)
        refuse_inputs([folder / folders.POSTERIOR])  # now, and not after sampling
        checkpoint = (Checkpoint.resume if begun else Checkpoint.new)(path, assessment, settings)
        try:
            settings = options(Settings, **checkpoint.inputs["settings"])
            tree = _sample(assessment, settings, checkpoint, progress, began)
            tree.attrs |= way_to_model(folder, loaded._origin.folder)
            save_run(tree, folder)
        except (KeyboardInterrupt, InputError):
            if progress and checkpoint.stages and path.is_file():
                print(f"Stopped. To go on, use -o {folder} --resume", file=sys.stderr)
            raise
        with suppress(OSError):  # the run is whole, even if its checkpoint has to stay
            folders.patiently(path.unlink)
    return tree


def _fit_extended(
    assessment: Assessment,
    function: Extend,
    settings: Settings,
    output: str | os.PathLike[str] | None,
    overwrite: bool,
    resume: bool,
    progress: bool,
) -> xr.DataTree:
    """Fit without checkpoints, since nothing could show that a function has not changed."""
    if resume:
        raise InputError("resume: a fit with `extend` keeps no checkpoints; expected a new fit")
    began, graph = time.perf_counter(), build(assessment)
    extend_graph(graph, function)
    with nullcontext() if output is None else folders.holding(Path(output), overwrite):
        with Progress(progress) as bars:
            tree = _tested_run(Compiled(graph), settings, Checkpoint(), bars, began)
        describe(tree, assessment)
        if output is not None:
            save_run(tree, Path(output))
    return tree


def _refuse_too_many_draws(assessment: Assessment, settings: Settings) -> None:
    steps = max(settings.draws or DRAWS, settings.tune)
    size = sum(scalar.estimated for scalar in scalars(assessment))
    if settings.chains * steps * size > limits.DRAWN_NUMBERS:
        raise InputError(
            f"found {settings.chains:,} chains of {steps:,} steps of {size:,} parameters, "
            f"expected at most {limits.DRAWN_NUMBERS:,} numbers in all"
        )


def _finished(folder: Path, assessment: Assessment, given: Settings) -> xr.DataTree:
    """Give the run that a folder already holds, if it is the one asked for."""
    tree = open_run(folder)
    refuse_shared(tree.attrs, "fit --resume")
    if added := extension_of(tree):
        raise InputError(
            f"{folder}: was fitted with `extend`, which added {', '.join(added)}; "
            "this fit would leave them out"
        )
    model = assessment_of(tree).model_dump(mode="json")
    earlier = {"model": model, "settings": recorded(tree, "sampler")}
    refuse_changes(folder, earlier, assessment, given)
    return tree


def _sample(
    assessment: Assessment, settings: Settings, checkpoint: Checkpoint, progress: bool, began: float
) -> xr.DataTree:
    if isinstance(assessment, Areas):
        trees = {}
        for number, (name, area) in enumerate(assessment.areas.items()):
            if progress:
                print(f"area {name}", file=sys.stderr)
            # With one seed the areas' draws would move together, and widen their sum.
            own = settings.model_copy(update={"seed": (settings.seed + number) % 2**63})
            trees[name] = _sample(area, own, replace(checkpoint, area=name), progress, began)
            began = time.perf_counter()
        tree = combine(assessment, trees)
        describe(tree, assessment)
        return tree
    with Progress(progress) as bars:
        bars.task("compiling")
        with bars.timing("compile"):
            model = Compiled(build(assessment))
        tree = _tested_run(model, settings, checkpoint, bars, began)
    describe(tree, assessment)
    return tree


def _tested_run(
    model: Compiled, settings: Settings, checkpoint: Checkpoint, bars: Progress, began: float
) -> xr.DataTree:
    with bars.timing("compile"):
        posterior, results = model.posterior, model.results
    tree, mode = sample_posterior(posterior, results, settings, bars, began, checkpoint)
    bars.task("testing the fit")
    with bars.timing("self_test"):
        replicates = replicates_for(tree["posterior"].dataset.ofl.size)
        for name, group in self_test(model, posterior, mode, settings.seed, replicates).items():
            tree[name] = group
    tree.attrs["seconds"] = json.dumps(bars.seconds | {"total": time.perf_counter() - began})
    return tree


def save_run(tree: xr.DataTree, folder: Path) -> None:
    """Write a run, its summary and its plot in a folder that is held."""
    with folders.staging(folder, folders.SUMMARY) as stage:
        parts = {stage: tree} | {stage / "areas" / n: run for n, run in area_runs(tree).items()}
        for place, run in parts.items():
            place.mkdir(parents=True, exist_ok=True)
            save_tree(run, place / folders.POSTERIOR)
            if "shared" not in run.attrs:
                write_confidential_note(assessment_of(run), place)
        try:
            for place, run in parts.items():
                folders.write_json(place / folders.SUMMARY, summarise(run, assessment_of(run)))
                with folders.replacing(place / folders.OFL_PLOT) as partial:
                    plot_ofl(run).savefig(partial, dpi=150)
        finally:  # the draws are kept, whatever became of the rest
            publish_run(stage, folder)
