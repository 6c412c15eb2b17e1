"""What future years take from the fitted ones: seasons, closed years, gears, recruits and MMB."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq

import bayescrab
from bayescrab.advice.fitted_years import FittedYears
from bayescrab.advice.forecast import Forecast
from bayescrab.checks.validation import validate
from bayescrab.graph.build import build
from bayescrab.inference.compile.graphs import over_draws
from bayescrab.run.revise import with_advice


def one_draw(run):
    return run["posterior"].to_dataset().isel(chain=1, draw=7)


def with_seasons(toy, **f_by_season):
    """Give each fleet an F in each season, by a function of the year."""
    document = toy.document()
    for fleet, rates in f_by_season.items():
        events = [(year, s, f) for year in toy.years for s, f in enumerate(rates(year), 1) if f]
        rows = [{"year": year, "season": s, "catch": 100.0, "cv": 0.1} for year, s, _ in events]
        once = len(events) == len(toy.years)
        logs = {str(year) if once else f"{year}-{s}": np.log(f) for year, s, f in events}
        document["catch"][fleet]["rows"] = rows
        document["fleets"][fleet]["fishing"]["deviations"] = {"value": logs}
    return document


@pytest.mark.parametrize(
    "trawl", [lambda year: (0.09, 0.01), lambda year: (0.1, 0) if year < 2019 else (0, 0.1)]
)
def test_a_future_year_at_the_mean_f_repeats_the_last_fitted_year(toy, trawl):
    document = with_seasons(toy, pot=lambda year: (0.1, 0.3), trawl=trawl)
    graph = build(validate(document, "toy"))
    forecast, point = Forecast(graph), graph.parameters.start[None]
    biology, past = forecast.prepare(point)
    np.testing.assert_allclose(past.mean_f, [[0.4, 0.1]])
    (numbers,) = over_draws([graph.parameters], [graph.trajectory.numbers(0)[-2]])(point)
    f = forecast.scaled_f(past, np.array([0.4]))
    year, fitted = (
        forecast.year(biology, f, past.recruits[:, -1], numbers),
        FittedYears(graph)(point),
    )
    np.testing.assert_allclose(year.numbers, past.numbers)
    np.testing.assert_allclose(year.killed.sum(), fitted.killed[0, -1])
    np.testing.assert_allclose(year.retained.sum(), fitted.retained[0, -1])


@pytest.mark.slow
def test_an_older_run_with_several_seasons_is_corrected(toy, run_of):
    run = run_of(with_seasons(toy, trawl=lambda year: (0.09, 0.01)))
    older = run.copy()
    older.attrs["format"] = 1
    posterior = run["posterior"].to_dataset()
    older["posterior"] = posterior.drop_vars("peak_selectivity").assign(ofl=0.8 * posterior.ofl)
    summary = bayescrab.advise(older)
    assert summary["ofl"] == pytest.approx(bayescrab.advise(run)["ofl"])
    assert "counted only the last season of trawl" in summary["warnings"][0]
    first = bayescrab.project(older, policies="ofl", years=1).total_catch.sel(policy="ofl")
    np.testing.assert_allclose(first[..., 0], posterior.ofl, rtol=1e-8)


@pytest.mark.slow
def test_gmacs_treatment_of_several_seasons_is_named_as_the_cause(toy):
    document = with_seasons(toy, trawl=lambda year: (0.09, 0.01))
    document["advice"]["conventions"] = "gmacs"
    found = bayescrab.evaluate(validate(document, "toy"))["conventions"]
    assert {cause["convention"] for cause in found["causes"]} == {"seasons", "catch_equation"}


@pytest.fixture(scope="module")
def changing(toy):
    """The trawl is closed in 2018, and the pot's curves and handling all change in 2020."""
    document = toy.document()
    document["catch"]["trawl"]["drop_years"] = [2018]
    del document["fleets"]["trawl"]["fishing"]["deviations"]["value"]["2018"]
    pot = document["fleets"]["pot"]
    for role, last in (("selectivity", [0.6, 1, 1, 1]), ("retention", [0, 0.8, 1, 1])):
        curve = pot[role]["male"]
        curve["table"] = [{"year": 1991, "values": curve["table"]}, {"year": 2020, "values": last}]
    del document["catch"]["pot"]["handling_mortality"]
    for row in document["catch"]["pot"]["rows"]:
        row["handling_mortality"] = 0.6 if row["year"] == 2020 else 0.2
    document["advice"]["selectivity_years"] = [2019, 2020]
    return document


