"""From one model to another in steps."""

import json
from pathlib import Path

import pytest

import bayescrab
from bayescrab import InputError
from bayescrab.analyses.bridging import plan
from bayescrab.analyses.differences import changes_between, contents, listing
from bayescrab.analyses.peels import peel
from bayescrab.api.bridge import bridge

EXAMPLE = Path(__file__).parents[2] / "notebooks" / "gmacs-example"


def steps_between(old, new):
    return plan(old, new, changes_between(contents(old), contents(new)))


def test_years_come_first_then_data_then_settings_then_advice():
    new = bayescrab.load(EXAMPLE, {"mortality.male.m": 0.25, "advice.buffer": 0.3})
    old = peel(bayescrab.load(EXAMPLE), 1)
    steps = steps_between(old, new)
    assert [step.name for step in steps[1:]] == [
        "years to 2024",
        "Pot catch",
        "Survey index",
        "Pot sizes",
        "Survey sizes",
        "mortality.male",
        "advice.reference_years",
        "advice's recent years",
    ]
    assert steps[0].model is old and steps[-1].model is new
    assert [step.model.catch["Pot_retained_male"].rows[-1].year for step in steps[1:3]] == [
        2023,
        2024,
    ]
    assert ("catch.Pot_retained_male.rows", "new: 2024") in listing(steps[2].changes[0])


def test_a_new_start_is_no_difference():
    with pytest.raises(InputError, match="found no difference"):
        bridge(EXAMPLE, bayescrab.load(EXAMPLE, {"mortality.male.m.value": 0.3}))


def test_a_series_comes_with_the_fleet_that_it_needs():
    new = bayescrab.load("smbkc-2020")
    old = bayescrab.load(new, {"scenario": "no_pot_survey"})
    names = [step.name for step in steps_between(old, new)[1:]]
    assert names == ["adfg_pot index + fleets.adfg_pot", "adfg_pot sizes"]


def test_areas_take_each_step_together():
    old = bayescrab.load("aigkc-2025-reduced")
    new = bayescrab.load(old, {"population.years[2]": 2025, "mortality.male.m": 0.25})
    _, years, *_ = steps_between(old, new)
    assert [area.ofl_year for area in years.model.areas.values()] == [2026, 2026]


def test_every_step_of_bristol_bay_is_a_model_and_none_is_missing(gmacs, archive):
    old = bayescrab.load(archive / "bbrkc-2024" / "model")
    new = bayescrab.load(gmacs / "bbrkc-2025" / "model")
    steps = steps_between(old, new)
    assert len(steps) > 10 and max(len(step.changes) for step in steps) == 2
    left = changes_between(contents(steps[-2].model), contents(new))
    assert [x for change in left for x in change.edits] == steps[-1].changes[0].edits


@pytest.mark.slow
def test_a_bridge_begins_and_ends_on_the_models_own_ofls(walk, tmp_path):
    old = peel(walk, 1)
    new = bayescrab.load(walk, {"indices.survey.catchability": 0.5, "advice.buffer": 0.3})
    result = bridge(old, new, tmp_path, starts=1, progress=False)
    steps = result["steps"]
    for step, model in ((steps[0], old), (steps[-1], new)):
        own = bayescrab.mode(model, starts=1, progress=False)["ofl"]
        assert step["ofl"]["estimate"] == pytest.approx(own, rel=1e-4)
    # Half the catchability is twice the biomass.
    halved = next(step for step in steps if step["name"] == "indices.survey.catchability")
    assert halved["ofl_change"] == pytest.approx(1, abs=1e-3)
    assert {"step": None, "key": "advice.buffer", "change": "0.25 to 0.3"} in result["differences"]
    assert json.loads((tmp_path / "bridge.json").read_text())["steps"] == steps
    assert {"bridge.csv", "differences.csv", "bridge.png"} <= {x.name for x in tmp_path.iterdir()}


def test_a_bridge_of_one_setting_is_tabulated_and_drawn(walk, tmp_path):
    new = bayescrab.load(walk, {"indices.survey.catchability": 0.5})
    result = bridge(walk, new, tmp_path, starts=1, progress=False)
    table = bayescrab.tables.analysis(result)["bridge"]
    for column in ("mmb_2011", "projected_mmb", "bmsy", "ofl"):
        assert table[column][1] == pytest.approx(2 * table[column][0], rel=1e-3)
    assert (tmp_path / "bridge.png").is_file()
