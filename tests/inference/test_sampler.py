"""NUTS and the length of a run."""

import subprocess
import sys

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

from bayescrab.inference import schedule
from bayescrab.inference.modes import find_modes
from bayescrab.progress import Progress

from .toys import density_of, draw


@pytest.fixture(scope="module")
def funnel():
    """Neal's funnel, an exponential against a bound, and a parameter that is flat."""
    wide = {"value": 0.1, "bounds": [-1e4, 1e4]}
    return density_of(
        [
            wide,
            wide,
            wide,
            {"value": 1, "bounds": [0, 50]},
            {"value": 1, "bounds": [0.1, 10], "scale": "log"},
        ],
        lambda x: (
            0.5 * (x[0] / 2) ** 2 + 0.5 * (x[1:3] ** 2).sum() * pt.exp(-x[0]) + x[0] + 4 * x[3]
        ),
    )


def test_draws_follow_the_exact_marginals(funnel):
    draws = draw(funnel, draws=8000, target_accept=0.8)
    exact = {
        0: stats.norm(0, 2),
        3: stats.expon(scale=0.25),
        4: stats.uniform(np.log(0.1), np.log(100)),
    }
    for column, marginal in exact.items():
        below = [
            np.mean(draws.parameters[..., column] < marginal.ppf(p)) for p in (0.05, 0.5, 0.95)
        ]
        assert below == pytest.approx([0.05, 0.5, 0.95], abs=0.025)
    assert not draws.statistic("diverging").any()


def test_the_seed_alone_decides_the_draws(funnel, monkeypatch):
    first = draw(funnel, draws=20, tune=50, seed=3).parameters
    monkeypatch.setenv("BAYESCRAB_CORES", "1")
    assert np.array_equal(first, draw(funnel, draws=20, tune=50, seed=3).parameters)
    assert not np.array_equal(first, draw(funnel, draws=20, tune=50, seed=4).parameters)


@pytest.mark.parametrize(("bulk", "draws"), [(50, 1250), (4, 1000)])
def test_a_run_gives_up_early_on_its_bulk_ess_and_not_its_tail_ess(
    funnel, bulk, draws, monkeypatch
):
    monkeypatch.setattr(schedule, "_STRAIGHTEN_AT", ())

    def judge(so_far):
        done = so_far.parameters.shape[1] > 1000
        return {"converged": done, "min_ess_bulk": bulk, "min_ess_tail": 5, "min_bfmi": 1}

    settings = schedule.Settings(target_accept=0.8)
    with Progress(False) as progress:
        state = schedule.start(funnel, find_modes(funnel, 1, 0), settings, progress)
        assert schedule.sample(funnel, state, settings, judge, progress).count == draws


def test_a_wall_is_reported_as_divergences():
    density = density_of(
        [{"value": -1, "bounds": [-9, 9]}] * 2,
        lambda x: 0.5 * ((x + 0.5) ** 2).sum() + 1e6 * (x[0] > 0),
    )
    assert (
        draw(density, draws=100, tune=50, starts=1, target_accept=0.8).statistic("diverging").any()
    )


def test_importing_does_not_start_jax_before_its_settings_are_made():
    # JAX refuses this setting once it has started.
    code = "import bayescrab.api.fit, jax; jax.config.update('jax_num_cpu_devices', 2)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
