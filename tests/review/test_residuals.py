from dataclasses import replace
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import bayescrab
from bayescrab.observation import logistic_normal
from bayescrab.observation.distributions import simulate
from bayescrab.review.fit_statistics import describe_fit, runs_test
from bayescrab.review.residuals import osa_residuals, pearson_residuals
from bayescrab.review.series import Series

COMPOSITIONS = ["multinomial", "robust", "dirichlet", "dirichlet_multinomial"]


def simulated(likelihood, expected, spread, rng, true_spread=None, draws=1):
    """Give a series whose data come from its own expected values, known exactly."""
    rows, wide = len(expected), expected.ndim == 2
    data = SimpleNamespace(likelihood=likelihood, sample_size=np.full(rows, 60.0))
    many, spreads = np.repeat(expected[None], draws, 0), np.full((draws, rows), spread)
    return Series(
        part="size" if wide else "index",
        name="survey",
        likelihood=likelihood,
        years=np.arange(rows),
        labels=np.full(rows, ""),
        observed=simulate(data, expected, np.full(rows, true_spread or spread), rng),
        weight=np.ones(rows),
        expected=many,
        spread=spreads,
        replicated=simulate(data, many, spreads, rng),
        sample_size=data.sample_size,
        used=expected > 0 if wide else None,
        members=("survey",) * wide,
        sizes=np.linspace(90, 160, expected.shape[-1]),
    )


def shares(rng, rows=500):
    """Compositions with an unused bin at each end, as compressed tails leave."""
    return np.pad(rng.dirichlet(np.full(8, 6.0), rows), ((0, 0), (1, 1)))


def assert_standard_normal(residuals):
    """Residuals (replicate, position) must also be uncorrelated with their neighbours."""
    known = residuals[np.isfinite(residuals)]
    error = 1 / np.sqrt(len(known))
    assert abs(known.mean()) < 3.5 * error
    assert abs(known.std() - 1) < 3.5 * error / np.sqrt(2)
    assert stats.kstest(known, "norm").pvalue > 0.005
    assert abs(np.nanmean(residuals[:, 1:] * residuals[:, :-1])) < 4 * error


@pytest.mark.parametrize("likelihood", COMPOSITIONS)
def test_composition_residuals_are_standard_normal_on_simulated_data(likelihood):
    rng = np.random.default_rng(0)
    series = simulated(likelihood, shares(rng), 40.0, rng)
    residuals = osa_residuals(series, rng)
    assert np.isnan(residuals[:, [0, -2, -1]]).all()
    assert np.isfinite(residuals[:, 1:-2]).mean() > 0.99
    assert_standard_normal(residuals)
    assert np.nanstd(pearson_residuals(series)) == pytest.approx(1, abs=0.04)


def test_gamma_residuals_are_standard_normal_on_simulated_data():
    rng = np.random.default_rng(0)
    series = simulated("gamma", rng.uniform(5, 20, 4000), 2.0, rng)
    assert_standard_normal(osa_residuals(series, rng)[None])
    assert pearson_residuals(series).std() == pytest.approx(1, abs=0.04)


def walk_precision(years, process_sd):
    steps = np.diff(np.eye(years), axis=0)
    return steps.T @ steps / process_sd**2


@pytest.mark.parametrize(("process_sd", "forecast"), [(0.02, 0.85), (0.25, 0.6)])
def test_index_residuals_are_standard_normal_on_simulated_data(process_sd, forecast):
    """From draws alone, as for a size-structured model; a loose walk is the hardest case."""
    rng, years, sd = np.random.default_rng(0), 30, 0.3
    covariance = np.linalg.inv(walk_precision(years, process_sd) + np.eye(years) / sd**2)
    root, osa = np.linalg.cholesky(covariance), []
    for _ in range(100):
        series = simulated("lognormal", np.exp(rng.normal(0, process_sd, years).cumsum()), sd, rng)
        mean = covariance @ np.log(series.observed) / sd**2
        posterior = mean + rng.standard_normal((2000, years)) @ root.T
        osa.append(osa_residuals(replace(series, expected=np.exp(posterior)), rng))
    assert np.isfinite(osa).mean() > forecast
    assert_standard_normal(np.array(osa))


