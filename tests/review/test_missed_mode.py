from dataclasses import replace

import numpy as np
import pytest

import bayescrab
from bayescrab.run import posterior


@pytest.mark.parametrize("draws", [None, 200])
def test_a_mode_that_the_search_missed_is_found_from_the_chains(
    walk_file, walk_run, draws, monkeypatch
):
    search = posterior._search

    def astray(*arguments):
        (mode,) = search(*arguments)
        at = mode.bulk.geometry
        off = 15 * np.linalg.norm(at.scale[-1]) * (np.arange(len(at.centre)) == len(at.centre) - 1)
        at = replace(at, centre=at.centre + off)
        bulk = replace(mode.bulk, geometry=at, log_density=mode.bulk.log_density - 50)
        return [replace(mode, parameters=at.centre, objective=mode.objective + 50, bulk=bulk)]

    monkeypatch.setattr(posterior, "_search", astray)
    modes = bayescrab.fit(walk_file, draws=draws, progress=False)["modes"]
    assert modes.starts[0] == 0 and modes.sizes["mode"] == 2
    assert float(modes.ofl[0]) == pytest.approx(float(walk_run["modes"].ofl[0]), rel=1e-4)
