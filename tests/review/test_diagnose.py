import json

import numpy as np
import pytest
from scipy import stats

import bayescrab
from bayescrab.reporting.blocks import Table
from bayescrab.reporting.chapter.results import rival_modes
from bayescrab.reporting.review_text import diagnosis_text
from bayescrab.review.chains import separation
from bayescrab.review.inspection import Inspection
from bayescrab.review.parameters import crowded_bound
from bayescrab.tables.modes import mode_parameters, mode_terms, modes


def found(diagnosis):
    return {finding["check"]: finding for finding in diagnosis["findings"]}


def test_a_good_run_passes_with_the_figures_that_fit_recorded(walk_run):
    diagnosis = bayescrab.diagnose(walk_run)
    assert diagnosis["diagnostics"] == json.loads(walk_run.attrs["diagnostics"])
    assert diagnosis["diagnostics"]["converged"]
    false_alarms = {"short_run", "stuck_chain", "separate_modes", "at_bound", "misfit", "energy"}
    assert not false_alarms & set(found(diagnosis))


def test_a_short_run_is_caught(short_run, cli):
    status, out, _ = cli("diagnose", short_run, "--json")
    diagnosis = json.loads(out)
    assert status == 3
    assert not diagnosis["diagnostics"]["converged"]
    assert "--draws" in found(diagnosis)["short_run"]["action"]
    status, out, _ = cli("diagnose", short_run)
    assert status == 3
    assert "NOT CONVERGED" in out.splitlines()[0]


def test_the_text_gives_the_verdict_then_findings_by_importance_then_statistics(walk_run):
    diagnosis = bayescrab.diagnose(walk_run)
    assert "its advice can be used" in diagnosis_text(diagnosis).splitlines()[0]
    findings = [
        {"check": check, "found": f"Saw {check}.", "action": f"Mend {check}.", "names": []}
        for check in ("at_bound", "misfit", "short_run")
    ]
    failed = diagnosis["diagnostics"] | {"converged": False}
    area = diagnosis | {"diagnostics": failed, "findings": findings}
    for result in (area, area | {"findings": [], "areas": {"west": area}}):
        text = diagnosis_text(result)
        order = ["do not use", "Mend short_run", "Saw short_run", "Saw misfit", "Saw at_", "R-hat"]
        assert sorted(order, key=text.index) == order
    assert "Area west: Saw misfit." in text


def test_the_text_states_the_limits_that_the_verdict_applies(walk_run):
    from bayescrab.inference.mcmc.convergence import MAX_RHAT, MIN_BFMI, MIN_ESS

    text = diagnosis_text(bayescrab.diagnose(walk_run))
    for limit in (f"at most {MAX_RHAT}", f"at least {MIN_ESS}", f"at least {MIN_BFMI}"):
        assert f"{limit}\n" in text


def test_a_stuck_chain_is_caught_whatever_the_file_records(walk_run):
    run = walk_run.copy(deep=True)
    for variable in run["posterior"].data_vars.values():
        variable.values[2] = variable.values[2, 0]
    diagnosis = bayescrab.diagnose(run)
    assert not diagnosis["diagnostics"]["converged"]
    assert found(diagnosis)["stuck_chain"]["found"].startswith("Chain 3 stood still")
    assert json.loads(run.attrs["diagnostics"])["converged"]  # the caller's run is untouched


def test_two_modes_are_caught(two_mode_run):
    diagnosis = bayescrab.diagnose(two_mode_run)
    assert not diagnosis["diagnostics"]["converged"]
    assert {"indices.low.extra_cv", "indices.high.extra_cv"} <= set(
        found(diagnosis)["separate_modes"]["names"]
    )
    assert "rival_modes" in found(diagnosis)
    assert "short_run" not in found(diagnosis)  # more draws would not help


def test_chains_that_jump_between_the_modes_are_not_called_separate(crossing_run):
    in_one = crossing_run["posterior"]["indices.low.extra_cv"] > 0.5
    assert (in_one.any("draw") & ~in_one.all("draw")).all()
    checks = found(bayescrab.diagnose(crossing_run))
    assert "rival_modes" in checks and "separate_modes" not in checks


