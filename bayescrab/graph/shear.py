"""How F must move to keep the predicted catches as they are when selectivity changes.

Catches are known closely, so selectivity and F lie on a thin, curved ridge. The sampler uses this
to straighten it. Being only a change of variables, it need not be exact.
"""

import numpy as np

from bayescrab.graph.history import History
from bayescrab.spec.data import CatchRow


def f_response(
    history: History, rows: list[CatchRow], precision: np.ndarray, residuals: np.ndarray
) -> np.ndarray:
    """Give the least-squares change in parameters (parameter, row) per unit of log catch.

    `residuals` (row, row) turns each row's log F into its residual, whose `precision` is given.
    """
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
    count = len(parameters.estimated)
    design = residuals @ design[:, :count]
    weighted = design.T * precision
    response = -np.linalg.solve(weighted @ design + penalty[:count, :count], weighted)
    return response * [row.catch is not None for row in rows]
