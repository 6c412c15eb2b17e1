"""Likelihood profiles: refits with one parameter, the OFL or the last year's MMB held."""

import difflib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayescrab.analyses.batch import Batch, Estimate, Findings, Fit, Outcome, State
from bayescrab.analyses.compiled import Compiled, compiled
from bayescrab.analyses.edits import Fields, checked, freed, rewrite, with_value
from bayescrab.analyses.refit import DELTA, NO_FIGURE, Z90, Refit, for_modes
from bayescrab.errors import InputError
from bayescrab.inference.modes.laplace import Mode, mode_near
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.settings import Settings
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import Section
from bayescrab.spec.biology import Recruitment
from bayescrab.spec.confidential import withheld
from bayescrab.spec.parameter import Value, Walk
from bayescrab.spec.probability import OVERDISPERSED
from bayescrab.spec.scalars import Scalar, scalars

DERIVED = ("ofl", "mmb")
_MULTIPLES = (0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3)
_SDS = (-3, -2, -1, 0, 1, 2, 3)
_CONSTRAINT_SD = 1e-3  # of the penalty on the log of a derived figure
_MOST_MISS = 2e-4  # in that log
_LONGEST_STRIDE = 0.5  # in that log, on one linearisation
_LINEARISATIONS = 40


class Point(State):
    value: float
    objective: dict[str, float] | None  # by part
    series: dict[str, float] | None
    ofl: Estimate
    bmsy: Estimate
    status: Estimate


def profile_of(
    assessment: Assessment, name: str | None, values: Sequence[float] | None
) -> "ParameterProfile | DerivedProfile":
    """Check a request, and fit nothing."""
    if values is not None:
        if not len(values):
            raise InputError("values: found none, expected at least one number")
        values = sorted(set(map(float, values)))
    hidden = withheld(assessment)
    last = (assessment.ofl_year or 0) - 1
    if hidden.has_parameter(name or "") or (name == "mmb" and last in hidden.mmb):
        raise InputError(f"{name}: would give confidential rows away, so it has no profile")
    if name in DERIVED:
        return DerivedProfile(assessment, str(name), values)
    assessment = _with_sd_listed(assessment, name)
    return ParameterProfile(assessment, _profiled(assessment, name), values)


class ParameterProfile:
    def __init__(self, assessment: Assessment, scalar: Scalar, values: list[float] | None) -> None:
        self.scalar, self.assessment = scalar, assessment
        self._natural = math.exp if scalar.log_scale else float
        if values is None and not scalar.estimated:
            if not (own := self._natural(scalar.value)):
                raise InputError(
                    f"{scalar.name}: is fixed at 0, so expected values to profile over"
                )
            values = sorted(float(f"{own * x:.4g}") for x in _MULTIPLES)
        self.grid = {value: self._as_estimated(value) for value in values or []}
        self.variable, self.fixed = assessment, {}
        if isinstance(scalar.owner, Value) and not scalar.estimated:
            # The bounds only have to hold every value that the model will see.
            seen = [*self.grid.values(), scalar.value]
            margin = 1e-3 * (abs(scalar.value) or 1)
            low = max(min(seen) - margin, min(seen) / 2) if min(seen) > 0 else min(seen) - margin
            span = (self._natural(low), self._natural(max(seen) + margin))
            self.variable = freed(assessment, [(scalar.owner, span)])
            self.fixed = {scalar.name: scalar.value}

    def run(self, batch: Batch, method: str, settings: Settings) -> Findings:
        name = self.scalar.name
        job = Refit(self.variable, "mode", for_modes(settings), held=self.fixed)
        base = batch.run_essential("base", job, "the unchanged model")
        own = base.result["estimates"][name]
        grid = self.grid or self._around(own, base.result["sd"][name])
        job = replace(job, method=method, settings=settings).after(base)
        jobs = {value: replace(job, held={name: held}) for value, held in grid.items()}
        at_own = replace(job, held={name: own})
        estimated, variance = self.scalar.estimated, _is_variance(self.variable, name)
        found = _findings(batch, name, self._natural(own), base, at_own, jobs, estimated, variance)
        return Findings(found.figures, found.warnings + _unnormalised(self.assessment, self.scalar))

    def _around(self, estimate: float, sd: float | None) -> dict[float, float]:
        scalar, centre = self.scalar, self._natural(estimate)
        if not sd:
            raise InputError(
                f"{scalar.name}: has no asymptotic SD, so expected values to profile over"
            )
        if scalar.log_scale:
            near = [centre * math.exp(z * min(sd / centre, 1)) for z in _SDS]
        else:
            near = [centre + z * sd for z in _SDS]
        low, high = self._natural(scalar.lower), self._natural(scalar.upper)
        return {x: self._as_estimated(x) for x in near if low < x < high}

    def _as_estimated(self, value: float) -> float:
        """Check a value, and give it on the scale on which the parameter is estimated."""
        scalar = self.scalar
        _require_number(value, positive=scalar.log_scale)
        held = math.log(value) if scalar.log_scale else value
        if not scalar.estimated:
            checked(with_value(self.assessment, scalar.owner, value), f"{scalar.name} = {value:g}")
        elif not scalar.lower <= held <= scalar.upper:
            low, high = self._natural(scalar.lower), self._natural(scalar.upper)
            raise InputError(
                f"values: found {value:g}, expected {low:g} to {high:g} for {scalar.name}"
            )
        return held


