"""Covariates, and the other newer tables, follow the rules of the first ones."""

import math
import re
import shutil
from statistics import fmean, pstdev

import pymc as pm
import pytest

import bayescrab
from bayescrab import InputError
from bayescrab.analyses.bridging import plan
from bayescrab.analyses.differences import changes_between, contents
from bayescrab.graph.parameters import Parameters

DEGREES = {year: 1 + (year % 7) / 2 + (year - 2010) / 10 for year in range(2010, 2024)}
MEAN, SD = fmean(DEGREES.values()), pstdev(DEGREES.values())


def rows(values):
    return [{"year": year, "value": x} for year, x in values.items()]


def warm(model, values=DEGREES, name="warmth", **keys):
    """Give the example, which ends in 2024, an M that follows a covariate."""
    table = {"rows": values if isinstance(values, str) else rows(values), **keys}
    return bayescrab.load(
        model, {f"covariates.{name}": table, f"mortality.male.m.effects.{name}": 0.3}
    )


def acting(model):
    return model.covariates["warmth"].by_year(model.years)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"missing": "mean"}, 0),
        ({"missing": 0}, 0),
        ({"missing": MEAN}, 0),
        ({"missing": 5}, (5 - MEAN) / SD),
        ({"missing": "mean", "standardise": False}, MEAN),
        ({"missing": 0, "standardise": False}, 0),
        ({"missing": 5, "standardise": False}, 5),
    ],
)
def test_missing_is_in_the_tables_unit(example, keys, expected):
    assert acting(warm(example, **keys))[2024] == pytest.approx(expected)


def test_a_missing_of_0_is_queried_where_0_could_be_a_value(example):
    cold = {year: x - 2 for year, x in DEGREES.items()}
    model = warm(example, cold, missing=0)
    assert any("0 stands for the mean" in note for note in model.notes)
    confirmed = bayescrab.load(model, "covariates.warmth.missing=mean")
    assert not any("missing: " in note for note in confirmed.notes)
    assert acting(confirmed) == acting(model)
    with pytest.raises(InputError, match='expected "mean" or a number'):
        warm(example, missing="median")


def test_na_and_drop_years_leave_a_year_without_a_value(example, tmp_path):
    table = tmp_path / "ocean.csv"
    lines = [f"warmth,{year},{x}" for year, x in DEGREES.items()]
    table.write_text("\n".join(["series,year,value (deg C)", *lines, "warmth,2024,NA"]))
    blank = warm(example, str(table), missing="mean")
    assert [note for note in blank.notes if "warmth" in note] == [
        "covariates.warmth: left out 2024, with no value (ocean.csv, line 16)"
    ]
    dropped = warm(example, DEGREES | {2024: 9}, missing="mean", drop_years=[2024])
    assert acting(blank) == acting(dropped) == acting(warm(example, missing="mean"))
    assert bayescrab.load(bayescrab.convert(blank, tmp_path / "c")).covariates["warmth"].missing
    with pytest.raises(InputError, match="found no row for 2024"):
        warm(example, str(table))
    table.write_text("\n".join(["series,year,value", *lines, lines[0]]))
    with pytest.raises(InputError, match="line 16: found 2010 again"):
        warm(example, str(table), missing=0)


def test_a_code_for_no_value_is_noticed(example):
    assert any("-999 in 2024" in note for note in warm(example, DEGREES | {2024: -999}).notes)


@pytest.mark.parametrize("name", ["log_book", "prior", "value", "distribution", "deviations"])
def test_a_name_has_no_meaning(example, tmp_path, name):
    survey = bayescrab.load(example).indices["Survey_male"]
    effect = {"value": 0.2, "effects": {name: 0.15}}
    changes = {
        f"covariates.{name}": {"rows": rows(DEGREES), "missing": 5},
        f"indices.{name}": {"rows": [survey.rows[0].model_dump()], "catchability": effect},
        "recruitment.log_mean": {"value": 7, "fixed": True, "effects": {name: 0.15}},
    }
    model = bayescrab.load(example, changes)
    model = bayescrab.load(bayescrab.convert(model, tmp_path / "c"), f"indices.{name}.weight=2")
    with pm.Model():
        parameters = Parameters(model)
        wanted = [model.indices[name].catchability, model.recruitment.log_mean]
        q, log_mean = parameters.at(wanted, [2024]).eval(mode="FAST_COMPILE")[0]
    z = (5 - MEAN) / SD
    assert (q, log_mean) == pytest.approx((0.2 * math.exp(0.15 * z), 7 + 0.15 * z))