def test_the_modes_are_tabulated_with_what_separates_them(two_mode_run):
    """Each mode follows one survey: about 1,000 t for the low one, or 4,000 t for the high."""
    diagnosis = bayescrab.diagnose(two_mode_run)
    best, rival = diagnosis["modes"][:2]
    by_size = sorted([best, rival], key=lambda mode: mode["mmb"])
    assert [x["mmb"] for x in by_size] == pytest.approx([1000, 4000], rel=0.1)
    assert sum(mode["mass"] for mode in diagnosis["modes"]) == pytest.approx(1)
    assert best["objective"] <= rival["objective"]
    run = Inspection(two_mode_run)
    assert modes(run).terminal_mmb[1] == rival["mmb"]
    assert mode_parameters(run).parameter.str.contains("extra_cv").any()
    favours = mode_terms(run).query("mode == 2").set_index("term").favours
    assert favours[["index: low", "index: high"]].tolist() == [mode["mode"] for mode in by_size]
    assert "Favoured by index" in diagnosis_text(diagnosis)
    shown = [block for block in rival_modes(run) if isinstance(block, Table) and block.caption]
    assert [block.name for block in shown] == ["modes", "mode_parameters", "mode_terms"]


def test_a_variable_that_was_added_must_converge_too(walk_run):
    run = walk_run.copy(deep=True)
    run["posterior"]["tag_sd"] = run["posterior"]["m"] + run["posterior"]["chain"]
    run.attrs["extension"] = json.dumps(["tag_sd"])
    assert "tag_sd" in bayescrab.diagnose(run)["diagnostics"]["problems"][0]


@pytest.mark.parametrize("narrow", [1, 2, 3])
def test_modes_of_unequal_width_are_told_apart_however_the_chains_fall(narrow):
    draws = np.random.default_rng(0).standard_normal((4, 500, 2))
    draws[:narrow, :, 1] = 0.01 * draws[:narrow, :, 1] - 3
    columns, low = separation(draws)
    assert columns.tolist() == [1]
    assert low.tolist() == [chain < narrow for chain in range(4)]


def test_an_unidentified_parameter_is_caught(walk_run):
    assert found(bayescrab.diagnose(walk_run))["unidentified"]["names"] == ["m"]


def test_a_rival_mode_without_a_chain_still_fails_the_run(walk_run):
    from bayescrab.inference.mcmc.convergence import convergence

    run = walk_run.copy()
    draws, energy = run["posterior"]["ofl"].values[..., None], run["sample_stats"]["energy"].values
    run.attrs["diagnostics"] = json.dumps(convergence(draws, ["the OFL"], energy, 0, 2))
    diagnosis = bayescrab.diagnose(run)
    assert not diagnosis["diagnostics"]["converged"]
    assert "--chains 6" in found(diagnosis)["unvisited_modes"]["action"]


def test_the_samplers_troubles_are_named(walk_run):
    run = walk_run.copy(deep=True)
    statistics, m = run["sample_stats"], run["posterior"]["m"].values
    statistics["diverging"].values[:] = m > 0.297
    statistics["reached_max_treedepth"].values[0, :7] = True
    statistics["energy"].values[1] = np.arange(m.shape[1])
    run["posterior"]["innovations"].values[..., 0] = (m - 0.2) * 100
    findings = found(bayescrab.diagnose(run))
    assert "m" in findings["divergences"]["names"]
    assert findings["tree_depth"]["found"].startswith("7 of")
    assert findings["energy"]["found"].endswith("chain 2.")
    assert findings["correlation"]["names"] == ["m", "innovations[1990]"]
    assert "innovations[1990]" in findings["asymptotic_sd"]["names"]


def test_one_chain_of_four_draws_fails_without_an_error(walk_run):
    diagnosis = bayescrab.diagnose(walk_run.isel(chain=[0], draw=slice(4)))
    assert "one_chain" in found(diagnosis)
    assert not json.loads(json.dumps(diagnosis, allow_nan=False))["diagnostics"]["converged"]


@pytest.mark.parametrize(
    ("law", "bound"),
    [
        (stats.halfnorm(0, 0.1), "lower"),
        (stats.truncnorm(-50, 0, 5, 0.1), "upper"),
        (stats.uniform(0, 5), "both"),
        (stats.lognorm(0.5, scale=0.003), ""),
    ],
)
def test_a_bound_is_crowded_only_where_the_density_is_high(law, bound):
    assert crowded_bound(law.ppf(np.linspace(0.001, 0.999, 999)), 0, 5) == bound


def test_a_folder_without_a_run_is_refused(tmp_path, cli):
    for command in ("diagnose", "report"):
        status, _, error = cli(command, tmp_path)
        assert status == 2
        assert "posterior.nc" in error
