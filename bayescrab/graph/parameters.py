"""Parameters by year, after their time blocks, walks and covariates."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Self

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.priors import exp_where
from bayescrab.graph.variables import Variables
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import Section, years_in
from bayescrab.spec.parameter import Parameter


class Parameters(Variables):
    """Looks up many parameters and years in one step, which keeps the graph small."""

    def __init__(self, assessment: Assessment, values: Mapping[str, float] | None = None) -> None:
        super().__init__(assessment, values)
        self._assessment, self._typical = assessment, False

    def typical(self) -> Self:
        """Give these parameters without what is peculiar to a year.

        Covariates are at their mean, and deviations that do not accumulate are 0.
        """
        view = copy.copy(self)
        view._typical = True
        return view

    def periods(self, section: Section, years: Sequence[int]) -> tuple[list[int], np.ndarray]:
        """Group years in which a section's parameters are all the same.

        Returns the first year of each period, and the period of each year.
        """
        parameters = [p for vector in vectors_of(section).values() for p in vector]
        walked = {year for p in parameters if p.walk for year in years_in(*p.walk.years)}
        if any(p.effects for p in parameters):
            walked = set(years)
        keys = [(year * (year in walked), *(_block(p, year) for p in parameters)) for year in years]
        distinct = list(dict.fromkeys(keys))
        return [years[keys.index(key)] for key in distinct], np.array(
            [distinct.index(k) for k in keys]
        )

    def at(
        self, parameters: Sequence[Parameter], years: Sequence[int], base: Tensor | None = None
    ) -> Tensor:
        """Give natural-scale values (year, parameter) in some years."""
        return self.table([(parameters, year) for year in years], base)

    def table(
        self, rows: Sequence[tuple[Sequence[Parameter], int]], base: Tensor | None = None
    ) -> Tensor:
        """Give natural-scale values (row, parameter), each row being some parameters in a year.

        `base` stands in for the parameters' own values outside the blocks that replace them.
        """
        own = np.array([[self.positions(p)[0] for p in parameters] for parameters, _ in rows])
        chosen = own.copy()
        links: dict[str, list[tuple[int, int, int, float]]] = {"exp": [], "add": []}
        for row, (parameters, year) in enumerate(rows):
            for column, parameter in enumerate(parameters):
                if (number := _block(parameter, year)) is not None:
                    block = parameter.blocks[number]
                    if block.link == "replace":
                        chosen[row, column] = self.positions(block)[0]
                    else:
                        links["exp"].append((row, column, self.positions(block)[0], 1.0))
                for link, position, factor in self._changes(parameter, year):
                    links[link].append((row, column, position, factor))
        logged = np.array([[p.scale == "log" for p in parameters] for parameters, _ in rows])
        result = self.take(chosen)
        if base is not None:
            result = pt.where(chosen == own, pt.log(base) if logged.all() else base, result)
        for link, entries in links.items():
            if entries:
                at_row, at_column, positions, factors = map(np.array, zip(*entries, strict=True))
                used, which = np.unique(positions, return_inverse=True)
                weights = np.zeros((*own.shape, len(used)))
                np.add.at(weights, (at_row, at_column, which), factors)
                change = (weights * self.take(used)).sum(-1)
                result = result * pt.exp(change) if link == "exp" else result + change
        return exp_where(logged, result)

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

    def _changes(self, parameter: Parameter, year: int) -> Iterator[tuple[str, int, float]]:
        """Yield the link, position and multiplier of each step and slope that acts in a year."""
        if (walk := parameter.walk) and (walk.cumulative or not self._typical):
            start = next((first for first, last in walk.years if first <= year <= last), year + 1)
            since = start if walk.cumulative else max(start, year)
            for position, own in zip(self.positions(walk), years_in(*walk.years), strict=True):
                if since <= own <= year:
                    yield walk.link, position, 1.0
        for name, effect in parameter.effects.items():
            assert isinstance(self._assessment, SizeStructured)
            covariate = self._assessment.covariates[name]
            value = covariate.by_year(self._assessment.years).get(year, 0.0)
            if self._typical:
                mean = fmean(covariate.baseline(self._assessment.years) or [0.0])
                value = 0.0 if covariate.standardise else mean
            link = effect.link or ("add" if parameter.scale == "log" else "exp")
            yield link, self.positions(effect)[0], value


def vectors_of(section: Section) -> dict[str, list[Parameter]]:
    """List a section's parameters by key; a single one is a vector of length 1."""
    listed = {key: value if isinstance(value, list) else [value] for key, value in section}
    return {
        key: value for key, value in listed.items() if value and isinstance(value[0], Parameter)
    }


def _block(parameter: Parameter, year: int) -> int | None:
    spans = ((n, span) for n, block in enumerate(parameter.blocks) for span in block.years)
    return next((n for n, (first, last) in spans if first <= year <= last), None)
