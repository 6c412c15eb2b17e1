"""Jumps of the slowest parameters."""

from dataclasses import replace

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

from bayescrab.inference import schedule
from bayescrab.inference.jumps import Point, plan_jumps, take_jumps
from bayescrab.inference.modes import find_modes
from bayescrab.inference.optimise import Geometry
from bayescrab.progress import Progress

from .toys import WIDE, density_of, draw, quantiles_of, through_checkpoint, verdict


@pytest.fixture(scope="module")
def comb():
    def cost(x):
        # A quarter of the mass is in a narrow mode, 30 SDs from the other.
        narrow = np.log(0.25 / 0.02) - 0.5 * ((x[0] + 1) / 0.02) ** 2
        wide = np.log(0.75 / 0.06) - 0.5 * ((x[0] - 1) / 0.06) ** 2
        return 0.5 * (x[1:] ** 2).sum() - pt.logaddexp(narrow, wide)

    parameters = [{"value": 0.01, "bounds": [-9, 9]}] * 3
    return density_of(parameters, cost, curves=[[0, 1]], rival_starts=[{0: -1.0}])


def test_jumps_weigh_a_curves_separate_modes(comb):
    draws = draw(comb, draws=2500, starts=18)
    first, second, _ = draws.parameters.reshape(-1, 3).T
    assert np.mean(first < 0) == pytest.approx(0.25, abs=0.04)
    assert first[first < 0].std() == pytest.approx(0.02, rel=0.05)
    assert second.std() == pytest.approx(1, rel=0.03)
    assert verdict(draws)["converged"]


def test_a_run_with_jumps_resumes_to_the_same_draws(comb, tmp_path):
    settings, saved = schedule.Settings(draws=750), []
    with Progress(False) as progress:
        state = schedule.start(comb, find_modes(comb, 18, 0), settings, progress)
        whole = schedule.sample(comb, state, settings, verdict, progress, saved.append)
        state = through_checkpoint(saved[0], tmp_path)
        resumed = schedule.sample(comb, state, settings, verdict, progress)
    assert state.chains.jumps
    assert np.array_equal(whole.draws.parameters, resumed.draws.parameters)


@pytest.fixture(scope="module")
def ridge():
    """A Gumbel leader, which 30 others follow along a thin curve, and exact draws."""

    def cost(x):
        across = (x[1:] - pt.sqrt(1 + x[0] ** 2)) / 0.2
        return x[0] + pt.exp(-x[0]) + 0.5 * (across**2).sum()

    density, rng = density_of([WIDE] * 31, cost), np.random.default_rng(0)
    leader = rng.gumbel(size=(4, 500, 1))
    draws = np.dstack([leader, np.hypot(1, leader) + rng.normal(0, 0.2, (4, 500, 30))])
    flat = draws.reshape(-1, 31)
    transform = density.space.transform(flat, np.zeros((0, 0, 0)))
    scale = np.diag([1.3] + [0.2] * 30)
    return density, Geometry(transform, flat.mean(0), scale), draws


def as_if_slow(draws):
    return np.take_along_axis(draws, draws[..., :1].argsort(1), 1)


def test_only_a_slow_parameter_gets_a_jump_and_its_followers_need_none(ridge):
    density, at, draws = ridge
    assert plan_jumps(density, at, draws) == ()
    jumps = plan_jumps(density, at, as_if_slow(draws))
    assert [jump.leaders.tolist() for jump in jumps] == [[0]]


@pytest.mark.parametrize("shift", [0, 0.7])
def test_jumps_alone_give_a_leader_its_exact_marginal_though_the_proposal_is_off(ridge, shift):
    density, at, draws = ridge
    (jump,) = plan_jumps(density, at, as_if_slow(draws))
    jump, rng, reached = replace(jump, seen=jump.seen + shift), np.random.default_rng(1), []
    for position in draws[0, :100]:
        point = Point(position, *density(position, at.transform))
        for _ in range(30):
            point = take_jumps(density, at.transform, (jump,), point, rng)
            reached.append(point.position)
    leader, *others = np.transpose(reached)
    assert np.mean(np.diff(leader) != 0) > 0.5
    assert quantiles_of(leader, stats.gumbel_r.ppf) == pytest.approx([0, 0, 0], abs=0.04)
    assert np.std(others - np.hypot(1, leader)) == pytest.approx(0.2, rel=0.05)
