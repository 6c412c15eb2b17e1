"""Computing what a run of an earlier format lacks. `io/migration.py` says what that is."""

import numpy as np
import xarray as xr

from bayescrab.inference.mcmc.contenders import nearest_modes
from bayescrab.io.migration import upgrade
from bayescrab.run.areas import area_runs, combine
from bayescrab.run.descriptions import describe
from bayescrab.run.records import assessment_of
from bayescrab.run.revise import recompute, with_assessment
from bayescrab.run.rivals import with_masses
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import SizeStructured


def completed(tree: xr.DataTree) -> xr.DataTree:
    """Copy a conformed run whose records are up to date, and bring its groups up to date."""
    assessment = assessment_of(tree)
    if isinstance(assessment, Areas):
        areas = {name: completed(area) for name, area in area_runs(tree).items()}
        models = {name: assessment_of(area) for name, area in areas.items()}
        tree = combine(assessment.model_copy(update={"areas": models}), areas)
        describe(tree, assessment)
        return tree
    posterior = tree["posterior"].to_dataset()
    assessment, modes, stale, correction = upgrade(
        assessment, posterior, tree["modes"].to_dataset()
    )
    if modes.sizes["mode"] > 1:
        nearest = nearest_modes(posterior.parameters.values, modes.parameters.values)
        modes = with_masses(modes, nearest)
    tree = with_assessment(tree, assessment)
    tree["modes"] = modes
    if stale:
        tree = recompute(tree, assessment, ("f",) if "f" in posterior else ())
        fresh = tree["modes"].to_dataset()
        if np.isclose(fresh.ofl[0], modes.ofl[0]):  # so the best mode's SDs still hold
            tree["modes"] = modes.assign(fresh.data_vars)
        if not np.allclose(tree["posterior"]["ofl"], posterior.ofl):
            notes = [*assessment.notes, correction]
            tree = with_assessment(tree, assessment.model_copy(update={"notes": notes}))
    if isinstance(assessment, SizeStructured):
        _add_from_graph(tree, assessment)
    describe(tree, assessment)
    return tree


def _add_from_graph(tree: xr.DataTree, assessment: SizeStructured) -> None:
    # Imported here because other kinds of run open without PyMC.
    from bayescrab.advice.reference_points import reference_points, with_conventions
    from bayescrab.graph.size_structured import build_size_structured
    from bayescrab.run.abundance import abundance

    graph = build_size_structured(assessment, None)
    tree["abundance"] = abundance(graph, tree["posterior"].dataset.parameters)
    points = tree["modes"].to_dataset().rename(mode="sample")
    tree["modes"] = with_conventions(points, graph, reference_points(graph)).rename(sample="mode")
