"""Each equation against a closed form or SciPy."""

import numpy as np
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode
from scipy import stats

from bayescrab.observation.distributions import LOG_DENSITIES, Observation, simulate
from bayescrab.population import dynamics, mortality
from bayescrab.population.curves import LOG_CURVES
from bayescrab.population.growth import growth_matrix, recruit_shares

BREAKS = np.arange(40.0, 101, 5)
SIZES = (BREAKS[1:] + BREAKS[:-1]) / 2


def value(x):
    return pt.as_tensor(x).eval(mode=Mode("py", None))


@pytest.mark.parametrize("shape", [(1, 1, 1, 4), (2, 1, 2, 4), (2, 2, 1, 4), (2, 2, 2, 4)])
def test_molting_conserves_each_sex(shape):
    rng = np.random.default_rng(1)
    growth = np.triu(rng.random((shape[0], 4, 4)))
    rates = dynamics.Molt(
        pt.constant(rng.random((*shape[:2], 1, 4))),
        pt.constant(growth / growth.sum(-1, keepdims=True)),
        pt.constant(rng.random((shape[0], 1, 1, 4))),
    )
    before = rng.random(shape)
    after = value(dynamics.molt(pt.constant(before), rates))
    assert after.shape == shape and after.min() >= 0
    assert after.sum((1, 2, 3)) == pytest.approx(before.sum((1, 2, 3)))
    assert after[:, 0].sum() >= before[:, 0].sum() - 1e-12  # mature crab stay mature


@pytest.mark.parametrize("pulse", [False, True])
def test_every_crab_survives_or_dies_of_something(pulse):
    m, f, selectivity, retention, handling = (
        0.2,
        0.9,
        np.array([0.0, 0.5, 1]),
        np.array([0, 0.3, 1]),
        0.25,
    )
    gear = mortality.gear(pt.constant(selectivity[None]), retention, handling)
    season = mortality.season(pt.constant(m, dtype="float64"), np.array([[f]]), gear, pulse)
    exposed = value(mortality.exposure(season.depletion))
    killed = f * selectivity * (retention + (1 - retention) * handling) * exposed
    assert np.exp(value(season.log_survival)) + killed + m * exposed == pytest.approx(1)


def test_exposure_is_smooth_down_to_a_closed_season():
    rates = np.array([1e-12, 0.99e-4, 1.01e-4, 3])
    assert value(mortality.exposure(pt.constant(rates))) == pytest.approx(
        -np.expm1(-rates) / rates, rel=1e-11
    )
    assert value(mortality.exposure(pt.constant(0.0))) == 1


# The smallest spreads that still use quadrature, the spreads of real models, and the exact path.
@pytest.mark.parametrize("distribution", ["gamma_increment", "gamma_size"])
@pytest.mark.parametrize(
    ("spread", "least"), [(0.105, 0.105), (0.5, 0.5), (3, 0.5), (3, 3), (1, 0), (0.005, 0.005)]
)
def test_gamma_growth_matches_scipy(distribution, spread, least):
    increment = np.linspace(18, 0.4, len(SIZES))
    ours = value(
        growth_matrix(
            distribution,
            BREAKS,
            pt.constant(increment[None]),
            pt.constant([[spread]], dtype="float64"),
            least,
        )
    )[0]
    if distribution == "gamma_size":
        exact = np.triu(
            np.diff(stats.gamma.cdf(BREAKS, (SIZES + increment)[:, None] / spread, scale=spread))
        )
    else:
        exact = np.diff(
            stats.gamma.cdf(
                np.append(BREAKS[:-1], np.inf) - SIZES[:, None],
                increment[:, None] / spread,
                scale=spread,
            )
        )
    kept = exact.sum(1) > 1e-3  # gamma_size renormalises rows that grow out of the size range
    assert ours[kept] == pytest.approx(exact[kept] / exact[kept].sum(1, keepdims=True), abs=1e-7)


def test_the_last_bins_increment_has_no_effect_on_growth():
    def matrix(last):
        increment = pt.constant([[*np.linspace(18, 2, len(SIZES) - 1), last]])
        return value(growth_matrix("gamma_increment", BREAKS, increment, pt.ones((1, 1)), 1))

    assert np.array_equal(matrix(-20.5), matrix(3))


