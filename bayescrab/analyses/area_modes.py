"""The mode of any kind of model. That of a stock with areas is the sum of its areas' modes."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

from bayescrab.analyses.batch import Estimate, Fit, Job, Outcome
from bayescrab.analyses.refit import NO_FIGURE, Refit
from bayescrab.inference.settings import Settings
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.base import TONNES


def mode_job(assessment: Assessment, settings: Settings, start: Mapping[str, float]) -> Job:
    """Give the job that finds a model's mode, starting from some estimates."""
    if not isinstance(assessment, Areas):
        return Refit(assessment, "mode", settings, dict(start))
    areas = assessment.areas.items()
    jobs = {name: Refit(area, "mode", settings, of_area(start, name)) for name, area in areas}
    return _SummedModes(jobs, assessment.units.weight)


def area_prefix(area: str) -> str:
    return f"areas.{area}." if area else ""


def of_area(values: Mapping[str, float], area: str) -> dict[str, float]:
    """Give those of a stock's named values that are one area's, by its own keys."""
    prefix = area_prefix(area)
    return {key.removeprefix(prefix): x for key, x in values.items() if key.startswith(prefix)}


@dataclass(frozen=True)
class _SummedModes:
    """Gives estimates with no intervals."""

    jobs: dict[str, Refit]
    unit: str

    def identity(self) -> str:
        return json.dumps([self.unit, {name: job.identity() for name, job in self.jobs.items()}])

    def __call__(self) -> Outcome:
        fits = {name: job().result for name, job in self.jobs.items()}
        result = Fit(
            converged=all(fit["converged"] for fit in fits.values()),
            problems=[f"{name}: {x}" for name, fit in fits.items() for x in fit["problems"]],
            estimates={
                area_prefix(name) + key: x
                for name, fit in fits.items()
                for key, x in fit["estimates"].items()
            },
        )
        ofl = [fit.get("ofl", NO_FIGURE)["estimate"] for fit in fits.values()]
        bmsy = [fit.get("bmsy", NO_FIGURE)["estimate"] for fit in fits.values()]
        result["ofl"], result["bmsy"] = self._total(ofl), self._total(bmsy)
        if total_bmsy := result["bmsy"]["estimate"]:
            status = [fit.get("status", NO_FIGURE)["estimate"] for fit in fits.values()]
            # Each area's share of the stock's status is its biomass over the stock's B_MSY.
            pairs = zip(status, bmsy, strict=True)
            result["status"] = self._total([x and b and x * b / total_bmsy for x, b in pairs])
        series = [fit.get("mmb", {}) for fit in fits.values()]
        years = [year for year in series[0] if all(year in own for own in series)]
        result["mmb"] = {y: self._total([own[y]["estimate"] for own in series]) for y in years}
        return Outcome(result)

    def _total(self, weights: list[float | None]) -> Estimate:
        """Add one weight from each area, in the stock's unit."""
        tonnes = 0.0
        for weight, job in zip(weights, self.jobs.values(), strict=True):
            if weight is None:
                return NO_FIGURE
            tonnes += weight * TONNES[job.assessment.units.weight]
        return Estimate(estimate=tonnes / TONNES[self.unit], q05=None, q95=None)
