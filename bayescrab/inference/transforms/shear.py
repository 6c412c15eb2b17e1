"""F, measured from the F that would keep the catches the same at the current selectivity.

Catches are known closely, so selectivity and F lie on a thin, curved ridge. Selectivity does not
depend on F, so the shear adds nothing to the Jacobian, and it need not be exact.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components

from bayescrab.graph.base import Graph
from bayescrab.graph.size_structured import SizeGraph
from bayescrab.inference.compile.fingerprint import fingerprint
from bayescrab.inference.compile.graphs import JaxFunction
from bayescrab.inference.transforms.ridges import Ridges


class CatchShear:
    """What is fitted is `FittedCatches.exposed` at a typical point."""

    def __init__(self, graph: Graph, ridges: Ridges) -> None:
        self.identity: str | None = "no shear"
        self.shape: tuple[int, ...] = (0, 0, 0)
        if isinstance(graph, SizeGraph):
            self._selected = own = JaxFunction([graph.parameters], [graph.catches.selected])
            self._responses = _blocks(ridges.backward(_response(graph).T).T)
            self.shape = graph.catches.selected.type.shape
            settled = own.identity, own.constants.packed(), self._responses
            self.identity = own.identity and fingerprint(settled)

    def shift(self, x: Any, exposed: Any) -> Any:
        """Give what `forward` would add, and `backward` take away, at these parameters, in JAX."""
        shift = jnp.zeros_like(x)
        if not exposed.size:
            return shift
        catch = (self._selected(self._selected.constants.packed(), x)[0] * exposed).sum((1, 2))
        log_catch = jnp.log(jnp.where(exposed.any((1, 2)), catch, 1.0))
        for moved, rows, response in self._responses:
            shift = shift.at[moved].add(response @ log_catch[rows], unique_indices=True)
        return shift


def _response(graph: SizeGraph) -> np.ndarray:
    """Find the change (parameter, row) that offsets a unit of each log catch, by least squares."""
    trajectory, (rows, _, _, precision, residuals) = graph.trajectory, graph.catches
    parameters, assessment = trajectory.parameters, trajectory.assessment
    design = np.zeros((len(rows), len(parameters.scalars)))
    penalty = 1e-6 * np.eye(design.shape[1])
    for name in trajectory.fleets:
        fishing = assessment.fleets[name].fishing
        for female, (mean, owner, on_mean, on_squares) in enumerate(fishing.by_sex()):
            positions = parameters.positions(owner)
            at = dict(zip(assessment.fishing_events(name, bool(female)), positions, strict=True))
            for number, row in enumerate(rows):
                if row.fleet == name and (row.sex == "female" or not female):
                    design[number, [parameters.positions(mean)[0], at[row.year, row.season]]] = 1
            penalty[np.ix_(positions, positions)] += 2 * (on_mean + 1) / max(len(positions), 1) ** 2
            penalty[positions, positions] += 2 * on_squares
    count = parameters.own_count
    design = residuals @ design[:, :count]
    weighted = design.T * precision
    response = -np.linalg.solve(weighted @ design + penalty[:count, :count], weighted)
    response = np.pad(response, ((0, len(parameters.estimated) - count), (0, 0)))
    return response * [row.catch is not None for row in rows]


def _blocks(matrix: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Split a mostly zero matrix into its independent blocks: their rows, columns and values."""
    links = csr_array(matrix != 0)
    count, labels = connected_components(block_array([[None, links], [links.T, None]]))
    blocks = []
    for label in range(count):
        rows, columns = map(np.flatnonzero, np.split(labels == label, [len(matrix)]))
        if rows.size and columns.size:
            blocks.append((rows, columns, matrix[np.ix_(rows, columns)]))
    return blocks
