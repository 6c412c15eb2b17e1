"""A saved run, with what reviewers ask of it computed once and only when needed."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from bayescrab.errors import InputError
from bayescrab.io.run_file import WITHOUT_CONFIDENTIAL
from bayescrab.review.chains import ChainSummary, summarise_chains
from bayescrab.review.fit_statistics import FitStatistics, describe_fit
from bayescrab.review.loo import LooScore, loo_scores
from bayescrab.review.parameters import (
    Estimates,
    ParameterSummary,
    read_estimates,
    summarise_parameters,
)
from bayescrab.review.prior import draw_prior
from bayescrab.review.residuals import osa_residuals
from bayescrab.review.series import Series
from bayescrab.review.walk import kalman_residuals, walk_from_prior
from bayescrab.run.areas import area_runs, combine
from bayescrab.run.opening import require_whole
from bayescrab.run.records import assessment_of, recorded
from bayescrab.run.saved import Run, open_run
from bayescrab.run.summary import Summary, summarise, unit_factor
from bayescrab.run.verdict import judge_again
from bayescrab.run.withholding import for_show
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.confidential import marked_rows, withheld
from bayescrab.spec.f_scale import scale_matters
from bayescrab.spec.simple import RandomWalk

if TYPE_CHECKING:
    from bayescrab.review.fitted import Predictions

type Reviewed = Run | Inspection

_DRAWS, _PRIOR_DRAWS = 2000, 250
_WEIGHTS = (
    "ofl", "ofl_sd", "ofl_total", "ofl_retained", "ofl_landings", "ofl_discard_deaths", "tac",
    "bmsy", "bmsy_sd", "msst", "mmb", "mmb_sd", "projected_mmb", "next_mmb", "survey_biomass",
)  # fmt: skip


class NotApplicable(InputError):
    """This kind of run has no such plot or table. A report leaves it out."""


class Inspection:
    """Every weight is in `unit`, by default the model's own, except those in `tree`.

    Only `tree` has what is `withheld` for confidential rows. Randomness here has fixed seeds,
    so that a run always gets the same review.
    """

    def __init__(
        self,
        run: Run,
        unit: str | None = None,
        folder: Path | None = None,  # where a run that is passed as a tree was saved
        catch: float | None = None,  # a proposed one, whose risk the summary then gives
    ) -> None:
        self._catch = catch
        self.tree = open_run(run).copy()  # shallow: `rejudge` changes only its attributes
        self.folder = folder or folder_of(run)
        self.assessment = assessment_of(self.tree)
        self.name, self.unit = self.assessment.name, unit or self.assessment.units.weight
        self.factor = unit_factor(self.assessment, self.unit)
        self.withheld = withheld(self.assessment)
        self.posterior = self._converted("posterior")
        self.areas = {name: Inspection(area, unit) for name, area in area_runs(self.tree).items()}

    def _converted(self, group: str) -> xr.Dataset:
        values = for_show(self.tree[group].to_dataset(), self.assessment)
        return values.assign({key: self.factor * values[key] for key in _WEIGHTS if key in values})

    def rejudge(self) -> "Inspection":
        """Replace the recorded verdict with that of the draws now in the run."""
        require_whole(self.tree)
        if isinstance(self.assessment, Areas):
            judged = {name: area.rejudge().tree for name, area in self.areas.items()}
            self.tree = combine(self.assessment, judged)
            self.posterior = self._converted("posterior")
        else:
            judge_again(self.tree)
        return self

    @property
    def converged(self) -> bool:
        return recorded(self.tree, "diagnostics")["converged"]

    @cached_property
    def summary(self) -> Summary:
        return summarise(self.tree, self.assessment, self.unit, self._catch)

    @cached_property
    def best_mode(self) -> xr.Dataset:
        return self._converted("modes").isel(mode=0)

    @property
    def has_confidential_rows(self) -> bool:
        return bool(marked_rows(self.assessment))

    def lacks(self, what: str) -> NotApplicable:
        """Give the error for something that this run does not have."""
        if "shared" in self.tree.attrs:
            return NotApplicable(f"{self.name}: has no {what}, for it {WITHOUT_CONFIDENTIAL}")
        if self.areas:
            folders = ", ".join(f"areas/{name}" for name in self.areas)
            return NotApplicable(
                f"{self.name}: found a sum of areas, which has no {what}; "
                f"expected one of its folders: {folders}"
            )
        shown = ", or they are confidential" if self.has_confidential_rows else ""
        return NotApplicable(f"{self.name}: this model has no {what}{shown}")

    def draws(self, name: str, what: str) -> xr.DataArray:
        """Give a variable of the posterior, with its chains pooled in a leading `sample`."""
        if name not in self.posterior:
            raise self.lacks(what)
        x = self.posterior[name].transpose("chain", "draw", ...)
        coords = {dim: x[dim].values for dim in x.dims[2:]}
        return xr.DataArray(x.values.reshape(-1, *x.shape[2:]), coords, ("sample", *x.dims[2:]))

    def directed_f(self) -> xr.DataArray:
        """Give the directed fleets' summed F (sample, year), on the scale of F_MSY and F_OFL."""
        f, advice = self.draws("f", "fishing mortality"), self.assessment.advice
        at_peak = scale_matters(advice) and advice.f_scale != "as_written"
        if at_peak and "peak_selectivity" in self.posterior:
            f = f * self.draws("peak_selectivity", "selectivity")
        return f.sel(fleet=np.isin(f.fleet, advice.directed)).sum("fleet", skipna=False)

    @property
    def can_be_projected(self) -> bool:
        models = [area.assessment for area in self.areas.values()] or [self.assessment]
        return all(isinstance(model, SizeStructured) and model.advice.tier < 5 for model in models)

    @cached_property
    def _every_estimate(self) -> Estimates:
        if "parameters" not in self.posterior:
            raise self.lacks("parameters or chains")
        return read_estimates(self.posterior, self.assessment)

    @cached_property
    def _every_parameter(self) -> list[ParameterSummary]:
        return summarise_parameters(self._every_estimate, self.assessment, self.best_mode)

    @cached_property
    def estimates(self) -> Estimates:
        every = self._every_estimate
        shown = [i for i, name in enumerate(every.names) if not self.withheld.has_parameter(name)]
        if len(shown) == len(every.scalars):
            return every
        return Estimates([every.scalars[i] for i in shown], every.draws[..., shown])

    @cached_property
    def parameters(self) -> list[ParameterSummary]:
        return [x for x in self._every_parameter if not self.withheld.has_parameter(x.parameter)]

    @property
    def parameter_names(self) -> list[str]:
        """Those of every estimated parameter, in the order that `predict` takes."""
        return self._every_estimate.names

    @property
    def slowest(self) -> list[ParameterSummary]:
        """The parameters, from the fewest effective draws to the most."""
        return sorted(
            self.parameters, key=lambda x: np.nan_to_num(np.min([x.ess_bulk, x.ess_tail]))
        )

    @cached_property
    def chains(self) -> list[ChainSummary]:
        estimates = self._every_estimate  # first, because it refuses a sum of areas
        return summarise_chains(self.tree["sample_stats"].dataset, self.posterior.ofl, estimates)

    @property
    def has_data(self) -> bool:
        """Whether any fitted row may be shown."""
        fitted = self.tree.children.get("log_likelihood", xr.DataTree()).to_dataset()
        return any(not np.all(fitted.get(f"{name}_confidential", False)) for name in fitted)

    def require_data(self) -> None:
        if not self.has_data:
            raise self.lacks("fitted data")

    def predict(self, parameters: np.ndarray) -> "Predictions":
        from bayescrab.review.fitted import predictor  # PyMC is slow to import

        self.require_data()
        found = predictor(self.tree.attrs["assessment"])(parameters, np.random.default_rng(0))
        series, details = [one.converted(self.factor) for one in found.series], found.details
        if self.withheld.biology:
            details = details.drop_sel(year=list(self.withheld.biology), errors="ignore")
        return replace(found, series=series, details=details)

    @cached_property
    def predictions(self) -> "Predictions":
        draws = self.draws("parameters", "fitted data").sel(parameter=self.parameter_names).values
        return self.predict(np.random.default_rng(1).permutation(draws)[:_DRAWS])

    @cached_property
    def prior_series(self) -> list[Series]:
        """Each series, predicted from draws of the priors."""
        rng, model, scalars = (
            np.random.default_rng(2),
            self.assessment,
            self._every_estimate.scalars,
        )
        draws = draw_prior(scalars, model, _PRIOR_DRAWS, rng)
        series = self.predict(draws).series
        if not isinstance(model, RandomWalk):
            return series
        sd = np.full(_PRIOR_DRAWS, model.process_sd.value)
        if model.process_sd.estimated:
            sd = draws[:, self.parameter_names.index("process_sd")]
            sd = np.exp(sd) if model.process_sd.scale == "log" else sd
        return [walk_from_prior(one, sd, rng) for one in series]

    def series(self, what: str, *parts: str) -> list[Series]:
        """List the fitted series of these parts of the objective, insisting that there are some."""
        if chosen := [series for series in self.predictions.series if series.part in parts]:
            return chosen
        raise self.lacks(what)

    def unit_of(self, series: Series) -> str:
        """Give the unit of a series that is not a composition."""
        if series.part in ("growth", "maturity"):
            return "mm" if series.part == "growth" else "share"
        return self.unit if series.is_weight else self.assessment.units.numbers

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
    def fit_statistics(self) -> list[FitStatistics]:
        pairs = zip(self.predictions.series, self.prior_series, strict=True)
        return [x for s, prior in pairs for x in describe_fit(s, prior, self.osa[s.part, s.name])]

    @cached_property
    def loo(self) -> list[LooScore]:
        self.require_data()
        return loo_scores(self.tree)


