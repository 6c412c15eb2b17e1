"""What a slow run learns from its pilot runs, before any draw is kept."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

from bayescrab.inference.mcmc import warm_up
from bayescrab.inference.settings import Settings

from .toys import density_of, finished, started, through_checkpoint, verdict


@pytest.fixture(scope="module")
def refitted():
    """A narrow mode with 0.3 of the mass and a wide one, on a ridge with a sharp bend."""

    def cost(x):
        narrow = np.log(0.3 / 0.4) - 0.5 * ((x[0] + 2) / 0.4) ** 2
        wide = np.log(0.7 / 1.0) - 0.5 * (x[0] - 2) ** 2
        across = (x[1:] - pt.sqrt(1 + x[0] ** 2)) / 0.15
        return 0.5 * (across**2).sum() - pt.logaddexp(narrow, wide)

    density, saved = density_of([{"value": 2, "bounds": [-99, 99]}] * 12, cost), []
    settings = Settings(target_accept=0.8, starts=1)
    state = started(density, settings)
    # Chains begin in both modes, but the search's ignorance of one rules out a jump between them.
    narrow = np.r_[-2, [np.sqrt(5)] * 11]
    state.chains.positions[0] = density.space.backward(narrow, state.chains.metric.transform)
    finished(density, state, settings, saved=saved)
    return density, settings, saved


@pytest.mark.slow
def test_a_slow_ridge_gets_a_new_metric_and_its_modes_keep_their_masses(refitted):
    last = refitted[2][-1]
    assert last.chains.before_refit and last.warm_up >= 1400 and last.discarded == 0
    assert verdict(last.draws)["converged"]
    along, *others = last.draws.parameters.reshape(-1, 12).T
    exact = 0.3 * stats.norm.cdf(-0.8, -2, 0.4) + 0.7 * stats.norm.cdf(-0.8, 2, 1)
    assert np.mean(along < -0.8) == pytest.approx(exact, abs=0.06)
    assert along[along < -0.8].std() == pytest.approx(0.4, rel=0.1)
    assert np.std(others - np.hypot(1, along)) == pytest.approx(0.15, rel=0.03)


def test_a_run_resumes_to_the_same_draws_before_and_after_the_refit(refitted, tmp_path):
    density, settings, saved = refitted
    first = next(number for number, state in enumerate(saved) if state.chains.before_refit)
    for earlier in saved[first - 1 : first + 1]:
        state = through_checkpoint(earlier, tmp_path)
        resumed = finished(density, state, settings)
        assert np.array_equal(resumed.draws.parameters, saved[-1].draws.parameters)


@pytest.mark.parametrize(
    ("refit_at", "steps"), [pytest.param(1000, 0, marks=pytest.mark.slow), (10**6, 1)]
)
def test_what_is_learnt_from_one_metastable_state_gives_it_its_exact_mass(
    refit_at, steps, monkeypatch
):
    """No search knows of the lesser mode, which has a fifth of the mass and is narrower."""
    monkeypatch.setattr(warm_up, "_REFIT_AT", refit_at)
    monkeypatch.setattr("bayescrab.inference.mcmc.independence._MOST_STEPS", steps)

    def cost(x):
        lesser = np.log(0.2 / 0.8**8) - 0.5 * (((x - 5) / 0.8) ** 2).sum()
        return -pt.logaddexp(lesser, np.log(0.8) - 0.5 * (x**2).sum())

    density = density_of([{"value": 0, "bounds": [-99, 99]}] * 8, cost)
    settings = Settings(target_accept=0.8, starts=1)
    state = started(density, settings)
    there = density.space.backward(np.full(8, 5.0), state.chains.metric.transform)
    state.chains.positions[0] = there
    state = finished(density, state, settings)
    assert len(state.chains.jumps) == bool(state.chains.before_refit) == 1 - steps
    assert verdict(state.draws)["converged"]
    lesser = state.draws.parameters.mean(2) > 2.5
    assert lesser.mean() == pytest.approx(0.2, abs=0.05)
    assert state.draws.parameters[lesser].std() == pytest.approx(0.8, rel=0.05)
