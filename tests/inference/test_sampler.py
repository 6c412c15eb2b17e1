"""The mode search and the sampler, on posteriors whose answers are known."""

import jax
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from bayescrab.graph.base import Graph
from bayescrab.graph.parameters import Parameters
from bayescrab.inference import schedule
from bayescrab.inference.bridge_sampling import log_mass
from bayescrab.inference.checkpoint import _pack, _unpack
from bayescrab.inference.convergence import convergence
from bayescrab.inference.crossing import Crossing, is_working, plan_crossings
from bayescrab.inference.density import Density
from bayescrab.inference.hints import Hints, Logistic
from bayescrab.inference.modes import Mode, find_modes
from bayescrab.inference.noncentring import Variance
from bayescrab.inference.optimise import Geometry, Peak
from bayescrab.inference.straightening import fit_straightening
from bayescrab.progress import Progress
from bayescrab.run.distant_mode import distant_mode, weigh
from bayescrab.run.rivals import with_masses
from bayescrab.spec.base import Section
from bayescrab.spec.parameter import Vector


class Toy(Section):
    x: Vector

    def latents(self):
        return {}


def density_of(parameters, cost, **hints):
    with pm.Model() as model:
        toy = Toy(x=parameters)
        graph = Graph(toy, model, Parameters(toy))
        graph.penalise("cost", cost(graph.parameters.take_estimated()))
    return Density(graph, hints=Hints(**hints))


def verdict(draws):
    names = list(map(str, range(draws.parameters.shape[2])))
    return convergence(
        draws.parameters, names, draws.statistic("energy"), int(draws.statistic("diverging").sum())
    )


def draw(density, modes=None, **given):
    settings = schedule.Settings(**given)
    modes = modes or find_modes(density, settings.starts, settings.seed)
    with Progress(False) as progress:
        state = schedule.start(density, modes, settings, progress)
        return schedule.sample(density, state, settings, verdict, progress).draws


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


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_steep_logistic_seen_at_one_size_leaves_its_width_to_the_prior(scale):
    natural = pt.exp if scale == "log" else pt.identity
    density = density_of(
        [
            {"value": 98, "bounds": [80, 120], "scale": scale},
            {"value": 1, "bounds": [1e-4, 1.5], "scale": "log"},
        ],
        # The logit at 97.5 mm is Normal(-1, 0.1), and the last term cancels the funnel's volume.
        lambda x: 0.5 * (((97.5 - natural(x[0])) / pt.exp(x[1]) + 1) / 0.1) ** 2 + x[1],
        logistics=[Logistic(0, 1, np.arange(82.5, 120, 5))],
    )
    draws = draw(density, draws=2000, starts=1)
    widths = draws.parameters[..., 1]
    exact = stats.uniform(np.log(1e-4), np.log(1.5e4))
    below = [np.mean(widths < exact.ppf(p)) for p in (0.05, 0.5, 0.95)]
    assert below == pytest.approx([0.05, 0.5, 0.95], abs=0.025)
    assert verdict(draws)["converged"]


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


def test_a_rival_mode_is_found_weighed_and_never_ignored():
    def cost(x):
        peaks = [
            -0.5 * ((x[0] - centre) / 0.1) ** 2 + height for centre, height in ((-1, 0), (1, -1))
        ]
        return 0.5 * x[1] ** 2 - pt.logaddexp(*peaks)

    density = density_of([{"value": 0.05, "bounds": [-50, 50]}] * 2, cost)
    modes = find_modes(density, 18, 0)
    assert [mode.parameters[0] for mode in modes] == pytest.approx([-1, 1], abs=1e-4)
    assert modes[1].objective - modes[0].objective == pytest.approx(1)
    assert modes[1].bulk.log_mass - modes[0].bulk.log_mass == pytest.approx(-1, abs=0.05)
    # Without a warm-up no jumps between the modes are planned.
    both, one = (draw(density, modes, tune=0, chains=n, draws=200) for n in (4, 1))
    assert verdict(both)["max_rhat"] > 1.2
    assert [schedule.ignored_rivals(density, modes, draws) for draws in (both, one)] == [0, 1]


