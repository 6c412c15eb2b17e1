"""Ordinary edits, each a folder here, that once gave a wrong OFL or none."""

from pathlib import Path

import pytest

import bayescrab
from bayescrab.io.scenarios import scenario

CASES = Path(__file__).parent
EXAMPLE = CASES.parents[1] / "notebooks" / "gmacs-example"


def substance(model):
    left_out = {"name", "checksums", "notes", "scenarios"}
    return bayescrab.load(model).model_dump(exclude=left_out)


def in_scenario(path, name):
    return scenario(bayescrab.load(CASES / path), name)


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("scenario-table/model.toml", "revised_pot_survey"),
        ("scenario-table/silent.toml", "revised_pot_survey"),
        ("scenario-table/silent.toml", "revised_landings"),
    ],
)
def test_a_scenario_that_swaps_in_the_same_figures_keeps_the_series_keys(path, name):
    model = bayescrab.load(bayescrab.load(CASES / path), {"scenario": name})
    assert substance(model) == substance(bayescrab.load(CASES / path, {"scenario": name}))
    assert {(r.season, r.measure) for r in model.catch["pot_retained"].rows} == {(3, "numbers")}
    assert {row.measure for row in model.indices["adfg_pot"].rows} == {"numbers"}


@pytest.mark.parametrize("name", ["model.toml", "rows_only.toml"])
def test_a_table_over_a_gmacs_folder_keeps_its_season(name):
    assert substance(CASES / "gmacs-new-table" / name) == substance(EXAMPLE)


def test_a_prior_frees_what_a_number_fixed():
    m = in_scenario("fixed-prior", "estimated_m").mortality["male"].m
    assert (m.estimated, m.bounds, m.prior.median) == (True, (0.05, 0.6), 0.23)


def test_a_scenario_may_name_a_position():
    m = in_scenario("scenario-position", "longer_die_off").mortality["male"].m
    assert m.blocks[0].years == [(2016, 2018)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "name", "ofl"),
    [
        ("scenario-table/silent.toml", "revised_landings", 46.49),
        ("gmacs-new-table/rows_only.toml", None, 627.9),
        ("fixed-prior", "estimated_m", 649.0),
        ("next-year-block/extended.toml", None, 75.76),
    ],
)
def test_the_ofl_at_the_mode(path, name, ofl):
    model = in_scenario(path, name) if name else CASES / path
    assert bayescrab.mode(model, starts=1, progress=False)["ofl"] == pytest.approx(ofl, rel=2e-3)
