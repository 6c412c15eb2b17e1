import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayescrab
from bayescrab.graph.priors import log_prior
from bayescrab.inference.compile.constants import uncompiled
from bayescrab.review.inspection import Inspection
from bayescrab.review.prior import describe_prior, draw_prior, prior_grid
from bayescrab.spec.scalars import scalars

PRIORS = [
    {"dist": "Normal", "mu": 0.3, "sigma": 0.1},
    {"dist": "LogNormal", "median": 0.2, "sigma": 0.4},
    {"dist": "LogNormal", "median": 0.2, "sigma": 0.4, "jacobian": False},
    {"dist": "Gamma", "alpha": 4, "beta": 15},
    {"dist": "Beta", "alpha": 2, "beta": 5},
    {"dist": "Uniform"},
]


def with_m(walk_file, **keys):
    model = bayescrab.load(walk_file, {"m": {"value": 0.2, "bounds": [0.1, 0.5], **keys}})
    return next(scalar for scalar in scalars(model) if scalar.name == "m"), model


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize("prior", PRIORS, ids=lambda prior: prior["dist"])
def test_the_plotted_prior_is_the_one_that_is_fitted(walk_file, prior, scale):
    scalar, model = with_m(walk_file, prior=prior, scale=scale)
    grid, mass = (x[::100] for x in prior_grid(scalar, model))
    x = pt.vector(shape=grid.shape)
    (fitted,) = uncompiled([x], [log_prior([scalar] * len(grid), x)])(grid)
    assert np.ptp(np.log(mass) - np.asarray(fitted)) < 1e-6


@pytest.mark.parametrize(("jacobian", "median"), [(True, 0.2), (False, 0.2 * np.exp(-0.25))])
def test_a_lognormal_keeps_its_median_on_the_log_scale_unless_told(walk_file, jacobian, median):
    prior = {"dist": "LogNormal", "median": 0.2, "sigma": 0.5, "jacobian": jacobian}
    grid, mass = prior_grid(*with_m(walk_file, prior=prior, scale="log", bounds=[1e-3, 40]))
    assert np.exp(mass @ grid) == pytest.approx(median, rel=1e-4)


def test_draws_follow_the_prior_within_its_bounds(walk_file):
    scalar, model = with_m(walk_file, prior=PRIORS[0])
    draws = draw_prior([scalar], model, 2000, np.random.default_rng(0))[:, 0]
    assert stats.kstest(draws, stats.truncnorm(-2, 2, 0.3, 0.1).cdf).pvalue > 0.01


def test_a_walks_prior_predictions_spread_as_its_steps_add_up(walk_run):
    (series,) = Inspection(walk_run).prior_series
    expected = np.sqrt(0.15**2 * np.arange(len(series.years)) + np.log1p(0.3**2))
    assert np.log(series.replicated).std(0) == pytest.approx(expected, rel=0.2)


def test_deviations_follow_each_draw_of_an_estimated_sd():
    sd = {"value": -2.0, "bounds": [-2.3, 0.0], "fixed": False, "prior": {"dist": "Uniform"}}
    model = bayescrab.load("smbkc-2020", {"recruitment.log_sigma": sd})
    estimated = [scalar for scalar in scalars(model) if scalar.estimated]
    draws = draw_prior(estimated, model, 400, np.random.default_rng(0))
    sigma = np.exp(draws[:, [x.name for x in estimated].index("recruitment.log_sigma")])
    deviations = [x.group == "recruitment.deviations" for x in estimated]
    assert (draws[:, deviations].std(1, ddof=1) / sigma).mean() == pytest.approx(1, abs=0.03)
    assert "estimated SD" in describe_prior(estimated[deviations.index(True)], model)
