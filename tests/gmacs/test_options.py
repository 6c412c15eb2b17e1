"""Options that few GMACS models use, against their authors' output or closed forms."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import bayescrab
from bayescrab import InputError
from bayescrab.graph.build import build
from bayescrab.io.gmacs.par_file import Slot, read_par

TANNER_PAR = "tanner-2026/reference/gmacs_26_22_03d5_aEffExp1.par"


@pytest.fixture(scope="module")
def tanner(archive):
    return bayescrab.load(archive / "tanner-2026/model")


def test_tanner_crab_term_by_term(archive, tanner, terms):
    order = [Slot(entry.heading, entry.parameter) for entry in tanner.par_order]
    numbers = read_par(archive / TANNER_PAR, order).values
    ours = terms(tanner, {s.parameter: x for s, x in zip(order, numbers, strict=True)})
    theirs = pd.read_csv(archive / "tanner-2026/reference/Likelihood_summary.csv.gz")
    by_series = theirs[(theirs.type != "summary") & (theirs.emphasis > 0)].groupby("term").nll
    summary = theirs[theirs.type == "summary"].set_index("term")
    for part, term in (("catch", "Catch_data"), ("index", "Index_data"), ("size", "Size_data")):
        names = {"catch": tanner.catch, "index": tanner.indices, "size": tanner.compositions}[part]
        costs = [ours[part, name] for name in names if (part, name) in ours]
        assert costs == pytest.approx(by_series.get_group(term).tolist(), abs=0.01)
    growth = ours["growth", "male_increments"] + ours["growth", "female_increments"]
    assert growth == pytest.approx(summary.nll["Growth_data"], abs=0.001)
    assert ours["maturity", "male_maturity"] == pytest.approx(summary.nll["MMO_data"], abs=0.001)
    assert sum(ours.values()) == pytest.approx(summary.nll["Total"], abs=0.05)


@pytest.mark.slow
def test_tanner_crab_reference_points(archive, tanner):
    ours = bayescrab.evaluate(tanner, archive / TANNER_PAR)
    path = archive / "tanner-2026/reference/expected.json"
    theirs = json.loads(path.read_text(encoding="utf-8"))
    assert ours["objective"]["total"] == pytest.approx(theirs["objective"], abs=0.05)
    assert ours["mmb"]["2024"] == pytest.approx(theirs["mmb_2024"], rel=1e-5)
    for key in ("ofl", "bmsy", "status", "fmsy"):
        assert ours[key] == pytest.approx(theirs[key], rel=0.002), key


@pytest.mark.parametrize("name", ["tanner-2026", "aigkc-east-2024", "aigkc-covariate"])
def test_conversion_keeps_the_options(archive, name, tmp_path):
    original = bayescrab.load(archive / name / "model")
    converted = bayescrab.load(bayescrab.convert(original, tmp_path))
    assert converted.model_dump(exclude={"checksums"}) == original.model_dump(exclude={"checksums"})


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("catch.SCF_total.effort_years=[1950, 1951]", "effort_years with both catch and effort"),
        ("compositions.SCF_total_female.weight_by_f=false", "the same in all of a joined set"),
        ("maturity_ogives.size_to=10", "expected a range that overlaps 24.5 to 184.5"),
        ("maturity_ogives.fleet=none", "found male in fleet 'none'"),
    ],
)
def test_impossible_options_are_refused(tanner, setting, message):
    with pytest.raises(InputError, match=message):
        bayescrab.load(tanner, [setting])


def test_a_negative_lambda_counts_both_sexes_in_full(as_run, terms):
    model = bayescrab.load(as_run("aigkc-two-areas"))
    ours = terms(model, model.gmacs.result.estimates)
    assert sum(ours.values()) == pytest.approx(6337.733, abs=0.05)
    weights = build(model).trajectory.processes.mmb_weight[0, :, 0, 0]
    for sex, weight, mature in zip(
        weights, model.population.weight, model.population.mature, strict=True
    ):
        assert sex == pytest.approx(np.multiply(weight.values, mature.values))


def test_an_environmental_link_moves_mean_recruitment(as_run, computed):
    folder = as_run("aigkc-covariate")
    text = (folder / "EAG_26_0a.dat").read_text(encoding="utf-8")
    # The link's block of years begins in 1990.
    text = re.sub(r"(?m)^\s*1\s+(1989|2000)\s+0\s*$", r"1 \1 2", text)
    (folder / "EAG_26_0a.dat").write_text(text, encoding="utf-8")
    model = bayescrab.load(folder)
    [name] = model.recruitment.log_mean.effects
    graph = build(model, {f"recruitment.log_mean.effects.{name}": 0.3})
    [log_mean] = computed(graph, [graph.trajectory.log_mean_recruits])
    by_year = dict(zip(model.years, log_mean - model.recruitment.log_mean.value, strict=True))
    assert [by_year[year] for year in (1989, 2000, 2001)] == pytest.approx([0, 0.6, 0])
