"""From draws to the DataTree that is saved, and from which everything else is computed."""

import json
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from bayescrab.advice.reference_points import ReferencePoints, reference_points
from bayescrab.graph.base import Graph
from bayescrab.inference.compile import over_draws
from bayescrab.inference.density import Density
from bayescrab.inference.kernel import MAX_TREE_DEPTH, STATISTICS
from bayescrab.inference.modes import Mode
from bayescrab.inference.optimise import parameter_steps
from bayescrab.inference.sampler import Draws
from bayescrab.run.saved import RUN_FORMAT
from bayescrab.spec.base import PARTS

_PACKAGES = ("bayescrab", "pymc", "pytensor", "jax", "blackjax", "arviz", "numpy")
_DELTA = 1e-2  # step for the delta method, in SDs


class Results:
    """Compiled functions from a graph's parameters (sample, parameter) to labelled results."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.names = [scalar.name for scalar in graph.parameters.estimated]
        self._terms = graph.log_densities()
        outputs = [*self._terms.values(), *(output.value for output in graph.outputs.values())]
        self._forward = over_draws([graph.parameters.vector], outputs)

    @cached_property
    def reference_points(self) -> ReferencePoints:
        return reference_points(self.graph)

    def forward(self, parameters: np.ndarray) -> tuple[dict[str, np.ndarray], xr.Dataset]:
        """Give each variable's log density, and the graph's outputs."""
        arrays, coords = iter(self._forward(parameters)), self.graph.model.coords
        terms = {name: next(arrays) for name in self._terms}
        outputs = xr.Dataset(
            {name: (("sample", *x.dims), next(arrays)) for name, x in self.graph.outputs.items()}
        )
        return terms, outputs.assign_coords(
            {dim: list(coords[dim]) for dim in outputs.dims if dim in coords}
        )

    def at_points(self, parameters: np.ndarray) -> xr.Dataset:
        """Give the objective by `part`, the outputs and the reference points."""
        terms, outputs = self.forward(parameters)
        objective = np.zeros((len(parameters), len(PARTS)))
        for name, values in terms.items():
            objective[:, PARTS.index(self.graph.part_of(name))] -= values.reshape(
                len(parameters), -1
            ).sum(1)
        points = outputs.merge(self.reference_points(parameters), join="exact", compat="equals")
        return points.assign(
            objective=(("sample", "part"), objective),
            parameters=(("sample", "parameter"), parameters),
        ).assign_coords(part=list(PARTS), parameter=self.names)

    def natural(self, parameters: np.ndarray) -> np.ndarray:
        """Put parameters (..., parameter) on the scale of the model file."""
        logged = np.array([scalar.log_scale for scalar in self.graph.parameters.estimated])
        values = np.where(logged, np.exp(parameters * logged), parameters)
        for group in self.graph.centred:
            values[..., group] -= values[..., group].mean(-1, keepdims=True)
        return values

    def modes(self, density: Density, modes: list[Mode]) -> xr.Dataset:
        """Describe each mode. Variables ending in _sd are the best one's, by the delta method."""
        found = self.at_points(np.array([mode.parameters for mode in modes]))
        found["estimates"] = (("sample", "parameter"), self.natural(found.parameters.values))
        found["log_mass"] = (
            "sample",
            [mode.hill.log_mass - modes[0].hill.log_mass for mode in modes],
        )
        found["starts"] = ("sample", [len(mode.starts) for mode in modes])
        found["shortfall"] = ("sample", [mode.optimum.shortfall for mode in modes])
        steps = _DELTA * parameter_steps(density, modes[0].optimum.geometry)
        nearby = self.at_points(modes[0].parameters + np.vstack([steps, -steps]))
        nearby["estimates"] = (("sample", "parameter"), self.natural(nearby.parameters.values))
        for name in {"estimates", "mmb", "ofl", "bmsy", "status"} & set(map(str, nearby)):
            slopes = (nearby[name][: len(steps)] - nearby[name][len(steps) :]) / (2 * _DELTA)
            found[f"{name}_sd"] = np.sqrt((slopes**2).sum("sample", skipna=False))
        return found.rename(sample="mode")

    def tree(
        self, draws: Draws, advice: xr.Dataset, modes: xr.Dataset, record: dict[str, Any]
    ) -> xr.DataTree:
        """Assemble a run. `advice` holds the draws' reference points; `record`, attributes."""
        graph, shape = self.graph, draws.parameters.shape[:2]
        flat = draws.parameters.reshape(-1, len(self.names))
        terms, outputs = self.forward(flat)
        posterior = outputs.merge(advice, join="exact", compat="equals").merge(self._named(flat))
        posterior = posterior.assign(parameters=(("sample", "parameter"), flat)).assign_coords(
            parameter=self.names
        )
        observed = xr.Dataset()
        for name, data in graph.observations.items():
            observed[name] = (
                (f"{name}_row", f"{name}_column")[: data.observed.ndim],
                data.observed,
            )
            observed.coords[f"{name}_series"] = (f"{name}_row", data.series)
            observed.coords[f"{name}_year"] = (f"{name}_row", data.years)
        likelihood = {
            name: (("sample", f"{name}_row"), terms.pop(name)) for name in graph.observations
        }
        prior = {name: (("sample", "parameter")[: x.ndim], x) for name, x in terms.items()}
        statistics = xr.Dataset(
            {name: ("sample", draws.statistic(name).ravel()) for name in STATISTICS}
        )
        statistics = statistics.assign(
            diverging=statistics.diverging.astype(bool),
            reached_max_treedepth=statistics.tree_depth >= MAX_TREE_DEPTH,
        )
        groups = {
            "posterior": posterior,
            "sample_stats": statistics,
            "log_likelihood": xr.Dataset(likelihood, coords=observed.coords),
            "log_prior": xr.Dataset(prior, coords={"parameter": self.names}),
        }
        attributes = {
            "format": RUN_FORMAT,
            "assessment": graph.assessment.model_dump_json(exclude_none=True),
            "versions": json.dumps({package: version(package) for package in _PACKAGES}),
            **{key: json.dumps(value) for key, value in record.items()},
        }
        return xr.DataTree.from_dict(
            {
                "/": xr.Dataset(attrs=attributes),
                **{name: by_chain(group, shape) for name, group in groups.items()},
                "observed_data": observed,
                "modes": modes,
            }
        )

    def _named(self, parameters: np.ndarray) -> xr.Dataset:
        """Give each key of the model file its own variable, on the natural scale."""
        estimated, values, named = (
            self.graph.parameters.estimated,
            self.natural(parameters),
            xr.Dataset(),
        )
        for group in dict.fromkeys(scalar.group for scalar in estimated):
            columns = [number for number, scalar in enumerate(estimated) if scalar.group == group]
            name = group.replace("/", "_")  # NetCDF reads a slash as a path
            if estimated[columns[0]].label is None:
                named[name] = ("sample", values[:, columns[0]])
            else:
                named[name] = (("sample", f"{name}_label"), values[:, columns])
                named.coords[f"{name}_label"] = [estimated[column].label for column in columns]
        return named


def by_chain(samples: xr.Dataset, shape: tuple[int, ...]) -> xr.Dataset:
    """Split the leading `sample` dimension into chain and draw."""
    split = {
        name: (("chain", "draw", *x.dims[1:]), x.values.reshape(*shape, *x.shape[1:]))
        for name, x in samples.items()
    }
    return xr.Dataset(
        split, coords={**samples.coords, "chain": range(shape[0]), "draw": range(shape[1])}
    )
