"""Estimated variances, covariates and years without landings, against closed forms."""

import numpy as np
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode
from pytensor.graph.replace import clone_replace
from scipy import integrate, stats

import bayescrab
from bayescrab.checks.validation import validate
from bayescrab.errors import InputError
from bayescrab.graph.build import build
from bayescrab.graph.priors import log_prior
from bayescrab.inference.compile.flatten import from_vector
from bayescrab.spec.prior_draws import draw_own_prior
from bayescrab.spec.scalars import scalars

PLAIN = Mode("py", "fast_compile")
TEMPERATURE = [{"year": 2000 + n, "value": x} for n, x in enumerate([9, 1, 2, 4, 0, 3, 2])]


def at(graph, tensor, **changes):
    """Evaluate at the starting values, with some keys changed on the scale of estimation."""
    x = graph.parameters.start.copy()
    for key, values in changes.items():
        x[graph.parameters.groups[key]] = values
    return clone_replace(tensor, from_vector(graph.parameters, pt.constant(x))).eval(mode=PLAIN)


def test_recruitment_is_a_normalised_ar1_that_can_be_drawn_from(everything):
    graph, sigma, rho = build(everything), 0.8, 0.6
    values = {"recruitment.log_sigma": np.log(sigma), "recruitment.autocorrelation": rho}
    spread = np.linalg.inv(np.eye(6) - rho * np.eye(6, k=-1))
    exact = stats.multivariate_normal(spread.sum(1) * -(sigma**2) / 2, sigma**2 * spread @ spread.T)
    deviations = np.array([0.3, -1, 0.5, 0.2, 1.1, -0.4])
    term = graph.terms["recruitment_deviations"].log_density
    found = at(graph, term, **values, **{"recruitment.deviations": deviations})
    assert found == pytest.approx(exact.logpdf(deviations))
    process, rng = graph.parameters.processes["recruitment.deviations"], np.random.default_rng(0)
    arguments = [at(graph, x, **values) for x in process.arguments]
    draws = np.array([process.draw(rng, *arguments) for _ in range(8000)])
    assert draws.mean(0) == pytest.approx(exact.mean, abs=0.04)
    assert np.cov(draws.T) == pytest.approx(exact.cov, abs=0.05)


@pytest.mark.slow
def test_a_scan_for_each_period_of_growth_gives_the_numbers_of_one_scan(document, monkeypatch):
    document["growth"]["male"]["intercept"]["blocks"] = [{"years": [2003, 2003], "value": 18}]

    def numbers():
        graph = build(validate(document, "the test model"))
        return np.concatenate([at(graph, x) for x in graph.trajectory.starts])

    in_three = numbers()
    monkeypatch.setattr("bayescrab.graph.trajectory._MOST_SCANS", 1)
    assert in_three == pytest.approx(numbers(), rel=1e-12)


def test_a_walk_keeps_the_normalising_term_of_its_estimated_sd(everything):
    graph, steps = build(everything), np.array([0.1, -0.3, 0.2])
    key = "mortality.male_mature.m.walk"
    for sd in (0.05, 0.7):
        values = {key: steps, f"{key}.sigma": np.log(sd)}
        found = at(graph, graph.terms["walks_penalty"].log_density, **values)
        assert found == pytest.approx(stats.norm(0, sd).logpdf(steps).sum())


def test_centred_sex_ratios_have_one_dimension_fewer_for_their_sd(everything):
    graph, logits = build(everything), np.array([0.3, -1, 0.5, 0.2, 1.1, -0.4])
    contrasts = np.linalg.svd(np.ones((1, 6)))[2][1:] @ logits
    term, key = graph.terms["recruit_sex_ratio"].log_density, "recruitment.sex_ratio"
    gaps = [
        at(graph, term, **{key: logits, f"{key}_sigma": sd})
        - stats.norm(0, sd).logpdf(contrasts).sum()
        for sd in (0.2, 2.5)
    ]
    assert gaps[0] == pytest.approx(gaps[1])


def test_an_sd_given_as_a_number_stays_one(document):
    document["mortality"]["male_mature"]["m"]["walk"]["sigma"] = 0.2
    assert validate(document, "it").mortality["male_mature"].m.walk.sigma == 0.2


@pytest.mark.parametrize("sigma", [0, {"value": 0.2, "bounds": [-1, 1]}])
def test_an_sd_must_be_positive(document, sigma):
    document["mortality"]["male_mature"]["m"]["walk"]["sigma"] = sigma
    with pytest.raises(InputError, match=r"m\.walk\.sigma: found"):
        validate(document, "it")