@pytest.mark.parametrize("first", [0, 5, 65])
@pytest.mark.parametrize("spread", [1e-4, 0.01, 0.5, 3, 40])
def test_recruits_sizes_match_scipy(first, spread):
    breaks = first + 5.0 * np.arange(9)
    for mean in first + np.array([0.05, 5.01, 12, 29]):
        ours = recruit_shares("gamma", breaks, 6, *pt.constant([mean, spread], dtype="float64"))
        exact = -np.diff(stats.gamma.sf(breaks[:7], mean / spread, scale=spread))
        assert value(ours) == pytest.approx(exact / exact.sum(), abs=1e-9)


@pytest.mark.parametrize(
    ("form", "parameters", "size", "expected"),
    [
        ("logistic", (60, 5), 60, 0.5),
        ("logistic95", (60, 75), 75, 0.95),
        ("logistic_rate", (90, np.log(3) / 10), 100, 0.75),
        ("logistic_slope", (0.1,), 100, 0.999),
        ("declining_logistic_cv", (60, 0.1), 66, 1 / (1 + np.e)),
        ("ascending_normal", (10, 80), 70, np.exp(-0.5)),
        ("double_normal", (10, 70, 5), 80, np.exp(-2)),
        ("double_normal_plateau", (10, 60, 5, 80), 70, 1),
        ("stacked_logistic", (0.3, 50, 0.1, 70, 5), 70, 0.65),
    ],
)
def test_curves_pass_through_their_defining_points(form, parameters, size, expected):
    columns = [pt.constant([[p]], dtype="float64") for p in parameters]
    assert np.exp(value(LOG_CURVES[form](np.array([size, 100.0]), *columns)))[
        0, 0
    ] == pytest.approx(expected)


def test_logits_by_bin_lie_between_zero_and_one():
    curve = LOG_CURVES["logit_by_bin"](np.arange(5.0), 3, pt.constant([[0, np.log(3)]]))
    assert np.exp(value(curve))[0] == pytest.approx([0, 0, 0.5, 0.75, 1])


def test_splines_pass_through_their_knots_and_may_level_off():
    knots, heights = [50.0, 60, 80], pt.constant([[0.2, 0.9, 0.5]])
    curve = np.exp(
        value(LOG_CURVES["spline_flat_ends"](np.array([40, *knots, 95]), knots, heights))
    )
    assert curve[0] == pytest.approx([0.2, 0.2, 0.9, 0.5, 0.5])


SHARES, EXPECTED = np.array([[0.2, 0.5, 0.3]]), np.array([[0.3, 0.3, 0.4]])


def composition(likelihood):
    used = np.ones((1, 3), bool)
    return Observation(
        "size",
        likelihood,
        ["a"],
        [2000],
        SHARES,
        None,
        None,
        np.ones(1),
        np.array([20.0]),
        given=used,
        used=used,
    )


@pytest.mark.parametrize(
    ("likelihood", "exact"),
    [
        ("dirichlet", stats.dirichlet.logpdf(SHARES[0], 8 * EXPECTED[0])),
        (
            "dirichlet_multinomial",
            stats.dirichlet_multinomial.logpmf([4, 10, 6], 8 * EXPECTED[0], 20),
        ),
        ("multinomial_relative", -8 * stats.entropy(SHARES[0], EXPECTED[0])),
    ],
)
def test_composition_densities_match_scipy(likelihood, exact):
    arguments = map(pt.constant, (SHARES, EXPECTED, np.array([8.0])))
    assert value(LOG_DENSITIES[likelihood](composition(likelihood), *arguments)) == pytest.approx(
        [exact], abs=1e-6
    )


@pytest.mark.parametrize(
    ("likelihood", "effective"),
    [("robust", 8), ("dirichlet", 9), ("dirichlet_multinomial", 20 * 9 / 28)],
)
def test_simulated_compositions_have_the_right_variance(likelihood, effective):
    expected, spread = np.tile(EXPECTED, (20000, 1, 1)), np.full((20000, 1), 8.0)
    draws = simulate(composition(likelihood), expected, spread, np.random.default_rng(0))
    assert draws.var(0) == pytest.approx(EXPECTED * (1 - EXPECTED) / effective, rel=0.05)
