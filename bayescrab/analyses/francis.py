"""Francis's (2011) weights for size compositions: his method TA1.8, on mean size."""

import numpy as np

from bayescrab.analyses.compiled import Compiled
from bayescrab.review.fit_statistics import mean_size_residuals, sdnr
from bayescrab.review.series import Series
from bayescrab.run.summary import number


def francis_factors(model: Compiled, parameters: np.ndarray) -> dict[str, float | None]:
    """Give, at parameters (1, parameter), what each composition's sample sizes should be times.

    Joined series share their sample sizes, so their residuals are pooled.
    """
    factors, sizes = {}, np.array(model.graph.model.coords["size"])
    for variable, (expected, spread) in model.predictions(parameters).items():
        data = model.graph.observations[variable]
        for name in dict.fromkeys(data.series if data.part == "size" else []):
            rows = np.flatnonzero(np.array(data.series) == name)
            assert data.members is not None and data.sample_size is not None
            series = Series(
                part=data.part,
                name=name,
                likelihood=data.likelihood,
                years=np.array(data.years)[rows],
                labels=rows,
                observed=data.observed[rows],
                weight=data.weight[rows],
                expected=expected[:, rows],
                spread=spread[:, rows] * data.weight[rows],  # a weight acts as a sample size does
                replicated=np.empty(0),
                sample_size=data.sample_size[rows],
                members=data.members[rows[0]],
                sizes=sizes,
            )
            residuals = [mean_size_residuals(series, columns) for _, columns in series.columns()]
            factors[name] = number(1 / (sdnr(np.concatenate(residuals)) ** 2 or np.nan))
    return factors
