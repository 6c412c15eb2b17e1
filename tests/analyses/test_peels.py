"""What a peel keeps and drops."""

import numpy as np
import pytest

import bayescrab
from bayescrab import InputError
from bayescrab.analyses.edits import carry
from bayescrab.analyses.peels import peel
from bayescrab.spec.scalars import scalars


def estimated(assessment):
    return {scalar.name for scalar in scalars(assessment) if scalar.estimated}


def last_years(table):
    return {name: max(row.year for row in series.rows) for name, series in table.items()}


def block(*years):
    return {"years": list(years), "value": 0.5, "bounds": [0.1, 2]}


@pytest.mark.parametrize("terminal", [True, False])
def test_a_model_with_no_terminal_survey_has_peels_with_none(terminal):
    peeled, survey = peel(bayescrab.load("smbkc-2020"), 4, terminal), 2015
    assert peeled.population.years == (1978, 2015)
    assert max(last_years(peeled.catch).values()) == 2015
    assert last_years(peeled.indices) == {"nmfs_trawl": survey, "adfg_pot": survey}
    assert last_years(peeled.compositions)["nmfs_trawl"] == survey
    assert last_years(peeled.compositions)["pot_total"] == 2015
    assert {"recruitment.deviations[2015]"} == estimated(peeled) & {
        f"recruitment.deviations[{year}]" for year in (2015, 2016)
    }


def test_spans_move_back_with_the_peel():
    changes = {"advice.reference_years": [1980, 2018], "recruitment.years": [1979, 2018]}
    gmacs = {"advice.growth_year": 2019, "advice.conventions": "gmacs"}
    peeled = peel(bayescrab.load("smbkc-2020", changes | gmacs), 6)
    assert peeled.advice.reference_years == (1980, 2012)
    assert peeled.recruitment.years == (1979, 2012)
    assert peeled.advice.f_years == (2009, 2013)
    assert peeled.advice.growth_year == 2012  # the pot fishery was closed in 2013


def test_a_fishery_block_goes_once_none_of_its_years_are_left():
    full, name = bayescrab.load("smbkc-2020"), "fleets.pot.selectivity.male.values[1].blocks[1]"
    assert name in estimated(peel(full, 10))  # to 2009, the block's first year
    assert name not in estimated(peel(full, 11))


def test_a_survey_block_stays_while_the_terminal_survey_is_in_it(small_stock):
    def model(end):
        q = {"value": 1, "blocks": [block(2021, end), block(2013, 2015)]}
        return bayescrab.load(small_stock, {"indices.survey.catchability": q})

    def spans(full, *arguments):
        return [b.years for b in peel(full, *arguments).indices["survey"].catchability.blocks]

    full = model(2025)
    assert spans(full, 2) == [[(2021, 2023)], [(2013, 2015)]]
    assert spans(full, 4) == [[(2021, 2021)], [(2013, 2015)]]
    assert spans(full, 4, False) == spans(full, 5) == [[(2013, 2015)]]
    assert spans(model(2024), 2)[0] == [(2021, 2022)]  # short of the last survey, as in the model
    # The block that is left is renumbered, and must take its own estimate with it.
    key = "indices.survey.catchability.blocks"
    assert carry({f"{key}[1]": 0.2, f"{key}[2]": 0.7}, full, peel(full, 5)) == {f"{key}[1]": 0.7}


def survey(first, last, **keys):
    return {"rows": [{"year": y, "index": 2500, "cv": 0.2} for y in range(first, last + 1)], **keys}


def test_each_series_of_a_peel_ends_as_it_does_in_the_model(small_stock):
    changes = {
        "compositions.survey.drop_years": [2025],
        "indices.pot": survey(2012, 2024, fleet="survey"),
        "indices.unused": survey(2012, 2025, fleet="survey", weight=0),
    }
    peeled = peel(bayescrab.load(small_stock, changes), 3)
    assert last_years(peeled.indices) == {"survey": 2022, "pot": 2021, "unused": 2021}
    assert last_years(peeled.compositions) == {"survey": 2021}


def test_a_survey_that_goes_on_under_another_name_keeps_its_terminal_year(small_stock):
    changes = {
        "indices.survey.drop_years": [2024, 2025],
        "indices.new_net": survey(2024, 2025, fleet="survey"),
    }
    assert last_years(peel(bayescrab.load(small_stock, changes), 3).indices) == {"survey": 2022}


def covariate(values, first=2012, **keys):
    rows = [{"year": year, "value": x} for year, x in enumerate(values, first)]
    slope = {"value": 0, "bounds": [-2, 2]}
    return {
        "covariates.warmth": {"rows": rows, **keys},
        "indices.survey.catchability": {"value": 1, "effects": {"warmth": slope}},
    }


WARMTH = [1, 3, 2, 1, 2, 3, 1, 2, 3, 2, 4, 9, 8, 9]  # to 2025


def test_nothing_after_a_peels_end_reaches_it(small_stock):
    def peeled(later):
        history = [{"year": 2020, "ofl": 400}, {"year": 2023, "ofl": 100 * later}]
        changes = covariate([*WARMTH[:-3], later, later, later], baseline_years=[2014, 2024])
        return peel(bayescrab.load(small_stock, changes | {"advice.history": history}), 3)

    one = peeled(5)
    assert one.model_dump() == peeled(7).model_dump()
    assert [row.year for row in one.advice.history] == [2020]
    assert last_years(one.covariates) == {"warmth": 2022}
    assert one.covariates["warmth"].baseline_years == (2014, 2021)