def test_a_fitted_walks_residuals_are_the_kalman_filters(walk_run):
    table = bayescrab.tables.fits(walk_run)
    y, variance = np.log(table.observed.to_numpy()), np.log1p(0.3**2)
    level, uncertainty, innovations = y[0], variance, []
    for value in y[1:]:
        uncertainty += 0.15**2
        innovations.append((value - level) / np.sqrt(uncertainty + variance))
        gain = uncertainty / (uncertainty + variance)
        level, uncertainty = level + gain * (value - level), (1 - gain) * uncertainty
    assert np.isnan(table.osa[0])  # the walk's start has a flat prior
    assert table.osa[1:].to_numpy() == pytest.approx(innovations)


def test_loo_matches_leaving_each_point_out_exactly(walk_run):
    y, variance = np.log(bayescrab.tables.fits(walk_run).observed.to_numpy()), np.log1p(0.3**2)
    exact = []
    for left_out, kept in enumerate(1 - np.eye(len(y))):
        covariance = np.linalg.inv(walk_precision(len(y), 0.15) + np.diag(kept) / variance)
        mean = (covariance @ (kept * y) / variance)[left_out]
        exact.append(
            stats.norm.logpdf(y[left_out], mean, np.sqrt(covariance[left_out, left_out] + variance))
        )
    constant = 0.5 * np.log(2 * np.pi)  # which GMACS leaves out of an index's density
    assert bayescrab.tables.loo(walk_run).elpd.to_numpy() - constant == pytest.approx(
        exact, abs=0.15
    )


@pytest.mark.parametrize(("true_size", "weight"), [(100, 1.0), (25, 0.25)])
def test_statistics_recover_an_overstated_sample_size(true_size, weight):
    rng = np.random.default_rng(0)
    series = simulated("multinomial", shares(rng), 100.0, rng, true_size, draws=100)
    (row,) = describe_fit(series, series, osa_residuals(series, rng))
    assert row.francis_weight == pytest.approx(weight, rel=0.2)
    assert row.sdnr == pytest.approx(weight**-0.5, rel=0.05)
    if weight == 1:
        assert row.posterior_coverage == pytest.approx(0.9, abs=0.05)
        assert row.predictive_p > 0.01
    else:
        assert row.posterior_coverage < 0.7
        assert row.predictive_p == 0


def test_residuals_of_shares_mature_are_standard_normal():
    rng = np.random.default_rng(0)
    series = simulated("binomial", rng.uniform(0.02, 0.98, 3000), 30.0, rng)
    assert_standard_normal(osa_residuals(series, rng).reshape(-1, 10))
    assert pearson_residuals(series).std() == pytest.approx(1, rel=0.05)


def test_logistic_normal_residuals_allow_for_correlation_and_for_empty_bins():
    rng = np.random.default_rng(0)
    series = simulated("multinomial", shares(rng), 400.0, rng, draws=50)
    correlation = np.full(series.spread.shape, 0.7)
    replicated = logistic_normal.draw(
        series.used, 10, series.expected, series.spread, correlation, rng
    )
    whole = replace(
        series,
        likelihood="logistic_normal",
        correlation=correlation,
        observed=replicated[0],
        replicated=replicated,
    )
    (row,) = describe_fit(whole, whole, osa_residuals(whole, rng))
    assert (row.sdnr, row.francis_weight) == pytest.approx((1, 1), rel=0.15)
    gaps = replace(whole, observed=replicated[0] * (np.arange(10) != 4))
    residuals = osa_residuals(gaps, rng)
    assert np.isfinite(residuals).all(0).nonzero()[0].tolist() == [2, 3, 5, 6, 7, 8]
    assert_standard_normal(residuals[:, [2, 3, 5, 6, 7, 8]])
    assert np.nanstd(pearson_residuals(gaps)) == pytest.approx(1, rel=0.05)


def test_the_runs_test_matches_counting_every_order():
    orders = np.array([np.isin(range(9), above) for above in combinations(range(9), 4)])
    runs = np.diff(orders, axis=1).sum(1)
    for order, own in zip(orders, runs, strict=True):
        assert runs_test(order - 0.5) == pytest.approx((runs <= own).mean())
