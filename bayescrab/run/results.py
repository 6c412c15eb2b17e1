"""From draws to the DataTree that is saved, and from which everything else is computed."""

import json
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bayescrab.advice.draws import with_legal_ofl
from bayescrab.advice.reference_points import (
    VARIABLES,
    ReferencePoints,
    reference_points,
    with_conventions,
)
from bayescrab.errors import InputError
from bayescrab.graph.base import Graph
from bayescrab.graph.size_structured import SizeGraph
from bayescrab.inference.compile.graphs import over_draws
from bayescrab.inference.mcmc.chains import Draws
from bayescrab.inference.mcmc.kernel import MAX_TREE_DEPTH, STATISTICS
from bayescrab.inference.modes.laplace import Mode
from bayescrab.inference.software import VERSIONS
from bayescrab.io.migration import RUN_FORMAT
from bayescrab.run.abundance import abundance
from bayescrab.run.catch_fit import require_fitted_catches
from bayescrab.run.rivals import with_series
from bayescrab.spec.base import PARTS
from bayescrab.spec.scalars import variable_name

_SAVED_AS = ("estimates", "objective", "log_mass", "starts", "shortfall", "chain", "draw", "mode")
_DELTA = 1e-2  # step for the delta method, in SDs


class Results:
    """Compiled functions from a graph's parameters (sample, parameter) to labelled results."""

    def __init__(self, graph: Graph) -> None:
        if taken := set(graph.extension) & {*VARIABLES, *_SAVED_AS}:
            raise InputError(f"extend: found '{taken.pop()}', a result's name; expected another")
        self.graph = graph
        self.names = [scalar.name for scalar in graph.parameters.estimated]
        self._terms = graph.log_densities()
        outputs = [*self._terms.values(), *(output.value for output in graph.outputs.values())]
        if "catch" in graph.observations:
            outputs.append(graph.observations["catch"].expected)
        self._forward = over_draws([graph.parameters], outputs)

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
            {dim: list(coords[dim]) for dim in outputs.dims if coords.get(dim) is not None}
        )

    def require_fitted_catches(self, mode: np.ndarray) -> None:
        """Refuse a model whose best mode (parameter,) is far from a fleet's catches."""
        if "catch" in self.graph.observations:
            require_fitted_catches(self.graph, self._forward(mode[None])[-1][0])

    def at_points(self, parameters: np.ndarray) -> xr.Dataset:
        """Give the objective by `part`, the outputs and the reference points."""
        terms, outputs = self.forward(parameters)
        parts = list(dict.fromkeys([*PARTS, *map(self.graph.part_of, terms)]))
        objective = np.zeros((len(parameters), len(parts)))
        for name, values in terms.items():
            objective[:, parts.index(self.graph.part_of(name))] -= values.reshape(
                len(parameters), -1
            ).sum(1)
        points = outputs.merge(self.reference_points(parameters), join="exact", compat="equals")
        return points.assign(
            objective=(("sample", "part"), objective),
            parameters=(("sample", "parameter"), parameters),
        ).assign_coords(part=parts, parameter=self.names)

    def modes(self, modes: list[Mode]) -> xr.Dataset:
        """Describe each mode. Variables ending in _sd are the best one's, by the delta method."""
        found = self.at_points(np.array([mode.parameters for mode in modes]))
        found = with_conventions(found, self.graph, self.reference_points)
        found["estimates"] = (("sample", "parameter"), self.graph.natural(found.parameters.values))
        found["log_mass"] = ("sample", [mode.log_mass - modes[0].log_mass for mode in modes])
        found["starts"] = ("sample", [len(mode.starts) for mode in modes])
        found["shortfall"] = ("sample", [mode.decrement for mode in modes])
        steps = _DELTA * modes[0].optimum.steps
        nearby = self.at_points(modes[0].parameters + np.vstack([steps, -steps]))
        nearby["estimates"] = (
            ("sample", "parameter"),
            self.graph.natural(nearby.parameters.values),
        )
        for name in {"estimates", "mmb", "ofl", "bmsy", "status"} & set(map(str, nearby)):
            slopes = (nearby[name][: len(steps)] - nearby[name][len(steps) :]) / (2 * _DELTA)
            found[f"{name}_sd"] = np.sqrt((slopes**2).sum("sample", skipna=False))
        found = found.rename(sample="mode")
        if len(modes) == 1:
            return found
        return with_series(found, self.graph, self.forward(found.parameters.values)[0])

    def tree(
        self, draws: Draws, advice: xr.Dataset, modes: xr.Dataset, record: dict[str, Any]
    ) -> xr.DataTree:
        """Assemble a run. `advice` holds the draws' reference points; `record`, attributes."""
        graph, shape = self.graph, draws.parameters.shape[:2]
        flat = draws.parameters.reshape(-1, len(self.names))
        terms, outputs = self.forward(flat)
        posterior = outputs.merge(advice, join="exact", compat="equals").merge(self._named(flat))
        posterior = with_legal_ofl(posterior, graph.assessment)
        own = graph.parameters.own_count  # the variables of an extension are saved by name alone
        posterior = posterior.assign(parameters=(("sample", "parameter"), flat[:, :own]))
        posterior = posterior.assign_coords(parameter=self.names[:own])
        observed = self._observed_data()
        likelihood = {name: (("sample", f"{name}_row"), terms.pop(str(name))) for name in observed}
        prior = {name: (("sample", "parameter")[: x.ndim], x) for name, x in terms.items()}
        statistics = xr.Dataset(
            {name: ("sample", draws.statistic(name).ravel()) for name in STATISTICS}
        )
        statistics = statistics.assign(
            diverging=statistics.diverging.astype(bool),
            reached_max_treedepth=statistics.tree_depth >= MAX_TREE_DEPTH,
        )
        columns = [dim for dim in observed.dims if str(dim).endswith("_column")]
        groups = {
            "posterior": posterior,
            "sample_stats": statistics,
            "log_likelihood": xr.Dataset(likelihood, coords=observed.drop_dims(columns).coords),
            "log_prior": xr.Dataset(prior, coords={"parameter": self.names[:own]}),
        }
        attributes = {
            "format": RUN_FORMAT,
            "assessment": graph.assessment.model_dump_json(exclude_none=True),
            "versions": json.dumps(VERSIONS),
            "extension": json.dumps(graph.extension),
            "settings": "{}",  # of `fit`, unless another sampler made the draws
            **{key: json.dumps(value) for key, value in record.items()},
        }
        groups = {name: by_chain(group, shape) for name, group in groups.items()}
        if isinstance(graph, SizeGraph):
            groups["abundance"] = abundance(graph, groups["posterior"].parameters)
        return xr.DataTree.from_dict(
            {
                "/": xr.Dataset(attrs=attributes),
                **groups,
                "observed_data": observed,
                "modes": modes.isel(parameter=slice(own)),
            }
        )

    def _observed_data(self) -> xr.Dataset:
        """Give each kind of data, with the series and year of each row."""
        graph, observed = self.graph, xr.Dataset()
        kinds = {name: (x.observed, x.series, x.years) for name, x in graph.observations.items()}
        kinds |= {name: (x, [name] * len(x), [0] * len(x)) for name, x in graph.added_data.items()}
        for name, (values, series, years) in kinds.items():
            dims = (f"{name}_row", f"{name}_column")[: values.ndim]
            observed[name] = xr.DataArray(values, [np.arange(n) for n in values.shape], dims)
            observed.coords[f"{name}_series"] = (dims[0], series)
            observed.coords[f"{name}_year"] = (dims[0], years)
            if (data := graph.observations.get(name)) and not data.public.all():
                observed.coords[f"{name}_confidential"] = (dims[0], ~data.public)
        return observed

    def _named(self, parameters: np.ndarray) -> xr.Dataset:
        """Give each key of the model file its own variable, on the natural scale."""
        estimated, values = self.graph.parameters.estimated, self.graph.natural(parameters)
        named = xr.Dataset()
        for key, columns in self.graph.parameters.groups.items():
            name = variable_name(key)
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
