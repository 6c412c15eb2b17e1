"""`propose`: every model becomes a full probability model, and only as the file says."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayescrab
from bayescrab.errors import InputError
from bayescrab.graph.build import build
from bayescrab.io.bundled import bundled_models
from bayescrab.spec.probability import improper_terms

EXAMPLE = Path(__file__).parents[2] / "notebooks" / "gmacs-example"
PRODUCTION = (
    "aigkc-east-2025",
    "aigkc-west-2025",
    "bbrkc-2025",
    "nsrkc-2024",
    "smbkc-2024",
    "snow-2025",
    "tanner-2025",
)


@pytest.fixture(autouse=True)
def no_conflict(monkeypatch):
    """The rules alone, which need no fit. test_self_test.py has a proposal under a conflict."""
    monkeypatch.setattr("bayescrab.api.propose._conflict", lambda _: [])


def assert_proposal_is_whole(model, folder):
    proposal = bayescrab.propose(model, folder / "first")
    assert proposal["improper_terms"] == []
    lines = Path(proposal["model"]).read_text("utf-8").splitlines()
    comments = " ".join(line[2:] for line in lines if line.startswith("# "))
    assert all(change["reason"] in comments for change in proposal["changes"])
    assert bayescrab.propose(proposal["model"], folder / "second")["changes"] == []
    assert bayescrab.check(proposal["model"])["series"] == bayescrab.check(model)["series"]


@pytest.mark.parametrize("name", bundled_models())
def test_every_bundled_model(name, tmp_path):
    assert_proposal_is_whole(name, tmp_path)


@pytest.mark.parametrize("name", PRODUCTION)
def test_every_production_model(gmacs, name, tmp_path):
    assert improper_terms(bayescrab.load(gmacs / name / "model"))
    assert_proposal_is_whole(gmacs / name / "model", tmp_path)


def test_weights_become_the_same_precision_and_an_authors_prior_is_kept(tmp_path):
    prior = {"dist": "Normal", "mu": 0.0, "sigma": 0.1}
    changes = {
        "catch.pot_discard.weight": 4,
        "compositions.adfg_pot.weight": 0.5,
        "recruitment.log_sigma.prior": prior,
        "mortality.male.m.walk": {"years": [2000, 2005], "sigma": 0.2, "link": "exp"},
        "penalties.walks": 4,
    }
    path = bayescrab.propose("smbkc-2020", tmp_path, overrides=changes)["model"]
    before, after = bayescrab.load("smbkc-2020", changes), bayescrab.load(path)
    assert build(after).catches.precision == pytest.approx(build(before).catches.precision)
    assert after.compositions["adfg_pot"].sample_size_multiplier == 0.5
    assert after.recruitment.log_sigma == before.recruitment.log_sigma
    assert after.mortality["male"].m.walk.sigma.prior.median == pytest.approx(0.1)


def test_the_prior_on_a_width_rules_out_knife_edges_and_not_broad_curves(tmp_path):
    key = "fleets.pot.retention.male.width"
    curve = {f"{key}.prior": {"dist": "Flat"}, f"{key}.bounds": [0.001, 200]}
    after = bayescrab.load(
        bayescrab.propose("bbrkc-2020-reduced", tmp_path, overrides=curve)["model"]
    )
    prior = after.fleets["pot"].retention["male"].width.prior
    knife_edge, broad = stats.gamma.cdf([1.25, 50], prior.alpha, scale=1 / prior.beta)
    assert knife_edge < 0.005 and 0.3 < broad < 0.7  # its bins are 5 mm, and span 100


def test_the_folder_can_move_with_the_model_that_it_extends(cli, tmp_path, monkeypatch):
    bayescrab.convert(EXAMPLE, tmp_path / "here" / "my model")
    monkeypatch.chdir(tmp_path / "here")
    status, output, _ = cli("propose", "my model", "-o", "proposed", "--json")
    assert status == 0 and json.loads(output)["changes"]
    with pytest.raises(InputError, match="holds the model itself"):
        bayescrab.propose("my model", "my model", overwrite=True)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "here").rename(tmp_path / "there")
    assert bayescrab.load("there/proposed").recruitment.log_sigma.estimated


@pytest.mark.slow
def test_snow_crabs_dirichlet_multinomial_is_finite(gmacs, tmp_path):
    path = bayescrab.propose(gmacs / "snow-2025" / "model", tmp_path)["model"]
    assert np.isfinite(bayescrab.evaluate(path)["objective"]["total"])


def test_traces_of_crab_are_pooled_and_no_index_can_be_overruled(gmacs, tmp_path):
    proposed = bayescrab.load(bayescrab.propose(gmacs / "snow-2025" / "model", tmp_path)["model"])
    assert {series.tail_compression for series in proposed.compositions.values()} == {0.01}
    assert {tuple(index.extra_cv.bounds) for index in proposed.indices.values()} == {(0, 1)}


def test_bins_that_all_hold_crab_are_not_pooled(tmp_path):
    proposed = bayescrab.load(bayescrab.propose("smbkc-2020", tmp_path)["model"])
    assert {series.tail_compression for series in proposed.compositions.values()} == {None}