MASSES = np.array([0.2, 0.65])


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
    return density, find_modes(density, None, 0)


@pytest.mark.parametrize("steps", [0, 8])
def test_modes_of_unequal_width_get_their_exact_masses(four_modes, steps, monkeypatch):
    monkeypatch.setattr("bayescrab.inference.crossing.STEPS", (steps,))
    (density, modes), settings = four_modes, schedule.Settings(draws=2000)
    with Progress(False) as progress:
        state = schedule.start(density, modes, settings, progress)
        state = schedule.sample(density, state, settings, verdict, progress)
    assert len(state.chains.crossings) == 2
    exact = [np.prod(np.where(mode.parameters[[0, 8]] > 2, MASSES, 1 - MASSES)) for mode in modes]
    found = with_masses(
        xr.Dataset(coords={"mode": range(4)}), schedule.nearest_modes(density, modes, state)
    )
    assert (found.mass_mcse < 0.035).all()
    assert (abs(found["mass"] - exact) < 3.5 * found.mass_mcse).all()


def test_a_rival_start_finds_a_mode_that_no_hop_reaches():
    def cost(x):
        near, far = (0.5 * (((x - centre) / 0.1) ** 2).sum() for centre in ([0, 0], [20, 3]))
        return -pt.logaddexp(-near, -far - 2)

    parameters = [{"value": 0.05, "bounds": [-30, 30]}] * 2
    assert len(find_modes(density_of(parameters, cost), None, 0)) == 1
    modes = find_modes(density_of(parameters, cost, rival_starts=[{0: 25.0}]), None, 0)
    assert np.array([mode.parameters for mode in modes]) == pytest.approx(
        np.array([[0, 0], [20, 3]]), abs=1e-3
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


def test_jumps_weigh_a_curves_separate_modes(comb):
    draws = draw(comb, draws=12_000, starts=18)
    first, second, _ = draws.parameters.reshape(-1, 3).T
    assert np.mean(first < 0) == pytest.approx(0.25, abs=0.04)
    assert first[first < 0].std() == pytest.approx(0.02, rel=0.05)
    assert second.std() == pytest.approx(1, rel=0.03)
    assert verdict(draws)["converged"]


def test_a_run_with_jumps_resumes_to_the_same_draws(comb):
    settings, saved = schedule.Settings(draws=750), []
    with Progress(False) as progress:
        state = schedule.start(comb, find_modes(comb, 18, 0), settings, progress)
        whole = schedule.sample(comb, state, settings, verdict, progress, saved.append)
        arrays = {}
        state = _unpack(_pack(saved[0], arrays), arrays)
        resumed = schedule.sample(comb, state, settings, verdict, progress)
    assert state.chains.jumps
    assert np.array_equal(whole.draws.parameters, resumed.draws.parameters)


WIDE = {"value": 0.1, "bounds": [-1e3, 1e3]}


def quantiles_of(draws, exact, levels=(0.05, 0.5, 0.95)):
    return [np.mean(draws < exact(p)) - p for p in levels]


def test_a_funnel_of_deviations_is_sampled_to_its_tip():
    density = density_of(
        [{"value": 0.0, "bounds": [-20, 20]}] + [WIDE] * 20,
        lambda x: (
            0.5 * (x[0] / 1.5) ** 2 + 0.5 * (x[1:] ** 2).sum() * pt.exp(-2 * x[0]) + 20 * x[0]
        ),
        variances=[Variance(0, 1, np.arange(1, 21))],
    )
    # The joint mode is at the tip, so the chains start from the prior's own scale.
    at = Geometry(density.space.transform(), np.zeros(21), np.eye(21))
    peak = Peak(at, 0.0, 0.0)
    draws = draw(density, [Mode(at.centre, 0.0, peak, peak, (0,))], draws=1000)
    assert verdict(draws)["converged"]
    errors = quantiles_of(draws.parameters[..., 0], stats.norm(0, 1.5).ppf)
    assert errors == pytest.approx([0, 0, 0], abs=0.03)


def test_the_sd_of_a_walk_that_is_seldom_seen_has_its_exact_posterior():
    seen, data, error = np.array([9, 19, 29]), np.array([0.05, -0.1, 0.02]), 0.1

    def cost(x):
        steps = 0.5 * ((x[1:] / x[0]) ** 2).sum() + 30 * pt.log(x[0])
        return steps + 0.5 * (((x[1:].cumsum()[seen] - data) / error) ** 2).sum()

    density = density_of(
        [{"value": 0.05, "bounds": [0, 1]}] + [WIDE] * 30,
        cost,
        variances=[Variance(0, 0, np.arange(1, 31))],
    )
    transform = density.space.transform()
    centre = density.space.unconstrain(np.r_[0.05, np.zeros(30)], transform)
    peak = Peak(Geometry(transform, centre, 0.03 * np.eye(31)), 0.0, 0.0)
    draws = draw(density, [Mode(centre, 0.0, peak, peak, (0,))])
    sds = np.linspace(0, 1, 2001)
    covariance = np.minimum.outer(seen, seen) + 1
    mass = [
        stats.multivariate_normal.pdf(data, cov=s**2 * covariance + error**2 * np.eye(3))
        for s in sds
    ]
    cdf = cumulative_trapezoid(mass, initial=0)
    errors = quantiles_of(draws.parameters[..., 0], lambda p: np.interp(p, cdf / cdf[-1], sds))
    assert verdict(draws)["converged"]
    assert draws.parameters.shape[1] <= 2000
    assert errors == pytest.approx([0, 0, 0], abs=0.035)


def test_standardised_deviations_keep_their_jacobian_among_the_other_changes():
    """Log recruits with a mean, an SD and autocorrelation, and sex ratios with their own SD.

    The autocorrelation sets their common scale. Of the other setters, none can serve.
    """
    recruits, ratios = np.arange(4, 8), np.arange(8, 12)
    hyperparameters = [{"value": 0.5, "bounds": [0, 3]}] * 4
    space = density_of(
        hyperparameters + [{"value": 0.1, "bounds": [-2, 2]}] * 8,
        lambda x: (x**2).sum(),
        ridges=[(0, recruits)],
        sex_pairs=(recruits, ratios),
        abundances=[*recruits, *ratios],
        scaled_together=[recruits, ratios],
        scale_setters=[0, 2, 5],
        variances=[Variance(1, 1, recruits, 2), Variance(3, 0, ratios, sum_to_zero=True)],
    ).space
    rng = np.random.default_rng(0)
    mean, steps = np.r_[[0.5] * 4, rng.normal(0, 0.3, 8)], rng.normal(0, 0.04, (12, 12))
    draws = mean + rng.normal(size=(50, 12)) @ steps
    transform = space.transform(draws, np.zeros((0, 0, 0)), normal=(mean, 3 * steps))
    assert all(x.prior_share.max() > 0.2 for x in transform.noncentring)
    assert transform.scaling.shape == (2, 2) and transform.scaling.all()
    positions = space.unconstrain(draws, transform)[None]
    straightening = fit_straightening(positions, 0 * positions, np.eye(12), [6, 1, 9])
    transform = transform._replace(straightening=straightening)
    constrain = jax.jit(
        lambda p: (space.constrain(p, transform), jax.jacfwd(space.constrain)(p, transform))
    )
    for x, position in zip(draws[:5], space.unconstrain(draws[:5], transform), strict=True):
        (back, log_jacobian), (jacobian, _) = constrain(position)
        assert np.asarray(back) == pytest.approx(x, abs=1e-9)
        assert log_jacobian == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-8)


