"""A fit's tests of itself: the tested P*, and conflict among its data."""

import numpy as np
import pytest
from scipy import stats

import bayescrab
from bayescrab.analyses.self_test import chance_of
from bayescrab.reporting.advice_text import summary_text
from bayescrab.run.self_test import exceedance

SHORT = {"chains": 2, "draws": 40, "tune": 40, "starts": 1, "progress": False}
AT_MODE = {"method": "mode", "workers": 1, "progress": False}


@pytest.mark.parametrize("sigma_b", [0, 0.3])
def test_lognormal_errors_give_the_closed_form(sigma_b):
    estimates = 50 * stats.lognorm(0.4).ppf((np.arange(4000) + 0.5) / 4000)
    found = exceedance(estimates, 50, 0.75, sigma_b)
    exact = stats.norm.cdf(np.log(0.75) / np.hypot(0.4, sigma_b))
    assert found["tested_pstar"] == pytest.approx(exact, abs=1e-3)
    assert 0 < found["tested_pstar_mcse"] < np.sqrt(exact * (1 - exact) / 3900)


def test_a_chance_move_has_a_uniform_p():
    draws = np.random.default_rng(0).normal(0.1, 0.2, (2000, 9))
    assert stats.kstest([chance_of(x[0], x[1:]) for x in draws], "uniform").pvalue > 0.01


def test_the_refits_are_those_of_simulate(smbkc_run):
    refits = bayescrab.open_run(smbkc_run)["self_test"].to_dataset()
    rows = bayescrab.simulate("smbkc-2020", replicates=12, **AT_MODE)["replicates"]
    assert refits.ofl[:12].values == pytest.approx([x["ofl"]["estimate"] for x in rows], rel=0.01)
    assert refits.sizes["replicate"] == 200 and refits.converged.all()


def test_st_matthews_risk_is_higher_than_its_posterior_says(smbkc_run):
    usual, wider = (bayescrab.advise(smbkc_run, buffer=x)["abc"] for x in (0.25, 0.4))
    # `simulate` gives 0.287 +- 0.037 from 150 replicates.
    assert usual["tested_pstar"] == pytest.approx(0.287, abs=0.06)
    assert usual["tested_pstar"] > 2 * usual["implied_pstar"] > 2 * wider["implied_pstar"]
    assert wider["tested_pstar"] < usual["tested_pstar"] / 2


def test_st_matthews_surveys_are_named_with_their_range(smbkc_run):
    summary = bayescrab.advise(smbkc_run, units="kt")
    conflict = summary["conflict"]
    assert conflict["found"] and conflict["series"][:2] == ["nmfs_trawl", "adfg_pot"]
    alone = bayescrab.mode("smbkc-2020", overrides={"indices.adfg_pot.weight": 0}, progress=False)
    assert 1000 * conflict["ofl_high"] == pytest.approx(alone["ofl"], rel=1e-3)
    assert conflict["ofl_low"] < 0.003  # a closed fishery's bycatch
    assert "0.530 kt without adfg_pot" in summary_text(summary)
    assert "Conflict" in bayescrab.plots.ofl(smbkc_run).axes[0].get_title()


def test_other_advice_settings_reach_the_refits(smbkc_run):
    run = bayescrab.open_run(smbkc_run).isel(draw=slice(20), missing_dims="ignore")
    usual, halved = (bayescrab.advise(run, gamma=x)["conflict"] for x in (1, 0.5))
    assert 0.5 < halved["ofl_high"] / usual["ofl_high"] < 0.6


def test_a_proposal_leaves_a_conflict_alone(tmp_path):
    proposal = bayescrab.propose("smbkc-2020", tmp_path)
    before, after = bayescrab.load("smbkc-2020"), bayescrab.load(proposal["model"])
    assert after.indices == before.indices and after.recruitment.log_sigma.estimated
    assert after.compositions["pot_total"].likelihood == "dirichlet_multinomial"


@pytest.mark.parametrize(("trend", "found"), [(0, False), (0.12, True)])
def test_a_second_survey_conflicts_only_if_its_trend_differs(walk, smoother, trend, found):
    index = smoother.index * np.exp(trend * np.arange(13))
    rows = [{"year": 2000 + n, "index": x, "cv": 0.2} for n, x in enumerate(index)]
    run = bayescrab.fit(walk, overrides={"indices.other.rows": rows}, **SHORT)
    conflict = bayescrab.advise(run)["conflict"]
    assert conflict["found"] == found and conflict["series"] == ["survey", "other"] * found


def test_an_average_catch_has_nothing_to_test():
    summary = bayescrab.advise(bayescrab.fit("wairkc", **SHORT))
    assert summary["conflict"] is None and summary["abc"]["tested_pstar"] is None
