"""What a peel keeps and drops. Nothing here compiles."""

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


@pytest.mark.parametrize(("terminal", "survey"), [(True, 2016), (False, 2015)])
def test_data_end_with_the_peel_but_for_the_terminal_survey(terminal, survey):
    peeled = peel(bayescrab.load("smbkc-2020"), 4, terminal)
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


def test_a_survey_block_stays_while_the_terminal_survey_is_in_it():
    q = {"value": 1, "blocks": [block(2016, 2019), block(1990, 1995)]}
    full = bayescrab.load("smbkc-2020", {"indices.nmfs_trawl.catchability": q})

    def spans(*arguments):
        return [b.years for b in peel(full, *arguments).indices["nmfs_trawl"].catchability.blocks]

    assert spans(2) == [[(2016, 2018)], [(1990, 1995)]]
    assert spans(4) == [[(2016, 2016)], [(1990, 1995)]]
    assert spans(4, False) == spans(5) == [[(1990, 1995)]]
    # The block that is left is renumbered, and must take its own estimate with it.
    key = "indices.nmfs_trawl.catchability.blocks"
    assert carry({f"{key}[1]": 0.2, f"{key}[2]": 0.7}, full, peel(full, 5)) == {f"{key}[1]": 0.7}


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


def test_a_peel_keeps_estimated_variances_and_ends_the_later_kinds_of_data(gmacs, tmp_path):
    bayescrab.propose(gmacs / "tanner-2025" / "model", tmp_path)
    full = bayescrab.load(tmp_path / "model.toml")
    peeled = peel(full, 5)
    variances = {name for name in estimated(full) if name.endswith(("sigma", "dispersion", "_cv"))}
    assert "recruitment.log_sigma" in variances <= estimated(peeled)


def test_maturity_ogives_and_effort_years_end_with_the_peel(archive):
    full = bayescrab.load(archive / "tanner-2026" / "model")
    peeled = peel(full, 5)
    last = peeled.years[-1]
    assert max(row.year for row in full.maturity_ogives.rows) > last + 1
    assert max(row.year for row in peeled.maturity_ogives.rows) <= last + 1
    spans = [span for series in peeled.catch.values() for span in series.effort_years or []]
    assert spans and max(end for _, end in spans) <= last
