"""The P* quantile and its errors, against closed forms for a lognormal OFL."""

import json

import numpy as np
import pytest
from scipy.stats import norm

from bayescrab.advice.abc import abc
from bayescrab.advice.mixture import chance_below
from bayescrab.spec.advice import Advice


def lognormal(sigma, count=20000):
    """Evenly spaced quantiles with median 100, shuffled into four chains."""
    draws = 100 * np.exp(sigma * norm.ppf((np.arange(count) + 0.5) / count))
    return np.random.default_rng(0).permutation(draws).reshape(4, -1)


@pytest.mark.parametrize("sigma_b", [0, 0.1, 0.4])
@pytest.mark.parametrize("pstar", [0.05, 0.3, 0.49, 0.5])
def test_maximum_abc_and_implied_pstar(pstar, sigma_b):
    found = abc(lognormal(0.3), Advice(tier=3, pstar=pstar, sigma_b=sigma_b, buffer=0.25))
    total = np.hypot(0.3, sigma_b)
    kept = np.exp(norm.ppf(pstar) * total)
    assert found["maximum"] == pytest.approx(100 * kept, rel=2e-4)
    assert found["pstar_buffer"] == pytest.approx(1 - kept, abs=2e-4)
    assert found["buffered"] == pytest.approx(100 * min(0.75, kept), rel=2e-4)
    implied = min(norm.cdf(np.log(0.75) / total), pstar)
    assert found["implied_pstar"] == pytest.approx(implied, abs=2e-4)


@pytest.mark.parametrize(("pstar", "sigma_b"), [(0.49, 0), (0.2, 0), (0.4, 0.3)])
def test_monte_carlo_errors_match_the_spread_over_repeats(pstar, sigma_b):
    random, advice = (
        np.random.default_rng(1),
        Advice(tier=3, pstar=pstar, sigma_b=sigma_b, buffer=0.4),
    )
    repeats = [abc(random.lognormal(4.6, 0.3, (4, 500)), advice) for _ in range(100)]
    for key in ("maximum", "pstar_buffer", "buffered"):
        stated = np.mean([x[f"{key}_mcse"] for x in repeats])
        assert stated == pytest.approx(np.std([x[key] for x in repeats]), rel=0.25), key


def test_a_known_ofl_takes_all_its_uncertainty_from_sigma_b():
    ofl = np.full((4, 100), 50.0)
    assert abc(ofl, Advice(tier=4))["maximum"] == 50
    found = abc(ofl, Advice(tier=4, pstar=0.3, sigma_b=0.2))
    assert found["maximum"] == pytest.approx(50 * np.exp(0.2 * norm.ppf(0.3)))
    assert found["maximum_mcse"] == 0


@pytest.mark.parametrize("sigma_b", [0, 0.2])
def test_ofl_of_zero_in_some_draws(sigma_b):
    ofl = np.hstack([lognormal(0.3, 16000), np.zeros((4, 1000))])  # a fifth are closed
    found = abc(ofl, Advice(tier=4, pstar=0.4, sigma_b=sigma_b))
    expected = 100 * np.exp(np.hypot(0.3, sigma_b) * norm.ppf((0.4 - 0.2) / 0.8))
    assert found["maximum"] == pytest.approx(expected, rel=1e-3)
    assert abc(ofl, Advice(tier=4, pstar=0.15, sigma_b=sigma_b))["maximum"] == 0
    assert chance_below(ofl, 1e-6, sigma_b).mean() == pytest.approx(0.2)


@pytest.mark.parametrize("sigma_b", [0, 0.2])
@pytest.mark.parametrize("closed", [0.6, 1])
def test_ofl_of_zero_in_most_or_all_draws(closed, sigma_b):
    ofl = lognormal(0.3, 2000) * (np.random.default_rng(2).random((4, 500)) > closed)
    found = abc(ofl, Advice(tier=4, sigma_b=sigma_b, buffer=0.25))
    assert [found[key] for key in ("maximum", "buffered", "implied_pstar")] == [0, 0, 0]
    assert found["pstar_buffer"] is None
    json.dumps(found, allow_nan=False)


def test_maximum_abc_never_exceeds_the_ofl():
    skewed = 10 + np.random.default_rng(3).lognormal(0, 2, (4, 500))
    found = abc(skewed, Advice(tier=3, sigma_b=0.5))
    assert chance_below(skewed, np.median(skewed), 0.5).mean() < 0.49
    assert found["maximum"] == np.median(skewed)


@pytest.mark.parametrize(("buffer", "buffered"), [(0, 90), (0.1, 90), (0.25, 75)])
def test_tier_5_keeps_at_most_nine_tenths(buffer, buffered):
    found = abc(lognormal(0.3), Advice(tier=5, buffer=buffer))
    assert (found["maximum"], found["buffered"]) == pytest.approx((90, buffered))
    assert found["pstar"] is None
