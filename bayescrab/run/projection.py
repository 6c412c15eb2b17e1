"""A whole run's projection: what it allows, and the sum over its areas."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bayescrab.advice.abc import abc_share
from bayescrab.advice.draws import some_parameters, thinned
from bayescrab.checks.advice import curve_problems
from bayescrab.errors import InputError
from bayescrab.run.areas import area_runs
from bayescrab.run.assumed_recruitment import recruitment_cautions, recruitment_in_words
from bayescrab.run.outlook import Generation, fingerprint, summarise_projection
from bayescrab.run.records import assessment_of
from bayescrab.run.summary import summarise, unit_factor
from bayescrab.run.withholding import settings_for_show
from bayescrab.spec.advice import LEAST_PAIRS
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.projection import Policy, Projection, parse_policy

_WEIGHTS = ("mmb", "bmsy", "total_catch", "retained_catch")
_DEFAULT_POLICIES = ("bycatch", "abc", "ofl")
_FROM_SUMMARY = ("format", "model", "stock", "reduced", "unit", "tier", "basis", "diagnostics")


class _Projected(NamedTuple):
    draws: xr.Dataset
    generation: Generation
    warnings: list[str]


def projected(
    tree: xr.DataTree,
    settings: Projection,
    unit: str | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Give what `bayescrab.project` returns, for an opened run. `overrides` are only recorded."""
    assessment = assessment_of(tree)
    policies, cautions = checked_policies(assessment, settings)
    advice = summarise(tree, assessment, unit)
    share = abc_share(advice["abc"]["buffered"], advice["ofl"]["median"], advice["abc"]["buffer"])
    random = np.random.default_rng(settings.seed)
    draws, generation, found = _project(
        tree, assessment, settings, policies, share, advice["unit"], random
    )
    used = {
        "draws": draws.bmsy.size,
        "abc_share": share,
        "overrides": settings_for_show(overrides or {}, assessment),
    }
    record = {
        **{key: advice.get(key) for key in _FROM_SUMMARY},
        "settings": settings.model_dump(exclude={"policies"}) | used,
        "recruitment_assumed": recruitment_in_words(assessment, settings),
    }
    warnings = [*advice["warnings"], *cautions, *found]
    summary = summarise_projection(draws, record, generation, warnings)
    return draws.assign_attrs(summary=json.dumps(summary, default=str), run=fingerprint(tree))


def checked_policies(
    assessment: Assessment, settings: Projection
) -> tuple[list[Policy], list[str]]:
    """Give the policies to project and any cautions, or refuse what this run cannot do."""
    models = assessment.areas if isinstance(assessment, Areas) else {"": assessment}
    usual = [x for x in _DEFAULT_POLICIES if x != "abc" or assessment.advice.abc]
    policies = [parse_policy(text) for text in ("none", *(settings.policies or usual))]
    found = [
        f"{name}: {text}" if name else text
        for name, model in models.items()
        for text in problems(model, settings)
    ]
    if len(models) > 1 and any(policy.kind == "catch" for policy in policies):
        found.append("policy: a constant catch has no split by area; project RUN/areas/NAME")
    if not assessment.advice.abc and any(policy.kind == "abc" for policy in policies):
        found.append("policy: 'abc' needs an ABC, and this model's advice.abc is false")
    rules, cautions = [model.advice.state for model in models.values()], []
    needs = " and ".join(need for rule in rules if rule for need in rule.needs(settings.years))
    if any(policy.kind == "state" for policy in policies):
        if None in rules:
            found.append("policy: 'state' needs a harvest strategy in [advice.state]")
        elif needs:
            found.append(f"policy: 'state' needs {needs}; or approximate it, as in abc=0.4")
    elif not settings.policies and None not in rules:
        if needs:
            cautions.append(f"the State's rule is not projected, because it needs {needs}")
        else:
            policies.insert(2, parse_policy("state"))
    if found:
        raise InputError("\n".join(found))
    return list(dict.fromkeys(policies)), cautions


