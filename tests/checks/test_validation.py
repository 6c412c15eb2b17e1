"""Bad input exits 2 with a message that names the place; odd input is a warning."""

import json

import pytest

import bayescrab
from bayescrab import InputError

M, Q = "mortality.male.m", "indices.Survey_male.catchability"
POT = "fleets.Pot.selectivity.male"
CATCH, INDEX = "catch_Pot_retained_male.csv", "indices_Survey_male.csv"
SIZES, SHARES = "compositions_Pot_total_male.csv", "seasons_m_share.csv"
GAMMA = "growth.male={distribution='gamma_increment', increment='linear', intercept=15"


def refusal(cli, *arguments):
    status, output, error = cli("check", *arguments, "--json")
    assert (status, output) == (2, "")
    return error


def set_cell(path, line, column, value):
    rows = [row.split(",") for row in path.read_text(encoding="utf-8").splitlines()]
    rows[line - 1][rows[0].index(column)] = value
    path.write_text("".join(",".join(row) + "\n" for row in rows), encoding="utf-8")


def test_an_unknown_model_lists_the_known(cli):
    error = refusal(cli, "smbck")
    assert "unknown model 'smbck'" in error and "smbkc-2020" in error


@pytest.mark.parametrize(
    ("file", "line", "column", "value", "message"),
    [
        (CATCH, 3, "catch", "-5", ", line 3: catch: found -5, expected greater than or equal to 0"),
        (CATCH, 3, "catch", "lots", ", line 3: catch: found 'lots', expected a valid number"),
        (CATCH, 3, "catch", "NaN", ", line 3: catch: found 'NaN', expected a finite number"),
        (CATCH, 3, "year", "1911", ", line 3: found year 1911, expected 2010 to 2024"),
        (CATCH, 3, "year", "2010", ", line 3: found 2010 again (as on line 2)"),
        (CATCH, 1, "cv", "notes", ": no column 'cv' for catch.Pot_retained_male"),
        (CATCH, 1, "catch", "cacth", ": unknown column 'cacth'; did you mean 'catch'?"),
        (INDEX, 4, "cv", "0", ", line 4: cv: found 0, expected greater than 0"),
        (INDEX, 4, "cv", "NA", ", line 4: found no cv"),
        (SIZES, 5, "135", "", ", line 5: found 3 size bins, expected 4"),
        (SIZES, 5, "sample_size", "0", ", line 5: found a composition or sample size of all zeros"),
        (SIZES, 1, "105", "100", ": found a column headed 100, expected a size in 105-120"),
        (SHARES, 2, "2", "0.5", ", line 2: found shares of M that sum to 0.9, expected 1"),
        (SHARES, 1, "3", "4", ": expected columns headed 1 to 3"),
        ("growth_male_matrix.csv", 3, "premolt", "90", ", line 5: expected a different premolt"),
    ],
)
def test_bad_tables(converted, cli, file, line, column, value, message):
    set_cell(converted.parent / file, line, column, value)
    assert file + message in refusal(cli, converted)


def test_a_composition_of_zeros(converted, cli):
    for size in ("90", "105", "120", "135"):
        set_cell(converted.parent / SIZES, 2, size, "0")
    assert f"{SIZES}, line 2: found a composition or sample size of all" in refusal(cli, converted)


