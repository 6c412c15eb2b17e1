"""The changes that make a model a full probability model. No rule names a stock.

Variances get weak priors, weights become variances, and compositions get a likelihood whose
dispersion can be estimated. `weak_priors` adds the priors for what the data cannot identify.
An estimated variance would settle a conflict by all but discarding one side of it.
"""

import math
from collections.abc import Collection, Iterator
from statistics import median

from bayescrab.analyses.weak_priors import Change, has_only_bounds, weak_priors
from bayescrab.run.self_test import in_area
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.data import Composition
from bayescrab.spec.parameter import Parameter, Value, Walk, is_estimated, start_of
from bayescrab.spec.probability import OVERDISPERSED, extra_cv_owners, fitted_compositions
from bayescrab.spec.scalars import sections
from bayescrab.spec.simple import RandomWalk
from bayescrab.spec.sources import Source, owners_of, sources

_TYPICAL_SD = 0.7  # of log recruitment, and of the logit of the sex ratio
_AS_VARIANCE = "A weighted likelihood is not a density. This gives the same fit as the weight did."


def proposed_changes(assessment: Assessment, conflicting: Collection[str] = ()) -> list[Change]:
    """List each change with its reason. The `conflicting` series keep their variances."""
    if isinstance(assessment, Areas):
        return [
            change._replace(path=("areas", name, *change.path))
            for name, area in assessment.areas.items()
            for change in proposed_changes(
                area, [x.name for x in sources(area) if in_area(name, x.name) in conflicting]
            )
        ]
    changes = []
    if isinstance(assessment, RandomWalk):
        changes = list(_survey_walk(assessment))
    if isinstance(assessment, SizeStructured):
        rules = (_recruitment, _sex_ratio, _walks, _weights, _indices, _compositions, weak_priors)
        changes = [change for rule in rules for change in rule(assessment)]
    kept = {
        key for x in sources(assessment) if x.name in conflicting for key in _keys(assessment, x)
    }
    return [change for change in changes if change.path[:2] not in kept]


def _keys(a: Assessment, source: Source) -> Iterator[tuple[str, str]]:
    """Name the tables that set a source's weight: its own, and those that it shares or joins."""
    series = getattr(a, source.table)
    for name in source.series:
        names = [name, *(x for x in series if getattr(series[x], "joined_to", None) == name)]
        if source.table == "indices":
            names += owners_of(series, name, "extra_cv")
        yield from ((source.table, x) for x in names)


def _needs_prior(value: object) -> bool:
    """An author's own prior is kept."""
    return not is_estimated(value) or has_only_bounds(value)


def _normal(
    value: float, bounds: tuple[float, float], mu: float, sigma: float
) -> dict[str, object]:
    start = min(max(value, bounds[0]), bounds[1])
    prior = {"dist": "Normal", "mu": mu, "sigma": sigma}
    return {"value": start, "bounds": list(bounds), "scale": "linear", "prior": prior}


def _sd_about(median: float, sigma: float) -> dict[str, object]:
    """Give a lognormal SD, with bounds five of its own SDs away."""
    bounds = [median * math.exp(z * sigma) for z in (-5, 5)]
    prior = {"dist": "LogNormal", "median": median, "sigma": sigma}
    return {"value": median, "bounds": bounds, "scale": "log", "prior": prior}


def _recruitment(a: SizeStructured) -> Iterator[Change]:
    section = a.recruitment
    if section.deviations.fixed:
        return
    if _needs_prior(section.log_sigma):
        yield Change(
            ("recruitment", "log_sigma"),
            _normal(section.log_sigma.value, (-3, 1.5), math.log(_TYPICAL_SD), 0.7),
            "Recruitment's SD is estimated. The prior puts it between 0.2 and 2.8 (95%).",
        )
    if _needs_prior(section.autocorrelation):
        prior = {"dist": "Beta", "alpha": 2, "beta": 2}
        yield Change(
            ("recruitment", "autocorrelation"),
            {"value": section.autocorrelation.value, "bounds": [-1, 1], "prior": prior},
            "Good and poor year classes come in runs. The prior only keeps away from -1 and 1.",
        )
    if section.weight != 1:
        yield Change(("recruitment", "weight"), 1, "A weighted density is not normalised.")
    if section.years not in (None, a.population.years):
        yield Change(
            ("recruitment", "years"),
            list(a.population.years),
            "A year without a deviation would count as exactly average, and lower the SD.",
        )
    if a.penalties.recruitment_smoothness:
        yield Change(
            ("penalties", "recruitment_smoothness"),
            0,
            "The estimated autocorrelation takes the place of this penalty.",
        )


def _sex_ratio(a: SizeStructured) -> Iterator[Change]:
    if a.recruitment.sex_ratio.fixed:
        return
    if _needs_prior(a.recruitment.sex_ratio_sigma):
        yield Change(
            ("recruitment", "sex_ratio_sigma"),
            _sd_about(_TYPICAL_SD, 0.7),
            "The SD of the logit of the recruits' male share is estimated: 0.2 to 2.8 (95%).",
        )
    if a.penalties.sex_ratio:
        yield Change(
            ("penalties", "sex_ratio"),
            0,
            "The sex ratio's own distribution already centres it on one half.",
        )


