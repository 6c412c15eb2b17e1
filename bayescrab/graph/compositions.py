"""Predictions of size compositions, with plus groups, compressed tails and joined series."""

import numpy as np
import pytensor.tensor as pt

from bayescrab.graph.base import Graph
from bayescrab.graph.observations import index_parameter
from bayescrab.graph.selected_crab import SelectedCrab
from bayescrab.graph.trajectory import Trajectory
from bayescrab.observation.distributions import Observation
from bayescrab.spec.data import Composition, CompositionRow


def add_compositions(graph: Graph, trajectory: Trajectory) -> None:
    """Fit each set of joined series as one composition per year.

    Sets with the same likelihood and number of series are computed together.
    """
    compositions = trajectory.assessment.compositions
    alike: dict[str, list[list[str]]] = {}
    for name, leader in compositions.items():
        if leader.joined_to is None:
            names = [name, *(other for other, s in compositions.items() if s.joined_to == name)]
            joined = f"_joined_{len(names)}" if len(names) > 1 else ""
            alike.setdefault(f"size_{leader.likelihood}{joined}", []).append(names)
    for variable, sets in alike.items():
        graph.observe(variable, _observation(trajectory, sets))


def _observation(trajectory: Trajectory, sets: list[list[str]]) -> Observation:
    compositions, sizes = trajectory.assessment.compositions, trajectory.processes.sizes
    years = [
        (names, number) for names in sets for number in range(len(compositions[names[0]].rows))
    ]
    # One part for each series of each set in each year; parts of a year lie side by side.
    series = [compositions[name] for names, _ in years for name in names]
    rows = [compositions[name].rows[number] for names, number in years for name in names]
    leaders, shape = series[:: len(sets[0])], (len(years), len(sets[0]) * len(sizes))

    averaged = np.array([s.sampling == "catch" for s in series])
    sample = SelectedCrab(trajectory, rows)
    crab = sample.present(averaged, as_mature=True) * sample.selected()
    if by_f := [number for number, s in enumerate(series) if s.weight_by_f]:
        crab = crab * pt.ones(sample.sex.shape)[by_f].set(sample.f(by_f))[..., None]
    crab = crab.sum(1)
    if len(sets[0]) > 1 and any(s.q_from for s in series):
        q = index_parameter(
            trajectory.processes,
            "catchability",
            [s.q_from for s in series],
            [r.year for r in rows],
            1.0,
        )
        crab = crab * q[:, None]
    observed = np.array([row.values + [0.0] * (len(sizes) - len(row.values)) for row in rows])
    first, last = np.array([_ends(s, row) for s, row in zip(series, rows, strict=True)]).T[
        ..., None
    ]
    bins = np.arange(len(sizes))
    for tail, end in ((bins < first, bins == first), (bins > last, bins == last)):
        if tail.any():
            observed, crab = (
                x * ~tail + (x * tail).sum(1, keepdims=True) * end for x in (observed, crab)
            )

    sample_sizes = np.array([row.sample_size for row in rows])
    scaled = np.array([s.scale_by_sample_size for s in series])
    totals = np.array([sum(row.values) or 1 for row in rows])
    observed = observed / np.where([s.as_proportions for s in series], totals, 1)[:, None]
    observed = (observed * np.where(scaled, sample_sizes, 1)[:, None]).reshape(shape)
    crab = pt.specify_shape(crab.reshape(shape), shape)
    sample_size = sample_sizes.reshape(len(years), -1).sum(1) * [
        s.sample_size_multiplier for s in leaders
    ]
    log_dispersion = trajectory.parameters.values([s.log_dispersion for s in leaders])
    correlation = None
    if leaders[0].likelihood == "logistic_normal":
        by_set = [
            trajectory.parameters.scalar(compositions[names[0]].correlation) for names in sets
        ]
        correlation = pt.stack(by_set)[np.array([sets.index(names) for names, _ in years])]
    return Observation(
        part="size",
        likelihood=leaders[0].likelihood,
        series=[names[0] for names, _ in years],
        years=[row.year for row in rows[:: len(sets[0])]],
        observed=observed / observed.sum(1, keepdims=True),
        expected=crab / crab.sum(1, keepdims=True),
        spread=pt.exp(log_dispersion) * sample_size,
        weight=np.array([s.weight for s in leaders]),
        sample_size=sample_size,
        members=[tuple(names) for names, _ in years],
        given=np.array([bins < len(row.values) for row in rows]).reshape(shape),
        used=((first <= bins) & (bins <= last)).reshape(shape),
        correlation=correlation,
        floor=np.array([s.floor for s in leaders]),
        confidential=[
            any(compositions[name].rows[n].confidential for name in names) for names, n in years
        ],
    )


def _ends(series: Composition, row: CompositionRow) -> tuple[int, int]:
    """Give the first and last bins, into which smaller and larger crab are pooled."""
    last = len(row.values) - 1
    if series.tail_compression is None:
        return 0, last
    cut = series.tail_compression * sum(row.values)
    return int((np.cumsum(row.values) > cut).argmax()), last - int(
        (np.cumsum(row.values[::-1]) > cut).argmax()
    )
