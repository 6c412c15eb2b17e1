"""A run's reference points, computed again under other settings."""

import json
import re
from collections.abc import Sequence
from typing import Any

import xarray as xr

from bayescrab.advice.draws import with_legal_ofl
from bayescrab.checks.validation import fit_for_advice, options
from bayescrab.errors import InputError
from bayescrab.inference.mcmc.convergence import also_judging
from bayescrab.io.model_file import load
from bayescrab.io.overrides import Overrides, parse_settings
from bayescrab.io.run_file import refuse_shared
from bayescrab.run import distant_mode, self_test
from bayescrab.run.areas import area_runs, combine
from bayescrab.run.records import assessment_of, recorded
from bayescrab.spec.advice import Advice
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment

_ADVICE_KEY = re.compile(r"(areas\.[^.]+\.)?advice\.")
_AFTER_THE_OFL = {
    "pstar", "sigma_b", "buffer", "abc", "history", "generation_time", "per_recruit_spr",
}  # fmt: skip
_TIERS_USING = {
    "pstar": (1, 2, 3, 4),
    "alpha": (1, 2, 3, 4),
    "beta": (1, 2, 3, 4),
    "spr": (3,),
    "gamma": (4,),
    "bmsy_share": (4,),
}


def with_advice(tree: xr.DataTree, overrides: Overrides = (), **options: Any) -> xr.DataTree:
    """Give an opened run under other advice settings, which its assessment then records.

    `options` are keys of [advice]; those that are None keep the run's own setting.
    """
    settings = parse_settings(overrides)
    settings += [(f"advice.{key}", x) for key, x in options.items() if x is not None]
    shared = "shared" in tree.attrs
    if shared:
        tree = _with_abc_settings(tree, settings)
    assessment = (
        assessment_of(tree) if shared else fit_for_advice(revised_assessment(tree, settings))
    )
    if not settings:
        return tree
    tier = assessment.advice.tier
    for key, tiers in _TIERS_USING.items():
        if f"advice.{key}" in dict(settings) and tier not in tiers:
            listed = f"Tier {tiers[0]}" if len(tiers) == 1 else f"Tiers {tiers[0]} to {tiers[-1]}"
            raise InputError(f"{key}: has no effect in Tier {tier}, only in {listed}")
    return tree if shared else revised(tree, assessment)


def _with_abc_settings(tree: xr.DataTree, settings: list[tuple[str, Any]]) -> xr.DataTree:
    """Change a run for sharing, in the only ways that need nothing but its draws of the OFL."""
    for key, _ in settings:
        if key not in ("advice.pstar", "advice.sigma_b", "advice.buffer"):
            refuse_shared(tree.attrs, key)
    changes = {key.removeprefix("advice."): x for key, x in settings}
    changes = options(Advice, tier=1, **changes).model_dump(include=set(changes))
    tree = tree.copy()
    for run in (run for run in tree.subtree if "assessment" in run.attrs):
        document = recorded(run, "assessment")
        for model in (document, *document.get("areas", {}).values()):
            model["advice"] |= changes
        run.attrs["assessment"] = json.dumps(document)
    return tree


def revised_assessment(tree: xr.DataTree, settings: list[tuple[str, Any]]) -> Assessment:
    """Give a run's assessment with some advice settings changed."""
    for key, _ in settings:
        if not _ADVICE_KEY.match(key):
            raise InputError(
                f"--set: found '{key}', expected a key of [advice], such as advice.f_years; "
                "any other change needs a new fit"
            )
    return load(assessment_of(tree), dict(settings))


def revised(tree: xr.DataTree, assessment: Assessment) -> xr.DataTree:
    """Copy a run, under an assessment that differs from its own only in its advice."""
    fitted = assessment_of(tree)
    if isinstance(assessment, Areas):
        runs = {name: revised(run, assessment.areas[name]) for name, run in area_runs(tree).items()}
        return combine(assessment, runs)
    old, new = (x.advice.model_dump(exclude=_AFTER_THE_OFL) for x in (fitted, assessment))
    if old != new:
        return recompute(tree, assessment, ("mmb",) if old["currency"] != new["currency"] else ())
    return with_assessment(tree, assessment)


def with_assessment(tree: xr.DataTree, assessment: Assessment) -> xr.DataTree:
    tree = tree.copy()
    tree.attrs["assessment"] = assessment.model_dump_json(exclude_none=True)
    return tree


def recompute(
    tree: xr.DataTree, assessment: Assessment, outputs: Sequence[str] = ()
) -> xr.DataTree:
    """Copy a run, with new reference points and new values of some of the graph's `outputs`."""
    # Imported here because a change of P* or buffer needs no PyMC.
    from bayescrab.advice.reference_points import VARIABLES, reference_points, with_conventions
    from bayescrab.graph.build import build
    from bayescrab.inference.compile.graphs import over_draws
    from bayescrab.run.results import by_chain

    graph, tree = build(assessment), with_assessment(tree, assessment)
    names = [scalar.name for scalar in graph.parameters.estimated]
    stale = [*VARIABLES, *outputs, *(f"{name}_sd" for name in (*VARIABLES, *outputs))]
    points_at = reference_points(graph)
    outputs_at = {x: over_draws([graph.parameters], [graph.outputs[x].value]) for x in outputs}

    def compute(group: xr.Dataset) -> xr.Dataset:
        parameters = group.parameters.sel(parameter=names).values
        points = points_at(parameters)
        for name, output_at in outputs_at.items():
            (values,) = output_at(parameters.reshape(-1, len(names)))
            points[name] = (("sample", *graph.outputs[name].dims), values)
        return points

    posterior, modes = tree["posterior"].to_dataset(), tree["modes"].to_dataset()
    at_modes = compute(modes).assign(parameters=(("sample", "parameter"), modes.parameters.values))
    at_modes = with_conventions(at_modes, graph, points_at).drop_vars("parameters")
    at_draws = by_chain(with_legal_ofl(compute(posterior), assessment), posterior.ofl.shape)
    for name, group, points in (
        ("posterior", posterior, at_draws),
        ("modes", modes, at_modes.rename(sample="mode")),
    ):
        kept = group.drop_vars([*stale, "convention"], errors="ignore")
        # Chains and draws stay the run's own, which need not be numbered from 0.
        tree[name] = kept.assign(points.drop_vars(["chain", "draw"], errors="ignore").data_vars)
    if distant_mode.GROUP in tree.children:
        distant = tree[distant_mode.GROUP].to_dataset()
        tree[distant_mode.GROUP] = distant_mode.with_points(distant, compute(distant))
    for name in set(self_test.GROUPS) & set(tree.children):
        refits = tree[name].to_dataset()
        tree[name] = refits.assign(ofl=refits.ofl.copy(data=compute(refits).ofl.values))
    ofl, energy = tree["posterior"].dataset.ofl.values, tree["sample_stats"].dataset.energy.values
    verdict = also_judging(recorded(tree, "diagnostics"), ofl, "the OFL", energy)
    if not verdict["converged"]:
        tree.attrs["diagnostics"] = json.dumps(verdict)
    return tree
