"""The mode of any kind of model. That of a stock with areas is the sum of its areas' modes."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayescrab.analyses.batch import Job, Outcome
from bayescrab.analyses.refit import NO_FIGURE, Refit
from bayescrab.inference.schedule import Settings
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.base import TONNES


def mode_job(assessment: Assessment, settings: Settings, start: Mapping[str, float]) -> Job:
    """Give the job that finds a model's mode, starting from some estimates."""
    if not isinstance(assessment, Areas):
        return Refit(assessment, "mode", settings, dict(start))
    jobs = {}
    for name, area in assessment.areas.items():
        prefix = f"areas.{name}."
        own = {key.removeprefix(prefix): x for key, x in start.items() if key.startswith(prefix)}
        jobs[name] = Refit(area, "mode", settings, own)
    return _SummedModes(jobs, assessment.units.weight)


@dataclass(frozen=True)
class _SummedModes:
    """Gives estimates with no intervals."""

    jobs: dict[str, Refit]
    unit: str

    def identity(self) -> str:
        return json.dumps([self.unit, {name: job.identity() for name, job in self.jobs.items()}])

    def __call__(self) -> Outcome:
        fits: dict[str, Any] = {name: job().result for name, job in self.jobs.items()}

        def total(figures: list[Any]) -> float | None:
            values = [(figure or NO_FIGURE)["estimate"] for figure in figures]
            if None in values:
                return None
            tonnes = [TONNES[job.assessment.units.weight] for job in self.jobs.values()]
            return sum(x * t for x, t in zip(values, tonnes, strict=True)) / TONNES[self.unit]

        result: Any = {
            "converged": all(fit["converged"] for fit in fits.values()),
            "problems": [f"{name}: {x}" for name, fit in fits.items() for x in fit["problems"]],
            "estimates": {
                f"areas.{name}.{key}": x
                for name, fit in fits.items()
                for key, x in fit["estimates"].items()
            },
        }
        figures = {key: total([fit.get(key) for fit in fits.values()]) for key in ("ofl", "bmsy")}
        if figures["bmsy"]:
            biomass = [fit["status"]["estimate"] * fit["bmsy"]["estimate"] for fit in fits.values()]
            figures["status"] = (total([{"estimate": x} for x in biomass]) or 0) / figures["bmsy"]
        result |= {key: NO_FIGURE | {"estimate": x} for key, x in figures.items()}
        series = [fit.get("mmb", {}) for fit in fits.values()]
        years = [year for year in series[0] if all(year in own for own in series)]
        result["mmb"] = {
            year: NO_FIGURE | {"estimate": total([own[year] for own in series])} for year in years
        }
        return Outcome(result)
