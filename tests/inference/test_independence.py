"""Independence steps of the slowest parameters."""

from dataclasses import replace

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

from bayescrab.inference.mcmc.density import Approximation
from bayescrab.inference.mcmc.independence import Point, plan_steps, take_steps
from bayescrab.inference.settings import Settings

from .toys import (
    WIDE,
    density_of,
    draw,
    finished,
    quantiles_of,
    started,
    through_checkpoint,
    verdict,
)


@pytest.fixture(scope="module")
def comb():
    def cost(x):
        # A quarter of the mass is in a narrow mode, 30 SDs from the other.
        narrow = np.log(0.25 / 0.02) - 0.5 * ((x[0] + 1) / 0.02) ** 2
        wide = np.log(0.75 / 0.06) - 0.5 * ((x[0] - 1) / 0.06) ** 2
        return 0.5 * (x[1:] ** 2).sum() - pt.logaddexp(narrow, wide)

    parameters = [{"value": 0.01, "bounds": [-9, 9]}] * 3
    return density_of(parameters, cost, curves=[[0, 1]], rival_starts=[{0: -1.0}])


@pytest.mark.slow
def test_steps_weigh_a_curves_separate_modes(comb):
    draws = draw(comb, draws=2500, starts=18)
    first, second, _ = draws.parameters.reshape(-1, 3).T
    assert np.mean(first < 0) == pytest.approx(0.25, abs=0.04)
    assert first[first < 0].std() == pytest.approx(0.02, rel=0.05)
    assert second.std() == pytest.approx(1, rel=0.03)
    assert verdict(draws)["converged"]


@pytest.mark.slow
def test_a_run_with_steps_resumes_to_the_same_draws(comb, tmp_path):
    settings, saved = Settings(draws=750, starts=18), []
    whole = finished(comb, started(comb, settings), settings, saved=saved)
    state = through_checkpoint(saved[0], tmp_path)
    resumed = finished(comb, state, settings)
    assert state.chains.steps
    assert np.array_equal(whole.draws.parameters, resumed.draws.parameters)


@pytest.fixture(scope="module")
def ridge():
    """A Gumbel slow, which 30 others follow along a thin curve, and exact draws."""

    def cost(x):
        across = (x[1:] - pt.sqrt(1 + x[0] ** 2)) / 0.2
        return x[0] + pt.exp(-x[0]) + 0.5 * (across**2).sum()

    density, rng = density_of([WIDE] * 31, cost), np.random.default_rng(0)
    slow = rng.gumbel(size=(4, 500, 1))
    draws = np.dstack([slow, np.hypot(1, slow) + rng.normal(0, 0.2, (4, 500, 30))])
    flat = draws.reshape(-1, 31)
    transform = density.space.fit(flat, np.zeros((0, 0, 0)))
    scale = np.diag([1.3] + [0.2] * 30)
    return density, Approximation(transform, flat.mean(0), scale), draws


def as_if_slow(draws):
    return np.take_along_axis(draws, draws[..., :1].argsort(1), 1)


def test_only_a_slow_parameter_gets_a_step_and_its_followers_need_none(ridge):
    density, at, draws = ridge
    assert plan_steps(density, at, draws) == ()
    steps = plan_steps(density, at, as_if_slow(draws))
    assert [step.slow.tolist() for step in steps] == [[0]]


@pytest.mark.parametrize("shift", [0, 0.7])
def test_steps_alone_give_a_slow_its_exact_marginal_though_the_proposal_is_off(ridge, shift):
    density, at, draws = ridge
    (step,) = plan_steps(density, at, as_if_slow(draws))
    step, rng, reached = replace(step, seen=step.seen + shift), np.random.default_rng(1), []
    for position in draws[0, :100]:
        point = Point(position, *density(position, at.transform))
        for _ in range(30):
            point = take_steps(density, at.transform, (step,), point, rng)
            reached.append(point.position)
    slow, *others = np.transpose(reached)
    assert np.mean(np.diff(slow) != 0) > 0.5
    assert quantiles_of(slow, stats.gumbel_r.ppf) == pytest.approx([0, 0, 0], abs=0.04)
    assert np.std(others - np.hypot(1, slow)) == pytest.approx(0.2, rel=0.05)
