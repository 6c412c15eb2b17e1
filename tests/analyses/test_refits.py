"""Each command against an answer worked out another way."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import bayescrab
from bayescrab import InputError
from bayescrab.analyses.compiled import compiled
from bayescrab.analyses.hindcast import _continued, _matching_catch
from bayescrab.analyses.peels import peel

EXAMPLE = Path(__file__).parents[2] / "notebooks" / "gmacs-example"
HERE = {"workers": 1, "progress": False}


def test_scenarios_give_a_table_a_plot_and_reusable_fits(walk_file, tmp_path, cli):
    command = ("sensitivity", walk_file, "-o", tmp_path, "--method", "mode", "--workers", 1)
    status, out, _ = cli(*command, "--json")
    base, half = json.loads(out)["scenarios"]
    assert status == 0 and (base["name"], half["name"]) == ("base", "half_q")
    # Half the catchability is twice the biomass, at the same status.
    assert half["ofl_change"] == pytest.approx(1, abs=1e-4)
    assert half["status"] == pytest.approx(base["status"], rel=1e-3)
    assert base["abc"] == {"maximum": None, "buffered": 0.75 * base["ofl"]["estimate"]}
    assert {"scenarios.csv", "sensitivity.png"} <= {path.name for path in tmp_path.iterdir()}
    assert json.loads(cli(*command, "--json")[1])["diagnostics"]["reused"] == 2
    assert "100.0%" in cli(*command)[1]


def test_a_sampled_scenario_is_a_run_and_is_marked_if_unconverged(walk_file, tmp_path, cli):
    few = ("--draws", 60, "--tune", 50, "--chains", 2, "--workers", 1)
    status, out, _ = cli("sensitivity", walk_file, "-o", tmp_path, *few)
    assert status == 3 and "NOT CONVERGED" in out
    assert "NOT CONVERGED" in (tmp_path / "sensitivity.md").read_text(encoding="utf-8")
    result = json.loads((tmp_path / "sensitivity.json").read_text(encoding="utf-8"))
    row = result["scenarios"][1]
    assert row["ofl"]["estimate"] == bayescrab.advise(row["folder"])["ofl"]["median"]
    assert result["power_scaling"] and not any(x["reliable"] for x in result["power_scaling"])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("[scenarios.typo]\nprocess_sdd = 1", "(?s)scenarios.typo.*process_sdd"),
        ("[scenarios.same]\nm = 0.2", "scenarios.same: changes nothing"),
        ("[scenarios.base]\nm = 0.3", "scenarios.base"),
    ],
)
def test_check_validates_scenarios(walk_file, tmp_path, table, message):
    path = tmp_path / "model.toml"
    path.write_text(f"extends = '{walk_file}'\n{table}", encoding="utf-8")
    with pytest.raises(InputError, match=message):
        bayescrab.check(path)


def test_an_inherited_scenario_that_no_longer_applies_is_only_a_warning(walk_file, tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(f"extends = '{walk_file}'\nindices.survey.catchability = 0.5", encoding="utf-8")
    assert any("half_q" in warning for warning in bayescrab.check(path)["warnings"])


@pytest.mark.parametrize("terminal", [True, False])
def test_rho_and_hindcasts_match_the_exact_smoother(walk, smoother, tmp_path, terminal):
    result = bayescrab.retro(
        walk, tmp_path, peels=2, method="mode", terminal_survey=terminal, **HERE
    )
    full, errors, forecasts = smoother()[0], [], []
    for n in (1, 2):
        logs = smoother(12 - n + terminal, 13 - n)[0]
        errors.append(np.exp(logs[-2] - full[11 - n]) - 1)
        forecasts.append(np.exp(logs[-1]))
    assert result["mohns_rho"] == {
        "mmb": pytest.approx(np.mean(errors), abs=1e-4),
        "recruits": None,
    }
    observed, naive = (smoother.index[np.array([11, 10]) + terminal - lag] for lag in (0, 1))
    mase = np.abs(np.log(observed / forecasts)).sum() / np.abs(np.log(observed / naive)).sum()
    assert result["hindcast"]["skill"][0]["mase"] == pytest.approx(mase, rel=1e-3)


def test_a_hindcast_continues_the_peel_and_takes_the_real_catch():
    full = bayescrab.load(EXAMPLE)
    model, peeled = compiled(full), peel(full, 3)
    later = {s.name: s.value for s in model.graph.parameters.estimated}
    earlier = {name: x + 0.1 * ("recruitment.dev" in name) for name, x in later.items()}
    x = np.array([_continued(full, later, peeled, earlier)])
    assert x[0, model.names.index("recruitment.deviations[2024]")] == pytest.approx(0.1)
    matched = _matching_catch(model, full, x, np.array([2021]))
    moved = {
        name[-5:-1] for name, a, b in zip(model.names, x[0], matched[0], strict=True) if a != b
    }
    assert moved == {"2022", "2023", "2024"}
    catch = model.graph.observations["catch"]
    misses = np.log(model.predictions(matched)["catch"][0][0] / catch.observed)
    precision = catch.weight / np.array([r.cv for s in full.catch.values() for r in s.fished]) ** 2
    for year in (2022, 2023, 2024):
        rows = np.array(catch.years) == year
        assert np.average(misses[rows], weights=precision[rows]) == pytest.approx(0, abs=1e-4)


def test_a_profile_is_the_marginal_likelihood_of_the_differences(walk, smoother, tmp_path):
    values = [0.1, 0.25, 0.5]
    result = bayescrab.profile(
        walk, tmp_path, parameter="process_sd", values=values, method="mode", **HERE
    )
    steps = np.diff(np.eye(13), axis=0)
    noise, changes = np.log1p(0.2**2) * steps @ steps.T, steps @ np.log(smoother.index)
    exact = [-multivariate_normal(cov=noise + sd**2 * np.eye(12)).logpdf(changes) for sd in values]
    found = [point["objective"]["total"] for point in result["points"]]
    assert np.diff(found) == pytest.approx(np.diff(exact), abs=1e-3)
    assert result["base"]["objective"]["total"] == pytest.approx(found[1], abs=1e-4)


@pytest.mark.slow
def test_a_held_posterior_is_the_conditional_one(walk, smoother):
    # A wrong value would show: the OFL's spread grows with the process SD.
    values, sampler = [0.1, 0.25, 0.5], {"chains": 2, "draws": 1000, "tune": 100}
    result = bayescrab.profile(walk, parameter="process_sd", values=values, **sampler, **HERE)
    for sd, point in zip(values, result["points"], strict=True):
        logs = np.random.default_rng(0).multivariate_normal(*smoother(process_sd=sd), 40_000)
        status = np.exp(logs[:, -1]) / np.exp(logs[:, :-1]).mean(1)
        ours = np.log(point["status"]["q95"] / point["status"]["q05"])
        assert ours == pytest.approx(
            np.diff(np.log(np.quantile(status, [0.05, 0.95])))[0], rel=0.25
        )
        bmsy = np.median(np.exp(logs[:, :-1]).mean(1))
        assert point["bmsy"]["estimate"] == pytest.approx(bmsy, rel=0.006)


def test_a_profile_over_the_last_mmb_is_its_exact_marginal(walk, smoother):
    mean, covariance = smoother()
    result = bayescrab.profile(walk, parameter="mmb", **HERE)
    base, points = result["base"], result["points"]
    assert result["method"] == "mode" and result["diagnostics"]["converged"]
    logs = np.log([point["value"] / base["value"] for point in points])
    rises = [point["objective"]["total"] - base["objective"]["total"] for point in points]
    assert rises == pytest.approx(0.5 * logs**2 / covariance[-2, -2], abs=5e-3)
    assert rises[0] == pytest.approx(4.5, abs=0.05)  # 3 SDs
    # The surveys' share of the rise follows from the conditional mean of log biomass.
    given = mean + covariance[-2] / covariance[-2, -2] * logs[0]
    before, after = (((np.log(smoother.index) - x) ** 2).sum() for x in (mean, given))
    assert points[0]["objective"]["index"] - base["objective"]["index"] == pytest.approx(
        0.5 * (after - before) / np.log1p(0.2**2), abs=5e-3
    )


def test_a_profile_over_the_ofl_holds_it_and_has_the_delta_methods_curvature(walk):
    own = bayescrab.mode(walk, starts=1, progress=False)
    values = [own["ofl"] + z * own["sd"]["ofl"] for z in (-0.2, 0.2, 2)]
    result = bayescrab.profile(walk, parameter="ofl", values=values, **HERE)
    assert [x["ofl"]["estimate"] for x in result["points"]] == pytest.approx(values, rel=3e-4)
    rises = [x["objective"]["total"] - own["objective"]["total"] for x in result["points"]]
    assert np.mean(rises[:2]) == pytest.approx(0.5 * 0.2**2, rel=0.03)


@pytest.mark.slow
def test_reweighting_settles_on_weights_that_a_plain_fit_confirms(tmp_path):
    result = bayescrab.reweight(EXAMPLE, tmp_path, starts=1, progress=False)
    last = result["iterations"][-1]
    assert result["diagnostics"]["converged"] and len(result["iterations"]) > 1
    plain = bayescrab.mode(EXAMPLE, starts=3, overrides=result["overrides"], progress=False)
    assert plain["ofl"] == pytest.approx(last["ofl"]["estimate"], rel=1e-3)
    assert [row["start"] for row in plain["jitter"]] == [1, 2, 3]
    assert min(plain["jitter"], key=lambda row: row["above_best"])["ofl"] == plain["ofl"]
    # Francis's TA1.8, from scratch.
    model = compiled(bayescrab.load(EXAMPLE, result["overrides"]))
    estimated = model.graph.parameters.estimated
    natural = [plain["parameters"][s.name]["value"] for s in estimated]
    x = [
        np.log(value) if s.log_scale else value for s, value in zip(estimated, natural, strict=True)
    ]
    sizes = np.array(model.graph.assessment.population.midpoints)
    checked = set()
    for name, ((expected,), (crab,), _) in model.predictions(np.array([x])).items():
        data = model.graph.observations[name]
        if data.part == "size":
            variance = expected @ sizes**2 - (expected @ sizes) ** 2
            residuals = (data.observed - expected) @ sizes / np.sqrt(variance / crab)
            for series in set(data.series):
                own = residuals[np.array(data.series) == series]
                assert own.var(ddof=1) == pytest.approx(1, abs=0.025)
                checked.add(series)
    assert checked == set(last["multipliers"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("retro smbkc-2020 --peels 0", "peels: found 0"),
        ("retro smbkc-2020 --method admb", "method: found 'admb'"),
        ("retro smbkc-2020 --method mode --draws 10", "draws: not used"),
        ("retro wairkc", "found kind 'average-catch'"),
        ("simulate aigkc-2025-reduced", "one area's own model"),
        ("simulate smbkc-2020 --replicates 0", "replicates: found 0"),
        ("sensitivity smbkc-2020 --scenario nope", "expected one of estimated_m"),
        ("profile smbkc-2020 --parameter mortality.m", "mortality.male.m"),
        ("profile smbkc-2020 --values 0.1,a", "--values: found '0.1,a'"),
        ("profile smbkc-2020 --values 0.1,-1", "mortality.male.m = -1"),
        ("profile smbkc-2020 --parameter recruitment.log_mean --values 99", "expected -7 to 20"),
        ("profile smbkc-2020 --parameter ofl --values 0", "expected a number above 0"),
        ("profile smbkc-2020 --parameter ofl --draws 10", "draws: not used"),
        ("simulate smbkc-2020 --recruitment new", "recruitment: found 'new'"),
        ("simulate pirkc-2019-reduced --recruitment redraw", "no estimated recruitment deviations"),
        ("simulate smbkc-2020 --recruitment redraw --calibrate", "calibrate: draws every truth"),
        (
            "simulate smbkc-2020 --truth pirkc-2019-reduced",
            "has kind random-walk, not size-structured",
        ),
        ("reweight pirkc-2019-reduced", "found kind 'random-walk'"),
    ],
)
def test_bad_requests_are_refused_before_anything_is_written(cli, tmp_path, arguments, message):
    status, out, error = cli(*arguments.split(), "-o", tmp_path / "out")
    assert (status, out) == (2, "") and message in error
    assert not (tmp_path / "out").exists()


def test_a_scenario_whose_mode_misses_the_catches_gives_no_advice(small_stock):
    low_f = {"log_mean": {"value": -21, "bounds": [-22, -20]}, "deviations": {"bounds": [-1, 1]}}
    changes = {"fleets.pot.fishing": low_f, "scenarios.other": {"advice": {"buffer": 0.3}}}
    result = bayescrab.sensitivity(small_stock, method="mode", starts=1, overrides=changes, **HERE)
    assert [row["ofl"]["estimate"] for row in result["scenarios"]] == [None, None]
    assert "fleets.pot.fishing" in result["diagnostics"]["failed"]["base"]
