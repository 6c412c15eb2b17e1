"""A number that could be meant on two scales is refused, and each meaning can be stated."""

import pytest

import bayescrab
from bayescrab import InputError

M, LINK = "mortality.female.m", "mortality.female.relative_to"
BLOCK = "mortality.male.m.blocks[1]"


def check_both_meanings(model):
    with pytest.raises(InputError, match=r"0\.3 could be a rate, or a log offset") as refusal:
        bayescrab.load(model, f"{M}=0.3")
    assert f'remove = ["{LINK}"]' in str(refusal.value)
    assert f'{LINK} = "male"' in str(refusal.value)
    for way, other in ((f"remove=[{LINK}]", None), (f"{LINK}=male", "male")):
        for settings in ([way, f"{M}=0.3"], [f"{M}=0.3", way]):
            female = bayescrab.load(model, settings).mortality["female"]
            assert (female.m.value, female.m.estimated, female.relative_to) == (0.3, False, other)


def test_the_female_m_of_bundled_bristol_bay():
    check_both_meanings("bbrkc-2020-reduced")


def test_the_female_m_of_gmacs_bristol_bay(gmacs):
    check_both_meanings(gmacs / "bbrkc-2025" / "model")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ([f"{M}.value=0.3"], "could be a rate"),
        ([f"{M}.prior.mu=0.3"], "could be a rate"),
        (["mortality.female.by_size=[{from_bin=5, m=0.3}]"], "could be a rate"),
        ([f"remove=[{LINK}]"], "has the bounds or prior of a log offset"),
        ([f"{M}.value=0.3", f"remove=[{LINK}]"], "has the bounds or prior of a log offset"),
        ([f"{BLOCK}=0.6"], "or the log of a factor"),
        ([f"{BLOCK}.value=0.6", f"{BLOCK}.fixed=true"], "or the log of a factor"),
        (["recruitment.sex_ratio=0.5"], "could be the male share"),
    ],
)
def test_other_numbers_with_two_meanings(settings, message):
    with pytest.raises(InputError, match=message):
        bayescrab.load("bbrkc-2020-reduced", settings)


@pytest.mark.parametrize(
    "setting",
    [
        f"{M}=0",
        f"{M}=-0.1",
        f"{M}.prior.sigma=0.1",
        f"{BLOCK}=0",
        f"{BLOCK}.value=0.6",  # only a start
        f"{BLOCK}={{value=0.6, fixed=true, link=exp}}",
        f"{BLOCK}={{value=0.6, fixed=true, link=replace}}",
        "recruitment.sex_ratio={value=0.5, fixed=true}",
    ],
)
def test_a_number_with_one_meaning_is_taken(setting):
    assert bayescrab.load("bbrkc-2020-reduced", setting) != bayescrab.load("bbrkc-2020-reduced")


def test_a_rate_does_not_become_an_offset_unsaid():
    rate = bayescrab.load("bbrkc-2020-reduced", [f"remove=[{LINK}]", f"{M}=0.3"])
    with pytest.raises(InputError, match="would make the rate"):
        bayescrab.load(rate, f"{LINK}=male")
    assert bayescrab.load(rate, [f"{LINK}=male", f"{M}=0.1"]).mortality["female"].m.value == 0.1


def test_a_probability_is_not_taken_for_a_logit(example):
    curve = "fleets.Survey.selectivity.male"
    model = bayescrab.load(example, f"{curve}={{form=logit_by_bin, first_bin=1, values=[-1, 2]}}")
    with pytest.raises(InputError, match="could be a probability"):
        bayescrab.load(model, f"{curve}.values[2]=0.9")
    said = bayescrab.load(model, [f"{curve}.values[2]=0.9", f"{curve}.form=logit_by_bin"])
    assert said.fleets["Survey"].selectivity["male"].values[1].value == 0.9


@pytest.mark.parametrize("units", [["weight=t"], ["weight=kt", "numbers=thousands"]])
def test_the_warning_of_a_doubtful_unit_ends_once_it_is_set(archive, tmp_path, units):
    folder = archive / "smbkc-wrong-unit" / "model"
    for model in (folder, bayescrab.convert(folder, tmp_path / "converted")):
        assert any("set units.weight" in note for note in bayescrab.load(model).notes)
        notes = bayescrab.load(model, [f"units.{x}" for x in units]).notes
        assert not any("unit" in note for note in notes)


def test_a_warning_that_convert_wrote_down_ends_with_its_remedy(tmp_path):
    model = bayescrab.load("tanner-2020-reduced", "advice.reference_years[2]=2018")
    written = bayescrab.convert(bayescrab.load(model, "population.years[2]=2020"), tmp_path / "c")
    for settings, warned in (([], True), (["advice.reference_years[2]=last-1"], False)):
        assert any("still ends" in x for x in bayescrab.load(written, settings).notes) == warned
