"""The survey random walk, against printed smoothers and dense Gaussian algebra."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import bayescrab
from bayescrab.advice.reference_points import reference_points
from bayescrab.analyses.survey_peels import peel_walk
from bayescrab.graph.build import build
from bayescrab.inference.compile.graphs import over_draws

DATA = Path(__file__).parents[2] / "data"
SMALL = """
kind = "random-walk"
units = { weight = "t" }
m = 0.2
population.years = [2000, 2005]
advice.tier = 4
indices.trawl.rows = [
    { year = 2001, index = 100, cv = 0.2 },
    { year = 2002, index = 0, cv = 0 },
    { year = 2003 },
    { year = 2004, index = 170, cv = 0.4 },
    { year = 2005, index = 120, cv = 0.3 },
]
"""


def exact(years, rows, sd):
    """Give the mean and covariance of log biomass, and the log marginal likelihood of `sd`.

    `rows` are (year, log index, variance). The start is flat.
    """
    year, y, variance = map(np.array, zip(*rows, strict=True))
    seen, steps = 1.0 * np.equal.outer(year, years), np.diff(np.eye(len(years)), axis=0)
    precision = steps.T @ steps / sd**2 + seen.T @ (seen / variance[:, None])
    mean = np.linalg.solve(precision, seen.T @ (y / variance))
    misfit = ((y - seen @ mean) ** 2 / variance).sum() + (np.diff(mean) ** 2).sum() / sd**2
    log_likelihood = -0.5 * (misfit + np.linalg.slogdet(precision)[1]) - len(steps) * np.log(sd)
    return mean, np.linalg.inv(precision), log_likelihood


def logged(rows):
    return [(year, np.log(index), np.log1p(cv**2)) for year, index, cv in rows]


def walk_of(model):
    """Compile log biomass and the log posterior, as functions of (process SD, innovations)."""
    graph = build(model)
    total = sum(term.sum() for term in graph.log_densities().values())
    compute = over_draws([graph.parameters], [graph.outputs["survey_biomass"].value, total])

    def at(sd, innovations):
        innovations = np.atleast_2d(innovations)
        x = np.zeros((len(innovations), len(graph.parameters.start)))
        x[:, 0], x[:, 1 : 1 + innovations.shape[1]] = sd, innovations
        biomass, log_posterior = compute(x)
        return np.log(biomass), log_posterior

    return at


def test_the_posterior_is_exact_with_gaps_a_zero_and_a_second_survey(write_model):
    pots = """
    [indices.pots]
    rows = [{ year = 2004, index = 3, cv = 0.1 }, { year = 2006, index = 2, cv = 0.5 }]
    catchability = 0.02
    extra_cv = 0.2
    weight = 0.5
    """
    model = bayescrab.load(write_model(SMALL + pots))
    rows = logged([(2001, 100, 0.2), (2002, 10, 0.3), (2004, 170, 0.4), (2005, 120, 0.3)])
    rows += [
        (year, y, 2 * (variance + np.log(1.04)))
        for year, y, variance in logged([(2004, 150, 0.1), (2006, 100, 0.5)])
    ]
    at, offsets = walk_of(model), []
    for sd in (1e-3, 0.3, 1.5):
        mean, covariance, log_likelihood = exact(range(2000, 2007), rows, sd)
        walks, log_posterior = at(sd, np.vstack([np.zeros(7), np.eye(7)]))
        root = walks[1:] - walks[0]
        assert walks[0] == pytest.approx(mean)
        assert root.T @ root == pytest.approx(covariance, abs=1e-8)
        assert log_posterior[1:] - log_posterior[0] == pytest.approx(np.full(7, -0.5))
        offsets.append(log_posterior[0] - log_likelihood)
    assert np.ptp(offsets) < 1e-6
    assert at(0.0, np.zeros(7))[1] == pytest.approx(at(1e-6, np.zeros(7))[1])


@pytest.mark.parametrize(
    "series",
    [
        "total_2_4",
        "mature_male_2_4",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("total_2", "mature_male_2", "legal_male_2", "legal_male_2_4")
        ),
    ],
)
def test_printed_golden_king_smoothers(series, write_model):
    given, printed = (
        pd.read_csv(DATA / "pigkc-2020" / f"{name}.csv").set_index("series").loc[series]
        for name in ("published_smoother_input", "published_smoother")
    )
    overrides = {
        "population.years": [int(printed.year.min()), 2017],
        "indices.trawl.rows": given[["year", "index", "cv"]].to_dict("records"),
    }
    at, zeros = walk_of(bayescrab.load(write_model(SMALL), overrides)), np.zeros(len(printed))
    sd = minimize_scalar(lambda sd: -at(sd, zeros)[1][0], bounds=(0, 2)).x
    assert np.exp(at(sd, zeros)[0][0]) == pytest.approx(printed.biomass.to_numpy(), rel=2e-4)


@pytest.fixture(scope="module")
def blue():
    return bayescrab.fit("pibkc-2019", progress=False)


def test_the_mode_is_the_printed_blue_king_assessment(blue):
    mode = blue["modes"].to_dataset().isel(mode=0)
    smoother, mmb = (
        pd.read_csv(DATA / "pibkc-2019" / f"published_{name}.csv") for name in ("smoother", "mmb")
    )
    assert mode.survey_biomass.values == pytest.approx(smoother.biomass.to_numpy(), rel=1e-3)
    assert mode.mmb.values == pytest.approx(mmb.mmb.to_numpy()[:-1], rel=2e-3, abs=0.6)
    assert float(mode.bmsy) == pytest.approx(4106.40, rel=1e-3)
    assert float(mode.projected_mmb) == pytest.approx(174.67, rel=1e-3)


def test_blue_king_has_tier_4_status_and_an_average_catch_ofl(blue):
    summary = bayescrab.advise(blue)
    assert summary["diagnostics"]["converged"]
    assert summary["tier"] == "4c"
    assert summary["ofl"]["median"] == pytest.approx(1.16, abs=0.005)
    assert summary["abc"]["maximum"] == pytest.approx(0.9 * summary["ofl"]["median"])
    assert summary["abc"]["buffered"] == pytest.approx(0.87, abs=0.005)
    by_rule = bayescrab.advise(blue, tier=4)
    assert by_rule["ofl"]["at_mode"] == pytest.approx(0.32, abs=0.005)
    assert not any("average catch" in warning for warning in by_rule["warnings"])


def test_draws_agree_with_quadrature(blue):
    model, sds = bayescrab.load("pibkc-2019"), np.linspace(0.1, 1.2, 111)
    rows = logged(model.indices["nmfs_mature_male"].fitted)
    fits = [exact(model.survey_years, rows, sd) for sd in sds]
    weights = np.exp([fit[2] - fits[30][2] for fit in fits])
    means, variances = np.array([(fit[0][-1], fit[1][-1, -1]) for fit in fits]).T
    mean = np.average(means, weights=weights)
    spread = np.sqrt(np.average(variances + (means - mean) ** 2, weights=weights))
    posterior = blue["posterior"]
    last = np.log(posterior["survey_biomass"].sel(survey_year=2019))
    assert float(posterior["process_sd"].mean()) == pytest.approx(
        np.average(sds, weights=weights), abs=0.01
    )
    assert float(last.mean()) == pytest.approx(mean, abs=0.04)
    assert float(last.std()) == pytest.approx(spread, rel=0.06)


def red_king(*overrides):
    """Give the reference points at the independently found maximum marginal likelihood."""
    model = bayescrab.load("pirkc-2019-reduced", overrides)
    rows = logged(model.indices["nmfs_mature_male"].fitted)
    sd = minimize_scalar(lambda sd: -exact(model.survey_years, rows, sd)[2], bounds=(0.1, 2)).x
    points = reference_points(build(model))(np.array([[sd, *np.zeros(44)]]))
    return {key: x.item() for key, x in points.items()}


def test_both_printed_red_king_definitions_of_bmsy():
    first = red_king("scenario=status_before_catch")
    assert [first[key] for key in ("bmsy", "projected_mmb", "ofl")] == pytest.approx(
        [4770, 1806, 109], abs=0.6
    )
    second = red_king("scenario=status_before_catch", "scenario=bmsy35")
    assert second["bmsy"] == pytest.approx(1668, rel=0.003)
    # The printed 321 t lets F rise above M.
    assert second["ofl"] == pytest.approx(1806 * (1 - np.exp(-0.18)), rel=1e-3)


def test_by_default_the_rule_is_solved_against_mmb_after_the_ofl():
    points = red_king()
    assert points["projected_mmb"] + points["ofl"] == pytest.approx(1806, abs=0.6)
    assert points["fofl"] == pytest.approx(
        0.18 * (points["projected_mmb"] / 4770 - 0.05) / 0.95, 1e-3
    )


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("advice.tier=3", "expected 4 or 5"),
        ("advice.tier=5", "average_catch: is missing"),
        ("advice.reference_years=[2001, 2004]", "set bmsy.years"),
        ("advice.basis=retained", "retained_share: is missing"),
        ("bmsy.years=[2001, 2006]", "bmsy.years: found 2006, expected years from 2000 to 2005"),
        ("population.years=[2002, 2005]", "indices.trawl: found 2001"),
        ("indices.trawl.drop_years=[2001, 2002]", "found 2 surveyed years"),
        ("indices.trawl.catchability={ value = 1, bounds = [0.1, 5] }", "nothing sets the scale"),
        ('m.prior={ dist = "Normal", mu = 0.2, sigma = 1 }', "m: could be negative"),
        ("timing.fishery=0.5", "expected at most mating"),
        ("scenario=none", "scenario: found 'none'"),
    ],
)
def test_bad_settings_are_named(setting, message, write_model, refusal):
    assert message in refusal(write_model(SMALL), setting)


def test_the_standard_conventions_may_be_stated(write_model, refusal):
    model = write_model(SMALL)
    assert bayescrab.load(model, ["advice.conventions=standard"]).advice.conventions == "standard"
    assert "does not apply" in refusal(model, "advice.conventions=gmacs")


def test_a_peel_knows_nothing_of_later_years():
    full = bayescrab.load("pirkc-2019-reduced")
    for terminal_survey, latest in ((True, 2016), (False, 2015)):
        peeled = peel_walk(full, 3, terminal_survey)
        assert peeled.ofl_year == 2016
        assert peeled.indices["nmfs_mature_male"].rows[-1].year == latest
        assert peeled.bmsy_years[-1] == latest
