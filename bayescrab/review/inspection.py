"""A saved run, with what reviewers ask of it computed once and only when needed."""

import json
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayescrab.errors import InputError
from bayescrab.review.chains import chain_table, judge
from bayescrab.review.fit_statistics import describe_fit
from bayescrab.review.loo import loo_table
from bayescrab.review.parameters import Estimates, parameter_table, read_estimates
from bayescrab.review.prior import draw_prior
from bayescrab.review.residuals import osa_residuals
from bayescrab.review.series import Series
from bayescrab.review.walk import kalman_residuals, walk_from_prior
from bayescrab.run.areas import area_runs, combine
from bayescrab.run.saved import Run, assessment_of, open_run, recorded
from bayescrab.run.summary import summarise
from bayescrab.spec.areas import Areas
from bayescrab.spec.simple import RandomWalk

if TYPE_CHECKING:
    from bayescrab.review.fitted import Predictions

type Reviewed = Run | Inspection

_DRAWS, _PRIOR_DRAWS = 2000, 250


class NotApplicable(InputError):
    """This kind of run has no such plot or table. A report leaves it out."""


class Inspection:
    """Randomness here has fixed seeds, so that a run always gets the same review."""

    def __init__(self, run: Run) -> None:
        self.tree = open_run(run).copy()  # shallow: `rejudge` changes only its attributes
        path = None if isinstance(run, xr.DataTree) else Path(os.path.abspath(run))
        self.folder = path.parent if path and path.is_file() else path
        self.assessment = assessment_of(self.tree)
        self.posterior = self.tree["posterior"].to_dataset()
        self.name, self.unit = self.assessment.name, self.assessment.units.weight
        self.areas = {name: Inspection(area) for name, area in area_runs(self.tree).items()}

    def rejudge(self) -> "Inspection":
        """Replace the recorded verdict with that of the draws now in the run."""
        if isinstance(self.assessment, Areas):
            judged = {name: area.rejudge().tree for name, area in self.areas.items()}
            self.tree = combine(self.assessment, judged)
            self.posterior = self.tree["posterior"].to_dataset()
        else:
            verdict = judge(self.tree, self.estimates, self.parameters)
            self.tree.attrs["diagnostics"] = json.dumps(verdict)
        return self

    @property
    def converged(self) -> bool:
        return recorded(self.tree, "diagnostics")["converged"]

    @cached_property
    def summary(self) -> dict[str, Any]:
        return summarise(self.tree, self.assessment)

    def lacks(self, what: str) -> NotApplicable:
        """Give the error for something that this run does not have."""
        if self.areas:
            folders = ", ".join(f"areas/{name}" for name in self.areas)
            return NotApplicable(
                f"{self.name}: found a sum of areas, which has no {what}; "
                f"expected one of its folders: {folders}"
            )
        return NotApplicable(f"{self.name}: this model has no {what}")

    def draws(self, name: str, what: str) -> xr.DataArray:
        """Give a variable of the posterior, with its chains pooled in a leading `sample`."""
        if name not in self.posterior:
            raise self.lacks(what)
        x = self.posterior[name]
        coords = {dim: x[dim].values for dim in x.dims[2:]}
        return xr.DataArray(x.values.reshape(-1, *x.shape[2:]), coords, ("sample", *x.dims[2:]))

    @cached_property
    def estimates(self) -> Estimates:
        if "parameters" not in self.posterior:
            raise self.lacks("parameters or chains")
        return read_estimates(self.posterior, self.assessment)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        return parameter_table(self.estimates, self.assessment, self.tree["modes"].to_dataset())

    @property
    def slowest(self) -> pd.DataFrame:
        """The parameters, from the fewest effective draws to the most."""
        table = self.parameters
        return table.iloc[np.argsort(np.nan_to_num(np.minimum(table.ess_bulk, table.ess_tail)))]

    @cached_property
    def chains(self) -> pd.DataFrame:
        return chain_table(self.tree, self.estimates)

    @property
    def has_data(self) -> bool:
        return "log_likelihood" in self.tree.children and bool(
            self.tree["log_likelihood"].data_vars
        )

    def require_data(self) -> None:
        if not self.has_data:
            raise self.lacks("fitted data")

    def predict(self, parameters: np.ndarray) -> "Predictions":
        from bayescrab.review.fitted import predictor  # PyMC is slow to import

        self.require_data()
        return predictor(self.tree.attrs["assessment"])(parameters, np.random.default_rng(0))

    @cached_property
    def predictions(self) -> "Predictions":
        draws = self.draws("parameters", "fitted data").values
        return self.predict(np.random.default_rng(1).permutation(draws)[:_DRAWS])

    @cached_property
    def prior_series(self) -> list[Series]:
        """Each series, predicted from draws of the priors."""
        rng, model, scalars = np.random.default_rng(2), self.assessment, self.estimates.scalars
        draws = draw_prior(scalars, model, _PRIOR_DRAWS, rng)
        series = self.predict(draws).series
        if not isinstance(model, RandomWalk):
            return series
        sd = np.full(_PRIOR_DRAWS, model.process_sd.value)
        if model.process_sd.estimated:
            sd = draws[:, self.estimates.names.index("process_sd")]
            sd = np.exp(sd) if model.process_sd.scale == "log" else sd
        return [walk_from_prior(one, sd, rng) for one in series]

    def series(self, what: str, *parts: str) -> list[Series]:
        """List the fitted series of these parts of the objective, insisting that there are some."""
        if chosen := [series for series in self.predictions.series if series.part in parts]:
            return chosen
        raise self.lacks(what)

    @cached_property
    def osa(self) -> dict[tuple[str, str], np.ndarray]:
        """One-step-ahead residuals, by part and series."""
        rng, series = np.random.default_rng(3), self.predictions.series
        if isinstance(self.assessment, RandomWalk):
            residuals = kalman_residuals(self.assessment, self.posterior, series)
        else:
            residuals = [osa_residuals(one, rng) for one in series]
        return {(s.part, s.name): x for s, x in zip(series, residuals, strict=True)}

    @cached_property
    def fit_statistics(self) -> pd.DataFrame:
        pairs = zip(self.predictions.series, self.prior_series, strict=True)
        return pd.DataFrame(
            row for s, prior in pairs for row in describe_fit(s, prior, self.osa[s.part, s.name])
        )

    @cached_property
    def loo(self) -> pd.DataFrame:
        self.require_data()
        return loo_table(self.tree)


def inspect(run: Reviewed) -> Inspection:
    return run if isinstance(run, Inspection) else Inspection(run)


def inspect_each(runs: Sequence[Reviewed]) -> dict[str, Inspection]:
    """Open runs under distinct labels: their folders' names, or else their models'."""
    if isinstance(runs, str | os.PathLike | xr.DataTree) or not runs:
        raise InputError("expected a list of one or more runs")
    opened = [inspect(run) for run in runs]
    labels = [run.folder.name if run.folder else run.name for run in opened]
    return {
        f"{label} ({number})" if labels.count(label) > 1 else label: run
        for number, (label, run) in enumerate(zip(labels, opened, strict=True), 1)
    }