def test_m_recruitment_and_catchability_follow_a_covariate(document):
    document["covariates"] = {"temperature": {"rows": TEMPERATURE}}
    effects = {"temperature": {"value": 0.3, "bounds": [-1, 1]}}
    document["mortality"]["female_immature"] = {"m": {"value": 0.4, "effects": effects}}
    document["recruitment"]["log_mean"]["effects"] = effects
    plain = build(validate(document, "it"))
    document["indices"]["survey"]["catchability"]["effects"] = effects
    graph = build(validate(document, "it"))
    factor = np.exp(0.3 * stats.zscore([1, 2, 4, 0, 3, 2]))
    m = at(graph, graph.details["natural_mortality"].value)
    assert m[:, 1, 1, 0] == pytest.approx(0.4 * factor)
    assert at(graph, graph.trajectory.recruits)[:, 0] == pytest.approx(np.exp(6) * factor)
    with_q, without = (at(g, g.observations["index"].expected) for g in (graph, plain))
    assert with_q / without == pytest.approx(factor)


def test_a_covariate_is_read_from_a_table_lagged_and_must_have_every_year(tmp_path):
    (tmp_path / "ice.csv").write_text(
        "year,value\n" + "".join(f"{y},{y % 5}\n" for y in range(1977, 2019)), "utf-8"
    )
    changes = {
        "covariates.ice": {"rows": str(tmp_path / "ice.csv"), "lag": 1, "standardise": False},
        "mortality.male.m.effects.ice": {"value": 0.1, "bounds": [-1, 1]},
    }
    graph = build(bayescrab.load("smbkc-2020", changes))
    m = at(graph, graph.details["natural_mortality"].value)[:, 0, 0, 0]
    assert m[:3] == pytest.approx(0.18 * np.exp(0.1 * np.array([2, 3, 4])))
    changes["covariates.ice"]["lag"] = 0
    with pytest.raises(InputError, match=r"covariates\.ice: found no row for 2019"):
        bayescrab.load("smbkc-2020", changes)
    with pytest.raises(InputError, match="effects: found 'ice', expected"):
        bayescrab.load("smbkc-2020", dict(list(changes.items())[1:]))


def test_a_retained_catch_of_zero_lands_nothing_in_that_year_alone(document):
    discards = [{"year": year, "catch": 5} for year in range(2001, 2007)]
    document["catch"]["discards"] = {
        **document["catch"]["landed"],
        "rows": discards,
        "kind": "discarded",
    }
    document["catch"]["landed"]["rows"][3]["catch"] = 0
    closed = build(validate(document, "it"))
    block = [{"years": [2004, 2004], "value": 1000}], [{"years": [2004, 2004], "value": 1008}]
    curve = document["fleets"]["pot"]["retention"]["male"]
    curve |= {"l50": {"value": 70, "blocks": block[0]}, "l95": {"value": 78, "blocks": block[1]}}
    too_large = build(validate(document, "it"))
    for pick in (lambda g: g.trajectory.mmb, lambda g: g.observations["catch"].expected):
        assert at(closed, pick(closed)) == pytest.approx(at(too_large, pick(too_large)))
    future = closed.trajectory.gears(slice(None), np.array([3]))
    assert at(closed, future.landed).max() > 0.5


@pytest.mark.parametrize(
    "prior",
    [
        {"dist": "Uniform"},
        {"dist": "Gamma", "alpha": 2, "beta": 5},
        {"dist": "LogNormal", "median": 0.3, "sigma": 0.8, "jacobian": False},
    ],
)
def test_prior_draws_follow_the_prior_density(document, prior):
    document["indices"]["survey"]["extra_cv"]["prior"] = prior
    scalar = next(s for s in scalars(validate(document, "it")) if s.group.endswith("extra_cv"))
    grid = np.linspace(scalar.lower, scalar.upper, 400)
    density = np.exp(log_prior([scalar] * len(grid), pt.constant(grid)).eval(mode=PLAIN))
    cdf = integrate.cumulative_trapezoid(density, grid, initial=0)
    draws = draw_own_prior(scalar, np.random.default_rng(0), 5000)
    assert stats.kstest(draws, lambda x: np.interp(x, grid, cdf / cdf[-1])).pvalue > 0.01
