"""The data that an assessment holds in each loop, as the years bring them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescrab.analyses.compiled import Compiled, Prediction
from bayescrab.analyses.simulated_data import draw_rows, pooled
from bayescrab.graph.base import Graph, RowKey
from bayescrab.spec.assessment import SizeStructured


class Records:
    """Arrays by kind of data, for the rows of the `extended` graph. They lead with loops.

    Each loop has its own past, drawn from its truth, so that its first assessment has an error
    too. A row that the truth lacks or ignores keeps its real value, and has none in the future.
    """

    def __init__(self, extended: Graph, today: Graph, seeds: list[list[int]]) -> None:
        self.graph, self._seeds, self._rows = extended, seeds, extended.rows()
        kinds, known = extended.observations, today.rows()
        last = today.model.coords["year"][-1]
        self.observed = {k: np.repeat(x.observed[None], len(seeds), 0) for k, x in kinds.items()}
        self.counted = {kind: np.zeros(x.shape[:2]) for kind, x in self.observed.items()}
        # A survey that opened today's OFL year is known before every later year's catch too.
        early = {key[:2] for key in known if key[2] > last}
        self._due: dict[int | None, list[RowKey]] = {}
        for key, (kind, row) in self._rows.items():
            self.counted[kind][:, row] = key in known
            due = None if key in known else key[2] + (key[:2] not in early)
            self._due.setdefault(due, []).append(key)
        a = extended.assessment
        self._fleets: dict[tuple[str, ...], str] = {}
        if isinstance(a, SizeStructured):
            tables: dict[str, Any] = {"catch": a.catch, "index": a.indices, "size": a.compositions}
            for part, table in tables.items():
                self._fleets |= {(part, n): x.rows[-1].fleet for n, x in table.items() if x.rows}

    def draw_past(self, truth: Compiled, parameters: np.ndarray) -> None:
        self._draw(self._due[None], truth.graph, truth.predictions(parameters), 0, {})

    def draw(
        self,
        year: int,
        due: int,
        truth: Graph,
        predictions: Mapping[str, Prediction],
        closed: Mapping[str, np.ndarray],
    ) -> None:
        """Draw a year's rows that are first used for the OFL of `due`. `closed` is by fleet."""
        keys = [key for key in self._due.get(due, []) if key[2] == year]
        self._draw(keys, truth, predictions, year + due, closed)

    def wanted(self, year: int, due: int) -> bool:
        return any(key[2] == year for key in self._due.get(due, []))

    def _draw(
        self,
        keys: list[RowKey],
        truth: Graph,
        predictions: Mapping[str, Prediction],
        stream: int,
        closed: Mapping[str, np.ndarray],
    ) -> None:
        sources = truth.rows()
        for number, (kind, data) in enumerate(truth.observations.items()):
            own = [key for key in keys if key in sources and sources[key][0] == kind]
            own = [key for key in own if data.weight[sources[key][1]] > 0]
            for loop, seed in enumerate(self._seeds if own else ()):
                # Every rule has the same seed, and so the same errors.
                rng = np.random.default_rng([*seed, stream, number])
                drawn = draw_rows(data, predictions[kind], loop, rng)
                for key in own:
                    (target, row), values = self._rows[key], drawn[sources[key][1]]
                    shut = closed.get(self._fleets.get(key[:2], ""))
                    if shut is None or not shut[loop]:
                        fitted = self.graph.observations[target]
                        self.observed[target][loop, row] = pooled(values, fitted, row)
                        self.counted[target][loop, row] = 1
