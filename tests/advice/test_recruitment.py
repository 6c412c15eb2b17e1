"""Projections that continue recruitment from its last deviations."""

import json

import numpy as np
import pytest

import bayescrab
from bayescrab.advice.recruitment import Autoregression, continued, fitted_process
from bayescrab.tables.advice import projection_tables


def warnings_of(projection):
    return " ".join(json.loads(projection.summary)["warnings"])


def test_the_models_own_process_goes_on_from_its_last_estimated_year(toy, run_of):
    document, rho, sigma, offset = toy.document(), 0.8, 0.3, np.log(2)
    recruitment = document["recruitment"]
    recruitment["deviations"] = {"value": {str(year): -1.5 for year in range(1991, 2020)}}
    recruitment |= {"years": [1991, 2019], "log_mean": 6.0, "residual_offset": offset}
    recruitment |= {"autocorrelation": rho, "log_sigma": np.log(sigma)}
    run = run_of(document)
    projection = bayescrab.project(run, policies="none", years=30, recruitment="process")
    deviations = np.log(projection.recruits.sel(policy="none") / 2) - 6 + offset
    steps = projection.year.values - 2019
    mean = rho**steps * (offset - 1.5) - sigma**2 / 2 * (1 - rho**steps) / (1 - rho)
    sd = sigma * np.sqrt((1 - rho ** (2 * steps)) / (1 - rho**2))
    np.testing.assert_allclose(deviations.mean(("chain", "draw")), mean, atol=0.05)
    np.testing.assert_allclose(deviations.std(("chain", "draw")), sd, rtol=0.07)
    assert "continued from 2019/20" in projection_tables(projection)["rebuilding"].recruitment[0]


def test_a_fitted_autoregression_recovers_a_known_one():
    known = Autoregression(*np.array([[5.0], [0.7], [0.4], [0.0], [0.0]]))
    recruits = continued(known, np.random.default_rng(0).standard_normal((1, 20_000)))
    fitted = fitted_process(recruits, recruits.mean(1), np.exp([3.0]))
    np.testing.assert_allclose(np.ravel(fitted), [5, 0.7, 0.4, 0, -2], atol=0.03)


def test_st_matthew_rebuilds_later_when_poor_recruitment_is_remembered(cli, smbkc_run, tmp_path):
    independent, remembered = (
        bayescrab.project(smbkc_run, policies="none", draws=3000, recruitment=x)
        for x in ("resample", None)
    )
    by_2029 = [
        json.loads(x.summary)["policies"]["none"]["by_year"]["p_rebuilt"][9]
        for x in (independent, remembered)
    ]
    assert by_2029 == pytest.approx([0.92, 0.72], abs=0.025)
    assert "was only" not in warnings_of(remembered)
    times = [json.loads(x.summary)["rebuilding"]["tmin"] for x in (independent, remembered)]
    assert times[1] > times[0]
    assert "recruitment from 2015/16 to 2019/20 was only" in warnings_of(independent)
    options = ["--draws", 100, "--policy", "none", "--recruitment-years", "2015-2019"]
    text = cli("project", smbkc_run, "-o", tmp_path / "low", *options)[1]
    assert "Recruitment assumed: drawn independently from that of 2015/16 to 2019/20." in text
    assert "was only" not in text


@pytest.mark.parametrize("reference_years", [(1991, 2010), (2001, 2003), (2016, 2020)])
def test_lean_years_carry_on_whatever_the_reference_years(toy, run_of, reference_years):
    document = toy.document()
    lean = {str(year): -2.0 * (year > 2012) for year in toy.years}
    document["recruitment"] |= {"deviations": {"value": lean}, "log_mean": 6.0}
    document["advice"]["reference_years"] = reference_years
    recruits = bayescrab.project(run_of(document), policies="none", years=80, draws=400).recruits
    relative = (recruits / (2 * np.exp(6))).sel(policy="none")
    assert relative.isel(year=0).median() < 0.25  # the lean years have 0.135
    long_run = np.exp(-2.0 * (reference_years[0] > 2012))
    assert relative.isel(year=slice(40, None)).mean() == pytest.approx(long_run, rel=0.12)


def test_a_process_without_memory_is_warned_of(toy_run):
    projection = bayescrab.project(
        toy_run, policies="none", years=1, draws=4, recruitment="process"
    )
    assert "fixes recruitment's autocorrelation at 0" in warnings_of(projection)


@pytest.mark.parametrize(("method", "message"), [("process", "not use them"), ("ar1", "8 or more")])
def test_years_that_cannot_be_used_are_refused(toy_run, method, message):
    with pytest.raises(bayescrab.InputError, match=message):
        bayescrab.project(toy_run, recruitment=method, recruitment_years=(2016, 2020))
