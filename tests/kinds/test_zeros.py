"""A survey that finds no crab is an observation of almost none, in every kind of model."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayescrab
from bayescrab.analyses.peels import peel
from bayescrab.graph.build import build

ROOT = Path(__file__).parents[2]
SMALL = ROOT / "tests/cases/overfishing/model.toml"
RED = "indices.nmfs_mature_male"
MEDIAN_CV = pd.read_csv(ROOT / "data/pirkc-2019/index.csv").cv[:-3].median()


def red_king(last, **changes):
    """Give Pribilof red king crab with other values in its last three surveys."""
    rows = pd.read_csv(ROOT / "data/pirkc-2019/index.csv")[["year", "index", "cv"]]
    rows = rows.to_dict("records")
    rows[-3:] = [{"year": row["year"], **last} for row in rows[-3:]]
    return bayescrab.load("pirkc-2019-reduced", {f"{RED}.rows": rows, **changes})


def at_mode(model):
    return bayescrab.mode(model, starts=1, progress=False)


def notices(model):
    return [note for note in model.notes if "almost no crab" in note]


def test_zeros_close_the_red_king_fishery():
    best = at_mode(red_king({"index": 0}))
    least = 53.6  # in 1987
    assert best["status"] * best["bmsy"] < least / 5
    assert best["ofl"] == 0


def test_blue_king_crab_falls_below_its_least_survey(archive):
    survey = pd.read_csv(archive / "pibkc-2023/model/dfrACD.BySexGroup.PribDistrict.csv")
    survey = survey.query("SEX == '4. mature males'")
    rows = {"year": survey.YEAR, "index": 1000 * survey.totBIOMASS, "cv": survey.cvBIOMASS}
    changes = {f"{RED}.rows": pd.DataFrame(rows).to_dict("records"), "population.years[2]": 2023}
    best = at_mode(bayescrab.load("pibkc-2019", changes))
    assert best["status"] * best["bmsy"] < rows["index"][rows["index"] > 0].min() / 5


@pytest.mark.parametrize(
    ("cv", "used"), [({}, MEDIAN_CV), ({"cv": 0}, MEDIAN_CV), ({"cv": 0.9}, 0.9)]
)
def test_a_zero_is_a_tenth_of_the_least_survey(cv, used):
    model = red_king({"index": 0, **cv})
    assert model.indices["nmfs_mature_male"].fitted[-1] == pytest.approx((2019, 5.358, used), 1e-3)
    assert "is 0 in 2017, 2018, 2019" in notices(model)[0]


@pytest.mark.parametrize(
    ("key", "value", "last"),
    [
        ("zeros", {"index": 30, "cv": 1.2}, (2019, 30, 1.2)),
        ("zeros", "missing", (2016, 4150.36, 0.70066)),
        ("drop_years", [2017, 2018, 2019], (2016, 4150.36, 0.70066)),
    ],
)
def test_saying_what_zeros_mean_ends_the_notice(key, value, last):
    model = red_king({"index": 0}, **{f"{RED}.{key}": value})
    assert model.indices["nmfs_mature_male"].fitted[-1] == pytest.approx(last, 1e-4)
    assert not notices(model)


def test_a_peel_scales_zeros_by_its_own_surveys():
    model = red_king({"index": 0})
    rows = [row.model_dump() for row in model.indices["nmfs_mature_male"].rows]
    rows[-1] |= {"index": 1, "cv": 1}
    shorter = peel(bayescrab.load(model, {f"{RED}.rows": rows}), 1)
    assert shorter.indices["nmfs_mature_male"].fitted[-1][1] == pytest.approx(5.358, 1e-3)


@pytest.fixture
def sized(tmp_path):
    """Give a small size-structured model whose last survey is as typed."""
    folder = shutil.copytree(SMALL.parent, tmp_path / "model")

    def with_last(index, cv):
        table = pd.read_csv(SMALL.parent / "survey.csv", dtype=str)
        table.loc[len(table) - 1, ["index", "cv"]] = [index, cv]
        table.to_csv(folder / "survey.csv", index=False)
        return folder / "model.toml"

    return with_last


@pytest.mark.parametrize("cv", ["", "0", "NA"])
def test_a_size_structured_model_fits_the_stand_in(sized, cv):
    table = pd.read_csv(SMALL.parent / "survey.csv")[:-1]
    model = bayescrab.load(sized("0", cv))
    data = build(model).observations["index"]
    assert data.observed[-1] == pytest.approx(table["index"].min() / 10)
    assert data.spread.eval()[-1] == pytest.approx(np.sqrt(np.log1p(table.cv.median() ** 2)))
    assert data.found_none.tolist() == [False] * len(table) + [True]
    assert notices(model)


@pytest.mark.slow
def test_a_zero_lowers_a_size_structured_ofl(sized):
    assert at_mode(sized("0", ""))["ofl"] < 0.7 * at_mode(sized("", ""))["ofl"]


def test_crab_still_need_a_cv_and_zeros_a_scale(sized, refusal):
    assert "cv: found 0, expected greater than 0" in refusal(sized("5", "0"))
    assert "found no cv" in refusal(sized("5", ""))
    (name,) = bayescrab.load(SMALL).indices
    assert f"expected indices.{name}.zeros" in refusal(SMALL, f"indices.{name}.index=0")
    assert 'or "missing"' in refusal(SMALL, f"indices.{name}.zeros=none")


def test_a_gmacs_zero_survives_convert_and_the_fallback(gmacs, tmp_path):
    folder = shutil.copytree(gmacs / "smbkc-2024/model", tmp_path / "model")
    name = "NMFS_Trawl_male"
    rows = bayescrab.load(folder).indices[name].rows
    (file,) = (path for path in folder.glob("*.dat") if path.name != "gmacs.dat")
    last = rf"(\b2024(?:\s+\d){{4}}\s+){re.escape(f'{rows[-1].index:g}')}\d*\s+\S+"
    text, count = re.subn(last, r"\g<1>0 0", file.read_text(encoding="utf-8"))
    assert count == 1
    file.chmod(0o644)
    file.write_text(text, encoding="utf-8")
    bayescrab.convert(folder, tmp_path / "converted")
    for model in (folder, tmp_path / "converted"):
        index = bayescrab.load(model).indices[name].fitted[-1][1]
        assert index == pytest.approx(min(row.index for row in rows[:-1]) / 10)
    *earlier, (year, index, _) = bayescrab.load(folder, ["kind=random-walk"]).indices[name].fitted
    assert (year, index) == (2024, pytest.approx(min(x for _, x, _ in earlier) / 10))
