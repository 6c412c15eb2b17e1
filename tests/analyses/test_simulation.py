"""Simulated data follow the truth, and what is reported of them has its exact value."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import bayescrab
from bayescrab import InputError
from bayescrab.analyses.calibration import calibration
from bayescrab.analyses.compiled import compiled
from bayescrab.analyses.simulated_data import Simulator
from bayescrab.analyses.simulation import _redrawn
from bayescrab.inference.posterior import Posterior

EXAMPLE = Path(__file__).parents[2] / "notebooks" / "gmacs-example"
HERE = {"workers": 1, "progress": False}


def generators(count):
    return [np.random.default_rng(n) for n in range(count)]


def test_data_follow_the_truths_weights_and_reach_another_likelihood_and_tail():
    pot, survey = "compositions.Pot_total_male", "compositions.Survey_total_male"
    weights = {"indices.Survey_male.weight": 0.25, f"{survey}.weight": 2}
    plain = {f"{name}.likelihood": "multinomial" for name in (pot, survey)}
    truth = compiled(bayescrab.load(EXAMPLE, weights | plain))
    changes = {f"{survey}.likelihood": "dirichlet_multinomial", f"{pot}.tail_compression": 0.2}
    fitted = compiled(bayescrab.load(EXAMPLE, plain | changes)).graph
    x = truth.graph.parameters.start[None]
    datasets = Simulator(truth, fitted).draw(x.repeat(1000, 0), generators(1000))
    drawn = {name: np.array([data[name] for data in datasets]) for name in fitted.observations}
    predicted = truth.predictions(x)

    errors = np.log(drawn["index"] / predicted["index"].expected) / predicted["index"].spread
    assert (errors.mean(), errors.std()) == pytest.approx((0, 2), abs=0.05)

    source, sizes = truth.graph.observations["size_multinomial"], predicted["size_multinomial"]
    surveyed = np.array(source.series) == "Survey_total_male"
    p, n = sizes.expected[0, surveyed], 2 * sizes.spread[0, surveyed, None]
    residuals = (drawn["size_dirichlet_multinomial"] - p) / np.sqrt(p * (1 - p) / n)
    assert (residuals.mean(), residuals.std()) == pytest.approx((0, 1), abs=0.03)

    used, pooled = fitted.observations["size_multinomial"].used, drawn["size_multinomial"]
    assert not used.all() and not pooled[:, ~used].any()
    first = used.argmax(1)
    below = np.cumsum(sizes.expected[0, ~surveyed], 1)[range(len(first)), first]
    assert pooled.mean(0)[range(len(first)), first] == pytest.approx(below, abs=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"indices.Survey_male.drop_years": [2015]}, "lacks indices.Survey_male in 2015"),
        ({"indices.Survey_male.measure": "numbers"}, "indices.Survey_male in 2010.*numbers"),
        ({"units.weight": "kt"}, "has units"),
        ({"compositions.Pot_total_male.tail_compression": 0.2}, "pools more size bins"),
    ],
)
def test_a_truth_with_other_rows_is_refused(change, message, tmp_path):
    with pytest.raises(InputError, match=message):
        bayescrab.simulate(EXAMPLE, tmp_path / "out", truth=bayescrab.load(EXAMPLE, change), **HERE)
    assert not (tmp_path / "out").exists()


def test_redrawn_recruitment_has_the_truths_process_and_nothing_else_moves():
    process = {"recruitment.log_sigma": np.log(0.5), "recruitment.autocorrelation": 0.6}
    truth = compiled(bayescrab.load(EXAMPLE, process))
    x = truth.graph.parameters.start[None].repeat(1000, 0)
    redrawn = _redrawn(truth, x, generators(1000))
    own = np.char.startswith(truth.names, "recruitment.deviations")
    assert (redrawn[:, ~own] == x[:, ~own]).all()
    before, after = redrawn[:, own][:, :-1].ravel(), redrawn[:, own][:, 1:].ravel()
    assert np.polyfit(before, after, 1)[0] == pytest.approx(0.6, abs=0.03)
    assert np.std(after - 0.6 * before) == pytest.approx(0.5, rel=0.03)


def test_pstar_is_printed_and_realised_as_a_noisier_truth_implies(walk, walk_file, tmp_path, cli):
    truth = tmp_path / "noisy.toml"
    truth.write_text(f"extends = '{walk_file}'\nindices.survey.weight = 0.25", encoding="utf-8")
    command = ("simulate", walk_file, "--truth", truth, "--method", "mode", "--replicates", 60)
    command += ("-o", tmp_path / "out", "--workers", 1)
    status, out, _ = cli(*command, "--json")
    result = json.loads(out)
    assert status == 0 and result["truth"] == "noisy"
    ofl, high, true = np.array(
        [[row["ofl"][key] for key in ("estimate", "q95", "truth")] for row in result["replicates"]]
    ).T
    noisy = bayescrab.mode(truth, starts=1, progress=False)
    assert true == pytest.approx(noisy["ofl"], rel=1e-4)
    sd, pstar = np.log(high / ofl) / norm.ppf(0.95), result["pstar"]
    assert pstar["implied"] == pytest.approx(norm.cdf(np.log(0.75) / sd).mean(), abs=1e-3)
    assert pstar["realised"] == np.mean(0.75 * ofl > true)
    assert pstar["realised_low"] < pstar["realised"] < pstar["realised_high"]
    for point in pstar["curve"]:
        abc = ofl * np.exp(sd * norm.ppf(point["nominal"]))
        assert point["realised"] == pytest.approx(np.mean(abc > true), abs=0.02)
    # The data are twice as noisy as the model says, so its intervals are too narrow.
    assert result["performance"]["mmb"]["coverage_high"] < 0.9
    assert f"in {pstar['realised']:.1%} of replicates" in cli(*command)[1]
    assert {"pstar.csv", "simulate.png"} <= {path.name for path in (tmp_path / "out").iterdir()}


def test_the_rank_test_tells_an_exact_posterior_from_a_shifted_or_narrow_one():
    errors = np.random.default_rng(0).standard_normal((150, 40))

    def verdict(shift=0.0, narrower=1.0):
        wrong = np.column_stack([shift + narrower * errors[:, 0], errors[:, 1:]])
        return calibration([dict(enumerate(row), constant=0.5) for row in norm.cdf(wrong)])

    assert verdict()["passed"] and len(verdict()["quantities"]) == 40
    for failed in (verdict(shift=0.5), verdict(narrower=1.6)):
        assert not failed["passed"] and failed["quantities"][0]["name"] == 0


@pytest.mark.slow
def test_calibration_gives_uniform_ranks_and_nominal_coverage(walk, tmp_path):
    sampler = {"chains": 1, "draws": 200, "tune": 40}
    result = bayescrab.simulate(walk, tmp_path, replicates=60, calibrate=True, **sampler, **HERE)
    for figure in result["performance"].values():
        assert figure["replicates"] == sum(figure["rank_counts"]) == 60
        assert figure["coverage_low"] < 0.9 < figure["coverage_high"] + 0.03
        assert figure["uniform_p"] > 0.005
    assert len({row["ofl"]["truth"] for row in result["replicates"]}) > 45
    more = bayescrab.simulate(walk, tmp_path, replicates=61, calibrate=True, **sampler, **HERE)
    assert more["replicates"][:60] == result["replicates"] and more["diagnostics"]["reused"] == 61


def test_simulated_modes_have_the_smoothers_bias_and_spread(walk, smoother):
    result = bayescrab.simulate(walk, replicates=100, method="mode", **HERE)
    truth, covariance = smoother()
    gain = covariance[-2] / np.log1p(0.2**2)  # the last MMB, as a weighted mean of log indices
    sd = np.linalg.norm(gain) * np.sqrt(np.log1p(0.2**2))
    errors = np.log([row["mmb"]["estimate"] / row["mmb"]["truth"] for row in result["replicates"]])
    assert errors.mean() == pytest.approx(gain @ truth - truth[-2], abs=3 * sd / 10)
    assert errors.std() == pytest.approx(sd, rel=0.2)
    assert result["performance"]["mmb"]["bias"] == pytest.approx(np.expm1(errors).mean())


def calibrated(folder, replicates):
    """Calibrate a size-structured model whose likelihoods are all distributions."""
    exact = {
        f"compositions.{name}_total_male.likelihood": "multinomial" for name in ("Pot", "Survey")
    }
    sampler = {"chains": 1, "draws": 200, "tune": 60, "target_accept": 0.8}
    model = bayescrab.load(EXAMPLE, exact)
    # Short chains serve for ranks. The truths come from 200 draws too.
    result = bayescrab.simulate(
        model, folder, replicates=replicates, calibrate=True, **sampler, **HERE
    )
    assert not result["diagnostics"]["failed"] and not result["warnings"]
    return result["calibration"]


@pytest.mark.slow
def test_a_size_structured_model_passes_calibration(tmp_path):
    verdict = calibrated(tmp_path, 60)
    assert verdict["passed"] and len(verdict["quantities"]) == 42 + 15 + 3


@pytest.mark.slow
def test_calibration_fails_if_the_index_is_fitted_with_a_planted_error(tmp_path, monkeypatch):
    observing = Posterior.observing

    def biased(self, observed):
        """Fit each simulated index as if it were 15% higher than it was drawn."""
        return observing(self, observed | {"index": 1.15 * observed["index"]})

    monkeypatch.setattr(Posterior, "observing", biased)
    assert not calibrated(tmp_path, 120)["passed"]  # q absorbs most of it, so 60 are too few
