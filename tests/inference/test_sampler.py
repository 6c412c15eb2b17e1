"""NUTS and the length of a run."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

from bayescrab.inference.mcmc import sampling
from bayescrab.inference.mcmc.chains import Draws
from bayescrab.inference.mcmc.kernel import STATISTICS
from bayescrab.inference.settings import Settings
from bayescrab.progress import Progress
from bayescrab.reporting.review_text import verdict_line

from .toys import density_of, draw, finished, started, verdict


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


@pytest.mark.parametrize(("bulk", "lengths"), [(50, [1000, 2000, 4000]), (4, [1000])])
def test_a_run_that_falls_short_is_doubled_with_the_same_kernel_and_keeps_its_draws(
    funnel, bulk, lengths
):
    """It gives up early on its bulk ESS, and not on its tail ESS."""
    looks, saved, settings = [], [], Settings(target_accept=0.8, chains=2)

    def judge(so_far):
        looks.append(so_far.parameters)
        return verdict(so_far) | {
            "converged": len(looks) == 3, "min_ess_bulk": bulk, "min_ess_tail": 5, "divergences": 0,
        }  # fmt: skip

    first = replace(started(funnel, settings), length=1000)
    last = finished(funnel, first, settings, judge, saved)
    assert sorted({state.length for state in saved}) == lengths and len(looks) == len(lengths)
    assert last.iterations == lengths[-1]
    assert np.array_equal(
        last.draws.parameters[:, : 1000 // last.thin], looks[0][:, last.thin - 1 :: last.thin]
    )
    for key in ("metric", "step_size", "steps", "jumps"):
        assert getattr(last.chains, key) is getattr(first.chains, key)


def test_a_rare_state_keeps_its_share_of_the_draws(funnel, monkeypatch):
    """Exact two-state chains, begun in equilibrium, spend 2% of their time in stays of 100.

    A run that stopped at the first of many looks to pass would give that state under 1%.
    """

    def two_states(density, chains, count, advance):
        there, visits = chains.positions[:, 0] > 2, []
        for chance in rng.random((count, 4)):
            visits.append(there := there ^ (chance < np.where(there, 0.01, 0.01 / 49)))
        x = 5.0 * np.transpose(visits)[..., None] + rng.uniform(-1, 1, (4, count, 1))
        statistics = np.zeros((4, count, len(STATISTICS)))
        statistics[..., STATISTICS.index("energy")] = rng.random((4, count))
        statistics[..., STATISTICS.index("n_steps")] = 1
        return replace(chains, positions=x[:, -1]), Draws(x, statistics)

    monkeypatch.setattr(sampling, "run", two_states)
    rng, settings, shares = np.random.default_rng(0), Settings(tune=0), []
    state = replace(started(funnel, settings), length=4000)
    for _ in range(150):
        chains = replace(state.chains, positions=5.0 * (rng.random((4, 1)) < 0.02))
        draws = finished(funnel, replace(state, chains=chains), settings).draws
        shares.append(np.mean(draws.parameters > 2))
    assert np.mean(shares) == pytest.approx(0.02, abs=0.005)


@pytest.fixture(scope="module")
def wall():
    return density_of(
        [{"value": -1, "bounds": [-9, 9]}] * 2,
        lambda x: 0.5 * ((x + 0.5) ** 2).sum() + 1e6 * (x[0] > 0),
    )


@pytest.mark.slow
def test_a_wall_is_reported_as_divergences(wall):
    assert draw(wall, draws=100, tune=50, starts=1, target_accept=0.8).divergences


def test_each_restart_is_reported_with_its_divergences(wall):
    settings = Settings(draws=100, tune=50, starts=1, chains=2)
    state, found = sampling.sample(
        wall, started(wall, settings), settings, verdict, Progress(False)
    )
    first, second = found["restarts"]
    assert (first["target_accept"], second["target_accept"]) == (0.8, 0.95)
    assert first["divergences"] and not found["converged"]
    assert state.discarded == 200
    assert f"after {first['divergences']} divergences" in verdict_line(found)


def test_importing_does_not_start_jax_before_its_settings_are_made():
    # JAX refuses this setting once it has started.
    code = "import bayescrab.api.fit, jax; jax.config.update('jax_num_cpu_devices', 2)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
