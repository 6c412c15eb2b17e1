"""`kind = "random-walk"` on a size-structured model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayescrab
from bayescrab.api.loading import load

SMBKC = Path(__file__).parents[2] / "data" / "smbkc-2020"
SMALL = Path(__file__).parents[1] / "cases/overfishing/model.toml"
KIND = "kind=random-walk"


def test_the_survey_is_cut_down_to_its_mature_males():
    full, walk = bayescrab.load("smbkc-2020"), bayescrab.load("smbkc-2020", ["kind=random-walk"])
    assert list(walk.indices) == ["nmfs_trawl"]  # the pot survey is a catch rate
    crab = np.array(full.compositions["nmfs_trawl"].rows[-1].values)
    by_stage = crab * pd.read_csv(SMBKC / "weight.csv").to_numpy()[-1, -3:]
    total, mature = (model.indices["nmfs_trawl"].rows[-1] for model in (full, walk))
    assert mature.index == pytest.approx(total.index * by_stage[1:].sum() / by_stage.sum())
    assert (mature.year, mature.cv) == (total.year, total.cv)
    assert (walk.ofl_year, walk.m.value, walk.advice.buffer) == (2020, 0.18, 0.25)
    assert "Tier 4 fallback from smbkc-2020" in walk.notes[0]


def test_a_file_can_extend_a_model_into_a_random_walk(write_model):
    walk = bayescrab.load(write_model('extends = "smbkc"\nkind = "random-walk"\nbmsy.share = 0.5'))
    assert (walk.kind, walk.bmsy.share, walk.bmsy.at) == ("random-walk", 0.5, "survey")


def test_eras_of_a_survey_are_joined_and_m_keeps_its_prior(gmacs):
    walk = bayescrab.load(gmacs / "snow-2025" / "model", ["kind=random-walk"])
    years = sorted(row.year for survey in walk.indices.values() for row in survey.rows)
    assert years == [year for year in range(1982, 2026) if year != 2020]
    assert (walk.m.prior.mu, walk.advice.tier) == (0.271, 4)


def test_catch_rates_are_not_a_survey(refusal):
    assert "found no survey" in refusal("aigkc-2025-reduced", "kind=random-walk")


def last_index(walk):
    return max(row for survey in walk.indices.values() for row in survey.fitted)[1]


@pytest.mark.parametrize("m", [["m=0.23"], pytest.param([], marks=pytest.mark.slow)])
def test_bristol_bay_is_the_reports_fallback(gmacs, m):
    walk = load(gmacs / "bbrkc-2025" / "model", [KIND, *m])
    assert (walk.m.value, walk.bmsy.years) == (0.23, [(1984, 2024)])
    best = bayescrab.mode(walk, starts=1, progress=False)
    # Table 19 of the 2025 report
    assert [best["bmsy"], best["status"] * best["bmsy"]] == pytest.approx([27850, 24440], rel=0.02)
    assert best["ofl"] == pytest.approx(4860, rel=0.05)


@pytest.mark.slow
def test_an_estimated_m_is_that_at_the_models_mode():
    free = [
        "mortality.male.m={ value = 0.4, prior = { dist = LogNormal, median = 0.4, sigma = 1 } }"
    ]
    best = bayescrab.mode(SMALL, overrides=free, starts=1, progress=False)
    walk = load(SMALL, [*free, KIND])
    assert walk.m.value == pytest.approx(best["parameters"]["mortality.male.m"]["value"], rel=5e-3)
    assert abs(walk.m.value - 0.4) > 0.05
    assert any("estimate at the mode" in note for note in walk.notes)


def test_an_m_that_has_changed_is_asked_for(refusal):
    block = "mortality.male.m.blocks=[{ value = 0.3, years = [2010, 2019] }]"
    assert "--set m=" in refusal("smbkc-2020", block, KIND)
    for settings in ([block, "m=0.3", KIND], [block, KIND, "m=0.3"]):
        walk = bayescrab.load("smbkc-2020", settings)
        assert walk.m.value == 0.3
        assert "M =" not in walk.notes[0]


def test_immature_males_are_never_counted_unasked(gmacs, refusal, write_model):
    tanner, size = gmacs / "tanner-2025" / "model", "advice.currency.min_size=124.5"
    assert "--set advice.currency.min_size=" in refusal(tanner, KIND)
    full = bayescrab.load(tanner)
    power = full.population.allometries("male", "mature")[-1].b
    weight = np.array(full.population.midpoints) ** power
    by_size = full.compositions["NMFS_total_male"].rows[-1].values * weight
    large = full.indices["NMFS_male"].rows[-1].index * by_size[20:].sum() / by_size.sum()
    file = write_model(f'extends = "{tanner.as_posix()}"\nkind = "random-walk"')
    for model, settings in ((tanner, [KIND, size]), (tanner, [size, KIND]), (file, [size])):
        walk = bayescrab.load(model, settings)
        assert last_index(walk) == pytest.approx(large)
        assert "all males from 124.5 mm" in walk.notes[0]


def test_a_model_without_sizes_takes_all_males_or_a_table(refusal):
    assert "advice.currency.group=all" in refusal("tanner-2020-reduced", KIND)
    whole = bayescrab.load("tanner-2020-reduced", [KIND, "m=0.23", "advice.currency.group=all"])
    assert (
        last_index(whole)
        == bayescrab.load("tanner-2020-reduced").indices["nmfs_male"].rows[-1].index
    )
    rows = [{"year": year, "index": 7.0, "cv": 0.2} for year in (2017, 2018, 2019)]
    own = {"kind": "random-walk", "m": 0.23, "indices.nmfs_male.rows": rows}
    assert last_index(bayescrab.load("tanner-2020-reduced", own)) == 7


def test_a_currency_is_cut_from_an_index_of_mature_males(refusal):
    walk = bayescrab.load("snow-2022-reduced", [KIND, "advice.currency.min_size=95"])
    assert "mature males from 95 mm" in walk.notes[0]
    assert last_index(walk) < last_index(bayescrab.load("snow-2022-reduced", [KIND]))
    assert "group=mature" in refusal("snow-2022-reduced", KIND, "advice.currency.group=all")


def test_norton_sound_keeps_its_retained_basis():
    full, walk = bayescrab.load("nsrkc-2020-reduced"), bayescrab.load("nsrkc-2020-reduced", [KIND])
    rows = [full.compositions[f"adfg_trawl_{shell}"].rows[-1] for shell in ("new", "old")]
    by_size = np.sum([row.values for row in rows], 0) * full.population.weight[-1].values
    legal = by_size @ full.population.legal[0].values / by_size[3:].sum()
    best = bayescrab.mode(walk, starts=1, progress=False)
    assert walk.advice.basis == "retained"
    assert best["ofl"] == pytest.approx(best["fofl"] * best["status"] * best["bmsy"] * legal)


def test_areas_are_asked_by_their_own_keys(write_model, refusal):
    areas = "".join(
        f'[areas.{name}]\nextends = "tanner-2020-reduced"\n' for name in ("east", "west")
    )
    model = write_model(f'kind = "areas"\n{areas}')
    assert "--set areas.east.advice.currency.group=all" in refusal(model, KIND)
    settings = [KIND, "advice.currency.group=all", "m=0.2", "areas.west.m=0.3"]
    assert [x.m.value for x in bayescrab.load(model, settings).areas.values()] == [0.2, 0.3]
