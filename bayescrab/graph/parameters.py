"""An assessment's parameters as one PyMC vector, with look-ups by year."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.spec.assessment import Assessment
from bayescrab.spec.base import Section, years_in
from bayescrab.spec.parameter import PRIOR_ARGUMENTS, Deviations, Parameter, Value
from bayescrab.spec.scalars import Scalar, scalars


class Parameters:
    """Every estimated number is an element of one variable, which keeps the graph small.

    Must be made inside a model context. `values` replaces starting and fixed values by name.
    """

    def __init__(self, assessment: Assessment, values: Mapping[str, float] | None = None) -> None:
        listed = [
            replace(s, value=(values or {}).get(s.name, s.value)) for s in scalars(assessment)
        ]
        self.estimated = [s for s in listed if s.estimated]
        self.scalars = self.estimated + [s for s in listed if not s.estimated]
        self._positions: dict[int, list[int]] = {}
        for position, scalar in enumerate(self.scalars):
            self._positions.setdefault(id(scalar.owner), []).append(position)
        self._values = np.array([s.value for s in self.scalars])
        count = len(self.estimated)
        self.start = self._values[:count]
        self.lower, self.upper = np.array([(s.lower, s.upper) for s in self.estimated]).T
        pm.modelcontext(None).add_coord("parameter", [s.name for s in self.estimated])
        margin = 1e-6 * np.minimum(self.upper - self.lower, 1)
        self.vector = pm.CustomDist(
            "parameters",
            logp=lambda value: log_prior(self.estimated, value),
            shape=(count,),
            dims="parameter",
            initval=np.clip(self.start, self.lower + margin, self.upper - margin),
            default_transform=pm.distributions.transforms.Interval(
                bounds_fn=lambda *_: (self.lower, self.upper)
            ),
        )
        self._all = pt.concatenate([self.vector, self._values[count:]])

    def positions(self, owner: Value | Deviations) -> np.ndarray:
        """Locate a parameter's numbers; those below ``len(estimated)`` index `vector`."""
        return np.array(self._positions.get(id(owner), []), int)

    def take(self, positions: np.ndarray) -> Tensor:
        """Gather numbers on the scale on which they are estimated; a constant if all are fixed."""
        if np.all(positions >= len(self.estimated)):
            return pt.constant(self._values[positions])
        first = int(positions.flat[0])
        if np.array_equal(positions.ravel(), first + np.arange(positions.size)):
            taken = self._all[first : first + positions.size].reshape(positions.shape)
        else:
            taken = self._all[positions]
        return pt.specify_shape(taken, positions.shape)

    def deviations(self, owner: Deviations) -> Tensor:
        return self.take(self.positions(owner))

    def values(self, values: Sequence[Value]) -> Tensor:
        """Give values on their natural scale, without their changes over time."""
        taken = self.take(np.array([self.positions(value)[0] for value in values]))
        logged = np.array([value.scale == "log" for value in values])
        return pt.where(logged, pt.exp(taken * logged), taken) if logged.any() else taken

    def scalar(self, value: Value | None) -> Tensor:
        """Give one such value; 0 for None."""
        return pt.constant(0.0, dtype="float64") if value is None else self.values([value])[0]

    def periods(self, section: Section, years: Sequence[int]) -> tuple[list[int], np.ndarray]:
        """Group years in which a section's parameters are all the same.

        Returns the first year of each period, and the period of each year.
        """
        parameters = [p for vector in vectors_of(section).values() for p in vector]
        walked = {year for p in parameters if p.walk for year in years_in(*p.walk.years)}
        keys = [(year * (year in walked), *(_block(p, year) for p in parameters)) for year in years]
        distinct = list(dict.fromkeys(keys))
        return [years[keys.index(key)] for key in distinct], np.array(
            [distinct.index(k) for k in keys]
        )

    def at(
        self, parameters: Sequence[Parameter], years: Sequence[int], base: Tensor | None = None
    ) -> Tensor:
        """Give natural-scale values (year, parameter) after time blocks and walks."""
        return self.table([(parameters, year) for year in years], base)

    def table(
        self, rows: Sequence[tuple[Sequence[Parameter], int]], base: Tensor | None = None
    ) -> Tensor:
        """Give natural-scale values (row, parameter), each row being some parameters in a year.

        `base` stands in for the parameters' own values outside the blocks that replace them.
        """
        own = np.array([[self.positions(p)[0] for p in parameters] for parameters, _ in rows])
        chosen = own.copy()
        links: dict[str, list[tuple[int, int, int]]] = {"exp": [], "add": []}
        for row, (parameters, year) in enumerate(rows):
            for column, parameter in enumerate(parameters):
                if (number := _block(parameter, year)) is not None:
                    block = parameter.blocks[number]
                    if block.link == "replace":
                        chosen[row, column] = self.positions(block)[0]
                    else:
                        links["exp"].append((row, column, self.positions(block)[0]))
                if parameter.walk:
                    links[parameter.walk.link] += [
                        (row, column, p) for p in self._steps(parameter, year)
                    ]
        logged = np.array([[p.scale == "log" for p in parameters] for parameters, _ in rows])
        result = self.take(chosen)
        if base is not None:
            result = pt.where(chosen == own, pt.log(base) if logged.all() else base, result)
        for link, entries in links.items():
            if entries:
                *cell, positions = np.array(entries).T
                used, position = np.unique(positions, return_inverse=True)
                weights = np.zeros((*own.shape, len(used)))
                np.add.at(weights, (*cell, position), 1)
                change = (weights * self.take(used)).sum(-1)
                result = result * pt.exp(change) if link == "exp" else result + change
        if logged.all() or not logged.any():
            return pt.exp(result) if logged.any() else result
        return pt.where(logged, pt.exp(result * logged), result)

    def columns(self, rows: Sequence[tuple[dict[str, list[Parameter]], int]]) -> dict[str, Tensor]:
        """Look up named vectors, alike in every row, and give each as an array (row, element)."""
        table = self.table(
            [([p for vector in named.values() for p in vector], year) for named, year in rows]
        )
        ends = np.cumsum([len(vector) for vector in rows[0][0].values()]).tolist()
        return {
            key: table[:, start:end]
            for key, start, end in zip(rows[0][0], [0, *ends], ends, strict=False)
        }

    def _steps(self, parameter: Parameter, year: int) -> np.ndarray:
        walk = parameter.walk
        assert walk is not None
        start = next((first for first, last in walk.years if first <= year <= last), year + 1)
        since = start if walk.cumulative else max(start, year)
        return self.positions(walk)[[since <= y <= year for y in years_in(*walk.years)]]