def problems(model: Assessment, settings: Projection) -> Iterator[str]:
    if not isinstance(model, SizeStructured):
        kind = getattr(model, "kind", "")
        yield f"project: found a model of kind '{kind}', expected a size-structured one"
        return
    if model.advice.tier == 5:
        yield "Tier 5 has no B_MSY to project against; add --set advice.tier=3 or 4"
    first, last = model.population.years
    for key in ("recruitment_years", "m_years"):
        if (span := getattr(settings, key)) and not first <= span[0] <= span[1] <= last:
            yield f"{key}: found {span[0]} to {span[1]}, expected years from {first} to {last}"
    if settings.recruitment == "curve":
        yield from curve_problems(model, "recruitment from a curve")
        if settings.recruitment_years:
            yield "recruitment_years: a curve does not use them; set advice.stock_recruit.years"
    if settings.recruitment == "process" and settings.recruitment_years:
        yield "recruitment_years: the model's own process does not use them; ar1 does"
    if settings.recruitment == "ar1" and settings.recruitment_years:
        start, end = settings.recruitment_years
        if end - start + 1 < LEAST_PAIRS:
            yield (
                f"recruitment_years: found {start} to {end}, expected {LEAST_PAIRS} or more for ar1"
            )


def _project(
    tree: xr.DataTree,
    assessment: Assessment,
    settings: Projection,
    policies: list[Policy],
    abc_share: float,
    unit: str,
    random: np.random.Generator,
) -> _Projected:
    """Project a run or each of its areas, with weights in `unit`."""
    posterior = thinned(tree["posterior"].to_dataset(), settings.draws)
    if isinstance(assessment, Areas):
        each = settings.model_copy(update={"draws": posterior.ofl.size})
        areas = {
            name: _project(run, assessment.areas[name], each, policies, abc_share, unit, random)
            for name, run in area_runs(tree).items()
        }
        return _added_up(areas, posterior.draw)

    # Imported here so that a refusal need not wait for PyMC.
    from bayescrab.advice.projection import Projector, years_to_mating
    from bayescrab.graph.build import build
    from bayescrab.graph.size_structured import SizeGraph

    graph, advice, factor = build(assessment), assessment.advice, unit_factor(assessment, unit)
    assert isinstance(graph, SizeGraph)
    assert isinstance(assessment, SizeStructured)
    own = [p._replace(level=p.level / factor) if p.kind == "catch" else p for p in policies]
    projector = Projector(graph, settings, own, abc_share)
    draws = projector.run(posterior, random)
    draws = draws.assign({key: factor * draws[key] for key in _WEIGHTS})
    after = float(np.median(years_to_mating(projector.forecast, some_parameters(posterior, 200))))
    computed = advice.recruitment_lag + after if advice.recruitment_lag else None
    warnings = [
        *recruitment_cautions(posterior, draws, assessment, settings),
        *projector.cautions(),
        *_missed_catches(draws, policies, advice.basis),
    ]
    return _Projected(draws, Generation(advice.generation_time or computed, after), warnings)


def _added_up(areas: dict[str, _Projected], labels: xr.DataArray) -> _Projected:
    first, *rest = (x.draws[list(_WEIGHTS)].assign_coords(draw=labels) for x in areas.values())
    times = [x.generation.generation_time for x in areas.values()]
    known = [time for time in times if time is not None]
    longest = Generation(
        max(known) if len(known) == len(times) else None,
        max(x.generation.years_to_mating for x in areas.values()),
    )
    warnings = [f"{name}: {text}" for name, area in areas.items() for text in area.warnings]
    return _Projected(sum(rest, first), longest, warnings)


def _missed_catches(projection: xr.Dataset, policies: list[Policy], basis: str) -> Iterator[str]:
    for policy in (policy for policy in policies if policy.kind == "catch"):
        catch = projection[f"{basis}_catch"].sel(policy=policy.name)
        if short := float((catch < 0.999 * policy.level).mean()):
            yield f"{policy.name}: the stock cannot supply this catch in {short:.1%} of years"
        if over := float((catch > 1.001 * policy.level).mean()):
            yield f"{policy.name}: bycatch alone is more than this in {over:.1%} of years"
