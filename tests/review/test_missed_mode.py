from dataclasses import replace

import numpy as np
import pytest

import bayescrab
from bayescrab.inference import fit


@pytest.mark.parametrize("draws", [None, 200])
def test_a_mode_that_the_search_missed_is_found_from_the_chains(walk_file, draws, monkeypatch):
    model = bayescrab.load(walk_file, {"m": 0.2})  # no data see M, so it has no one best value
    search, ofl = fit.find_modes, bayescrab.mode(model, progress=False)["ofl"]

    def astray(*arguments, **options):
        (mode,) = search(*arguments, **options)
        mean, steps = mode.with_jacobian
        off = 15 * np.linalg.norm(steps, axis=0) * (np.arange(len(mean)) == len(mean) // 2)
        at = mode.with_jacobian._replace(mean=mean + off)
        worse = {"objective": mode.objective + 50, "log_mass": mode.log_mass - 50}
        return [replace(mode, optimum=at, with_jacobian=at, **worse)]

    monkeypatch.setattr(fit, "find_modes", astray)
    modes = bayescrab.fit(model, draws=draws, progress=False)["modes"]
    assert modes.starts[0] == 0 and modes.sizes["mode"] == 2
    assert float(modes.ofl[0]) == pytest.approx(ofl, rel=1e-4)
