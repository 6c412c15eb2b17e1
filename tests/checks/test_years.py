"""When a year is added, `check` names all that still ends in the old one."""

import pytest

import bayescrab
from bayescrab.checks.years import stopping_early


def warnings(model, *settings):
    return "\n".join(bayescrab.load(model, settings).notes)


def test_a_gmacs_model_with_only_its_last_year_moved(example):
    found = warnings(example, "population.years[2]=2025")
    for key in (
        "catch.Pot_retained_male",
        "compositions.Pot_total_male",
    ):
        assert found.count(key) == 1, key
    assert "advice" not in found and "recruitment" not in found  # which carry on
    assert "blocks" not in found  # the die-off of 2016 and 2017 is meant to end


def test_a_year_appended_to_gmacs_files(example, edit):
    data, control = example / "example.dat", example / "example.ctl"
    edit(control, "2016 2017", "2016 2024")
    edit(data, "2024   # last year", "2025")
    edit(data, "15 15", "16 15")
    edit(data, "# Discarded", "2025 2 1 1 400 0.05 1 1 1 0 0.2\n# Discarded")
    found = warnings(example)
    assert "recruitment.years: ends in 2024 and not 2025" in found
    assert "mortality.male.m.blocks[1].years: ends in 2024 and not 2025" in found
    assert "catch.Pot_discarded_male: ends in 2024" in found and "Pot_retained" not in found
    assert "advice.f_years" in found


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("mortality.male.m.walk={years=[2015, 2023], sigma=0.1}", "m.walk.years: ends in 2023"),
        ("mortality.male.m.blocks[1].years=[2016, 2022]", "m.blocks[1].years: ends in 2022"),
        (
            "indices.Survey_male.catchability.blocks=[{years=[2020, 2024], value=1}]",
            "ends in 2024 and not 2025, so the parameter goes back to its base value for the last",
        ),
        ("advice.reference_years[2]=2023", "advice.reference_years: ends in 2023"),
        ("catch.Pot_discarded_male.drop_years=[2024]", "catch.Pot_discarded_male: ends in 2023"),
        ("indices.Survey_male.drop_years=[2025]", "indices.Survey_male: ends in 2024 and not 2025"),
        ("advice.history=[{year=2023, ofl=500}]", "advice.history: ends in 2023"),
        (
            "recruitment.sex_ratio={fixed=true, value={2021=1, 2022=1, 2023=1}}",
            "recruitment.sex_ratio.value: ends in 2023",
        ),
    ],
)
def test_each_kind_of_thing_is_named_by_itself(example, setting, message):
    assert message in warnings(example, setting)


def test_a_trailing_reference_period_is_named_until_it_is_restated():
    model = bayescrab.load("tanner-2020-reduced", "advice.reference_years[2]=2018")
    model = bayescrab.load(model, "population.years[2]=2020")
    assert "advice.reference_years: still ends in 2018" in warnings(model)
    for end in (2019, "last-1"):
        assert "reference_years" not in warnings(model, f"advice.reference_years[2]={end}")


def test_check_lists_what_ends_early_without_a_warning(cli):
    result = bayescrab.check("smbkc-2020")
    assert result["warnings"] == []
    assert ("indices.adfg_pot", 2018) in [(x["key"], x["year"]) for x in result["ending_early"]]
    assert "Ends early" in cli("check", "smbkc-2020")[1]


def test_production_models_raise_no_false_alarm(gmacs):
    for name in ("bbrkc-2025", "smbkc-2024", "nsrkc-2024", "snow-2025", "aigkc-east-2025"):
        assert list(stopping_early(bayescrab.load(gmacs / name / "model"))) == []


def test_a_random_walk():
    found = warnings("pibkc-2019", "population.years[2]=2019", "advice.f_years=[2016, 2018]")
    assert "advice.f_years: ends in 2018" in found and "later catches count as 0" in found
    assert "is after population.years" in warnings(
        "pirkc-2019-reduced", "population.years[2]=2017", "bmsy.years[2]=2018",
        "indices.nmfs_mature_male.drop_years=[2019]",
    )  # fmt: skip
