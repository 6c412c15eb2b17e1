"""Tier 5, against the printed means and a bootstrap."""

import numpy as np
import pytest

import bayescrab


@pytest.mark.parametrize(
    ("name", "ofl", "retained", "cv", "together"),
    [("wairkc-2020", 56.185, 43.97, 0.42, True), ("pigkc-2020", 92.77, 78.80, 0.25, False)],
)
def test_printed_means_and_bootstraps(name, ofl, retained, cv, together):
    model, rng = bayescrab.load(name), np.random.default_rng(1)
    assert model.mean_catch() == pytest.approx(ofl, abs=0.01)
    assert model.mean_catch(retained=True) == pytest.approx(retained, abs=0.01)
    columns = [term.multiplier * np.array(term.yearly) for term in model.average_catch.values()]
    columns = [sum(columns)] if together else columns
    means = sum(rng.choice(x, (100_000, len(x))).mean(1) for x in columns)
    assert model.mean_catch_cv() == pytest.approx(means.std() / means.mean(), rel=0.01)
    assert model.mean_catch_cv() == pytest.approx(cv, abs=0.012)  # 1,000 resamples in print


def test_the_median_is_the_mean_catch_without_monte_carlo_error():
    summary = bayescrab.advise(bayescrab.fit("wairkc-2020", seed=1, progress=False))
    ofl = summary["ofl"]
    assert summary["diagnostics"]["converged"]
    assert (summary["tier"], summary["status"]["median"], summary["bmsy"]) == ("5", None, None)
    assert [ofl["median"], ofl["at_mode"]] == pytest.approx([56.185] * 2, abs=0.005)
    assert ofl["sd"] / ofl["mean"] == pytest.approx(0.414, rel=0.08)
    assert summary["abc"]["maximum"] == pytest.approx(0.9 * ofl["median"])
    assert summary["abc"]["buffered"] == pytest.approx(14.05, abs=0.005)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("average_catch.crab_bycatch.years=[1993, 2007]", "found no catch for 1993, 1994"),
        ("advice.tier=4", "expected 5"),
        ("advice.gamma=2", "advice.gamma: does not apply"),
    ],
)
def test_bad_settings_are_named(setting, message, refusal):
    assert message in refusal("wairkc-2020", setting)


def test_one_year_gives_no_distribution(refusal):
    series = bayescrab.load("wairkc-2020").average_catch
    settings = [f"average_catch.{name}.years=[1995, 1995]" for name in series]
    assert "expected catches that vary" in refusal("wairkc-2020", *settings)


def test_the_trial_tier_4_is_a_scenario():
    trial = bayescrab.load("pigkc-2020", ["scenario=tier4"])
    assert (trial.name, trial.kind, trial.ofl_year) == ("pigkc-2020-tier4", "random-walk", 2021)
    assert trial.advice.tier == 4
