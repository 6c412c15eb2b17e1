"""`kind = "random-walk"` on a size-structured model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayescrab

SMBKC = Path(__file__).parents[2] / "data" / "smbkc-2020"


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


def test_males_that_cannot_be_split_by_maturity_carry_a_warning(gmacs):
    walk = bayescrab.load(gmacs / "tanner-2025" / "model", ["kind=random-walk"])
    assert any("includes immature males" in note for note in walk.notes)


def test_catch_rates_are_not_a_survey(refusal):
    assert "found no survey" in refusal("aigkc-2025", "kind=random-walk")
