import gzip
import shutil
from collections import defaultdict

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.graph import clone_replace

from bayescrab.graph.build import build
from bayescrab.inference.compile.flatten import from_vector


@pytest.fixture(scope="session")
def computed():
    """Compute arrays at a graph's start without compiling, which for one point is far quicker."""

    def compute(graph, arrays):
        start = pt.constant(graph.parameters.start)
        replacements = from_vector(graph.parameters, start)
        arrays = clone_replace([pt.as_tensor(x) for x in arrays], replacements)
        return pytensor.function([], arrays, mode=pytensor.compile.Mode("py", None))()

    return compute


@pytest.fixture(scope="session")
def terms(computed):
    """Give the objective at named values, by (part, series) for data and otherwise by term."""

    def by_term(model, values):
        graph, costs = build(model, values), defaultdict(float)
        densities = graph.log_densities()
        for name, rows in zip(densities, computed(graph, densities.values()), strict=True):
            series = graph.observations[name].series if name in graph.observations else [name]
            for key in dict.fromkeys(series):
                own = rows[np.equal(series, key)] if name in graph.observations else rows
                costs[graph.part_of(name), key] -= float(np.sum(own))
        return dict(costs)

    return by_term


@pytest.fixture
def as_run(archive, tmp_path):
    """Copy an archived model, and put beside it the output that GMACS wrote there."""

    def copy(name):
        folder = tmp_path / name
        shutil.copytree(archive / name / "model", folder, copy_function=shutil.copyfile)
        folder.chmod(0o755)
        if (report := archive / name / "reference/Gmacsall.out.gz").exists():
            (folder / "Gmacsall.out").write_bytes(gzip.decompress(report.read_bytes()))
        return folder

    return copy
