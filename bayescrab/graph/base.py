"""What inference, advice and review need to know about any kind of model."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.parameters import Parameters
from bayescrab.graph.priors import Process, log_prior
from bayescrab.observation.distributions import Observation, observe
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.parameter import Deviations
from bayescrab.spec.scalars import variable_name

type RowKey = tuple[str, str, int, str, tuple[str, ...], int]

_KEYS = {"catch": "catch.", "index": "indices.", "size": "compositions."}  # in the model file


class Output(NamedTuple):
    """A derived array, with the names of its dimensions in the model's coordinates."""

    value: Tensor
    dims: tuple[str, ...]


class Term(NamedTuple):
    """A log density that is neither one parameter's own prior nor an `Observation`'s."""

    log_density: Tensor
    part: str  # of the objective


class Hyperparameters(NamedTuple):
    """The positions of estimated variances and correlations, and of the deviations they govern."""

    positions: list[int]  # the SD or dispersion comes first, if it is estimated
    deviations: list[int]  # none for a variance of data


@dataclass
class Graph:
    """A PyMC model, with its variables sorted into the parts of the objective.

    The model has a variable for each series. `observations` holds the same rows by kind of data,
    because one density over all of a kind is much quicker to compile and to differentiate.
    """

    assessment: Assessment
    model: pm.Model
    parameters: Parameters
    observations: dict[str, Observation] = field(default_factory=dict)
    terms: dict[str, Term] = field(default_factory=dict)
    outputs: dict[str, Output] = field(default_factory=dict)  # saved with every draw
    details: dict[str, Output] = field(default_factory=dict)  # computed when a plot asks
    hyperparameters: list[Hyperparameters] = field(default_factory=list)
    # Groups of parameters that enter only as differences from their mean.
    centred: list[np.ndarray] = field(default_factory=list)
    extension: list[str] = field(default_factory=list)  # the variables that a user added
    added_data: dict[str, np.ndarray] = field(default_factory=dict)  # of those that are observed

    def observe(self, kind: str, data: Observation) -> None:
        """Add rows of one kind of data, with an observed variable for each of their series."""
        self.observations[kind] = data
        for name, rows in series_rows(data).items():
            observe(name, data.of_rows(rows))

    def penalise(self, name: str, cost: Tensor, part: str = "penalties") -> None:
        """Add a term that cannot be drawn from, given as minus its log density."""
        self.terms[name] = Term(-cost, part)
        pm.Potential(name, -cost)

    def add_process(self, term: str, part: str, owner: Deviations, process: Process) -> None:
        """Give deviations their distribution, which counts towards a `term` of the objective."""
        key = self.parameters.scalars[self.parameters.positions(owner)[0]].group
        self.parameters.processes[key] = process
        density = process.log_density(self.parameters.deviations(owner), *process.arguments)
        if owner.fixed:
            pm.Potential(variable_name(key), density)
        earlier = self.terms[term].log_density if term in self.terms else 0
        self.terms[term] = Term(earlier + density, part)

    def add_output(self, name: str, value: Tensor, *dims: str) -> None:
        """Name an array in the model, and have it saved with every draw."""
        self.outputs[name] = Output(value, dims)
        pm.Deterministic(name, value, dims=dims)

    def log_densities(self, data: Mapping[str, Tensor] | None = None) -> dict[str, Tensor]:
        """Give each parameter's log prior, each row's log-likelihood and each other term.

        They are densities on the scale of estimation. `data` stands in for observed values.
        """
        parameters, data = self.parameters, data or {}
        own = parameters.estimated[: parameters.own_count]
        return {
            "parameters": log_prior(own, parameters.take_estimated())
            * parameters.counted(np.arange(len(own))),
            **{
                kind: rows.log_density(data.get(kind, pt.constant(rows.observed)), *rows.arguments)
                for kind, rows in self.observations.items()
            },
            **{name: term.log_density for name, term in self.terms.items()},
        }

    def natural(self, parameters: np.ndarray) -> np.ndarray:
        """Put parameters (..., parameter) on the scale of the model file."""
        logged = np.array([scalar.log_scale for scalar in self.parameters.estimated])
        values = np.where(logged, np.exp(parameters * logged), parameters)
        for group in self.centred:
            values[..., group] -= values[..., group].mean(-1, keepdims=True)
        return values

    def rows(self) -> dict[RowKey, tuple[str, int]]:
        """Give each row's kind and place, by a key that no likelihood or peel changes."""
        rows, seen = {}, Counter[object]()
        for name, data in self.observations.items():
            for row, (series, year) in enumerate(zip(data.series, data.years, strict=True)):
                label = data.labels[row] if data.labels else ""
                key = (
                    data.part,
                    str(series),
                    year,
                    label,
                    data.members[row] if data.members else (),
                )
                seen[key] += 1
                rows[*key, seen[key]] = (name, row)
        return rows

    def part_of(self, name: str) -> str:
        """Give the part of the objective to which one of the `log_densities` belongs."""
        if name in self.observations:
            return self.observations[name].part
        return self.terms[name].part if name in self.terms else "priors"


def series_rows(data: Observation) -> dict[str, np.ndarray]:
    """Give the rows of each series, by the name of its observed variable."""
    return {
        variable_name(_KEYS.get(data.part, "") + series): np.flatnonzero(
            np.array(data.series) == series
        )
        for series in dict.fromkeys(data.series)
    }
