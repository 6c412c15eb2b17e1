"""What inference, advice and review need to know about any kind of model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.parameters import Parameters
from bayescrab.observation.distributions import Observation, observe
from bayescrab.spec.assessment import Assessment

PARTS = ("catch", "index", "size", "recruitment", "tags", "growth", "penalties", "priors")


class Output(NamedTuple):
    """A derived array, with the names of its dimensions in the model's coordinates."""

    value: Tensor
    dims: tuple[str, ...]


class Shear(NamedTuple):
    """Catches as ``(selected * exposed).sum((1, 2))``, relative to those now predicted."""

    selected: Tensor  # (row, group, size); depends on no parameter that `response` moves
    exposed: Tensor
    response: np.ndarray  # (parameter, row): the change that offsets a unit of log catch


class Logistic(NamedTuple):
    """The positions of a logistic curve's two parameters, and the sizes at which it is seen."""

    l50: int
    width: int
    sizes: np.ndarray


@dataclass
class Graph:
    """A PyMC model, with its variables sorted into the parts of the objective."""

    assessment: Assessment
    model: pm.Model
    parameters: Parameters
    observations: dict[str, Observation] = field(default_factory=dict)
    penalties: dict[str, str] = field(default_factory=dict)  # each potential's part
    outputs: dict[str, Output] = field(default_factory=dict)  # saved with every draw
    details: dict[str, Output] = field(default_factory=dict)  # computed when a plot asks
    # Groups of parameters that enter only as differences from their mean.
    centred: list[np.ndarray] = field(default_factory=list)
    # A mean and its deviations, of which the data see only the sums.
    ridges: list[tuple[int, np.ndarray]] = field(default_factory=list)
    # Log recruits and the logit of their male share, year by year.
    sex_pairs: tuple[np.ndarray, np.ndarray] | None = None
    # Logs of numbers of crab or of sizes, once ridges are summed and sex pairs are split by sex.
    abundances: list[int] = field(default_factory=list)
    # Parameters independent of the rest, with a posterior that is symmetric about its mode.
    symmetric: list[int] = field(default_factory=list)
    shear: Shear | None = None
    logistics: list[Logistic] = field(default_factory=list)
    # The few parameters that shape each curve, in its base years or in one time block.
    curves: list[list[int]] = field(default_factory=list)
    # Those whose starting values are usually good, unlike those that set the stock's scale.
    well_started: list[int] = field(default_factory=list)
    # Values, by position, that would explain the data another way and so may lead to a rival mode.
    pushes: list[dict[int, float]] = field(default_factory=list)

    def observe(self, name: str, observation: Observation) -> None:
        """Add data as an observed distribution."""
        self.observations[name] = observation
        observe(name, observation)

    def penalise(self, name: str, cost: Tensor, part: str = "penalties") -> None:
        """Add a term of the prior that involves several parameters, as minus its log density."""
        self.penalties[name] = part
        pm.Potential(name, -cost)

    def log_densities(self, data: Mapping[str, Tensor] | None = None) -> dict[str, Tensor]:
        """Give the log density of each of the model's variables, row by row, without Jacobians.

        `data` stands in for observed values, by name.
        """
        model, vector = self.model, self.parameters.vector
        values = {rv.name: model.rvs_to_values[rv] for rv in model.observed_RVs} | dict(data or {})
        return {
            "parameters": pm.logp(vector, vector, warn_rvs=False),
            **{name: pm.logp(model[name], x, warn_rvs=False) for name, x in values.items()},
            **{potential.name: potential for potential in model.potentials},
        }

    def part_of(self, name: str) -> str:
        """Give the part of the objective to which a variable belongs."""
        if name in self.observations:
            return self.observations[name].part
        return self.penalties.get(name, "priors")
