"""The advice depends on F times selectivity, and not on how that product is split."""

import json

import numpy as np
import pytest

import bayescrab
from bayescrab.run.cautions import drivers
from bayescrab.run.revise import with_advice
from bayescrab.spec.conventions import as_gmacs_evaluates
from bayescrab.spec.f_scale import peaks_at_1

LEGAL = {"group": "legal", "measure": "numbers"}
STATE = {"harvested": LEGAL, "signal": LEGAL, "levels": [0], "rates": [0.05]}
TWO_FLEETS = {"tier": 4, "directed": ["pot", "trawl"], "selectivity_years": (2016, 2020)}


@pytest.fixture(scope="module")
def rescaled(toy, run_of):
    """The same population, from curves of other heights and an F that makes up for them."""
    document = toy.document()
    for name, (early, late) in {"pot": (0.5, 0.25), "trawl": (0.9, 0.01)}.items():
        fleet = document["fleets"][name]
        for curve in fleet["selectivity"].values():
            values = np.array(curve["table"])
            curve["table"] = [
                {"year": year, "values": (height * values).tolist()}
                for year, height in ((1991, early), (2019, late))
            ]
        deviations = fleet["fishing"]["deviations"]["value"]
        for year in deviations:
            deviations[year] -= np.log(early if int(year) < 2019 else late)
    return run_of(document)


def test_the_two_models_are_one_population(toy_run, rescaled):
    np.testing.assert_allclose(rescaled["posterior"]["mmb"], toy_run["posterior"]["mmb"], rtol=1e-9)


def test_a_lone_fleet_in_tier_3_keeps_the_scale_of_its_fitted_f(toy_run, rescaled):
    ours, theirs = rescaled["posterior"], toy_run["posterior"]
    np.testing.assert_allclose(ours["ofl"], theirs["ofl"], rtol=1e-6)
    np.testing.assert_allclose(ours["fmsy"], theirs["fmsy"] / 0.25, rtol=1e-6)
    assert not bayescrab.advise(rescaled)["warnings"]


def test_tier_4_with_two_fleets_its_tac_and_its_projection(toy_run, rescaled):
    ours, theirs = (with_advice(run, state=STATE, **TWO_FLEETS) for run in (rescaled, toy_run))
    for name in ("ofl", "ofl_landings", "ofl_discard_deaths", "fofl", "status", "tac"):
        np.testing.assert_allclose(ours["posterior"][name], theirs["posterior"][name], rtol=1e-7)
    first, second = (
        bayescrab.project(run, policies=["state", "f=0.3"], years=3, draws=8).total_catch
        for run in (ours, theirs)
    )
    np.testing.assert_allclose(first, second, rtol=1e-7)


def test_f_as_written_is_a_choice_that_is_warned_of(toy_run, rescaled):
    summary = bayescrab.advise(rescaled, tier=4, overrides={"advice.f_scale": "as_written"})
    assert "depends on the curve's height" in summary["warnings"][-1]
    quarter = bayescrab.advise(toy_run, tier=4, gamma=0.25)["ofl_retained"]["median"]
    assert summary["ofl_retained"]["median"] == pytest.approx(quarter, rel=0.01)


def test_female_f_is_its_offset_and_its_deviations_together(toy, run_of):
    document = toy.document()
    rows = [{"year": year, "catch": 5.0, "cv": 0.1} for year in toy.years]
    females = {"fleet": "pot", "sex": "female", "kind": "discarded", "handling_mortality": 0.2}
    document["catch"]["females"] = {"rows": rows, **females}
    fishing = document["fleets"]["pot"]["fishing"]
    fishing |= {"female_offset": -3.0, "female_deviations": {"value": 3.0, "fixed": True}}
    draw = run_of(document)["posterior"].to_dataset().isel(chain=0, draw=0)
    numbers, m, bycatch, recruits = toy.future(draw)
    dead = toy.year(numbers, m, (float(draw.fofl), bycatch), recruits)[3].sum()
    assert float(draw.ofl) == pytest.approx(dead)


def test_an_older_run_keeps_its_advice_unless_it_is_plainly_wrong(rescaled):
    older = with_advice(rescaled, tier=4, f_scale="as_written")
    older["posterior"] = older["posterior"].to_dataset().drop_vars("peak_selectivity")
    document = json.loads(older.attrs["assessment"])
    del document["advice"]["f_scale"]
    older.attrs |= {"assessment": json.dumps(document), "format": 1}
    saved = float(older["posterior"]["ofl"].median())
    summary = bayescrab.advise(older, buffer=0.3)
    assert summary["ofl"]["median"] == pytest.approx(saved)
    assert "selectivity does not peak at 1 (pot: 0.25)" in summary["warnings"][-1]

    older["modes"] = older["modes"].to_dataset().assign(ofl=lambda x: 1.2 * x.ofl)
    summary = bayescrab.advise(older)
    assert summary["ofl"] == pytest.approx(bayescrab.advise(rescaled, tier=4)["ofl"])
    assert "has been computed again" in summary["warnings"][0]


def test_a_median_far_from_the_mode_names_what_moved(toy_run):
    posterior, modes = toy_run["posterior"].to_dataset(), toy_run["modes"].to_dataset()
    assert not bayescrab.advise(toy_run)["warnings"]
    moved = modes.parameters + 0.1 * (modes.parameter == "recruitment.log_mean")
    assert drivers(posterior, moved.values[0], gap=-1)[0] == "recruitment.log_mean"
    run = toy_run.copy()
    run["modes"] = modes.assign(parameters=moved, ofl=posterior.ofl.median() / 0.8 + 0 * modes.ofl)
    (warning,) = bayescrab.advise(run)["warnings"]
    assert "20% below its value at the mode, driven most by recruitment.log_mean" in warning


def test_curves_that_surely_peak_at_1(gmacs):
    model = bayescrab.load(gmacs / "nsrkc-2024/model")
    assert [peaks_at_1(model, name) for name in model.advice.directed] == [False, False, True]
    assert peaks_at_1(bayescrab.load("smbkc-2020"), "pot")
    assert as_gmacs_evaluates(model).advice.f_scale == "as_written"


@pytest.mark.slow
def test_norton_sounds_two_posteriors_agree(gmacs):
    anchored = {"fleets.Winter_Com.selectivity.male.one_at_bin": 4}
    first, second = (
        bayescrab.fit(gmacs / "nsrkc-2024/model", overrides=x, starts=1, draws=500, progress=False)
        for x in ({}, anchored)
    )
    medians = [float(run["posterior"]["ofl"].median()) for run in (first, second)]
    assert medians[0] == pytest.approx(medians[1], rel=0.04)
