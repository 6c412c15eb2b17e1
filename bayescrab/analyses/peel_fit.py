"""A peel's mode, found with the full model's machine code."""

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayescrab.analyses.batch import Fit, Outcome
from bayescrab.analyses.compiled import Compiled, compiled
from bayescrab.analyses.edits import by_lasting_key, carry
from bayescrab.analyses.refit import Refit, by_year, found
from bayescrab.inference.modes.laplace import Mode
from bayescrab.inference.modes.optimise import Gaussian
from bayescrab.inference.posterior import Posterior
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.parameter import Deviations

_SAME = 1e-6  # in the objective


@dataclass(frozen=True)
class Trajectories(Refit):
    """A mode without intervals or advice, which would each need compiling."""

    def _figures(self, model: Compiled, mode: Mode) -> Fit:
        return _trajectories(model, mode.parameters)[1]


@dataclass(frozen=True)
class Peeled(Trajectories):
    """`assessment` is a peel of `full`.

    A peel can differ in more than its last year, as when a covariate is standardised afresh. So
    its own graph must give the same objective at the mode, or else that graph is compiled.
    """

    full: Assessment | None = None
    full_metric: Gaussian | None = None
    weighed: bool = False

    def identity(self) -> str:
        own = Refit.identity(replace(self, full=None, full_metric=None))
        return json.dumps([own, self.full_metric is not None])

    def __call__(self) -> Outcome:
        return self._within_full() or super().__call__()

    def _within_full(self) -> Outcome | None:
        if not isinstance(self.full, SizeStructured):
            return None  # other kinds compile in a moment
        full, peel = compiled(self.full), compiled(self.assessment)
        start = carry(self.start, self.assessment, self.full)
        posterior = within(full, peel).starting_at(start)
        modes = replace(self, metric=self.full_metric)._modes(full, posterior)
        result = found(posterior, modes)
        estimates = carry(result["estimates"], self.full, self.assessment)
        if not estimates.keys() >= set(peel.names):
            return None
        objective, figures = _trajectories(peel, peel.vector(estimates))
        if not abs(objective - modes[0].objective) < _SAME:
            return None
        return Outcome(result | figures | Fit(estimates={n: estimates[n] for n in peel.names}))


def within(full: Compiled, peel: Compiled) -> Posterior:
    """Give the full model's posterior without the years, rows and parameters that a peel lacks."""
    kept, scalars = by_lasting_key(peel.graph.assessment), full.graph.parameters.scalars
    later = {x.name for key, x in by_lasting_key(full.graph.assessment).items() if key not in kept}
    held = {
        x.name: 0.0 if isinstance(x.owner, Deviations) else x.value
        for x in scalars
        if x.name in later
    }
    rows = {kind: np.zeros(len(x.observed)) for kind, x in full.graph.observations.items()}
    known = peel.graph.rows()
    for key, (kind, row) in full.graph.rows().items():
        rows[kind][row] = key in known
    last_year = peel.graph.model.coords["year"][-1]
    counted = np.array([x.name not in later for x in scalars], float)
    return full.posterior.counting(rows).until(last_year, counted).holding(held)


def _trajectories(model: Compiled, x: np.ndarray) -> tuple[float, Fit]:
    figures: Any = {}
    objective, arrays = model.trajectories(x)
    for key, series in arrays.items():
        years = model.graph.model.coords[model.graph.outputs[key].dims[0]]
        figures[key] = by_year(years, series.reshape(len(years), -1).sum(1))
    return objective, figures