def test_a_jump_is_annealed_for_longer_the_less_alike_its_modes_are():
    """Both modes have unit curvature at their peaks, but the far one has lighter tails."""
    peaks, rng = np.array([np.zeros(40), np.full(40, 4.0)]), np.random.default_rng(0)

    def steps(quartic):
        def density(z):
            far = z.mean(-1, keepdims=True) > 2
            y = z - 4 * far
            return -(y**2 / 2 + far * quartic * y**4).sum(-1), -y - 4 * far * quartic * y**3

        planned = plan_crossings(density, peaks, rng.standard_normal((1, 200, 40)), 0.4, 0)
        return [crossing.steps for crossing in planned]

    assert steps(0) == [0]
    assert steps(0.05)[0] > 0
    assert steps(100) == []


@pytest.mark.parametrize("thin", [1, 2, 4])
def test_a_crossing_works_only_if_chains_change_sides_when_it_is_tried(thin):
    crossing = Crossing(np.zeros(1), np.ones(1))

    def works(side):
        return is_working(crossing, side[None, thin - 1 :: thin, None], thin)

    iteration = np.arange(1000)
    assert works(iteration // 30 % 2)
    assert not works((iteration + 5) // 20 % 2)
    assert not works(0 * iteration)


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


@pytest.mark.parametrize("straighten_at", [(), (1000,)])
def test_a_crossing_learnt_from_one_long_stay_gives_it_its_exact_mass(straighten_at, monkeypatch):
    """No search knows of the lesser mode, which has a fifth of the mass and is narrower."""
    monkeypatch.setattr(schedule, "_STRAIGHTEN_AT", straighten_at)
    monkeypatch.setattr(schedule, "_LONG", 500)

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
    assert len(state.chains.crossings) == 1 and state.straightened == len(straighten_at)
    assert verdict(state.draws)["converged"]
    lesser = state.draws.parameters.mean(2) > 2.5
    assert lesser.mean() == pytest.approx(0.2, abs=0.05)
    assert state.draws.parameters[lesser].std() == pytest.approx(0.8, rel=0.05)


def test_a_run_resumes_to_the_same_draws_before_and_after_straightening(straightened):
    density, settings, saved = straightened
    first = next(number for number, state in enumerate(saved) if state.straightened)
    for earlier in saved[first - 1 : first + 1]:
        arrays = {}
        state = _unpack(_pack(earlier, arrays), arrays)
        with Progress(False) as progress:
            resumed = schedule.sample(density, state, settings, verdict, progress)
        assert np.array_equal(resumed.draws.parameters, saved[-1].draws.parameters)


def test_bridge_sampling_gives_the_exact_mass_of_each_distant_mode(four_modes):
    density, modes = four_modes
    settings = schedule.Settings(draws=500, target_accept=0.8)
    for mode in (modes[0], modes[-1]):
        with Progress(False) as progress:
            state = schedule.start(density, [mode], settings, progress)
            state = schedule.sample(density, state, settings, verdict, progress)
        found = log_mass(density, state.chains, state.draws.parameters)
        exact = np.log(np.where(mode.parameters[[0, 8]] > 2, MASSES, 1 - MASSES)).sum()
        flat_priors = -16 * np.log(198)
        assert found.error < 0.15
        assert found.value == pytest.approx(exact + flat_priors, abs=3.5 * found.error)


def test_a_distant_mode_with_another_ofl_gets_its_share_of_the_draws():
    def cost(x):
        near = np.log(0.997) - 0.5 * (x**2).sum()
        far = np.log(0.003 / 0.3**4) - 0.5 * (((x - 20) / 0.3) ** 2).sum()
        return -pt.logaddexp(near, far)

    starts = [dict.fromkeys(range(4), 20.0)]
    density = density_of([{"value": 0.1, "bounds": [-99, 99]}] * 4, cost, rival_starts=starts)
    modes, settings = find_modes(density, None, 0), schedule.Settings(draws=1000)
    masses = [mode.bulk.log_mass - modes[0].bulk.log_mass for mode in modes]
    described = xr.Dataset({"log_mass": ("mode", masses), "ofl": ("mode", [0.0, 20.0])})
    with Progress(False) as progress:
        state = schedule.start(density, modes, settings, progress)
        state = schedule.sample(density, state, settings, verdict, progress)
        nearest, ofl = schedule.nearest_modes(density, modes, state), state.draws.parameters[..., 0]
        assert distant_mode(described, nearest, 100 * ofl) is None
        assert distant_mode(described, nearest, ofl) == 1
        draws, found = weigh(density, modes, described, 1, state, settings, verdict, progress)
    assert found["mass"].values == pytest.approx([0.997, 0.003], abs=3e-4)
    assert 0 < found.mass_mcse[1] < 2e-4
    assert (draws.parameters[..., 0] > 10).sum() == pytest.approx(12, abs=1)