def folder_of(run: Run) -> Path | None:
    """Give the folder of a saved run, or None for one in memory."""
    if isinstance(run, xr.DataTree):
        return None
    path = Path(os.path.abspath(run))
    return path.parent if path.is_file() else path


def inspect(run: Reviewed, unit: str | None = None) -> Inspection:
    """Open a run, unless it is open already."""
    return run if isinstance(run, Inspection) else Inspection(run, unit)


def inspect_each(runs: Sequence[Reviewed]) -> dict[str, Inspection]:
    """Open runs, in the first one's unit, under their folders' names or else their models'."""
    if isinstance(runs, str | os.PathLike | xr.DataTree) or not runs:
        raise InputError("expected a list of one or more runs")
    first = inspect(runs[0])
    opened = [first, *(inspect(run, first.unit) for run in runs[1:])]
    return dict(zip(labels_for([(x.folder, x.name) for x in opened]), opened, strict=True))


def labels_for(runs: Sequence[tuple[Path | None, str]]) -> list[str]:
    """Name runs by their folders, less the digest of a batch's fit, or else by their models."""
    names = [re.sub(r"-[0-9a-f]{12}$", "", at.name) if at else model for at, model in runs]
    return [f"{x} ({n})" if names.count(x) > 1 else x for n, x in enumerate(names, 1)]
