"""Stocks whose areas are fitted apart and summed."""

import json
from pathlib import Path

import numpy as np
import pytest

import bayescrab
from bayescrab.run.areas import area_runs, combine
from bayescrab.run.records import assessment_of, recorded

EXAMPLE = (Path(__file__).parents[2] / "notebooks" / "gmacs-example").as_posix()
# The same survey twice, so one area is in tonnes and above B_MSY and the other in kt and below.
TWO = """
kind = "areas"
advice.buffer = 0.3

[areas.north]
extends = "pigkc"
scenario = "tier4"
bmsy.share = 0.35

[areas.south]
extends = "pigkc"
scenario = "tier4"
units.weight = "kt"
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("areas")
    (folder / "two.toml").write_text(f"format = 1\n{TWO}", encoding="utf-8")
    bayescrab.fit(folder / "two.toml", folder / "run", progress=False)
    return folder


@pytest.fixture
def tree(folder):
    return bayescrab.open_run(folder / "run")


def test_draws_are_summed_in_the_unit_of_the_stock(tree):
    total, (north, south) = tree["posterior"], (x["posterior"] for x in area_runs(tree).values())
    for key in ("ofl", "bmsy", "mmb"):
        assert total[key].values == pytest.approx(north[key].values + 1000 * south[key].values)
    assert total["status"].values == pytest.approx((total["projected_mmb"] / total["bmsy"]).values)


def test_areas_are_independent(tree):
    north, south = (x["posterior"]["process_sd"].values.ravel() for x in area_runs(tree).values())
    assert abs(np.corrcoef(north, south)[0, 1]) < 0.1


def test_each_area_has_its_own_rule_and_its_own_run_folder(folder):
    summary = bayescrab.advise(folder / "run")
    north, south = summary["areas"].values()
    assert summary["diagnostics"]["converged"]
    assert (north["tier"], south["tier"]) == ("4a", "4b")
    assert summary["ofl"]["at_mode"] == pytest.approx(
        sum(x["ofl"]["at_mode"] for x in (north, south))
    )
    assert summary["abc"]["buffered"] == pytest.approx(0.7 * summary["ofl"]["median"])
    assert bayescrab.advise(folder / "run" / "areas" / "south", units="t")["ofl"] == south["ofl"]


def test_one_unconverged_area_marks_the_stock(tree):
    runs = area_runs(tree)
    failed = {"converged": False, "divergences": 3, "problems": ["divergent transitions: 3"]}
    runs["south"].attrs["diagnostics"] = json.dumps(recorded(runs["south"], "diagnostics") | failed)
    diagnostics = recorded(combine(assessment_of(tree), runs), "diagnostics")
    assert not diagnostics["converged"]
    assert diagnostics["divergences"] == 3
    assert diagnostics["problems"] == ["south: divergent transitions: 3"]


def test_a_longer_run_is_thinned_to_the_shorter(tree):
    runs = area_runs(tree)
    north, south = (run["posterior"]["ofl"].values for run in runs.values())
    runs["north"] = runs["north"].isel(draw=slice(north.shape[1] // 2), missing_dims="ignore")
    summed = combine(assessment_of(tree), runs)["posterior"]["ofl"].values
    assert summed == pytest.approx(north[:, : summed.shape[1]] + 1000 * south[:, ::2])


def test_mode_gives_sums_and_each_area(folder, tree, cli):
    status, out, _ = cli("mode", folder / "two.toml", "--starts", 1, "--json")
    result = json.loads(out)
    north, south = result["areas"].values()
    assert status == 0
    assert result["ofl"] == pytest.approx(tree["modes"]["ofl"].item(), rel=1e-4)
    assert result["sd"]["ofl"] == pytest.approx(
        np.hypot(north["sd"]["ofl"], 1000 * south["sd"]["ofl"])
    )
    assert result["objective"]["total"] == pytest.approx(2 * north["objective"]["total"])


def test_evaluate_prints_each_area(folder, cli):
    status, out, _ = cli("evaluate", folder / "two.toml")
    assert status == 0
    assert "south (in kt)" in out
    assert cli("evaluate", folder / "two.toml", "--at", "best.par")[0] == 2


def test_gmacs_folders_are_areas_and_keys_reach_one_or_all(write_model):
    areas = "".join(f'[areas.{name}]\nextends = "{EXAMPLE}"\n' for name in ("east", "west"))
    model = write_model(f'kind = "areas"\n{areas}')
    stock = bayescrab.load(model, ["mortality.male.m=0.3", "areas.west.mortality.male.m=0.25"])
    assert [area.mortality["male"].m.value for area in stock.areas.values()] == [0.3, 0.25]
    assert bayescrab.check(model)["estimated"] == 2 * bayescrab.check(EXAMPLE)["estimated"]
    walks = bayescrab.load(model, ["kind=random-walk", "m=0.2"])
    assert [area.kind for area in walks.areas.values()] == ["random-walk"] * 2


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("areas.south.advice.buffer=0.1", "advice.buffer: found 0.3 in north and 0.1 in south"),
        ("areas.south.population.years=[2002, 2018]", "2021 in north and 2019 in south"),
        ("areas.west.m=0.2", "areas.west: found no model"),
        ("areas.south.m=-1", "areas.south:\n  m: found -1"),
        ("areas.south.extends=aigkc-2025-reduced", "expected one area"),
        ("remove=areas.south", "expected two or more"),
    ],
)
def test_bad_areas_are_named(setting, message, write_model, refusal):
    assert message in refusal(write_model(TWO), setting)


def test_an_area_cannot_be_the_stock_itself(write_model, refusal):
    assert "circle" in refusal(write_model(TWO.replace('"pigkc"', '"model.toml"', 1)))
