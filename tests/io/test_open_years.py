"""Spans that end in "last", and those that carry on when a change moves the last year."""

import json
import shutil

import pytest

import bayescrab
from bayescrab.checks.validation import validate

NEXT = "population.years[2]=2025"  # the example ends in 2024, and has a survey in 2025
Q = "indices.Survey_male.catchability"


def from_a_run(model):
    return validate(json.loads(model.model_dump_json(exclude_none=True)), "run")


def test_every_route_to_the_next_year_gives_one_model(tmp_path, edit, contents):
    written = bayescrab.convert("bbrkc-2020-reduced", tmp_path / "converted")
    later = "population.years = [1975, 2020]"
    (tmp_path / "next.toml").write_text(f'extends = "bbrkc-2020-reduced"\n{later}')
    (tmp_path / "with.toml").write_text(
        f'extends = "bbrkc-2020-reduced"\n[scenarios.next]\n{later}'
    )
    model = bayescrab.load(tmp_path / "next.toml")
    assert model.molting["male"].l50.blocks[0].years == [(1980, 2020)]
    assert model.mortality["male"].m.blocks[0].years == [(1980, 1984)]
    assert (model.advice.reference_years, model.advice.f_years) == ((1983, 2019), (2016, 2020))
    assert not any("years" in note for note in model.notes)

    loaded = bayescrab.load("bbrkc-2020-reduced")
    for source in ("bbrkc-2020-reduced", written, loaded, from_a_run(loaded)):
        assert contents(source, later) == contents(model)
    chosen = bayescrab.load(tmp_path / "with.toml", "scenario=next")
    assert (chosen.fleets, chosen.advice) == (model.fleets, model.advice)
    edit(written, "years = [1975, 2019]", "years = [1975, 2020]")
    assert contents(written) == contents(model)


def test_a_gmacs_folder_and_its_conversion_agree(example, converted, edit, contents):
    model = bayescrab.load(example, NEXT)
    assert model.recruitment.years == model.advice.reference_years == (2010, 2025)
    assert (model.advice.m_years, model.advice.growth_year) == ((2025, 2025), 2025)
    edit(converted, "years = [2010, 2024]", "years = [2010, 2025]")
    assert contents(converted) == contents(model)


def test_bristol_bay_keeps_its_latest_survey_selectivity(gmacs):
    model = bayescrab.load(gmacs / "bbrkc-2025" / "model", "population.years[2]=2026")
    ends = {b.years[0] for f in model.fleets.values() for c in f.selectivity.values()
            for b in (c.l50.blocks if c.l50 else [])}  # fmt: skip
    assert ends == {(1982, 2027)}
    assert (model.advice.f_years, model.advice.growth_year) == ((2022, 2026), 2021)


@pytest.mark.parametrize(
    ("key", "spans", "after"),
    [
        ("mortality.male.m", [[2020, 2024]], [(2020, 2025)]),
        ("mortality.male.m", [[2012, 2013], [2020, 2024]], [(2012, 2013), (2020, 2025)]),
        ("mortality.male.m", [[2020, 2023]], [(2020, 2023)]),
        ("mortality.male.m", [[2024, 2024]], [(2024, 2024)]),  # a die-off
        ("mortality.male.m", [[2024, "last"]], [(2024, 2025)]),
        ("mortality.male.m", [[2020, 2040]], [(2020, 2040)]),
        (Q, [[2024, 2024]], [(2024, 2025)]),
        (Q, [[2020, 2025]], [(2020, 2026)]),
    ],
)
def test_which_blocks_and_walks_carry_on(example, key, spans, after):
    changes = {
        f"{key}.blocks": [{"years": spans, "value": 0.3}],
        f"{key}.walk": {"years": spans, "sigma": 0.1},
    }
    before = bayescrab.load(example, changes)
    for source in (before, from_a_run(before)):
        model = bayescrab.load(source, NEXT)
        varied = (
            model.indices["Survey_male"].catchability if key == Q else model.mortality["male"].m
        )
        assert varied.blocks[0].years == varied.walk.years == after


def test_a_block_gives_way_to_one_that_follows_it(example):
    blocks = [{"years": span, "value": 0.9} for span in ([2015, 2024], [2025, 2025])]
    model = bayescrab.load(bayescrab.load(example, {f"{Q}.blocks": blocks}), NEXT)
    found = [block.years for block in model.indices["Survey_male"].catchability.blocks]
    assert found == [[(2015, 2024)], [(2025, 2026)]]


def test_an_open_block_reaches_the_last_survey_and_a_closed_one_does_not(example, tmp_path):
    for end, year in (("last", 2025), (2024, 2024)):
        model = bayescrab.load(example, f"{Q}.blocks=[{{years=[2020, {end}], value=0.9}}]")
        for each in (model, bayescrab.load(bayescrab.convert(model, tmp_path / str(end)))):
            assert each.indices["Survey_male"].catchability.blocks[0].years == [(2020, year)]


def test_years_given_in_the_same_change_stand():
    block = "fleets.pot.selectivity.male.values[1].blocks[1].years[2]=2019"
    model = bayescrab.load("smbkc-2020", ["population.years[2]=2020", block])
    first, second, _ = model.fleets["pot"].selectivity["male"].values
    assert (first.blocks[0].years, second.blocks[0].years) == ([(2009, 2019)], [(2009, 2020)])


def test_areas_carry_on():
    stock = bayescrab.load("aigkc-2025-reduced")
    for source in (stock, from_a_run(stock)):
        for area in bayescrab.load(source, "population.years[2]=2025").areas.values():
            assert (area.advice.f_years, area.advice.reference_years) == (
                (2012, 2025),
                (1986, 2021),
            )
            assert area.advice.state.signal.relative_to == (1985, 2017)


def test_a_random_walks_periods_carry_on():
    model = bayescrab.load("pibkc-2019", "population.years[2]=2019")
    assert (model.advice.f_years, model.bmsy.years[-1]) == ((2017, 2019), (1990, 1997))
    assert bayescrab.load("pirkc-2019-reduced", "population.years[2]=2019").bmsy.years == [
        (1991, 2020)
    ]


def test_numbers_in_the_file_itself_keep_their_meaning(tmp_path, edit, request):
    folder = shutil.copytree(request.path.parents[1] / "files/format_1/model", tmp_path / "m")
    edit(
        folder / "model.toml",
        "[population]\nyears = [2010, 2024]",
        "[population]\nyears = [2010, 2025]",
    )
    assert bayescrab.load(folder).recruitment.years == (2010, 2024)


@pytest.mark.parametrize("end", ["present", "last-", 0])
def test_another_word_for_the_last_year_is_refused(example, end):
    with pytest.raises(bayescrab.InputError, match=r'advice\.f_years: found .*"last"'):
        bayescrab.load(example, {"advice.f_years": [2020, end]})