def vectors_of(section: Section) -> dict[str, list[Parameter]]:
    """List a section's parameters by key; a single one is a vector of length 1."""
    listed = {key: value if isinstance(value, list) else [value] for key, value in section}
    return {
        key: value for key, value in listed.items() if value and isinstance(value[0], Parameter)
    }


def _block(parameter: Parameter, year: int) -> int | None:
    spans = ((n, span) for n, block in enumerate(parameter.blocks) for span in block.years)
    return next((n for n, (first, last) in spans if first <= year <= last), None)


def log_prior(estimated: list[Scalar], value: Tensor) -> Tensor:
    """Give each parameter's log prior density. Cutting it off at the bounds adds no constant."""
    flat = [
        -np.log(np.ptp(s.owner.bounds)) if s.prior.dist == "Uniform" and s.owner.bounds else 0.0
        for s in estimated
    ]
    result = pt.zeros_like(value) + np.array(flat)
    for dist in ("Normal", "LogNormal", "Beta", "Gamma"):
        chosen = np.flatnonzero([s.prior.dist == dist for s in estimated])
        if not chosen.size:
            continue
        members = [estimated[i] for i in chosen]
        first, second = (
            np.array([getattr(s.prior, key) for s in members]) for key in PRIOR_ARGUMENTS[dist]
        )
        logged = np.array([s.log_scale for s in members])
        x = pt.where(logged, pt.exp(value[chosen] * logged), value[chosen])
        if dist == "Beta":
            lower, upper = np.array([s.owner.bounds for s in members]).T
            x = (x - lower) / (upper - lower)
        first = np.log(first) if dist == "LogNormal" else first
        density = pm.logp(getattr(pm, dist).dist(first, second), x)
        result = result[chosen].inc(density + value[chosen] * [s.jacobian for s in members])
    return result