class DerivedProfile:
    def __init__(self, assessment: Assessment, name: str, values: list[float] | None) -> None:
        for value in values or []:
            _require_number(value, positive=True)
        self.assessment, self.name, self.values = assessment, name, values

    def run(self, batch: Batch, method: str, settings: Settings) -> Findings:
        first = Refit(self.assessment, "mode", settings)
        base = batch.run_essential("base", first, "the unchanged model")
        figure = base.result["ofl"] if self.name == "ofl" else [*base.result["mmb"].values()][-1]
        own, high = figure["estimate"], figure["q95"]
        if not own or not high or high == own:
            raise InputError(
                f"{self.name}: found {own} with no spread at the mode, so it has no profile"
            )
        sd = min(math.log(high / own) / Z90, 0.5)
        values = self.values or [float(f"{own * math.exp(z * sd):.4g}") for z in _SDS]
        job = _Constrained(self.assessment, "mode", settings, name=self.name).after(base)
        jobs = {value: replace(job, target=value) for value in values}
        return _findings(batch, self.name, own, base, replace(job, target=own), jobs, True)


@dataclass(frozen=True)
class _Constrained(Refit):
    """The mode among the parameters at which a derived figure is `target`.

    The OFL comes from a root-finder and has no compiled gradient. So its log is linearised by
    finite differences, the mode is found under that linear constraint, and both are repeated.
    """

    name: str = "ofl"
    target: float = 1.0

    def _modes(self, model: Compiled, posterior: Posterior) -> list[Mode]:
        assert self.metric is not None
        near, x, mode = self.metric, model.vector(self.start), None
        for _ in range(_LINEARISATIONS):
            logs = self._logs(model, np.vstack([x, x + DELTA * self.metric.steps]))
            miss = math.log(self.target) - logs[0]
            if mode is not None and abs(miss) < _MOST_MISS:
                return [mode]
            if not np.isfinite(logs).all():
                break
            slopes = np.linalg.solve(self.metric.steps, (logs[1:] - logs[0]) / DELTA)
            level = slopes @ x + np.clip(miss, -_LONGEST_STRIDE, _LONGEST_STRIDE)
            constrained = posterior.constrained(slopes / _CONSTRAINT_SD, level / _CONSTRAINT_SD)
            mode = mode_near(constrained, near)
            near, x = mode.with_jacobian, mode.parameters
        raise InputError(
            f"found no parameters at which {self.name} is {self.target:g}; the control rule "
            "jumps over some OFLs where it closes the fishery"
        )

    def _logs(self, model: Compiled, parameters: np.ndarray) -> np.ndarray:
        points = model.results.at_points(parameters)
        with np.errstate(all="ignore"):
            return np.log((points.ofl if self.name == "ofl" else points.mmb.isel(year=-1)).values)