def test_problems_are_listed_together(converted, cli):
    set_cell(converted.parent / CATCH, 3, "catch", "-5")
    set_cell(converted.parent / CATCH, 6, "year", "1911")
    set_cell(converted.parent / INDEX, 4, "cv", "0")
    set_cell(converted.parent / SHARES, 2, "2", "0.5")
    error = refusal(cli, converted)
    for place in (f"{CATCH}, line 3", f"{CATCH}, line 6", f"{INDEX}, line 4", f"{SHARES}, line 2"):
        assert place in error


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("advice", "--set: found 'advice', expected KEY=VALUE"),
        ("advice.bufer=0.2", "advice.bufer: unknown key; did you mean 'buffer'?"),
        (f"{M}.bound=[0, 1]", f"{M}.bound: unknown key; did you mean 'bounds'?"),
        (f"{M}.prior.sigma=0", "prior.sigma: found 0, expected greater than 0"),
        (f"{M}.prior={{dist='Normal', mu=1}}", "a Normal prior needs 'sigma'"),
        (f"{M}.bounds=[1, 0.1]", "expected lower below upper"),
        (f"{M}.value=3", "found starting value 3, expected within [0.05, 1]"),
        (f"{M}=true", f"{M}.value: found true, expected a number"),
        (f"{M}=nan", "expected a finite number"),
        (f"{M}.blocks[2]=1", "expected a position from 1 to 1"),
        (f"{M}.walk={{years=[[2011, 2014], [2013, 2015]], sigma=1}}", "found overlapping years"),
        ("indices.Survey_male.cv=0", "indices.Survey_male.cv: found 0, expected greater than 0"),
        ("indices.Survey_male.drop_years=[1999]", "expected a list of years that have rows"),
        ("remove=indices.Other", "remove: found 'indices.Other'"),
        ("molting.male.l50.fixed=false", "to estimate molting.male.l50, give it bounds or a prior"),
        ("fleets.Survey.selectivity.male={form='zero'}", "selectivity of fleet 'Survey' is zero"),
        # Bounds kept these in order while they were estimated.
        (f"{M}=0", f"{M}: found 0, expected above 0"),
        (f"{M}.blocks[1]=-0.1", f"{M}.blocks[1]: found -0.1, expected above 0"),
        (f"{Q}=-1", f"{Q}: found -1, expected above 0"),
        (f"{Q}=0", f"{Q}: found 0, expected above 0"),
        (f"{POT}.width=0", "found value 0, expected above 0 on the log scale"),
        (f"{POT}.width={{value=0, scale='linear', fixed=true}}", "expected anything but 0"),
        ("fleets.Pot.retention.male.l95=120", "found l95 equal to l50"),
        ("fleets.Pot.retention.male.maximum=1.5", "found 1.5, expected a share from 0 to 1"),
        ("molting.male.cv=0", "molting.male.cv: found 0, expected anything but 0"),
        ("recruitment.autocorrelation=1", "found 1, expected between -1 and 1"),
        ("recruitment.log_mean=1e6", "found 1e+06, expected a logarithm"),
        ("recruitment.sizes.spread=-1", "recruitment.sizes.spread: found -1, expected above 0"),
        (f"{GAMMA}, decline=0, spread=0}}", "growth.male.spread: found 0, expected above 0"),
        (f"{GAMMA}, decline=0.14, spread=1}}", "found no growth at 112.5 mm"),
        # Limits.
        ("population.years=[1000, 3000]", "population.years: found 2,001, over the limit of 1,000"),
        (f"population.size_breaks={list(range(1, 203))}", "found 201, over the limit of 200"),
        (f"seasons.m_share={[1] + [0] * 52}", "seasons: found 53, over the limit of 52"),
        (f"{M}.walk={{years={[[1000, 3000]] * 60}, sigma=1}}", "over the limit of 100,000"),
    ],
    ids=lambda text: text[:40],
)
def test_bad_settings(example, cli, setting, message):
    assert message in refusal(cli, example, "--set", setting)


def test_too_many_fleets_or_parameters(example):
    fleet = {"selectivity": {"male": {"form": "one"}}}
    with pytest.raises(InputError, match="fleets: found 101, over the limit of 100"):
        bayescrab.load(example, {"fleets": {f"f{n}": fleet for n in range(99)}})
    extra = {f"p{n}": {"value": 0.5, "bounds": [0, 1]} for n in range(5000)}
    with pytest.raises(InputError, match="parameters: found 5,042, over the limit of 5,000"):
        bayescrab.load(example, {"auxiliary": extra})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["catch.Pot_discarded_male.kind=total"], "total catch is below retained catch in 2010"),
        (["catch.Pot_retained_male.rows[3].catch=5e5"], "values in 2012 differ from the rest"),
        (["indices.Survey_male.rows[1].cv=15"], "the CV is over 3 in 2010; is it a percentage?"),
        (["indices.Survey_male.index=4"], "times this survey's biomass; are they in different"),
        (["units.weight=kt"], "the largest crab weighs 2.3e+03 kg"),
        (["compositions.Pot_total_male.values=[1, 2, 3]"], "has 3 of the 4 size bins"),
        ([f"{M}=18"], f"{M}: is 18 a year; is it a percentage?"),
        ([f"{Q}=2.5"], f"{Q}: is fixed outside its bounds, [0.3, 2]"),
        ([f"{M}.blocks[1].years=[1916, 1917]"], "has none of the model's years"),
        ([f"{Q}.prior={{dist='Uniform'}}", f"{Q}.bounds=[-1, 2]"], "allow negative values"),
        (["molting.both={form='one'}"], "molting.both: applies to no sex"),
        (["fleets.Pot.retention.male.l95=110"], "l95 is below l50"),
    ],
)
def test_odd_settings_are_warnings(example, cli, settings, message):
    status, output, _ = cli("check", example, "--json", *(f"--set={s}" for s in settings))
    assert status == 0
    assert any(message in warning for warning in json.loads(output)["warnings"])


def test_a_blank_catch_or_a_copied_series_is_a_warning(converted):
    for file in (CATCH, "catch_Pot_discarded_male.csv"):
        set_cell(converted.parent / file, 2, "catch", "")
    copy = {"indices.again": {"rows": converted.parent / INDEX, "fleet": "Survey"}}
    warnings = "\n".join(bayescrab.check(converted, overrides=copy)["warnings"])
    assert "catch.Pot_retained_male: no catch or effort in 2010" in warnings
    assert "indices.again: has the same rows as Survey_male" in warnings


def test_a_warning_goes_with_its_cause(example):
    assert bayescrab.load(example).notes == []
    odd = bayescrab.load(example, {Q: 2.5})
    assert odd.notes and bayescrab.load(odd, {Q: 1}).notes == []


@pytest.mark.slow
def test_a_start_with_no_finite_density_names_the_term(example, cli):
    status, _, error = cli("mode", example, "--set", "recruitment.log_sigma=-800")
    assert status == 2
    assert "the density of recruit" in error and "not finite" in error
