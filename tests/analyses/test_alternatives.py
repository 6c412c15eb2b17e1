"""The standard alternatives, and the spread of the OFL among them."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import bayescrab
from bayescrab.analyses.alternatives import Alternative, standard_alternatives
from bayescrab.analyses.batch import Outcome
from bayescrab.analyses.refit import Refit
from bayescrab.analyses.scenarios import spread_of_ofl
from bayescrab.io.bundled import bundled_models
from bayescrab.io.documents import assessment_from, document_of
from bayescrab.io.kinds import change
from bayescrab.spec.scalars import scalars

EXAMPLE = Path(__file__).parents[2] / "notebooks" / "gmacs-example"
HERE = {"method": "mode", "starts": 1, "workers": 1, "progress": False}


def alternatives_of(model, overrides=()):
    base = bayescrab.load(model, overrides)
    return base, {
        x.name: assessment_from(change(document_of(base), x.changes), x.name)
        for x in standard_alternatives(base)
    }


def estimated(model):
    return [scalar.name for scalar in scalars(model) if scalar.estimated]


def test_each_choice_of_st_matthew_is_varied():
    base, models = alternatives_of("smbkc-2020")
    assert len(models) == 12  # a likelihood, five weights, and three pairs
    assert {x.likelihood for x in models["multinomial"].compositions.values()} == {"multinomial"}
    assert models["half_weight_index_adfg_pot"].indices["adfg_pot"].weight == 0.5
    assert models["higher_m"].mortality["male"].m.value == pytest.approx(0.225)
    assert models["higher_m"].mortality["male"].m.blocks == base.mortality["male"].m.blocks
    indices = models["lower_catchability"].indices
    assert indices["nmfs_trawl"].catchability.value == pytest.approx(0.8)
    assert indices["adfg_pot"].catchability == base.indices["adfg_pot"].catchability
    sd = math.exp(models["higher_recruitment_sd"].recruitment.log_sigma.value)
    assert sd == pytest.approx(1.5 * math.exp(0.2))


def test_a_prior_moves_and_a_fixed_value_stays_fixed():
    m = alternatives_of(EXAMPLE)[1]["higher_m"].mortality["male"].m
    assert m.estimated and (m.prior.median, m.prior.sigma) == pytest.approx((0.25, 0.1))
    m = alternatives_of(EXAMPLE, {"mortality.male.m": 0.3})[1]["higher_m"].mortality["male"].m
    assert not m.estimated and m.value == pytest.approx(0.375)


def test_a_likelihood_with_its_own_parameters_gives_them_up():
    own = {"value": 0.5, "bounds": [0, 0.9]}
    series = {"likelihood": "logistic_normal", "correlation": own, "log_dispersion": own}
    _, models = alternatives_of(EXAMPLE, {"compositions.Pot_total_male": series})
    assert estimated(models["multinomial"]) == estimated(bayescrab.load(EXAMPLE))


@pytest.mark.slow
def test_every_models_alternatives_are_valid_and_estimate_what_it_does(gmacs):
    for model in [*bundled_models(), *gmacs.glob("*/model")]:
        base, models = alternatives_of(model)
        for name, other in models.items():
            assert other != base, (model, name)
            if name not in ("multinomial", "robust"):
                assert estimated(other) == estimated(base), (model, name)


@pytest.mark.slow
def test_alternatives_are_ranked_and_give_sigma_b(walk_file, tmp_path, cli):
    options = ("--standard", "--method", "mode", "--starts", 1, "--workers", 1)
    status, out, _ = cli("sensitivity", walk_file, "-o", tmp_path, *options, "--json")
    result = json.loads(out)
    rows = {row["name"]: row for row in result["scenarios"]}
    assert status == 0 and len(rows) == 8
    # Biomass, and so the OFL, is inversely proportional to catchability.
    assert rows["lower_catchability"]["ofl_change"] == pytest.approx(0.25, abs=1e-3)
    logs = np.log([row["ofl"]["estimate"] for row in rows.values()])
    assert (np.diff(abs(logs[1:] - logs[0])) <= 1e-9).all()
    # Four kinds of choice: one weight, and three pairs.
    weights = [1 / 4 if "weight" in name else 1 / 8 for name in list(rows)[1:]]
    assert result["sigma_b"] == pytest.approx(np.sqrt(weights @ (logs[1:] - logs[0]) ** 2))
    assert {"alternatives.csv", "sensitivity.png"} <= {path.name for path in tmp_path.iterdir()}
    assert "--sigma-b" in cli("sensitivity", walk_file, "-o", tmp_path, *options)[1]


def test_an_alternative_that_fails_is_listed(walk, tmp_path, monkeypatch):
    broken = [Alternative("negative_m", "M", "M below 0", {"m": -1})]
    monkeypatch.setattr("bayescrab.api.sensitivity.standard_alternatives", lambda _: broken)
    result = bayescrab.sensitivity(walk, tmp_path, standard=True, **HERE)
    assert "expected above 0" in result["scenarios"][1]["error"]
    assert list(result["diagnostics"]["failed"]) == ["negative_m"]
    assert result["sigma_b"] is None and "leaves out negative_m" in result["warnings"][-1]


def test_the_modes_of_areas_are_summed(walk_file, tmp_path):
    (tmp_path / "model.toml").write_text(
        f"format = 1\nkind = 'areas'\nareas.a.extends = '{walk_file}'\n"
        f"areas.b.extends = '{walk_file}'\n"
        "[scenarios.half_q]\nareas.b.indices.survey.catchability = 0.5\n"
    )
    base, half = bayescrab.sensitivity(tmp_path, **HERE)["scenarios"]
    assert half["ofl_change"] == pytest.approx(0.5, abs=1e-3)
    assert half["status"]["estimate"] == pytest.approx(base["status"]["estimate"], rel=1e-3)


def test_another_likelihood_is_searched_afresh_and_a_conflict_has_its_views(monkeypatch):
    searches = {}

    def record(job):
        searches[job.assessment.name] = job.settings.starts, bool(job.start)
        estimates = {"recruitment.log_mean": 13.4}
        return Outcome({"converged": True, "problems": [], "estimates": estimates})

    monkeypatch.setattr(Refit, "__call__", record)
    rows = bayescrab.sensitivity("smbkc-2020", standard=True, **HERE)["scenarios"]
    views = {row["name"] for row in rows if row.get("choice") == "conflict"}
    assert {"without_adfg_pot", "extra_cv_adfg_pot", "drift_nmfs_trawl"} <= views
    assert searches["smbkc-2020-multinomial"] == (3, False)
    assert searches["smbkc-2020-higher_m"] == (1, True)


@pytest.mark.parametrize(("ofl", "warned"), [(1.4, True), (30.0, False)])
def test_an_alternative_that_swamps_sigma_b_is_named(ofl, warned):
    base = {"name": "base", "converged": True, "ofl": {"estimate": 46.0}, "unidentified": None}
    other = base | {"name": "half_survey", "choice": "weight", "ofl": {"estimate": ofl}}
    warnings = spread_of_ofl([base, other]).warnings
    assert any("dominated by half_survey" in text for text in warnings) == warned
