"""Runs and fits at the mode, in one form, so that they can be compared."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayescrab.analyses.area_modes import of_area
from bayescrab.analyses.batch import RESULT, Estimate, Fit
from bayescrab.analyses.compiled import Compiled
from bayescrab.analyses.differences import changes_between, contents, listing
from bayescrab.analyses.refit import NO_FIGURE, by_year, estimate
from bayescrab.analyses.saved import FITS, Saved, saved_model
from bayescrab.analyses.view_fit import sdnr
from bayescrab.graph.build import build
from bayescrab.inference.compile.graphs import at_point
from bayescrab.io.folders import POSTERIOR
from bayescrab.review.inspection import Inspection
from bayescrab.review.parameters import is_main
from bayescrab.spec.areas import areas_of
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.confidential import withheld


class AtMode:
    """One area's fit, at its mode. Nothing here compiles."""

    def __init__(self, assessment: Assessment, estimates: Mapping[str, float]) -> None:
        self.assessment, self._model = assessment, Compiled(build(assessment))
        self._x, self._graph = self._model.vector(estimates), self._model.graph

    def _values(self, tensors: Mapping[str, Any]) -> dict[str, np.ndarray]:
        arrays = at_point(self._graph.parameters, list(tensors.values()), self._x)
        return dict(zip(tensors, arrays, strict=True))

    @cached_property
    def objective(self) -> dict[str, float]:
        """By series of data, and then by part for the rest."""
        costs: dict[str, float] = {}
        for name, terms in self._values(self._graph.log_densities()).items():
            part, data = self._graph.part_of(name), self._graph.observations.get(name)
            labels = [f"{part}: {x}" for x in data.series] if data else [part] * terms.size
            for label, term in zip(labels, terms.ravel().tolist(), strict=True):
                costs[label] = costs.get(label, 0.0) - term
        return dict(sorted(costs.items(), key=lambda item: ": " not in item[0]))

    @cached_property
    def sdnr(self) -> dict[str, float | None]:
        return sdnr(self._model, self._x)

    @cached_property
    def parameters(self) -> dict[str, float]:
        listed = zip(self._graph.parameters.estimated, self._graph.natural(self._x), strict=True)
        return {scalar.name: float(x) for scalar, x in listed if is_main(scalar)}

    @cached_property
    def arrays(self) -> xr.Dataset:
        """Recruits and selectivity, if it has them."""
        every, coords = self._graph.outputs | self._graph.details, self._graph.model.coords
        wanted = {key: x for key, x in every.items() if key in ("recruits", "selectivity")}
        values = self._values({key: x.value for key, x in wanted.items()}) if wanted else {}
        found = xr.Dataset({key: (wanted[key].dims, x) for key, x in values.items()})
        return found.assign_coords({dim: list(coords[dim]) for dim in found.dims})

    @cached_property
    def indices(self) -> pd.DataFrame:
        """The public rows of each index, with the log-scale SD that the model gives them."""
        if (data := self._graph.observations.get("index")) is None:
            return pd.DataFrame()
        expected, spread, _ = self._model.predictions(self._x[None])["index"]
        columns = {"series": data.series, "label": data.labels, "year": data.years}
        table = pd.DataFrame(columns).assign(
            observed=data.observed, fitted=expected[0], sd=spread[0]
        )
        return table[data.public & (data.weight > 0)]


@dataclass(frozen=True)
class Compared:
    """A model's advice, in its own `unit`. A rival mode, or a sum of modes, has no `areas`."""

    name: str
    unit: str
    method: str  # posterior or mode
    converged: bool
    ofl: Estimate
    bmsy: float | None
    status: float | None
    mmb: Mapping[str, Estimate]
    assessment: Assessment | None
    areas: Mapping[str, AtMode]

    @property
    def objective(self) -> float | None:
        return sum(sum(x.objective.values()) for x in self.areas.values()) if self.areas else None

    def differences(self, first: "Compared") -> list[tuple[str, str]]:
        """List each key in which it differs from another model, and how."""
        pairs = [("", first.assessment, self.assessment)]
        if first.areas.keys() == self.areas.keys():
            pairs = [(n, first.areas[n].assessment, x.assessment) for n, x in self.areas.items()]
        return [
            (f"{area}: {key}" if area else key, text)
            for area, theirs, ours in pairs
            if theirs and ours
            for change in changes_between(contents(theirs), contents(ours))
            for key, text in listing(change)
        ]


def of_run(name: str, run: Inspection) -> Compared:
    summary, posterior, mmb = run.summary, run.posterior, {}
    if "mmb" in posterior:
        quantiles = posterior.mmb.quantile([0.5, 0.05, 0.95], ("chain", "draw"), skipna=False)
        mmb = by_year(posterior.year.values, *quantiles.values)
    areas = {}
    for area, own in (run.areas or {"": run}).items():
        if "parameters" in own.best_mode:
            areas[area] = AtMode(own.assessment, own.best_mode.parameters.to_series().to_dict())
    ofl, bmsy = summary["ofl"], summary["bmsy"] and summary["bmsy"]["median"]
    figures = estimate(ofl["median"], ofl["q05"], ofl["q95"]), bmsy, summary["status"]["median"]
    return Compared(
        name, run.unit, "posterior", run.converged, *figures, mmb, run.assessment, areas
    )


def of_mode(assessment: Assessment, fit: Fit) -> Compared:
    """Describe a model that has just been fitted, by the keys of its whole stock."""
    hidden, areas = withheld(assessment).mmb, {}
    for area, own in areas_of(assessment).items():
        areas[area] = AtMode(own, of_area(fit["estimates"], area))
    mmb = {year: NO_FIGURE if int(year) in hidden else x for year, x in fit.get("mmb", {}).items()}
    bmsy, status = (dict(fit).get(key, NO_FIGURE)["estimate"] for key in ("bmsy", "status"))  # type: ignore[index]
    figures = fit["converged"], fit["ofl"], bmsy, status, mmb
    return Compared(assessment.name, assessment.units.weight, "mode", *figures, assessment, areas)


def of_analysis(saved: Saved) -> Iterator[Compared]:
    """Describe each scenario of `sensitivity`, or each view of `decide`, that has an OFL."""
    result, whole = saved.result, saved_model(saved.folder / FITS)
    method = "mode" if result["method"] == "mode" else "posterior"
    for row in result.get("views") or result["scenarios"]:
        if row["ofl"]["estimate"] is None:
            continue
        # The folder may have been moved since it was written.
        names = [
            PurePath(x.replace("\\", "/")).name
            for x in row.get("folders", [row.get("folder")])
            if x
        ]
        fits = [x for name in names if (x := _kept_fit(saved.folder / FITS / name))]
        labels = list(areas_of(whole)) if whole else []
        areas = dict(zip(labels, fits, strict=True)) if len(fits) == len(labels) else {}
        bmsy, status = (
            x["estimate"] if isinstance(x := row[key], dict) else x for key in ("bmsy", "status")
        )
        figures = row["converged"], row["ofl"], bmsy, status, row["mmb"] or {}
        own = areas[""].assessment if "" in areas else None
        yield Compared(row["name"], result["unit"], method, *figures, own, areas)


def _kept_fit(folder: Path) -> AtMode | None:
    if (folder / POSTERIOR).is_file() and not (run := Inspection(folder)).areas:
        return of_run("", run).areas.get("")
    if (assessment := saved_model(folder)) is None:
        return None
    return AtMode(assessment, json.loads((folder / RESULT).read_bytes())["result"]["estimates"])
