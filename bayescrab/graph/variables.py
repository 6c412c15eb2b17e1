"""An assessment's parameters as PyMC variables, one for each estimated key of the model file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.priors import Process, exp_where, log_where, random_variable
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.parameter import Deviations, Value
from bayescrab.spec.scalars import Scalar, scalars, variable_name


def gather(vector: Tensor, positions: np.ndarray) -> Tensor:
    """Give ``vector[positions]``, by a slice where that will do, which is quicker to compile."""
    first = int(positions.flat[0])
    if not np.array_equal(positions.ravel(), first + np.arange(positions.size)):
        return pt.specify_shape(vector[positions], positions.shape)
    run = (
        vector if vector.type.shape == (positions.size,) else vector[first : first + positions.size]
    )
    return pt.specify_shape(
        run.reshape(positions.shape) if positions.ndim > 1 else run, positions.shape
    )


class Peeling(NamedTuple):
    """Constants that a refit may change, so that later years stay out of every prior."""

    last_year: Tensor
    counted: Tensor  # 1 for each of the `scalars`, or 0 for one that the peel lacks


class Variables:
    """Makes the variables of the model in context, and gathers numbers from them.

    A number's position is its place in `scalars`, where the estimated ones come first. Fixed ones
    stay constants, so that what depends only on them is computed once. `values` replaces starting
    and fixed values by name.
    """

    def __init__(self, assessment: Assessment, values: Mapping[str, float] | None = None) -> None:
        self.model = pm.modelcontext(None)
        listed = [
            replace(s, value=(values or {}).get(s.name, s.value)) for s in scalars(assessment)
        ]
        self.estimated = [s for s in listed if s.estimated]
        self.scalars = self.estimated + [s for s in listed if not s.estimated]
        self.own_count = len(self.estimated)  # a user's extension lists its numbers after these
        self._values = np.array([s.value for s in self.scalars])
        self.start = self._values[: self.own_count]
        self.groups: dict[str, list[int]] = {}  # the estimated positions, by key
        self._positions: dict[int, list[int]] = {}
        for position, scalar in enumerate(self.scalars):
            self._positions.setdefault(id(scalar.owner), []).append(position)
            if scalar.estimated:
                self.groups.setdefault(scalar.group, []).append(position)
        self.peeling = Peeling(pt.constant(np.float64(np.inf)), pt.constant(np.ones(len(listed))))
        self.processes: dict[str, Process] = {}  # by key; each is set before its first use
        self.lookups: dict[Tensor, np.ndarray] = {}  # what `take` gave, and from which positions
        self.added: dict[Tensor, np.ndarray] = {}  # an extension's values, and their positions

    @cached_property
    def lower(self) -> np.ndarray:
        return np.array([s.lower for s in self.estimated])

    @cached_property
    def upper(self) -> np.ndarray:
        return np.array([s.upper for s in self.estimated])

    @property
    def fixed_values(self) -> np.ndarray:
        return self._values[self.own_count :]

    def positions(self, owner: Value | Deviations) -> np.ndarray:
        """Locate the numbers of a part of the assessment."""
        return np.array(self._positions.get(id(owner), []), int)

    def counted(self, positions: np.ndarray) -> Tensor:
        """Give 1 for each number, or 0 in a peel that lacks it."""
        return pt.specify_shape(self.peeling.counted[positions], positions.shape)

    def passed(self, years: Sequence[int]) -> Tensor:
        """Give 1 for each year, or 0 in a peel that ends before it."""
        return pt.le(np.array(years), self.peeling.last_year).astype("float64")

    def variable(self, key: str) -> Tensor:
        """Give a key's random variable, which is made when first asked for."""
        name = variable_name(key)
        if name not in self.model.named_vars:
            members = [self.scalars[position] for position in self.groups[key]]
            dims = () if members[0].label is None else (f"{name}_label",)
            with self.model:
                self.model.add_coords({dim: [s.label for s in members] for dim in dims})
                random_variable(name, members, self.processes.get(key), dims)
        return self.model[name]

    def take(self, positions: np.ndarray) -> Tensor:
        """Gather numbers on the scale on which they are estimated; a constant if all are fixed."""
        free = positions < self.own_count
        if not free.any():
            return pt.constant(self._values[positions])
        parts, order = [], []
        for key in dict.fromkeys(self.scalars[position].group for position in positions[free]):
            logged = np.array([self.scalars[position].log_scale for position in self.groups[key]])
            parts.append(log_where(logged, pt.atleast_1d(self.variable(key))))
            order += self.groups[key]
        fixed = np.unique(positions[~free])
        place = np.zeros(len(self.scalars), int)
        place[[*order, *fixed]] = np.arange(len(order) + len(fixed))
        if fixed.size:
            parts.append(pt.constant(self._values[fixed]))
        taken = gather(pt.concatenate(parts) if len(parts) > 1 else parts[0], place[positions])
        self.lookups[taken] = positions
        return taken

    def take_estimated(self) -> Tensor:
        """Gather every estimated number of the assessment."""
        return self.take(np.arange(self.own_count))

    def deviations(self, owner: Deviations) -> Tensor:
        return self.take(self.positions(owner))

    def values(self, values: Sequence[Value]) -> Tensor:
        """Give values on their natural scale, without their changes over time."""
        taken = self.take(np.array([self.positions(value)[0] for value in values]))
        return exp_where(np.array([value.scale == "log" for value in values]), taken)

    def scalar(self, value: Value | float | None) -> Tensor:
        """Give one such value; 0 for None."""
        if isinstance(value, Value):
            return self.values([value])[0]
        return pt.constant(np.array([value or 0.0], float))[0]  # an array, like all other data

    def add(self, value: Tensor, members: Sequence[Scalar]) -> None:
        """List the numbers of a variable that the assessment does not have, after all others."""
        self.added[value] = len(self.estimated) + np.arange(len(members))
        self.estimated = [*self.estimated, *members]
        self.start = np.append(self.start, [s.value for s in members])