def _walks(a: SizeStructured) -> Iterator[Change]:
    free = [(path, x) for path, x in sections(a) if isinstance(x, Walk) and not x.fixed]
    for path, walk in free:
        if _needs_prior(walk.sigma):
            yield Change(
                (*path, "sigma"),
                _sd_about(start_of(walk.sigma) / math.sqrt(a.penalties.walks or 1), 1.0),
                "The walk's SD is estimated, within a factor of 7 (95%) of the value it had.",
            )
    if free and a.penalties.walks != 1:
        yield Change(("penalties", "walks"), 1, "A weighted density is not normalised.")


def _weights(a: SizeStructured) -> Iterator[Change]:
    for key, table in (("catch", a.catch), ("indices", a.indices)):
        for name, series in table.items():
            if series.weight not in (0, 1):
                precision = series.precision * series.weight
                yield Change(
                    (key, name),
                    {"weight": 1, "precision": precision},
                    "A weighted likelihood is not a density. The weight divides the CV's variance.",
                )
    if a.tags and a.tags.weight not in (0, 1):
        multiplier = a.tags.sample_size_multiplier * a.tags.weight
        yield Change(("tags",), {"weight": 1, "sample_size_multiplier": multiplier}, _AS_VARIANCE)
    for key, other in (("increments", a.increments), ("maturity_ogives", a.maturity_ogives)):
        if other and other.weight not in (0, 1):
            yield Change((key, "weight"), 1, "Each crab that was measured counts once.")


def estimated_extra_cv(value: Value | str | None) -> dict[str, object]:
    start = min(max(value.value if isinstance(value, Value) else 0, 0.1), 0.9)
    table = _normal(start, (0, 1), 0, 0.5)
    if isinstance(value, Parameter) and value.scale == "log" and (value.blocks or value.walk):
        table |= {"scale": "log", "bounds": [1e-3, 1]}  # on which its changes act
    return table


def _extra_cv(path: tuple[str, ...], value: Value | str | None) -> Iterator[Change]:
    if _needs_prior(value):
        yield Change(
            (*path, "extra_cv"),
            estimated_extra_cv(value),
            "Sampling CVs leave out changes in catchability. Above 1, compositions could overrule "
            "the index altogether.",
        )


def _indices(a: SizeStructured) -> Iterator[Change]:
    for name in extra_cv_owners(a):
        yield from _extra_cv(("indices", name), a.indices[name].extra_cv)


def _compositions(a: SizeStructured) -> Iterator[Change]:
    for name, series in fitted_compositions(a).items():
        path, multiplier = ("compositions", name), series.sample_size_multiplier * series.weight
        dispersion, changes = series.log_dispersion, dict[str, object]()
        if series.likelihood not in OVERDISPERSED:
            changes["likelihood"] = "dirichlet_multinomial"
            multiplier *= 1 if dispersion.estimated else math.exp(dispersion.value)
            changes["log_dispersion"] = _normal(0, (-10, 10), 0, 1.8)
        elif _needs_prior(dispersion):
            changes["log_dispersion"] = _normal(dispersion.value, (-10, 10), 0, 1.8)
        if series.weight != 1 or multiplier != series.sample_size_multiplier:
            changes |= {"weight": 1, "sample_size_multiplier": multiplier}
        if changes:
            reason = "A density whose effective sample size is estimated."
            if changes.get("likelihood", series.likelihood) == "dirichlet_multinomial":
                reason += " The prior is about uniform from none to all of the weighted size."
            yield Change(path, changes, reason)
        if series.likelihood not in OVERDISPERSED:
            for member, own in a.compositions.items():
                if (own.joined_to or member) == name:
                    yield from _tails(member, own)


def _tails(name: str, series: Composition) -> Iterator[Change]:
    share = float(f"{1 / max(median(row.sample_size for row in series.rows), 100):.2g}")
    ends = (
        next((x for x in values if x), 0) / (sum(values) or 1)
        for row in series.rows
        for values in (row.values, row.values[::-1])
    )
    if series.tail_compression is None and any(0 < end <= share for end in ends):
        yield Change(
            ("compositions", name, "tail_compression"),
            share,
            "Tails of under one crab are pooled: this likelihood would count a trace as a crab.",
        )


def _survey_walk(a: RandomWalk) -> Iterator[Change]:
    if not a.process_sd.estimated:
        yield Change(
            ("process_sd",),
            _normal(a.process_sd.value, (0, 3), 0, 0.5),
            "The SD of the yearly change in log biomass is estimated: below 1 (95%).",
        )
    for name, survey in a.indices.items():
        if survey.weight not in (0, 1):
            yield Change(("indices", name, "weight"), 1, "The extra CV takes the weight's place.")
        if survey.weight:
            yield from _extra_cv(("indices", name), survey.extra_cv)