def test_a_covariate_that_has_not_yet_varied_goes_with_its_slope(small_stock):
    full = bayescrab.load(small_stock, covariate([0] * 11 + [1] * 3))
    slope = {name for name in estimated(full) if "warmth" in name}
    assert slope and slope <= estimated(peel(full, 1)) and not slope & estimated(peel(full, 2))


@pytest.mark.slow
def test_a_hindcast_takes_a_covariate_on_the_scale_of_the_peel(small_stock):
    def predicted(changes):
        options = {"method": "mode", "starts": 1, "workers": 1, "progress": False}
        result = bayescrab.retro(small_stock, peels=1, overrides=changes, **options)
        (point,) = result["hindcast"]["points"]
        return point["predicted"]

    known = np.array(WARMTH[:-2])  # 2012 to 2023
    by_hand = ((WARMTH - known.mean()) / known.std()).tolist()
    own = predicted(covariate(WARMTH))
    assert own == pytest.approx(predicted(covariate(by_hand, standardise=False)), rel=1e-3)


def test_each_survey_and_period_of_a_random_walk_ends_as_in_the_model(walk_file):
    catches = [{"year": year, "catch": year - 1990} for year in range(2000, 2012)]
    blank = survey(2000, 2011)
    blank["rows"].append({"year": 2012})
    changes = {
        "indices.pot": blank,
        "bmsy": {"at": "survey", "years": [2000, 2011]},
        "catch.landed.rows": catches,
        "average_catch.landed": {"rows": catches, "years": [2000, 2011]},
    }
    peeled = peel(bayescrab.load(walk_file, changes), 3)
    assert last_years(peeled.indices) == {"survey": 2009, "pot": 2008}
    assert (peeled.bmsy_years[-1], last_years(peeled.catch)) == (2008, {"landed": 2008})
    assert peeled.mean_catch() == 14  # of 2000 to 2008


def test_rho_without_a_terminal_survey_is_that_of_the_exact_smoother(walk_file, smoother):
    changes = {"indices.survey.drop_years": [2012]}
    options = {"method": "mode", "workers": 1, "progress": False}
    result = bayescrab.retro(walk_file, peels=2, overrides=changes, **options)
    errors = [np.exp(smoother(12 - n)[0] - smoother(12)[0])[11 - n] - 1 for n in (1, 2)]
    assert result["mohns_rho"]["mmb"] == pytest.approx(np.mean(errors), abs=1e-4)
    assert [point["year"] for point in result["hindcast"]["points"]] == [2011, 2010]
    assert not result["terminal_survey"]


def test_walks_and_starting_values_lose_their_later_years():
    walk = {"years": [2014, 2019], "sigma": 0.1, "link": "exp", "value": {"2014": 0.1, "2019": 0.2}}
    changes = {"mortality.male.m.walk": walk, "recruitment.deviations.value": {"2019": 1.0}}
    full = bayescrab.load("smbkc-2020", changes)
    kept = peel(full, 3).mortality["male"].m.walk
    assert (kept.years, kept.value) == ([(2014, 2016)], {"2014": 0.1})
    assert peel(full, 6).mortality["male"].m.walk is None


def test_a_series_with_no_years_left_goes_with_its_catchability():
    peeled = peel(bayescrab.load("smbkc-2020"), 27)
    assert list(peeled.indices) == ["nmfs_trawl"] and "adfg_pot" not in peeled.compositions


def test_too_many_peels_are_refused():
    with pytest.raises(InputError, match="peels: found 40, expected at most 39"):
        peel(bayescrab.load("smbkc-2020"), 40)


def test_every_production_model_can_be_peeled_ten_times(gmacs):
    for folder in gmacs.glob("*/model"):
        full = bayescrab.load(folder)
        peeled = peel(full, 10)
        assert peeled.years == full.years[:-10]
        assert len(estimated(peeled)) < len(estimated(full))


@pytest.mark.slow
def test_bristol_bay_has_its_published_mohns_rho(gmacs):
    result = bayescrab.retro(gmacs / "bbrkc-2025" / "model", peels=10, method="mode")
    assert result["diagnostics"]["converged"]
    assert result["mohns_rho"]["mmb"] == pytest.approx(0.1823, abs=0.03)


@pytest.mark.slow
def test_a_peel_keeps_estimated_variances_and_ends_the_later_kinds_of_data(gmacs, tmp_path):
    bayescrab.propose(gmacs / "tanner-2025" / "model", tmp_path)
    full = bayescrab.load(tmp_path / "model.toml")
    peeled = peel(full, 5)
    variances = {name for name in estimated(full) if name.endswith(("sigma", "dispersion", "_cv"))}
    assert "recruitment.log_sigma" in variances <= estimated(peeled)


def test_maturity_ogives_and_effort_years_end_with_the_peel(archive):
    full = bayescrab.load(archive / "tanner-2026" / "model")
    peeled = peel(full, 3)
    last = peeled.years[-1]
    assert max(row.year for row in full.maturity_ogives.rows) > last + 1
    ends = [max(row.year for row in x.maturity_ogives.rows) - x.years[-1] for x in (full, peeled)]
    assert ends == [1, 1]
    spans = [span for series in peeled.catch.values() for span in series.effort_years or []]
    assert spans and max(end for _, end in spans) <= last
