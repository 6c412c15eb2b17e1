"""Finding several modes, jumping between them and weighing them."""

import numpy as np
import pytensor.tensor as pt
import pytest
import xarray as xr

from bayescrab.inference.checkpoint import Checkpoint
from bayescrab.inference.fit import Fit
from bayescrab.inference.mcmc.bridge_sampling import log_mass
from bayescrab.inference.mcmc.chains import Chains, run
from bayescrab.inference.mcmc.contenders import ignored_rivals, nearest_modes
from bayescrab.inference.mcmc.density import Approximation
from bayescrab.inference.mcmc.jump_planning import between_peaks, is_working
from bayescrab.inference.mcmc.mode_jumps import ModeJump
from bayescrab.inference.modes.finding import find_modes, found_once
from bayescrab.inference.settings import Settings
from bayescrab.progress import Progress
from bayescrab.run.rivals import with_masses

from .toys import density_of, draw, finished, posterior_of, started, verdict

MASSES = np.array([0.2, 0.65])


def nearest(modes, state):
    return nearest_modes(state.draws.parameters, np.array([mode.parameters for mode in modes]))


def test_a_rival_mode_is_found_weighed_and_never_ignored():
    def cost(x):
        peaks = [
            -0.5 * ((x[0] - centre) / 0.1) ** 2 + height for centre, height in ((-1, 0), (1, -1))
        ]
        return 0.5 * x[1] ** 2 - pt.logaddexp(*peaks)

    density = density_of([{"value": 0.05, "bounds": [-50, 50]}] * 2, cost)
    modes = find_modes(density.posterior, 18, 0)
    assert [mode.parameters[0] for mode in modes] == pytest.approx([-1, 1], abs=1e-4)
    assert modes[1].objective - modes[0].objective == pytest.approx(1)
    assert modes[1].log_mass - modes[0].log_mass == pytest.approx(-1, abs=0.05)
    # Without a warm-up no jumps between the modes are planned.
    both, one = (draw(density, modes, tune=0, chains=n, draws=200) for n in (4, 1))
    assert verdict(both)["max_rhat"] > 1.2
    assert ignored_rivals(modes, modes, both.parameters) == 0
    assert ignored_rivals(modes, modes[:1], one.parameters) == 1


def test_a_rival_start_finds_a_mode_that_no_hop_reaches():
    def cost(x):
        near, far = (0.5 * (((x - centre) / 0.1) ** 2).sum() for centre in ([0, 0], [20, 3]))
        return -pt.logaddexp(-near, -far - 2)

    parameters = [{"value": 0.05, "bounds": [-30, 30]}] * 2
    assert len(find_modes(posterior_of(parameters, cost), None, 0)) == 1
    modes = find_modes(posterior_of(parameters, cost, rival_starts=[{0: 25.0}]), None, 0)
    assert np.array([mode.parameters for mode in modes]) == pytest.approx(
        np.array([[0, 0], [20, 3]]), abs=1e-3
    )


def wells(x, better):
    """Independent pairs of narrow wells at -1 and 1, of which `better` is the deeper by 1."""
    deep, shallow = (-0.5 * ((x - side * better) / 0.2) ** 2 for side in (1, -1))
    return -pt.logaddexp(deep, shallow - 1).sum()


def test_swaps_join_the_better_parts_of_many_modes():
    better = np.resize([1.0, -1, -1], 24)
    density = density_of([{"value": 0.05, "bounds": [-9, 9]}] * 24, lambda x: wells(x, better))
    modes = find_modes(density.posterior, 12, 0)
    deep = np.array([np.sign(mode.parameters) == better for mode in modes])
    searched = deep[[bool(mode.starts) for mode in modes]]
    assert (deep[0] >= searched.any(0)).all()
    assert deep[0].sum() > searched.sum(1).max()
    assert 1 in (deep != deep[0]).sum(1)  # a neighbour
    above = [mode.objective - modes[0].objective for mode in modes]
    assert above == pytest.approx(deep[0].sum() - deep.sum(1), abs=1e-3)


