"""A model's predictions of its own data, series by series, for draws of the parameters.

Confidential rows are left out here, so that no table or plot of a fit can show them.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from bayescrab.checks.validation import validate
from bayescrab.graph.base import Graph, Output
from bayescrab.graph.build import build
from bayescrab.inference.compile.graphs import BATCH, over_draws
from bayescrab.observation.distributions import Observation, simulate_where_valid
from bayescrab.review.series import Series

_COMPOSITION_DRAWS = 500  # compositions and details are large, so fewer draws are kept
_DETAIL_DRAWS = 250


@dataclass(frozen=True)
class Predictions:
    series: list[Series]
    details: xr.Dataset  # selectivity and the like, by `sample`
    costs: dict[tuple[str, str], np.ndarray]  # minus the log density by (part, term), by draw


class Predictor:
    """One compiled function from parameters to expected data, log densities and details."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self._details = graph, _details(graph)
        self._wanted: dict[tuple[str, str], tuple[Any, int | None]] = {}
        for name, data in graph.observations.items():
            most = _COMPOSITION_DRAWS if data.observed.ndim == 2 else None
            self._wanted["expected", name] = data.expected, most
            self._wanted["spread", name] = data.spread, most
            if data.correlation is not None:
                self._wanted["correlation", name] = data.correlation, most
        for name, term in graph.log_densities().items():
            self._wanted["density", name] = term, None
        for name, detail in self._details.items():
            self._wanted["detail", name] = detail.value, _DETAIL_DRAWS
        self._function = over_draws(
            [graph.parameters], [value for value, _ in self._wanted.values()]
        )

    def __call__(self, parameters: np.ndarray, rng: np.random.Generator) -> Predictions:
        """Predict from parameters (draw, parameter), whose order should be random."""
        batches: dict[tuple[str, str], list[np.ndarray]] = {key: [] for key in self._wanted}
        for start in range(0, len(parameters), BATCH):
            arrays = self._function(parameters[start : start + BATCH])
            for (key, (_, most)), array in zip(self._wanted.items(), arrays, strict=True):
                if most is None or start < most:
                    batches[key].append(array)
        values = {key: np.concatenate(parts) for key, parts in batches.items()}
        series = [
            one
            for name, data in self.graph.observations.items()
            for one in self._series(
                data,
                rng,
                values["expected", name],
                values["spread", name],
                values.get(("correlation", name)),
            )
        ]
        details = xr.Dataset(
            {k: (("sample", *x.dims), values["detail", k]) for k, x in self._details.items()}
        )
        coords = self.graph.model.coords
        details = details.assign_coords({d: list(coords[d]) for d in details.dims if d in coords})
        densities = {name: x for (kind, name), x in values.items() if kind == "density"}
        return Predictions(series, details, dict(self._costs(densities)))

    def _costs(
        self, densities: dict[str, np.ndarray]
    ) -> Iterator[tuple[tuple[str, str], np.ndarray]]:
        for name, density in densities.items():
            part, cost = self.graph.part_of(name), -density.reshape(len(density), -1)
            if data := self.graph.observations.get(name):
                for series in dict.fromkeys(data.series):
                    yield (part, series), cost[:, np.array(data.series) == series].sum(1)
            else:
                yield (part, name), cost.sum(1)

    def _series(
        self,
        data: Observation,
        rng: np.random.Generator,
        expected: np.ndarray,
        spread: np.ndarray,
        correlation: np.ndarray | None,
    ) -> Iterator[Series]:
        replicated = simulate_where_valid(data, expected, spread, rng, correlation=correlation)
        labels = np.array(data.labels or [""] * len(data.series))
        # A catch or index series may hold both sexes; other labels describe single rows.
        split = labels if data.part in ("catch", "index") else np.full(len(labels), "")
        years, names = np.array(data.years), np.array(data.series)
        for name, label in dict.fromkeys(zip(data.series, split, strict=True)):
            rows = np.flatnonzero((names == name) & (split == label) & data.public)
            if not len(rows):
                continue
            rows = rows[np.argsort(years[rows], kind="stable")]
            several = len(set(split[names == name])) > 1
            yield Series(
                part=data.part,
                name=f"{name}, {label}" if several else name,
                likelihood=data.likelihood,
                years=years[rows],
                labels=labels[rows],
                observed=data.observed[rows],
                weight=data.weight[rows],
                expected=expected[:, rows],
                spread=spread[:, rows],
                replicated=replicated[:, rows],
                sample_size=None if data.sample_size is None else data.sample_size[rows],
                used=None if data.used is None else data.used[rows],
                correlation=None if correlation is None else correlation[:, rows],
                found_none=None if data.found_none is None else data.found_none[rows],
                partial=not data.public[(names == name) & (split == label)].all(),
                members=data.members[rows[0]] if data.members else (),
                sizes=np.array(self.graph.model.coords.get("size", ())),
            )


@lru_cache(maxsize=4)
def predictor(saved_assessment: str) -> Predictor:
    """Compile for an assessment in JSON, once however many plots and tables are asked for."""
    return Predictor(build(validate(json.loads(saved_assessment), "the saved assessment")))


def _details(graph: Graph) -> dict[str, Output]:
    """Choose what the plots need, with the mean molt increment in place of growth matrices."""
    details = {k: x for k, x in graph.details.items() if k not in ("numbers", "growth")}
    if growth := graph.details.get("growth"):
        sizes = np.array(graph.model.coords["size"])
        total = growth.value.sum(-1)  # 0 beyond a sex's last bin
        after = (growth.value * sizes).sum(-1) / pt.where(total > 0, total, np.nan)
        details["increment"] = Output(after - sizes, growth.dims[:-1])
    return details
