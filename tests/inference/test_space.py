"""The changes of variables keep the posterior, and let NUTS reach all of it."""

from functools import partial

import jax
import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from bayescrab.inference.compile.executables import jit
from bayescrab.inference.hints import Logistic, Variance
from bayescrab.inference.modes.optimise import Gaussian

from .toys import WIDE, density_of, draw, mode_at, quantiles_of, verdict


@pytest.mark.slow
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
        logistics=[Logistic(0, 1, np.arange(82.5, 120, 5), scale == "log")],
    )
    draws = draw(density, draws=6000, tune=1000, starts=1)  # fewer converge on only some seeds
    widths = draws.parameters[..., 1]
    exact = stats.uniform(np.log(1e-4), np.log(1.5e4))
    below = [np.mean(widths < exact.ppf(p)) for p in (0.05, 0.5, 0.95)]
    assert below == pytest.approx([0.05, 0.5, 0.95], abs=0.025)
    assert verdict(draws)["converged"]


@pytest.mark.slow
def test_numbers_whose_total_the_data_do_not_see_have_their_exact_upper_tail():
    """Their logs are tied to each other, about a level that only a prior holds."""
    density = density_of(
        [WIDE] * 12,
        lambda x: 0.5 * (x.mean() / 1.5) ** 2 + 0.5 * ((pt.diff(x) / 0.2) ** 2).sum(),
        abundances=list(range(12)),
        scaled_together=[np.arange(12)],
    )
    draws = draw(density, draws=1000, starts=1)
    level = draws.parameters.mean(2)
    errors = quantiles_of(level, stats.norm(0, 1.5).ppf, (0.5, 0.95, 0.99))
    assert errors == pytest.approx([0, 0, 0], abs=0.025)
    assert verdict(draws)["min_ess_tail"] > 1500
    assert draws.statistic("n_steps").mean() < 12


@pytest.mark.slow
def test_a_funnel_of_deviations_is_sampled_to_its_tip():
    density = density_of(
        [{"value": 0.0, "bounds": [-20, 20]}] + [WIDE] * 20,
        lambda x: (
            0.5 * (x[0] / 1.5) ** 2 + 0.5 * (x[1:] ** 2).sum() * pt.exp(-2 * x[0]) + 20 * x[0]
        ),
        variances=[Variance(0, 1, np.arange(1, 21))],
    )
    # The joint mode is at the tip, so the chains start from the prior's own scale.
    draws = draw(density, [mode_at(np.zeros(21), 1.0)], draws=1000)
    assert verdict(draws)["converged"]
    errors = quantiles_of(draws.parameters[..., 0], stats.norm(0, 1.5).ppf)
    assert errors == pytest.approx([0, 0, 0], abs=0.03)


@pytest.mark.slow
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
    draws = draw(density, [mode_at(np.r_[0.05, np.zeros(30)], 0.03)])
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
    transform = space.fit(draws, np.zeros((0, 0, 0)), Gaussian(mean, 3 * steps))
    assert all(x.prior_share.max() > 0.2 for x in transform.noncentring)
    assert transform.scaling.shape == (2, 2) and transform.scaling.all()
    constrain = jit(
        lambda p: (space.forward(p, transform), jax.jacfwd(space.forward)(p, transform))
    )
    for x, position in zip(draws[:5], space.backward(draws[:5], transform), strict=True):
        (back, log_jacobian), (jacobian, _) = constrain(position)
        assert np.asarray(back) == pytest.approx(x, abs=1e-9)
        assert log_jacobian == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-8)


@pytest.mark.slow
def test_a_knife_edge_that_is_free_between_two_sizes_has_its_exact_posterior():
    def cost(l50, width, exp):
        # Nearly all crab of 102.5 mm are kept, and nearly none of 97.5 mm.
        low, high = (1 / (1 + exp((l50 - size) / width)) for size in (97.5, 102.5))
        return 0.5 * ((low - 0.05) / 0.04) ** 2 + 0.5 * ((high - 1) / 0.01) ** 2

    density = density_of(
        [{"value": 99, "bounds": [96, 104]}, {"value": 0.5, "bounds": [0.02, 9], "scale": "log"}],
        lambda x: cost(x[0], pt.exp(x[1]), pt.exp),
        logistics=[Logistic(0, 1, np.arange(82.5, 120, 5))],
    )
    draws = draw(density, draws=2000, starts=1)
    grids = np.linspace(96, 104, 4001), np.linspace(np.log(0.02), np.log(9), 601)
    mass = np.exp(-cost(grids[0][:, None], np.exp(grids[1]), np.exp))
    for column, grid in enumerate(grids):
        cdf = cumulative_trapezoid(mass.sum(1 - column), initial=0)
        exact = partial(np.interp, xp=cdf / cdf[-1], fp=grid)
        errors = quantiles_of(draws.parameters[..., column], exact)
        assert errors == pytest.approx([0, 0, 0], abs=0.03)
    assert verdict(draws)["converged"]
    assert draws.statistic("n_steps").max() < 1000


@pytest.mark.parametrize("l50", [96.9, 98.1])
def test_knife_edges_and_the_tails_beyond_bounds_invert_and_keep_their_jacobian(l50):
    space = density_of(
        [
            {"value": 98, "bounds": [80, 120], "scale": "log"},
            {"value": 1, "bounds": [0.01, 2], "scale": "log"},
            {"value": 0.5, "bounds": [0, 1]},
        ],
        lambda x: (x**2).sum(),
        abundances=[0],
        logistics=[Logistic(0, 1, np.arange(82.5, 120, 5), True)],
    ).space
    rng = np.random.default_rng(0)
    draws = rng.normal([np.log(l50), -1, 0.5], [0.003, 0.4, 0.15], (50, 3))
    transform = space.fit(draws, np.zeros((0, 0, 0)))
    _, gap, per_mm = transform.edges
    assert gap / per_mm == pytest.approx(5 * np.sign(l50 - 97.5), rel=0.01)
    constrain = jit(
        lambda p: (space.forward(p, transform), jax.jacfwd(space.forward)(p, transform))
    )
    for position in rng.uniform([-4, -4, -0.5], [4, 8, 1.5], (30, 3)):
        (x, log_jacobian), (jacobian, _) = constrain(position)
        assert space.backward(np.array(x), transform) == pytest.approx(position, abs=1e-6)
        assert log_jacobian == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-7)
