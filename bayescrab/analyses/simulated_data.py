"""Data drawn from one model, in the form in which another model takes them."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from bayescrab.analyses.compiled import Compiled, Prediction
from bayescrab.errors import InputError
from bayescrab.graph.base import Graph
from bayescrab.observation.distributions import Observation, simulate
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.data import Series

type Data = dict[str, np.ndarray]  # by observed variable

# A likelihood raised to its weight is of the same family, with its spread times this power of it.
_WEIGHT_POWERS = {
    "lognormal": -0.5,
    "binomial": 1.0,
    "logistic_normal": 1.0,
    "multinomial": 1.0,
    "multinomial_relative": 1.0,
    "recaptures": 1.0,
    "robust": 1.0,
}
# What a row samples, as opposed to what it found and how precisely.
_DESIGN = ("year", "season", "fleet", "sex", "maturity", "shell", "kind", "measure")


def generators_for(seed: int, replicates: int) -> list[np.random.Generator]:
    """Give each replicate random numbers that do not depend on how many others there are."""
    return [np.random.default_rng([seed, 5, n]) for n in range(replicates)]


def own_data(
    model: Compiled, parameters: np.ndarray, generators: list[np.random.Generator]
) -> list[Data]:
    """Simulate a model's own rows of data, for each row of parameters (sample, parameter)."""
    predictions, observations = model.predictions(parameters), model.graph.observations.items()
    return [
        {name: draw_rows(data, predictions[name], n, rng) for name, data in observations}
        for n, rng in enumerate(generators)
    ]


class Simulator:
    """Making one checks that the two models have the same rows of data, and compiles nothing."""

    def __init__(self, truth: Compiled, fitted: Graph) -> None:
        self.truth, self.fitted = truth, fitted
        if difference := next(_differences(truth.graph, fitted), None):
            raise InputError(
                f"truth: {truth.graph.assessment.name} {difference}; expected the same rows of "
                f"data as {fitted.assessment.name}"
            )
        self._sources = truth.graph.rows()

    def draw(self, parameters: np.ndarray, generators: list[np.random.Generator]) -> list[Data]:
        """Simulate one data set for each row of the truth's parameters (sample, parameter)."""
        return list(map(self._as_fitted, own_data(self.truth, parameters, generators)))

    def _as_fitted(self, drawn: Data) -> Data:
        data = {name: np.empty_like(x.observed) for name, x in self.fitted.observations.items()}
        for key, (name, row) in self.fitted.rows().items():
            source, source_row = self._sources[key]
            data[name][row] = pooled(drawn[source][source_row], self.fitted.observations[name], row)
        return data

    def inexact(self) -> list[str]:
        """Warn of data that cannot be drawn from the truth's very likelihood."""
        robust, weighted = {}, {}
        for data in self.truth.graph.observations.values():
            for series, weight in zip(data.series, data.weight, strict=True):
                if data.likelihood == "robust":
                    robust[f"{data.part}: {series}"] = True
                if weight not in (0, 1) and data.likelihood not in _WEIGHT_POWERS:
                    weighted[f"{data.part}: {series}"] = True
        reasons = (
            (robust, "as multinomial, since the robust likelihood is not a distribution"),
            (weighted, "without their weights"),
        )
        return [f"{', '.join(names)} are simulated {why}" for names, why in reasons if names]


def draw_rows(
    data: Observation, predicted: Prediction, sample: int, rng: np.random.Generator
) -> np.ndarray:
    weight = np.where(data.weight > 0, data.weight, 1.0)  # another model may fit what this ignores
    spread = predicted.spread[sample] * weight ** _WEIGHT_POWERS.get(data.likelihood, 0)
    correlation = None if predicted.correlation is None else predicted.correlation[sample]
    return simulate(data, predicted.expected[sample], spread, rng, correlation=correlation)


def pooled(values: np.ndarray, data: Observation, row: int) -> np.ndarray:
    """Gather a composition's tails into the first and last bins that this model uses."""
    if data.part != "size":
        return values
    assert data.used is not None and data.members is not None
    used = data.used[row].reshape(len(data.members[row]), -1)
    gathered = np.zeros(used.shape)
    for member, shares in enumerate(values.reshape(used.shape)):
        first, last = np.flatnonzero(used[member])[[0, -1]]
        np.add.at(gathered[member], np.clip(np.arange(len(shares)), first, last), shares)
    return gathered.ravel()


def _differences(truth: Graph, fitted: Graph) -> Iterator[str]:
    """Say how the truth's data differ from the fitted model's, the plainest first."""
    theirs, ours = _outline(truth.assessment), _outline(fitted.assessment)
    for key in ours | theirs:
        if key not in theirs or key not in ours:
            yield f"{'has' if key in theirs else 'lacks'} {key}"
        elif theirs[key] != ours[key]:
            yield f"has {key} {theirs[key]}, not {ours[key]}"
    sources, targets = truth.rows(), fitted.rows()
    for row in targets | sources:
        where = f"{row[0]}: {row[1]} in {row[2]}"
        if row not in sources or row not in targets:
            yield f"{'has' if row in sources else 'lacks'} {where}"
        elif row[0] == "size":
            drawn, taken = (
                np.asarray(graph.observations[name].used)[number]
                for graph, (name, number) in ((truth, sources[row]), (fitted, targets[row]))
            )
            if (taken & ~drawn).any():
                yield f"pools more size bins of {where}"


def _outline(assessment: Assessment) -> dict[str, object]:
    """Describe what is sampled and in what units, by names that a message can use."""
    sections = dict(assessment)
    outline = {
        "kind": sections["kind"],
        "years": sections["population"].years,
        "units": dict(assessment.units),
        "size_breaks": getattr(sections["population"], "size_breaks", None),
    }
    series: dict[str, Series] = {
        f"{table}.{name}": own
        for table in ("catch", "indices", "compositions")
        for name, own in sections.get(table, {}).items()
    }
    for name, own in series.items():
        outline[name] = True
        seen = Counter[int]()
        for row in dict(own)["rows"]:
            seen[row.year] += 1
            design = {key: getattr(row, key) for key in _DESIGN[1:] if hasattr(row, key)}
            nth = f" (row {seen[row.year]})" if seen[row.year] > 1 else ""
            outline[f"{name} in {row.year}{nth}"] = design
    return outline
