"""A whole run's projection: what it allows, and the sum over its areas."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from bayescrab.advice.draws import some_parameters, thinned
from bayescrab.errors import InputError
from bayescrab.run.areas import area_runs
from bayescrab.run.summary import unit_factor
from bayescrab.spec.advice_checks import curve_problems
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.projection import Policy, Projection, parse_policy

_WEIGHTS = ("mmb", "bmsy", "total_catch", "retained_catch")
_DEFAULT_POLICIES = ("bycatch", "abc", "ofl")

type Generation = dict[str, float | None]


def checked_policies(
    assessment: Assessment, settings: Projection
) -> tuple[list[Policy], list[str]]:
    """Give the policies to project and any cautions, or refuse what this run cannot do."""
    models = assessment.areas if isinstance(assessment, Areas) else {"": assessment}
    policies = [parse_policy(text) for text in ("none", *(settings.policies or _DEFAULT_POLICIES))]
    found = [
        f"{name}: " * bool(name) + text
        for name, model in models.items()
        for text in _problems(model, settings)
    ]
    if len(models) > 1 and any(policy.kind == "catch" for policy in policies):
        found.append("policy: a constant catch has no split by area; project RUN/areas/NAME")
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


def _problems(model: Assessment, settings: Projection) -> Iterator[str]:
    if not isinstance(model, SizeStructured):
        kind = getattr(model, "kind", "")
        yield f"project: found a model of kind '{kind}', expected a size-structured one"
        return
    if model.advice.tier == 5:
        yield "project: Tier 5 has no B_MSY to project against; add --set advice.tier=3 or 4"
    first, last = model.population.years
    for key in ("recruitment_years", "m_years"):
        if (span := getattr(settings, key)) and not first <= span[0] <= span[1] <= last:
            yield f"{key}: found {span[0]} to {span[1]}, expected years from {first} to {last}"
    if settings.recruitment == "curve":
        yield from curve_problems(model, "recruitment from a curve")
        if settings.recruitment_years:
            yield "recruitment_years: a curve does not use them; set advice.stock_recruit.years"


def project_run(
    tree: xr.DataTree,
    assessment: Assessment,
    settings: Projection,
    policies: list[Policy],
    abc_share: float,
    unit: str,
    random: np.random.Generator,
) -> tuple[xr.Dataset, Generation, list[str]]:
    """Give the draws, with weights in `unit`; the generation time; and warnings."""
    posterior = thinned(tree["posterior"].to_dataset(), settings.draws)
    if isinstance(assessment, Areas):
        each = settings.model_copy(update={"draws": posterior.ofl.size})
        areas = {
            name: project_run(run, assessment.areas[name], each, policies, abc_share, unit, random)
            for name, run in area_runs(tree).items()
        }
        draws, generations, _ = zip(*areas.values(), strict=True)
        first, *rest = (x[list(_WEIGHTS)].assign_coords(draw=posterior.draw) for x in draws)
        longest = {
            key: None if None in (times := [x[key] for x in generations]) else max(times)
            for key in generations[0]
        }
        warnings = [f"{name}: {text}" for name, area in areas.items() for text in area[2]]
        return sum(rest, first), longest, warnings

    # Imported here so that a refusal need not wait for PyMC.
    from bayescrab.advice.projection import Projector, years_to_mating
    from bayescrab.graph.build import build
    from bayescrab.graph.size_structured import SizeGraph

    graph, advice, factor = build(assessment), assessment.advice, unit_factor(assessment, unit)
    assert isinstance(graph, SizeGraph)
    own = [p._replace(level=p.level / factor) if p.kind == "catch" else p for p in policies]
    projector = Projector(graph, settings, own, abc_share)
    projection = projector.run(posterior, random)
    projection = projection.assign({key: factor * projection[key] for key in _WEIGHTS})
    after = float(np.median(years_to_mating(projector.future, some_parameters(posterior, 200))))
    computed = advice.recruitment_lag and advice.recruitment_lag + after
    generation = {"generation_time": advice.generation_time or computed, "years_to_mating": after}
    warnings = [*projector.cautions(), *_missed_catches(projection, policies, advice.basis)]
    return projection, generation, warnings


def _missed_catches(projection: xr.Dataset, policies: list[Policy], basis: str) -> Iterator[str]:
    for policy in (policy for policy in policies if policy.kind == "catch"):
        catch = projection[f"{basis}_catch"].sel(policy=policy.name)
        if short := float((catch < 0.999 * policy.level).mean()):
            yield f"{policy.name}: the stock cannot supply this catch in {short:.1%} of years"
        if over := float((catch > 1.001 * policy.level).mean()):
            yield f"{policy.name}: bycatch alone is more than this in {over:.1%} of years"
