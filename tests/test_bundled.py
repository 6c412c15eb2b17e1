"""The bundled models: that they load, say what they are, and agree with their reports."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayescrab
from bayescrab.io.bundled import MODELS, assessments, bundled_models

ROOT = Path(__file__).parents[1]
REDUCED = {"aigkc-2009-reduced", "aigkc-2025-reduced", "tanner-2020-reduced"}
STOCKS = {
    "aigkc", "bbrkc", "nsrkc", "pibkc", "pigkc", "pirkc", "smbkc", "snow", "tanner", "wairkc",
}  # fmt: skip


def read(model, name, index=None):
    return pd.read_csv(ROOT / "data" / model / f"{name}.csv", index_col=index)


def test_every_stock_in_the_management_plan_has_a_model():
    assert {name.partition("-")[0] for name in bundled_models()} == STOCKS


@pytest.mark.parametrize("name", bundled_models())
def test_model_checks_and_says_whether_it_is_reduced(name, cli):
    status, output, _ = cli("check", name)
    assert status == 0
    assert f"{name} is valid" in output
    assessment = bayescrab.load(name)
    for model in (assessment, *getattr(assessment, "areas", {}).values()):
        assert model.reduced == (name in REDUCED)


@pytest.mark.parametrize("name", assessments())
def test_model_is_in_the_table_of_stocks(name):
    assert f"| `{name}`" in (ROOT / "docs" / "stocks.md").read_text(encoding="utf-8")


def test_bristol_bay_increments_are_those_of_its_table():
    growth = bayescrab.load("bbrkc-2020-reduced").growth
    male, *female = read("bbrkc-2020", "molt_increment").loc[:, "65":].to_numpy()
    assert [p.value for p in growth["male"].increments] == male.tolist()
    by_period = [[p.value, *(b.value for b in p.blocks)] for p in growth["female"].increments[:16]]
    assert by_period == np.array(female).T[:16].tolist()


def test_tanner_recruit_sizes_are_those_of_its_table():
    shares = [p.value for p in bayescrab.load("tanner-2020-reduced").recruitment.sizes.shares]
    printed = read("tanner-2020", "recruit_size", "sex").loc["male"]
    np.testing.assert_allclose(shares, printed.iloc[: len(shares)], atol=1e-5)
    assert sum(shares) > 0.9998


@pytest.mark.parametrize("path", sorted(MODELS.glob("proposed/*.toml")), ids=lambda path: path.stem)
def test_proposed_priors_apply_to_their_official_model(path, gmacs, monkeypatch):
    monkeypatch.setattr("bayescrab.io.model_file.find_fetched", lambda name: gmacs / name / "model")
    proposed, official = bayescrab.load(path), bayescrab.load(path.stem)
    assert proposed.name == f"{path.stem}-proposed"
    assert (proposed.fleets, proposed.recruitment) != (official.fleets, official.recruitment)


def bristol_bay_estimates():
    """Table 5b under our names, on the scales on which we estimate them."""
    table = read("bbrkc-2020", "published_parameters", "number")
    number, log = table.estimate, np.log
    values = {
        "mortality.female.m": number[1],
        "initial.log_total": number[2],
        "recruitment.log_mean": number[3],
        "recruitment.sizes.spread": number[4],
        "recruitment.sizes.female_log_spread_offset": number[5],
        **{f"initial.log_numbers.male[{i + 2}]": number[6 + i] for i in range(19)},
        **{f"initial.log_numbers.female[{i + 1}]": number[25 + i] for i in range(16)},
        "growth.male.spread": number[41],
        "growth.female.spread": number[42],
        "molting.male.l50": number[43],
        "molting.male.cv": log(number[44]),
        "molting.male.l50.blocks[1]": number[45],
        "molting.male.cv.blocks[1]": log(number[46]),
    }
    for first, curve, block in (
        (47, "pot.selectivity.male", ""),
        (49, "pot.selectivity.female", ""),
        (51, "trawl.selectivity.both", ""),
        (53, "tanner.selectivity.male", ""),
        (55, "tanner.selectivity.female", ""),
        (57, "fixed_gear.selectivity.both", ""),
        (59, "nmfs.selectivity.male", ""),
        (61, "nmfs.selectivity.male", ".blocks[1]"),
        (63, "nmfs.selectivity.female", ""),
        (71, "pot.retention.male", ""),
        (73, "pot.retention.male", ".blocks[1]"),
    ):
        values[f"fleets.{curve}.l50{block}"] = np.exp(number[first])
        values[f"fleets.{curve}.width{block}"] = number[first + 1]
    keys = {
        "rec_dev_est": "recruitment.deviations",
        "logit_rec_prop_es": "recruitment.sex_ratio",
        "m_dev_est[1]": "mortality.male.m.blocks[1]",
        "survey_q[1]": "indices.nmfs_male.catchability",
        "log_add_cv[2]": "indices.bsfrf_male.extra_cv",
    }
    terms = {"fbar": "log_mean", "fdev": "deviations"}
    terms |= {"foff": "female_offset", "fdov": "female_deviations"}
    for position, fleet in enumerate(["pot", "trawl", "tanner", "fixed_gear"], 1):
        keys |= {f"log_{k}[{position}]": f"fleets.{fleet}.fishing.{v}" for k, v in terms.items()}
    for row in table[table.name.isin(keys)].itertuples():
        values[keys[row.name] + ("" if pd.isna(row.year) else f"[{row.year:.0f}]")] = row.estimate
    return values


@pytest.mark.slow
def test_bristol_bay_at_the_published_estimates_gives_the_published_results():
    from bayescrab.graph.build import build
    from bayescrab.run.results import Results

    graph, values = build(bayescrab.load("bbrkc-2020-reduced")), bristol_bay_estimates()
    estimates = np.array([[values[scalar.name] for scalar in graph.parameters.estimated]])
    point = Results(graph).at_points(estimates).isel(sample=0)
    mmb = read("bbrkc-2020", "published_series", "year").mmb.loc[:2019] * 1000
    np.testing.assert_allclose(point.mmb, mmb, rtol=1e-3)
    published = read("bbrkc-2020", "published_reference_points", "quantity").value
    assert float(point.fmsy) == pytest.approx(published["f_msy"], rel=0.005)
    # The report's B35% takes mean total recruits times the mean male share, not mean male recruits.
    recruits = point.recruits.sel(year=slice(1983, 2018))
    male, total = recruits.sel(sex="male"), recruits.sum("sex")
    as_published = point.bmsy * total.mean() * (male / total).mean() / male.mean()
    assert float(as_published) == pytest.approx(published["b_msy"], rel=0.001)


# Bristol Bay's OFL is outside its 10%, as its data's README explains; the test above covers it.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "published", "tolerance"),
    [
        ("bbrkc-2020", {"bmsy": 25445, "fmsy": 0.2907}, 0.1),
        ("nsrkc-2020", {"ofl": 287, "bmsy": 4561}, 0.15),
        ("aigkc-2025", {"ofl": 2401 + 765, "bmsy": 6734 + 4530}, 0.3),
        ("tanner-2020", {"ofl": 21130, "bmsy": 36770}, 0.3),
    ],
)
def test_mode_is_near_the_published_one(name, published, tolerance):
    mode = bayescrab.mode(f"{name}-reduced", starts=2, progress=False)
    assert {key: mode[key] for key in published} == pytest.approx(published, rel=tolerance)


@pytest.mark.slow
def test_st_matthew_with_the_reports_status_is_near_its_ofl():
    mode = bayescrab.mode("smbkc-2020", overrides=["scenario=published"], starts=1, progress=False)
    assert mode["ofl"] == pytest.approx(50.7, rel=0.05)
    assert mode["status"] == pytest.approx(0.337, rel=0.01)


@pytest.mark.slow
def test_snow_crab_mode_is_the_adopted_one_of_its_two():
    mode = bayescrab.mode("snow-2022-reduced", starts=2, progress=False)
    # Model 22.1a has 2.39 (SD 0.09) and 41.21 kt, and 22.1ab has 0 and 96.67 kt.
    extra_m = mode["parameters"]["mortality.male_mature.m.blocks[2]"]["value"]
    assert extra_m == pytest.approx(2.39, abs=0.18)
    assert mode["mmb"]["2021"] == pytest.approx(41.21, rel=0.1)
    assert mode["bmsy"] == pytest.approx(183.15, rel=0.1)


@pytest.mark.slow
def test_the_search_finds_both_modes_of_snow_crab():
    modes = bayescrab.mode("snow-2022-reduced", overrides=["scenario=both_modes"])["modes"]
    ofls = [mode["ofl"] for mode in modes if mode["objective"] < modes[0]["objective"] + 5]
    assert (min(ofls), max(ofls)) == pytest.approx((3.98, 10.32), rel=0.3)
