"""Which terms of a model are not probabilities, and which variances it takes as known.

P* is the chance of exceeding the true OFL only given these, so `check` and the advice name them.
"""

from collections.abc import Iterator

from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.data import Composition
from bayescrab.spec.parameter import Walk, is_estimated
from bayescrab.spec.scalars import scalars
from bayescrab.spec.simple import RandomWalk

# Their densities stay normalised as the dispersion changes, so it can be estimated.
OVERDISPERSED = ("dirichlet", "dirichlet_multinomial", "logistic_normal")


def improper_terms(assessment: Assessment) -> list[str]:
    """List the weighted or unnormalised terms and the fixed variances, each as 'key: why'."""
    if isinstance(assessment, Areas):
        areas = assessment.areas.items()
        return [f"areas.{name}.{text}" for name, area in areas for text in improper_terms(area)]
    if isinstance(assessment, RandomWalk):
        return list(_survey_walk(assessment))
    if isinstance(assessment, SizeStructured):
        return [*_processes(assessment), *_data(assessment)]
    return []


def walks(assessment: Assessment) -> dict[str, Walk]:
    """Give each parameter's walk, by its key."""
    return {s.group: s.owner for s in scalars(assessment) if isinstance(s.owner, Walk)}


def fitted_compositions(a: SizeStructured) -> dict[str, Composition]:
    """Give the series that have a likelihood of their own, and that count."""
    return {n: s for n, s in a.compositions.items() if s.joined_to is None and s.weight}


def extra_cv_owners(a: SizeStructured) -> list[str]:
    """Name the indices whose own `extra_cv` some fitted row uses."""
    used = (row.q_from or n for n, s in a.indices.items() if s.weight for row in s.rows)
    shared = {name: a.indices[name].extra_cv for name in used}
    return list(dict.fromkeys(x if isinstance(x, str) else name for name, x in shared.items()))


def _weighted(key: str, weight: float) -> Iterator[str]:
    if weight not in (0, 1):
        yield f"{key}: its likelihood is weighted by {weight:g}"


def _survey_walk(a: RandomWalk) -> Iterator[str]:
    if not a.process_sd.estimated:
        yield "process_sd: is fixed"
    for name, survey in a.indices.items():
        yield from _weighted(f"indices.{name}", survey.weight)
        if survey.weight and not survey.extra_cv.estimated:
            yield f"indices.{name}: its variance is fixed"


def _processes(a: SizeStructured) -> Iterator[str]:
    recruitment = a.recruitment
    if not recruitment.deviations.fixed:
        if recruitment.weight != 1:
            yield f"recruitment: its density is weighted by {recruitment.weight:g}"
        if not recruitment.log_sigma.estimated:
            yield "recruitment.log_sigma: recruitment's SD is fixed"
        elif recruitment.years not in (None, a.population.years):
            yield "recruitment.years: years without a deviation count as zeros, and lower the SD"
        if not recruitment.autocorrelation.estimated:
            yield "recruitment.autocorrelation: is fixed"
        if a.penalties.recruitment_smoothness:
            yield "penalties.recruitment_smoothness: is a second, unnormalised prior on recruitment"
    if not recruitment.sex_ratio.fixed:
        if not is_estimated(recruitment.sex_ratio_sigma):
            yield "recruitment.sex_ratio_sigma: the SD of the recruits' sex ratio is fixed"
        if a.penalties.sex_ratio:
            yield "penalties.sex_ratio: is a second, unnormalised prior on the sex ratio"
    for key, walk in walks(a).items():
        if not walk.fixed and not is_estimated(walk.sigma):
            yield f"{key}.sigma: the walk's SD is fixed"
        if not walk.fixed and a.penalties.walks != 1:
            yield f"{key}: its density is weighted by {a.penalties.walks:g}"


def _data(a: SizeStructured) -> Iterator[str]:
    for name, catch in a.catch.items():
        yield from _weighted(f"catch.{name}", catch.weight)
    for name, index in a.indices.items():
        yield from _weighted(f"indices.{name}", index.weight)
    for name in extra_cv_owners(a):
        if not is_estimated(a.indices[name].extra_cv):
            yield f"indices.{name}: its variance is fixed"
    for name, series in fitted_compositions(a).items():
        key = f"compositions.{name}"
        yield from _weighted(key, series.weight)
        if series.likelihood == "robust":
            yield f"{key}: the robust likelihood is not a density"
        elif not series.log_dispersion.estimated:
            yield f"{key}: its sample sizes are fixed"
        elif series.likelihood not in OVERDISPERSED:
            yield f"{key}: a multinomial is not normalised when its sample size is estimated"
    for key in ("tags", "increments", "maturity_ogives"):
        if other := getattr(a, key):
            yield from _weighted(key, other.weight)
