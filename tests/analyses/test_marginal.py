"""Marginal modes of variances, against exact marginals and against the sampler."""

from pathlib import Path

import numpy as np
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy.optimize import minimize_scalar
from scipy.stats import norm, poisson

import bayescrab
from bayescrab.graph.base import Hyperparameters
from bayescrab.graph.build import build
from bayescrab.inference.modes.finding import find_modes
from bayescrab.inference.modes.laplace import hyperparameters, mode_near
from bayescrab.inference.modes.optimise import Gaussian
from bayescrab.inference.posterior import Posterior
from bayescrab.run.cautions import unsettled
from bayescrab.run.results import Results

from ..inference.toys import posterior_of

EXAMPLE = Path(__file__).parents[2] / "notebooks" / "gmacs-example"
HERE = {"workers": 1, "progress": False}
SIGMA = {"value": -0.5, "bounds": [-4, 2], "prior": {"dist": "Normal", "mu": -0.4, "sigma": 0.7}}


def random_effects(likelihood, count):
    """Find the mode of (log sigma, mean, effects), given the effects' log-likelihood."""

    def cost(x):
        z = (x[2:] - x[1]) / pt.exp(x[0])
        return (z**2 / 2 + x[0] - likelihood(x[2:])).sum()

    size = count + 2
    posterior = posterior_of([{"value": 0, "bounds": [-500, 500]}] * size, cost)
    posterior.graph.hyperparameters.append(Hyperparameters([0], list(range(2, size))))
    return mode_near(posterior, Gaussian(np.zeros(size), 0.2 * np.eye(size)))


def test_a_variance_whose_joint_mode_is_zero_has_its_reml_estimate_and_sd():
    y = np.random.default_rng(3).normal(2, np.hypot(0.8, 1), 40)
    found = random_effects(lambda x: -0.5 * (y - x) ** 2, len(y))
    total = y.var(ddof=1)
    assert 1 < total < 4  # below 4, the joint density rises all the way to a variance of 0
    sds = np.linalg.norm(found.optimum.steps, axis=0)
    exact_sd = total / (total - 1) / np.sqrt(2 * (len(y) - 1))
    assert found.optimum.mean[0] == pytest.approx(0.5 * np.log(total - 1), abs=0.05 * exact_sd)
    assert sds[0] == pytest.approx(exact_sd, rel=0.04)
    # An effect's variance: given sigma, and then from sigma's own through the shrinkage.
    kept, residuals = 1 - 1 / total, y - y.mean()
    assert found.optimum.mean[2:] == pytest.approx(y.mean() + kept * residuals, abs=0.02)
    slope = 2 * kept * (1 - kept) * residuals
    variance = kept + (1 - kept) / len(y) + (slope * exact_sd) ** 2
    assert sds[2:] == pytest.approx(np.sqrt(variance), rel=0.02)


def test_a_poisson_variance_agrees_with_quadrature():
    rng = np.random.default_rng(0)
    y = rng.poisson(np.exp(rng.normal(1.5, 0.5, 40)))
    found = random_effects(lambda x: y * x - pt.exp(x), len(y))
    effects, means = np.linspace(-3, 5, 401), np.linspace(0.5, 2.5, 101)
    likelihood = poisson.pmf(y[:, None], np.exp(effects))

    def cost(log_sd):
        prior = norm.pdf(effects[:, None], means, np.exp(log_sd))
        return -np.logaddexp.reduce(np.log(likelihood @ prior).sum(0))

    exact = minimize_scalar(cost, bounds=(-2, 1)).x
    assert found.optimum.mean[0] == pytest.approx(exact, abs=0.015)


def test_only_a_free_variance_of_deviations_is_integrated_for():
    def listed(changes):
        posterior = Posterior(build(bayescrab.load(EXAMPLE, changes)))
        return [posterior.names[i] for i in hyperparameters(posterior)]

    others = {
        "recruitment.autocorrelation": {"value": 0.1, "bounds": [-1, 1]},
        "indices.Survey_male.extra_cv": {"value": 0.1, "bounds": [0.01, 2]},
    }
    assert listed(others) == []
    both = others | {"recruitment.log_sigma": SIGMA}
    assert set(listed(both)) == set(both)


@pytest.fixture(scope="module")
def estimated():
    return bayescrab.load(EXAMPLE, {"recruitment.log_sigma": SIGMA})


def test_a_profile_over_a_variance_is_least_at_its_marginal_mode(estimated):
    result = bayescrab.profile(estimated, parameter="recruitment.log_sigma", method="mode", **HERE)
    base = result["base"]["objective"]
    assert result["integrated"] and result["diagnostics"]["converged"]
    rises = [point["objective"]["total"] - base["total"] for point in result["points"]]
    # One SD to either side. The joint objective is far from level there.
    assert rises[2:5] == pytest.approx([0.5, 0, 0.5], abs=0.1)
    below, above = (result["points"][n]["objective"]["integral"] for n in (2, 4))
    assert below - above > 1


@pytest.mark.slow
def test_a_sampled_profile_of_such_a_model_agrees_with_that_at_the_mode(estimated):
    held = {"parameter": "recruitment.deviations[2020]", "values": [1.0], **HERE}
    (at_mode,) = bayescrab.profile(estimated, method="mode", **held)["points"]
    (sampled,) = bayescrab.profile(estimated, chains=1, draws=400, tune=100, **held)["points"]
    assert sampled["status"] == pytest.approx(at_mode["status"], rel=0.05)


@pytest.mark.slow
def test_the_marginal_mode_and_its_sds_agree_with_the_sampler(estimated):
    graph = build(estimated)
    best = Results(graph).modes(find_modes(Posterior(graph), 3, 0)).isel(mode=0)
    posterior = bayescrab.fit(estimated, progress=False)["posterior"]
    own = best.sel(parameter="recruitment.log_sigma")
    for draws, value, sd in (
        (posterior["recruitment.log_sigma"], own.estimates, own.estimates_sd),
        (posterior["ofl"], best.ofl, best.ofl_sd),
    ):
        assert float(value) == pytest.approx(float(draws.median()), abs=0.35 * float(sd))
        assert float(sd) == pytest.approx(float(draws.std()), rel=0.15)


def test_a_mode_whose_search_stopped_short_says_so():
    assert list(unsettled(xr.Dataset({"shortfall": 0.004}))) == []
    for decrement in (2.5, np.nan):
        (warning,) = unsettled(xr.Dataset({"shortfall": decrement}))
        assert f"about {decrement} of the objective" in warning
