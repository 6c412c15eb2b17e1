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
        ("next-year-block/model.toml", None, 75.76),
    ],
)
def test_the_ofl_at_the_mode(path, name, ofl):
    model = in_scenario(path, name) if name else CASES / path
    found = bayescrab.mode(model, starts=1, progress=False)["ofl"]
    assert found == pytest.approx(ofl, rel=2e-3)


def warnings(path):
    return "\n".join(bayescrab.check(CASES / path)["warnings"])


def test_a_block_that_reached_the_last_year_carries_on():
    carried, by_hand = (
        bayescrab.load(CASES / "next-year-block" / name) for name in ("model.toml", "extended.toml")
    )
    assert carried.fleets == by_hand.fleets
    assert "blocks" not in warnings("next-year-block/model.toml")


def test_blank_rows_are_left_out_and_said_to_be():
    model = bayescrab.load(CASES / "blank-rows")
    assert [row.year for row in model.indices["adfg_pot"].rows] == [2015, 2016, 2018]
    assert [row.year for row in model.catch["pot_retained"].rows] == [2014, 2015]
    assert "indices.adfg_pot: left out 2017, with no index (index.csv, line 4)" in model.notes
    assert "catch.pot_retained: left out 2019" in warnings("blank-rows")


def test_a_proportion_with_a_lost_decimal_mark_is_named():
    assert warnings("proportion-typo") == (
        "compositions.pot_total: the proportions in 1990 sum to 39.94, "
        "where the other rows sum to 1 (compositions.csv, line 2)"
    )


def test_relabelled_rows_are_named():
    assert warnings("relabelled-rows") == "catch.csv, lines 103, 104: series 'longline' is not used"


def test_the_default_table_of_r_is_read():
    assert substance(CASES / "r-write-table") == substance("smbkc-2020")
