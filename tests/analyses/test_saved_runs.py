"""Power-scaling and ensembles, against closed forms."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import bayescrab
from bayescrab import InputError
from bayescrab.advice.mixture import Mixture
from bayescrab.analyses.peels import peel
from bayescrab.analyses.power_scaling import scale_term
from bayescrab.analyses.stacking import _index_scores, stacking_weights
from bayescrab.run.saved import save_tree


@pytest.fixture(scope="module")
def run(walk, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "walk"
    bayescrab.fit(walk, folder, progress=False)
    return folder


def doubled(run):
    tree = bayescrab.open_run(run)
    tree["posterior"]["ofl"] = 2 * tree["posterior"]["ofl"]
    return tree


def test_power_scaling_moves_a_normal_posterior_as_it_should():
    # A prior Normal(8, 1) and a likelihood Normal(12, 1).
    x = np.random.default_rng(0).normal(10, np.sqrt(0.5), (4, 20_000))
    row = scale_term(x, norm.logpdf(x, 8, 1))
    for key, power in (("ofl_change_weaker", 0.8), ("ofl_change_stronger", 1.25)):
        assert row[key] == pytest.approx((8 * power + 12) / (power + 1) / 10 - 1, rel=0.05)
    assert row["reliable"] and row["sensitivity"] > 0.05
    assert scale_term(x, norm.logpdf(x, 10, 100))["sensitivity"] < 0.001
    assert not scale_term(x, norm.logpdf(x, 10, 0.25) * 10)["reliable"]


def test_a_saved_run_is_power_scaled_from_the_command_line(run, cli, tmp_path):
    status, out, _ = cli("sensitivity", run, "--json", "-o", tmp_path)
    (row,) = json.loads(out)["power_scaling"]
    assert (status, row["name"], row["reliable"]) == (0, "index: survey", True)
    assert (tmp_path / "power_scaling.png").is_file()
    status, _, error = cli("sensitivity", run, "--method", "mode")
    assert status == 2 and "--method: needs a model" in error


@pytest.mark.parametrize("sigma_b", [0.0, 0.3])
def test_a_mixture_of_lognormals_has_its_exact_quantile(sigma_b):
    rng, weights = np.random.default_rng(1), np.array([0.3, 0.7])
    draws = [rng.lognormal(0, 0.2, (4, 2000)), rng.lognormal(0.5, 0.2, (2, 15_000))]
    sd = np.hypot(0.2, sigma_b)
    exact = brentq(lambda x: weights @ norm.cdf(np.log(x), [0, 0.5], sd) - 0.4, 0.1, 9)
    mixture = Mixture(draws, weights)
    error = mixture.quantile_mcse(0.4, sigma_b)
    assert 0 < error < 0.01
    assert mixture.quantile(0.4, sigma_b) == pytest.approx(exact, abs=4 * error)


def test_stacking_finds_the_share_that_each_model_alone_explains():
    elpd = np.log([[1, 1e-9, 0.1]] * 3 + [[1e-9, 1, 0.1]] * 7)
    assert stacking_weights(elpd) == pytest.approx([0.3, 0.7, 0], abs=1e-4)


def test_left_out_index_points_have_their_exact_density(run, smoother):
    mean, covariance = smoother()
    logs, noise = np.log(smoother.index), np.log1p(0.2**2)
    keep = 1 - np.diag(covariance) / noise
    exact = norm.logpdf((logs - mean) / keep, 0, np.sqrt(noise / keep)) + 0.5 * np.log(2 * np.pi)
    found = [elpd for elpd, _ in _index_scores(bayescrab.open_run(run)).values()]
    assert found == pytest.approx(exact, abs=0.2)


def test_an_ensemble_spans_its_runs(run, tmp_path):
    alone, runs = bayescrab.advise(run), [run, doubled(run)]
    only = bayescrab.ensemble(runs, weights=[0, 3], units="kt")
    assert only["abc"]["maximum"] == pytest.approx(2 * alone["abc"]["maximum"] / 1000, rel=1e-3)
    both = bayescrab.ensemble(runs, tmp_path, weights="stacking", pstar=0.3)
    assert [x["weight"] for x in both["runs"]] == [0.5, 0.5]  # they predict the surveys alike
    assert both["ofl"]["mean"] == pytest.approx(1.5 * alone["ofl"]["mean"])
    pooled = np.concatenate([bayescrab.open_run(x)["posterior"]["ofl"].values for x in runs])
    assert both["abc"]["maximum"] == pytest.approx(np.quantile(pooled, 0.3), rel=1e-3)
    assert both["ofl"]["sd"] == pytest.approx(pooled.std())
    assert (tmp_path / "ensemble.csv").is_file()


def test_runs_that_lie_apart_are_shown_as_separate_peaks(run, tmp_path, cli):
    far = doubled(doubled(doubled(run)))
    for name, tree in (("low", bayescrab.open_run(run)), ("high-0123456789ab", far)):
        (tmp_path / name).mkdir()
        save_tree(tree, tmp_path / name / "posterior.nc")
    folders = [tmp_path / "high-0123456789ab", tmp_path / "low"]
    low, high = bayescrab.ensemble(folders, weights=[1, 3])["peaks"]
    assert (low["runs"], low["weight"], high["runs"]) == (["low"], 0.75, ["high"])
    assert high["ofl"]["median"] == pytest.approx(8 * low["ofl"]["median"])
    assert "2 separate peaks" in cli("ensemble", *folders)[1]
    assert bayescrab.ensemble([run, run])["peaks"] == []


def test_an_unconverged_member_marks_the_ensemble(run):
    bad = doubled(run)
    verdict = json.loads(bad.attrs["diagnostics"]) | {"converged": False, "problems": ["R-hat"]}
    bad.attrs["diagnostics"] = json.dumps(verdict)
    assert bayescrab.ensemble([run, bad])["diagnostics"]["unconverged"] == {"walk (2)": ["R-hat"]}


@pytest.mark.parametrize("weights", [[1], [1, -1], [0, 0], [1, np.nan], "best"])
def test_bad_weights_are_refused(run, weights):
    with pytest.raises(InputError, match="weights: found"):
        bayescrab.ensemble([run, run], weights=weights)


def test_runs_that_disagree_on_the_buffer_need_one_given(run, walk):
    other = doubled(run)
    changed = bayescrab.load(walk, {"advice.buffer": 0.1})
    other.attrs["assessment"] = changed.model_dump_json(exclude_none=True)
    with pytest.raises(InputError, match=r"buffer: found \[0.1, 0.25\]"):
        bayescrab.ensemble([run, other])
    assert bayescrab.ensemble([run, other], buffer=0.2)["abc"]["buffer"] == 0.2


def test_runs_with_different_last_years_are_warned_of(run, walk):
    earlier = bayescrab.fit(peel(walk, 1), chains=1, draws=20, tune=20, starts=1, progress=False)
    (warning,) = bayescrab.ensemble([run, earlier])["warnings"]
    assert "different last years" in warning and "2010 in walk" in warning


def test_a_rearranged_run_is_power_scaled_and_pooled_alike(run):
    tree = bayescrab.open_run(run)
    other = tree.copy()
    posterior = tree["posterior"].to_dataset()
    backwards = dict.fromkeys(("chain", "draw", "parameter"), slice(None, None, -1))
    other["posterior"] = posterior.isel(backwards).transpose("draw", ...)
    assert bayescrab.power_scale(other) == bayescrab.power_scale(tree)
    ours, theirs = (bayescrab.ensemble([x, tree], weights="stacking") for x in (other, tree))
    assert ours["ofl"] == pytest.approx(theirs["ofl"]) and ours["stacking"] == theirs["stacking"]