@pytest.fixture(scope="module")
def five_in_a_row():
    """Modes of falling height, of which all but the last are close together."""
    centres = np.array([0, 1, 2, 3, 20])

    def cost(x):
        heights = -0.5 * ((x[0] - centres) / 0.1) ** 2 - 0.5 * np.arange(5)
        return 0.5 * x[1] ** 2 - pt.logsumexp(heights)

    starts = [{0: float(centre)} for centre in centres]
    density = density_of([{"value": 0.05, "bounds": [-50, 50]}] * 2, cost, rival_starts=starts)
    modes = find_modes(density.posterior, None, 0)
    assert [mode.parameters[0] for mode in modes] == pytest.approx(centres, abs=1e-3)
    return density, modes


@pytest.mark.parametrize(("chains", "places"), [(2, [0, 20]), (3, [0, 3, 20])])
def test_too_few_chains_start_at_modes_that_are_far_apart(five_in_a_row, chains, places):
    density, modes = five_in_a_row
    draws = draw(density, modes, tune=0, chains=chains, draws=20)
    assert np.median(draws.parameters[..., 0], 1) == pytest.approx(places, abs=0.3)


def test_a_draws_mode_is_judged_in_each_parameters_own_sds():
    rng = np.random.default_rng(0)
    there = rng.random((2, 500)) < 0.1
    parameters = np.dstack([0.02 * there, 500 + 1000 * rng.standard_normal(there.shape)])
    assert np.array_equal(nearest_modes(parameters, np.array([[0, 0], [0.02, 100]])), there)


def test_a_mode_found_after_the_chains_began_is_not_taken_to_have_had_one(five_in_a_row):
    density, (best, *_, far) = five_in_a_row
    draws = draw(density, [best], tune=0, chains=2, draws=20).parameters
    assert ignored_rivals([best, far], [best], draws) == 1
    assert ignored_rivals([best, far], [best, far], draws) == 0


@pytest.fixture(scope="module")
def four_modes():
    """Two independent pairs of modes, each far apart. One of each pair is skewed and curved."""

    def cost(x):
        total = 0
        for y, mass in zip((x[:8], x[8:]), MASSES, strict=True):
            plain = -0.5 * ((y + 3) ** 2).sum() - 8 * np.log(np.sqrt(2 * np.pi))
            along = (y[0] - 6) / 0.4  # has a Gumbel distribution
            across = (y[1:] - 1 - 0.15 * along**2) / 0.5
            curved = -along - pt.exp(-along) - np.log(0.4) - 0.5 * (across**2).sum()
            curved -= 7 * np.log(0.5 * np.sqrt(2 * np.pi))
            total -= pt.logaddexp(np.log(1 - mass) + plain, np.log(mass) + curved)
        return total

    far = [6.0] + [1.0] * 7
    starts = [dict(enumerate(far)), dict(enumerate(far, 8)), dict(enumerate(far + far))]
    density = density_of([{"value": -3, "bounds": [-99, 99]}] * 16, cost, rival_starts=starts)
    return density, find_modes(density.posterior, None, 0)


@pytest.mark.slow
@pytest.mark.parametrize("steps", [0, 8])
def test_modes_of_unequal_width_get_their_exact_masses(four_modes, steps, monkeypatch):
    planning = "bayescrab.inference.mcmc.jump_planning"
    monkeypatch.setattr(f"{planning}.STEPS", (steps,))
    monkeypatch.setattr(f"{planning}._HOPELESS", -1)  # keep even a poor one
    (density, modes), settings = four_modes, Settings(draws=2000)
    state = finished(density, started(density, settings, modes), settings)
    assert len(state.chains.jumps) == 2
    exact = [np.prod(np.where(mode.parameters[[0, 8]] > 2, MASSES, 1 - MASSES)) for mode in modes]
    found = with_masses(xr.Dataset(coords={"mode": range(4)}), nearest(modes, state))
    assert (found.mass_mcse < 0.035).all()
    assert (abs(found["mass"] - exact) < 3.5 * found.mass_mcse).all()


def test_a_jump_is_annealed_for_longer_the_less_alike_its_modes_are():
    """Both modes have unit curvature at their peaks, but the far one has lighter tails."""
    peaks, rng = np.array([np.zeros(40), np.full(40, 4.0)]), np.random.default_rng(0)

    def steps(quartic):
        def density(z):
            far = z.mean(-1, keepdims=True) > 2
            y = z - 4 * far
            return -(y**2 / 2 + far * quartic * y**4).sum(-1), -y - 4 * far * quartic * y**3

        planned = between_peaks(density, peaks, rng.standard_normal((1, 200, 40)), 0.4, 0)
        return [jump.steps for jump in planned]

    assert steps(0) == [0]
    assert steps(0.05)[0] > 0
    assert steps(100) == []


