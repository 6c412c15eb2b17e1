"""The future does not repeat what was peculiar to the last year."""

import numpy as np
import pytest

import bayescrab
from bayescrab.advice.forecast import Forecast
from bayescrab.checks.validation import validate
from bayescrab.graph.build import build


@pytest.fixture
def warm(toy):
    """The last year is the warmest, at 5 degrees against a mean of 1.1."""
    rows = [{"year": year, "value": 5.0 if year == 2020 else 28 / 29} for year in toy.years]
    return toy.document() | {"covariates": {"temperature": {"rows": rows, "standardise": False}}}


def biology_of(document):
    graph = build(validate(document, "toy"))
    return Forecast(graph).prepare(graph.parameters.start[None])[0]


@pytest.mark.parametrize(("m_years", "degrees"), [(None, 1.1), ([2020, 2020], 5)])
def test_m_and_selectivity_are_typical_unless_years_are_chosen(warm, m_years, degrees):
    warm["mortality"]["male"]["m"]["effects"] = {"temperature": 0.1}
    warm["advice"]["m_years"] = m_years
    anomaly = {"years": [2019, 2020], "sigma": 5, "cumulative": False, "value": {"2020": 10.0}}
    curve = {"form": "logistic", "l50": {"value": 110, "walk": anomaly}, "width": 10}
    warm["fleets"]["pot"]["selectivity"]["male"] = curve
    biology = biology_of(warm)
    np.testing.assert_allclose(biology.natural_mortality, 0.2 * np.exp(0.1 * degrees))
    typical, captured = 1 / (1 + np.exp([2, 0, -2, -4])), biology.captured[0, 0, 0].ravel()
    np.testing.assert_allclose(captured / captured.max(), typical / typical.max())


def test_distant_recruits_are_those_of_a_typical_year(warm, run_of):
    warm["recruitment"]["log_mean"] = {"value": 0.0, "effects": {"temperature": -0.3}}
    warm["recruitment"]["log_sigma"] = -2.0
    futures = bayescrab.project(run_of(warm), policies="none", draws=200, recruitment="process")
    distant = futures.recruits.isel(year=slice(10, None)).mean()
    assert float(distant) == pytest.approx(2 * np.exp(-0.3 * 1.1), rel=0.02)