def _findings(
    batch: Batch,
    name: str,
    own: float,
    base: Outcome,
    at_own: Refit,
    jobs: Mapping[float, Refit],
    estimated: bool,
    variance: bool = False,
) -> Findings:
    """Do the fits. `at_own` holds the profiled quantity at `own`, its value in the `base` fit."""
    outcomes = batch.run({f"at-{value!r}": job for value, job in jobs.items()}, "profile").values()
    points = [_point(value, outcome) for value, outcome in zip(jobs, outcomes, strict=True)]
    first, warnings = _point(own, base), []
    if variance or base.result["integrated"]:
        # Joint objectives at different variances are not comparable, but their integrals are.
        if at_own.method != "mode":
            modes = {f"mode-at-{value!r}": _at_mode(job) for value, job in jobs.items()}
            outcomes = batch.run(modes, "objectives").values()
        held = batch.run_essential(
            "base-held", _at_mode(at_own), "the fit at the model's own value"
        )
        level = base.result["objective"]["total"] + held.result["log_mass"]
        first["objective"] = _marginal(held.result, level)
        for point, outcome in zip(points, outcomes, strict=True):
            point["objective"] = None if outcome.error else _marginal(outcome.result, level)
            point["series"] = outcome.result.get("series")
            point["converged"] &= outcome.state()["converged"]
    elif estimated:
        totals = [point["objective"]["total"] for point in points if point["objective"]]
        if min(totals, default=np.inf) < base.result["objective"]["total"] - 0.01:
            warnings.append(
                "a profiled fit is better than the model's own mode; search again with more starts"
            )
    return Findings({"parameter": name, "base": first, "points": points}, warnings)


def _at_mode(job: Refit) -> Refit:
    return replace(job, method="mode", settings=for_modes(job.settings))


def _marginal(fit: Fit, level: float) -> dict[str, float]:
    """Give the objective by part, with minus the log of the posterior's integral as its total."""
    parts, total = fit["objective"], level - fit["log_mass"]
    return parts | {"total": total, "integral": total - parts["total"]}


def _is_variance(assessment: Assessment, name: str) -> bool:
    """Say whether an estimated parameter is an SD, correlation, extra CV or dispersion."""
    model = compiled(assessment)
    return any(model.names.index(name) in x.positions for x in model.graph.hyperparameters)


def _unnormalised(assessment: Assessment, scalar: Scalar) -> list[str]:
    """Warn of a dispersion that only weights its likelihood, so that no objective can choose it."""
    return [
        f"a {series.likelihood} likelihood is not normalised over {scalar.name}, so the objective "
        "cannot choose its value; use `reweight`, or the likelihood dirichlet_multinomial"
        for series in getattr(assessment, "compositions", {}).values()
        if series.log_dispersion is scalar.owner and series.likelihood not in OVERDISPERSED
    ]


def _with_sd_listed(assessment: Assessment, name: str | None) -> Assessment:
    """Make the SD of this name a fixed parameter, if the model gives it as a bare number."""

    def change(section: Section, key: str) -> Fields:
        field = {Walk: "sigma", Recruitment: "sex_ratio_sigma"}.get(type(section))
        sd = field and getattr(section, field)
        if name == f"{key}.{field}" and isinstance(sd, float):
            return {str(field): Value(value=sd)}
        return {}

    return rewrite(assessment, change)


def _point(value: float, outcome: Outcome) -> Point:
    fit = outcome.result
    return Point(
        value=value,
        **outcome.state(),
        objective=fit.get("objective"),
        series=fit.get("series"),
        ofl=fit.get("ofl", NO_FIGURE),
        bmsy=fit.get("bmsy", NO_FIGURE),
        status=fit.get("status", NO_FIGURE),
    )


def _require_number(value: float, positive: bool) -> None:
    if not math.isfinite(value) or (positive and value <= 0):
        expected = "a number above 0" if positive else "a number"
        raise InputError(f"values: found {value:g}, expected {expected}")


def _profiled(assessment: Assessment, name: str | None) -> Scalar:
    known = {scalar.name: scalar for scalar in scalars(assessment)}
    if name is None:
        name = next((n for n in known if n.startswith("mortality") or n == "m"), "")
    if name not in known:
        close = [n for n in known if name and n.startswith(name)][:8]
        close = close or difflib.get_close_matches(name, known, 4, 0.3)
        raise InputError(
            f"parameter: found '{name}', expected ofl, mmb, or a name such as "
            + ", ".join(close or list(known)[:4])
        )
    scalar = known[name]
    if scalar.group == "recruitment.sex_ratio":
        raise InputError(f"{name}: cannot be profiled, as only its difference from the mean counts")
    if not scalar.estimated and not isinstance(scalar.owner, Value):
        raise InputError(f"{name}: is one of a fixed vector; set {scalar.group}.fixed=false first")
    scaled = isinstance(assessment, SizeStructured) and assessment.initial.method == "scaled"
    if scaled and not scalar.estimated and scalar.group.startswith("initial.log_numbers"):
        raise InputError(
            f"{name}: cannot be profiled, as the other starting numbers are relative to it"
        )
    return scalar
