"""How F must move to keep the predicted catches as they are when selectivity changes.

Catches are known closely, so selectivity and F lie on a thin, curved ridge. The sampler uses this
to straighten it. Being only a change of variables, it need not be exact.
"""

from typing import NamedTuple

import numpy as np
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.size_structured import SizeGraph


class Shear(NamedTuple):
    """Catches as ``(selected * exposed).sum((1, 2))``, relative to those now predicted."""

    selected: Tensor  # (row, group, size); depends on no parameter that `response` moves
    exposed: Tensor
    response: np.ndarray  # (parameter, row): the change that offsets a unit of log catch


def shear_of(graph: SizeGraph) -> Shear:
    """Find the change in F's parameters that offsets each catch, by least squares."""
    history, (rows, selected, exposed, precision, residuals) = graph.history, graph.catches
    parameters, assessment = history.parameters, history.assessment
    design = np.zeros((len(rows), len(parameters.scalars)))
    penalty = 1e-6 * np.eye(design.shape[1])
    for name in history.fleets:
        fishing = assessment.fleets[name].fishing
        for female, (mean, owner, on_mean, on_squares) in enumerate(fishing.by_sex()):
            positions = parameters.positions(owner)
            at = dict(zip(assessment.fishing_events(name, bool(female)), positions, strict=True))
            for number, row in enumerate(rows):
                if row.fleet == name and (row.sex == "female" or not female):
                    design[number, [parameters.positions(mean)[0], at[row.year, row.season]]] = 1
            penalty[np.ix_(positions, positions)] += 2 * (on_mean + 1) / max(len(positions), 1) ** 2
            penalty[positions, positions] += 2 * on_squares
    count = parameters.own_count
    design = residuals @ design[:, :count]
    weighted = design.T * precision
    response = -np.linalg.solve(weighted @ design + penalty[:count, :count], weighted)
    response = np.pad(response, ((0, len(parameters.estimated) - count), (0, 0)))
    return Shear(selected, exposed, response * [row.catch is not None for row in rows])