@pytest.mark.parametrize(
    ("settings", "trawl_f", "landed", "killed"),
    [
        ({}, 0.008, (0.6 * 0.2 + 0.8) / 2, (0.6 * (0.2 + 0.8 * 0.2) + 0.8 + 0.2 * 0.6) / 2),
        (
            {"closed_years": "skip", "gear_averaging": "separate"},
            0.01,
            0.8 * 0.5,
            0.8 * (0.5 + 0.5 * 0.4),
        ),
    ],
)
def test_ways_of_averaging(changing, settings, trawl_f, landed, killed):
    graph = build(validate(changing | {"advice": changing["advice"] | settings}, "toy"))
    biology, past = Forecast(graph).prepare(graph.parameters.start[None])
    second_bin = (0, 0, 0, 0, 0, 1)  # of the pot's males
    assert past.mean_f[0, 1] == pytest.approx(trawl_f)
    assert (biology.landed[second_bin], biology.killed[second_bin]) == pytest.approx(
        (landed, killed)
    )


def test_a_last_year_without_landings_leaves_the_ofl_its_landings(toy, run_of):
    document = toy.document()
    document["catch"]["pot"]["rows"][-1]["catch"] = 0.0
    discards = [{"year": 2020, "catch": 20.0, "cv": 0.1}]
    document["catch"]["discards"] = document["catch"]["pot"] | {
        "rows": discards,
        "kind": "discarded",
    }
    run = run_of(document)
    draw = one_draw(run)
    before, m, bycatch, recruits = toy.replay(draw)[0][-2], *toy.future(draw)[1:]
    discarding = type(toy)()
    discarding.retention = 0 * toy.retention
    numbers = discarding.year(before, m, draw.f.values[-1], draw.recruits.values[-1])[0]
    _, _, retained, killed = toy.year(numbers, m, (float(draw.fofl), bycatch), recruits)
    assert [float(draw.ofl_retained), float(draw.ofl)] == pytest.approx([retained, killed.sum()])
    older = run.copy()
    older.attrs["format"] = 1
    older["posterior"] = run["posterior"].to_dataset().drop_vars("peak_selectivity")
    assert any("(pot in 2020/21), so its advice" in x for x in bayescrab.advise(older)["warnings"])


def test_mean_recruits_by_the_mean_sex_ratio(toy, run_of):
    document = toy.document()
    logits = {str(year): -1.5 if year < 2000 else 0.5 for year in toy.years}
    document["recruitment"]["sex_ratio"] = {"value": logits, "fixed": True}
    run = run_of(document)
    draw, other = one_draw(run), one_draw(with_advice(run, mean_recruits="mean_sex_ratio"))
    males, total = draw.recruits.sel(sex="male"), draw.recruits.sum("sex")
    ratio = float(total.mean() * (males / total).mean() / males.mean())
    assert ratio > 1.02
    assert float(other.bmsy / draw.bmsy) == pytest.approx(ratio)


def test_status_before_the_catch(toy, revise):
    run = revise(tier=4, status="before_catch", reference_years=(1995, 1999))
    draw = one_draw(run)
    numbers, m, bycatch, recruits = toy.future(draw)
    status = toy.year(numbers, m, (0, bycatch), recruits)[1] / float(draw.bmsy)
    f = m * (status - 0.1) / 0.9
    assert 0.25 < status < 1
    ofl = toy.year(numbers, m, (f, bycatch), recruits)[3].sum()
    assert [float(draw[x]) for x in ("status", "fofl", "ofl")] == pytest.approx([status, f, ofl])
    assert "before the OFL is caught" in bayescrab.advise(run)["warnings"][0]


def test_mmb_in_another_currency(toy, toy_run):
    run = with_advice(toy_run.sel(chain=[1, 3]), ["advice.currency.min_size=130"])
    draw, large = one_draw(run), type(toy)()
    large.mature = np.array([0, 0, 0.5, 1])  # 130 mm cuts the third bin in two
    np.testing.assert_allclose(draw.mmb, large.replay(draw)[1])
    _, m, bycatch, recruits = large.future(draw)
    bmsy = 0.35 * large.settle(m, (0, 0), recruits)[0]
    fmsy = brentq(lambda f: large.settle(m, (f, bycatch), recruits)[0] - bmsy, 0, 5)
    assert [float(draw.bmsy), float(draw.fmsy)] == pytest.approx([bmsy, fmsy])
    assert "count all males from 130 mm" in json.dumps(bayescrab.advise(run)["warnings"])


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("advice.catch_equation=baranov", "is for a random walk"),
        ("advice.currency.measure=numbers", "stands for a biomass"),
        ("advice.currency.min_size=150", "expected at most 140"),
        ("advice.per_recruit_spr=[35]", "advice.per_recruit_spr"),
    ],
)
def test_bad_settings_are_refused(toy_run, setting, message):
    with pytest.raises(bayescrab.InputError, match=message):
        bayescrab.advise(toy_run, overrides=[setting])