def test_a_jump_works_only_if_it_makes_a_fair_part_of_the_changes_of_side():
    def works(side, taken):
        jump = ModeJump(np.zeros(1), np.ones(1), rounds=500, taken=taken)
        return is_working(jump, side[None, :, None])

    side = np.arange(1000) // 20 % 2  # changes 49 times
    assert works(side, 10)
    assert not works(side, 3)
    assert not works(0 * side, 0)


@pytest.mark.parametrize(
    "share", [0.3, *(pytest.param(x, marks=pytest.mark.slow) for x in (0.02, 0.9))]
)
def test_the_share_that_a_jump_assumes_leaves_the_masses_exact(share):
    def cost(x):
        near, far = (-0.5 * ((x - centre) ** 2).sum() for centre in (0, 30))
        return -pt.logaddexp(np.log(0.85) + near, np.log(0.15) + far)

    density = density_of([{"value": 0, "bounds": [-999, 999]}] * 2, cost)
    transform = density.space.fit(np.array([[-1.0, -1], [1, 1]]), np.zeros((0, 0, 0)))
    jump = ModeJump(np.zeros(2), np.full(2, 30.0), share=share)
    geometry = Approximation(transform, np.zeros(2), np.eye(2))
    chains = Chains(geometry, np.zeros((2, 2)), 0.9, 0, jumps=(jump,))
    chains, draws = run(density, chains, 6000, lambda chain: None)
    beyond = draws.parameters[..., 0] > 15
    assert beyond.mean() == pytest.approx(0.15, abs=0.04)
    assert chains.jumps[0].taken == np.diff(beyond, prepend=False).sum()


def test_bridge_sampling_gives_the_exact_mass_of_each_distant_mode(four_modes):
    density, modes = four_modes
    settings = Settings(draws=500, target_accept=0.8)
    for mode in (modes[0], modes[-1]):
        state = finished(density, started(density, settings, [mode]), settings)
        found = log_mass(density, state.chains, state.draws.parameters)
        exact = np.log(np.where(mode.parameters[[0, 8]] > 2, MASSES, 1 - MASSES)).sum()
        flat_priors = -16 * np.log(198)
        assert found.error < 0.15
        assert found.value == pytest.approx(exact + flat_priors, abs=3.5 * found.error)


@pytest.mark.slow
def test_a_distant_mode_with_another_ofl_gets_its_own_run_and_verdict():
    def cost(x):
        near = np.log(0.997) - 0.5 * (x**2).sum()
        far = np.log(0.003 / 0.3**4) - 0.5 * (((x - 20) / 0.3) ** 2).sum()
        return -pt.logaddexp(near, far)

    starts = [dict.fromkeys(range(4), 20.0)]
    posterior = posterior_of([{"value": 0.1, "bounds": [-99, 99]}] * 4, cost, rival_starts=starts)

    def fit(ofl):
        return Fit(posterior, ofl, Settings(draws=1000), Progress(False), Checkpoint())

    own = fit(lambda x: x[..., 0])
    main = own.run(own.modes())
    found = own.distant_mode(main)
    assert (main.draws.parameters < 10).all() and (found.run.draws.parameters > 10).all()
    assert found.number == 1 and found.run.verdict["converged"]
    assert found.weight == pytest.approx(0.003, abs=3e-4) and 0 < found.error < 2e-4
    assert fit(lambda x: x[..., 0] - x[..., 1]).distant_mode(main) is None  # the same OFL there


def test_the_search_is_repeated_until_the_best_of_many_modes_has_been_found_again():
    better = np.resize([1.0, -1, -1], 10)
    posterior = posterior_of([{"value": 0.05, "bounds": [-9, 9]}] * 10, lambda x: wells(x, better))
    for seed in range(3):
        modes = find_modes(posterior, None, seed)
        assert np.sign(modes[0].parameters).tolist() == better.tolist() and not found_once(modes)
    assert found_once(find_modes(posterior, 5, 0))
    assert not found_once(find_modes(posterior, 1, 0))  # one search knows of no rival