def steps(old, new):
    return plan(old, new, changes_between(contents(old), contents(new)))


@pytest.mark.parametrize("standardise", [True, False])
@pytest.mark.parametrize("revision", [0, 0.9])
def test_a_bridges_new_year_leaves_a_covariates_past_alone(example, standardise, revision):
    old = warm(example, DEGREES | {2024: 3}, standardise=standardise)
    later = {year: x + revision for year, x in (DEGREES | {2024: 3, 2025: 8}).items()}
    new = bayescrab.load(old, {"population.years[2]": 2025, "covariates.warmth.rows": rows(later)})
    found = steps(old, new)
    assert found[1].name == "years to 2025"
    assert {year: acting(found[1].model)[year] for year in old.years} == acting(old)
    assert ("covariates.warmth" in [step.name for step in found]) == bool(standardise or revision)
    assert acting(found[-2].model) == acting(new)


def test_a_bridges_new_year_needs_no_row_of_a_covariate_that_is_dropped(example):
    found = steps(
        warm(example, DEGREES | {2024: 3}), bayescrab.load(example, "population.years[2]=2025")
    )
    assert found[1].name == "years to 2025" and acting(found[1].model)[2025] == 0


def test_a_bridges_new_year_carries_a_block_that_is_later_replaced():
    blocks = [
        {"years": span, "value": 0.4, "scale": "log"} for span in ([2009, 2015], [2016, 2020])
    ]
    changes = {"population.years[2]": 2020, "fleets.pot.selectivity.male.values[1].blocks": blocks}
    step = steps(bayescrab.load("smbkc-2020"), bayescrab.load("smbkc-2020", changes))[1]
    first = step.model.fleets["pot"].selectivity["male"].values[0]
    assert [block.years for block in first.blocks] == [[(2009, 2020)]]


def test_blank_and_repeated_rows_of_ogives_and_increments():
    sample = {"year": 2015, "fleet": "nmfs_1989", "size_from": 60, "size_to": 70, "sample_size": 20}
    ogives = [sample | {"mature": 0.3}, sample | {"mature": 0.3}, sample | {"year": 2016}]
    molts = [{"premolt": 50, "increment": 12, "cv": 0.1}, {"premolt": 60}]
    model = bayescrab.load(
        "snow-2022-reduced",
        {"maturity_ogives.rows": ogives, "increments": {"rows": molts, "sex": "male"}},
    )
    assert (len(model.maturity_ogives.rows), len(model.increments.rows)) == (2, 1)
    notes = "\n".join(model.notes)
    assert "maturity_ogives: left out 2016" in notes and "2015 are given twice" in notes


@pytest.mark.parametrize("name", ["bbrkc-2020-reduced", "snow-2022-reduced"])
def test_convert_keeps_deviations_that_have_only_default_settings(name, tmp_path):
    model, again = bayescrab.load(name), bayescrab.load(bayescrab.convert(name, tmp_path / "c"))
    assert not again.recruitment.sex_ratio.fixed
    assert (again.recruitment, again.fleets) == (model.recruitment, model.fleets)


def test_a_gmacs_covariate_carries_on_into_a_new_year(archive, tmp_path, edit):
    source = archive / "aigkc-covariate" / "model"
    folder = shutil.copytree(source, tmp_path / "model", copy_function=shutil.copyfile)
    data = folder / "EAG_26_0a.dat"
    data.write_text(re.sub(r"(?m)^1\s+2025\s+\S+", "1 2025 1.5", data.read_text("utf-8")), "utf-8")
    edit(folder / "EAG_26_0a.ctl", "1990 0 #", "1990 2024 #")
    model = bayescrab.load(folder, "population.years[2]=2025")
    assert [x.by_year(model.years)[2025] for x in model.covariates.values()] == [1.5]
