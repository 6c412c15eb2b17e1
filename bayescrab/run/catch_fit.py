"""Whether a model's best mode takes the catches that were taken."""

import numpy as np

from bayescrab.checks.fleets import NO_ADVICE
from bayescrab.errors import InputError
from bayescrab.graph.base import Graph
from bayescrab.spec.assessment import SizeStructured

_FACTOR, _SDS = 2.0, 3.0  # a typical year may miss by either, but not by both


def require_fitted_catches(graph: Graph, predicted: np.ndarray) -> None:
    """Refuse a fleet none of whose series is near its `predicted` catches (row,).

    Bounds, priors or fixed values on F can cause that, however the rest of the model is fitted.
    """
    model, data = graph.assessment, graph.observations["catch"]
    assert isinstance(model, SizeStructured)
    rows = [row for series in model.catch.values() for row in series.fitted if row.catch]
    cv, fleets = np.array([row.cv for row in rows]), np.array([row.fleet for row in rows])
    with np.errstate(all="ignore"):
        missed = np.abs(np.log(predicted / data.observed))
    allowed = np.maximum(np.log(_FACTOR), _SDS * np.sqrt(np.log1p(cv**2)))
    series, problems = np.array(data.series), []
    for fleet in dict.fromkeys(fleets.tolist()):
        each = [(fleets == fleet) & (series == name) for name in set(series[fleets == fleet])]
        best = min(each, key=lambda own: np.median((missed / allowed)[own]))
        if np.median((missed / allowed)[best]) > 1:
            problems.append(
                f"fleets.{fleet}.fishing: {NO_ADVICE.format(fleet)}. At the mode a typical year's "
                f"is out {np.exp(np.median(missed[best])):.2g}-fold; check the bounds, priors and "
                "fixed values of its F, and the unit and weight of its catches"
            )
    if problems:
        raise InputError(f"{model.name}: " + "\n".join(problems))
