"""What a slow run learns from its draws before it starts afresh."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

from bayescrab.inference import schedule
from bayescrab.inference.modes import find_modes
from bayescrab.progress import Progress

from .toys import density_of, through_checkpoint, verdict


@pytest.fixture(scope="module")
def straightened():
    """A narrow mode with 0.3 of the mass and a wide one, on a ridge with a sharp bend."""

    def cost(x):
        narrow = np.log(0.3 / 0.4) - 0.5 * ((x[0] + 2) / 0.4) ** 2
        wide = np.log(0.7 / 1.0) - 0.5 * (x[0] - 2) ** 2
        across = (x[1:] - pt.sqrt(1 + x[0] ** 2)) / 0.15
        return 0.5 * (across**2).sum() - pt.logaddexp(narrow, wide)

    density, saved = density_of([{"value": 2, "bounds": [-99, 99]}] * 12, cost), []
    settings = schedule.Settings(target_accept=0.8)
    with Progress(False) as progress:
        state = schedule.start(density, find_modes(density, 1, 0), settings, progress)
        # Chains begin in both modes, but the search's ignorance of one rules out crossings.
        narrow = np.r_[-2, [np.sqrt(5)] * 11]
        state.chains.positions[0] = density.space.unconstrain(
            narrow, state.chains.geometry.transform
        )
        schedule.sample(density, state, settings, verdict, progress, saved.append)
    return density, settings, saved


def test_a_slow_ridge_is_straightened_and_its_modes_keep_their_masses(straightened):
    last = straightened[2][-1]
    assert last.straightened and last.discarded >= 1000
    assert verdict(last.draws)["converged"]
    along, *others = last.draws.parameters.reshape(-1, 12).T
    exact = 0.3 * stats.norm.cdf(-0.8, -2, 0.4) + 0.7 * stats.norm.cdf(-0.8, 2, 1)
    assert np.mean(along < -0.8) == pytest.approx(exact, abs=0.06)
    assert along[along < -0.8].std() == pytest.approx(0.4, rel=0.1)
    assert np.std(others - np.hypot(1, along)) == pytest.approx(0.15, rel=0.03)


def test_a_run_resumes_to_the_same_draws_before_and_after_straightening(straightened, tmp_path):
    density, settings, saved = straightened
    first = next(number for number, state in enumerate(saved) if state.straightened)
    for earlier in saved[first - 1 : first + 1]:
        state = through_checkpoint(earlier, tmp_path)
        with Progress(False) as progress:
            resumed = schedule.sample(density, state, settings, verdict, progress)
        assert np.array_equal(resumed.draws.parameters, saved[-1].draws.parameters)


@pytest.mark.parametrize(("straighten_at", "jumps"), [((), 0), ((1000,), 0), ((), 1)])
def test_what_is_learnt_from_one_long_stay_gives_it_its_exact_mass(
    straighten_at, jumps, monkeypatch
):
    """No search knows of the lesser mode, which has a fifth of the mass and is narrower."""
    monkeypatch.setattr(schedule, "_STRAIGHTEN_AT", straighten_at)
    monkeypatch.setattr(schedule, "_LONG", 500)
    monkeypatch.setattr("bayescrab.inference.jumps._MOST_JUMPS", jumps)

    def cost(x):
        lesser = np.log(0.2 / 0.8**8) - 0.5 * (((x - 5) / 0.8) ** 2).sum()
        return -pt.logaddexp(lesser, np.log(0.8) - 0.5 * (x**2).sum())

    density = density_of([{"value": 0, "bounds": [-99, 99]}] * 8, cost)
    settings = schedule.Settings(target_accept=0.8)
    with Progress(False) as progress:
        state = schedule.start(density, find_modes(density, 1, 0), settings, progress)
        there = density.space.unconstrain(np.full(8, 5.0), state.chains.geometry.transform)
        state.chains.positions[0] = there
        state = schedule.sample(density, state, settings, verdict, progress)
    assert len(state.chains.crossings) == 1 - jumps and state.straightened == len(straighten_at)
    assert verdict(state.draws)["converged"]
    lesser = state.draws.parameters.mean(2) > 2.5
    assert lesser.mean() == pytest.approx(0.2, abs=0.05)
    assert state.draws.parameters[lesser].std() == pytest.approx(0.8, rel=0.05)
