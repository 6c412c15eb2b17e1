"""The distributions of deviations: recruitment, the recruits' sex ratio, and parameters' walks."""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.base import Graph, Hyperparameters
from bayescrab.graph.parameters import Parameters
from bayescrab.graph.priors import Process
from bayescrab.observation.distributions import normal_cost
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.base import years_in
from bayescrab.spec.parameter import Deviations, Value, is_estimated
from bayescrab.spec.probability import walks

_CENTRE_SD = 0.05


def add_deviations(graph: Graph, assessment: SizeStructured) -> None:
    """Give each vector of deviations its distribution, and list the estimated variances."""
    # Recruitment comes after the walks and the sex ratio, on which its residuals may depend.
    _add_walks(graph, assessment)
    if not assessment.recruitment.sex_ratio.fixed:
        _add_sex_ratio(graph, assessment)
    _add_recruitment(graph, assessment)
    for index in assessment.indices.values():
        _list_variances(graph, None, index.extra_cv)
    for series in assessment.compositions.values():
        _list_variances(graph, None, series.log_dispersion, series.correlation)


def recruitment_placement(assessment: SizeStructured) -> np.ndarray:
    """Mark each recruitment deviation's year, as an array (year, deviation)."""
    own = years_in(assessment.recruitment.years or assessment.population.years)
    return np.equal.outer(assessment.years, own) * 1.0


def sex_weights(assessment: SizeStructured, parameters: Parameters) -> Tensor:
    """Give each sex's recruits (year, sex) relative to the mean of the sexes."""
    if len(assessment.population.sexes) == 1:
        return pt.ones((len(assessment.years), 1))
    ratio = assessment.recruitment.sex_ratio
    logit = parameters.deviations(ratio)
    centred = logit if ratio.fixed else _centred(logit, _counted(parameters, ratio))
    by_year = (recruitment_placement(assessment) * centred).sum(1)
    return 2 * pt.sigmoid(by_year[:, None] * np.array([1, -1]))


def _counted(parameters: Parameters, owner: Deviations) -> Tensor:
    return parameters.counted(parameters.positions(owner))


def _mean(values: Tensor, counted: Tensor) -> Tensor:
    return (values * (counted / counted.sum())).sum()


def _centred(values: Tensor, counted: Tensor) -> Tensor:
    return counted * (values - _mean(values, counted))


def _list_variances(graph: Graph, owner: Deviations | None, *values: object) -> None:
    positions = graph.parameters.positions
    free = [int(positions(x)[0]) for x in values if isinstance(x, Value) and x.estimated]
    if free:
        governed = positions(owner).tolist() if owner and not owner.fixed else []
        graph.hyperparameters.append(Hyperparameters(free, governed))


def _add_walks(graph: Graph, assessment: SizeStructured) -> None:
    if not (weight := assessment.penalties.walks):
        return
    for walk in walks(assessment).values():
        count, weights = len(walk.labels), weight * _counted(graph.parameters, walk)
        process = Process(
            "Normal",
            (graph.parameters.scalar(walk.sigma),),
            lambda steps, sd, weights=weights: -(weights * normal_cost(steps, sd)).sum(),
            lambda rng, sd, count=count: rng.normal(0, sd / np.sqrt(weight), count),
        )
        graph.add_process("walks_penalty", "penalties", walk, process)
        _list_variances(graph, walk, walk.sigma)


def _add_recruitment(graph: Graph, assessment: SizeStructured) -> None:
    """Log recruits are autoregressive about their mean, with normal residuals."""
    section, parameters = assessment.recruitment, graph.parameters
    if not (weight := section.weight):
        return
    placement = recruitment_placement(assessment)
    correction = np.full(len(placement), section.bias_correction)
    if section.first_year_bias_correction is not None:
        correction[0] = section.first_year_bias_correction
    sigma = pt.exp(parameters.scalar(section.log_sigma))
    rho = parameters.scalar(section.autocorrelation)

    # A residual is this year's deviation, less rho times last year's, plus this shift.
    mean, offset = section.log_mean, np.full(len(placement), section.residual_offset)
    if section.residuals_of == "male":
        offset = offset + pt.log(sex_weights(assessment, parameters)[:, 0])
    carried = -offset[:-1]
    if mean.blocks or mean.walk or mean.effects:
        carried = carried + pt.diff(parameters.at([mean], assessment.years)[:, 0])
    shift = offset + correction * sigma**2 / 2 + rho * pt.concatenate([np.zeros(1), carried])
    if section.first_year_log_mean:
        first = parameters.at([mean], assessment.years[:1])[0, 0]
        shift = shift[0].inc(first - parameters.scalar(section.first_year_log_mean))

    def log_density(deviations: Tensor, sigma: Tensor, rho: Tensor, shift: Tensor) -> Tensor:
        by_year = (placement * deviations).sum(1)
        previous = pt.concatenate([np.zeros(1), by_year[:-1]])
        weights = weight * parameters.passed(assessment.years)
        return -(weights * normal_cost(by_year - rho * previous + shift, sigma)).sum()

    def draw(rng: np.random.Generator, sigma: float, rho: float, shift: np.ndarray) -> np.ndarray:
        deviations = [0.0]
        for residual in rng.normal(-shift @ placement, sigma / np.sqrt(weight)):
            deviations.append(rho * deviations[-1] + residual)
        return np.array(deviations[1:])

    process = Process("AR1", (sigma, rho, shift), log_density, draw)
    graph.add_process("recruitment_deviations", "recruitment", section.deviations, process)
    _list_variances(graph, section.deviations, section.log_sigma, section.autocorrelation)


def _add_sex_ratio(graph: Graph, assessment: SizeStructured) -> None:
    """The logits of the male share are normal, and enter only as differences from their mean."""
    section, parameters = assessment.recruitment, graph.parameters
    positions = parameters.positions(section.sex_ratio)
    estimated_sd, counted = is_estimated(section.sex_ratio_sigma), parameters.counted(positions)

    def log_density(logits: Tensor, sd: Tensor) -> Tensor:
        cost = (counted * normal_cost(_centred(logits, counted), sd)).sum()
        # Centring leaves one dimension fewer, which matters only to an SD that is estimated.
        return pt.log(sd) - cost if estimated_sd else -cost

    def draw(rng: np.random.Generator, sd: float) -> np.ndarray:
        logits = rng.normal(0, sd, len(positions))
        return logits - logits.mean() + rng.normal(0, _CENTRE_SD)

    process = Process("Normal", (parameters.scalar(section.sex_ratio_sigma),), log_density, draw)
    graph.add_process("recruit_sex_ratio", "recruitment", section.sex_ratio, process)
    # Centring discards the mean, so any proper density on it leaves the rest unchanged.
    mean = _mean(parameters.deviations(section.sex_ratio), counted)
    graph.penalise("sex_ratio_centre", 0.5 * (mean / _CENTRE_SD) ** 2)
    graph.centred.append(positions)
    _list_variances(graph, section.sex_ratio, section.sex_ratio_sigma)
