"""The overdispersed composition likelihoods, against SciPy."""

import numpy as np
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode
from scipy import linalg, stats

from bayescrab.observation.distributions import Observation, simulate

P = np.array([0.1, 0.2, 0.15, 0.25, 0.05, 0.1, 0.1, 0.05])


def rows(likelihood, observed, members=("a",)):
    return Observation(
        part="size", likelihood=likelihood, series=["a"], years=[2000], observed=observed[None],
        expected=None, spread=None, weight=np.ones(1), sample_size=np.array([20.0]),
        members=[members], used=np.ones((1, len(observed)), bool),
    )  # fmt: skip


def log_density(data, *arguments):
    tensors = [pt.constant(np.array([x], float)) for x in arguments]
    return data.log_density(pt.constant(data.observed), *tensors).eval(
        mode=Mode("py", "fast_compile")
    )[0]


def log_ratios(seen, n, correlation):
    """The normal distribution of log ratios to the last bin seen, for two joined series."""
    within = correlation ** np.abs(np.subtract.outer(range(4), range(4)))
    covariance = (8 / n * linalg.block_diag(within, within))[np.ix_(seen, seen)]
    contrast = np.hstack([np.eye(len(seen) - 1), -np.ones((len(seen) - 1, 1))])
    return contrast, stats.multivariate_normal(
        contrast @ np.log(P[seen]), contrast @ covariance @ contrast.T
    )


@pytest.mark.parametrize("correlation", [0.0, 0.7, -0.4])
@pytest.mark.parametrize("counts", [[1, 4, 2, 6, 1, 3, 2, 1], [0, 4, 0, 6, 1, 0, 0, 2]])
def test_logistic_normal_is_a_normal_of_log_ratios(counts, correlation):
    x, seen = np.array(counts) / sum(counts), np.flatnonzero(counts)
    contrast, exact = log_ratios(seen, 30, correlation)
    expected = exact.logpdf(contrast @ np.log(x[seen])) - np.log(x[seen]).sum()
    data = rows("logistic_normal", x, ("a", "b"))
    assert log_density(data, P, 30, correlation) == pytest.approx(expected, rel=1e-5)


def test_logistic_normal_draws_follow_it():
    data, rng = rows("logistic_normal", P, ("a", "b")), np.random.default_rng(0)
    draws = simulate(data, P[None], np.array([30.0]), rng, (20000, 1), np.array([0.7]))[:, 0]
    contrast, exact = log_ratios(np.arange(8), 30, 0.7)
    ratios = np.log(draws) @ contrast.T
    assert ratios.mean(0) == pytest.approx(exact.mean, abs=0.02)
    assert np.cov(ratios.T) == pytest.approx(exact.cov, abs=0.02)


def test_dirichlet_multinomial_allows_a_bin_that_no_crab_reaches():
    counts, p = np.array([3, 10, 7, 0]), np.array([0.2, 0.5, 0.3, 0.0])
    exact = stats.dirichlet_multinomial(12 * p[:3], 20).logpmf(counts[:3])
    assert log_density(rows("dirichlet_multinomial", counts / 20), p, 12) == pytest.approx(exact)
    assert np.isfinite(log_density(rows("dirichlet", counts / 20), p, 12))
