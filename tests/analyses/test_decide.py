"""The decision table against closed forms, and the rules that make views."""

import json

import numpy as np
import pytest
from scipy import stats

import bayescrab
from bayescrab.analyses.alternatives import changed
from bayescrab.analyses.refit import unidentified
from bayescrab.analyses.views import conflict_views
from bayescrab.errors import InputError
from bayescrab.run.self_test import in_area
from bayescrab.spec.areas import areas_of
from bayescrab.spec.sources import sources

HERE = {"starts": 1, "workers": 1, "progress": False}


def lognormal(view):
    ofl = view["ofl"]
    return stats.lognorm(np.log(ofl["q95"] / ofl["estimate"]) / 1.644854, scale=ofl["estimate"])


@pytest.fixture(scope="module")
def decision(walk):
    weights = {"base": 1, "half_q": 3}
    return bayescrab.decide(walk, buffers=[0.25, 0.1], risk=0.2, weights=weights, **HERE)


def test_the_table_has_the_closed_form_of_lognormal_ofls(decision):
    views = {view["name"]: lognormal(view) for view in decision["views"]}
    assert views["half_q"].median() == pytest.approx(2 * views["base"].median(), rel=1e-3)
    assert len(decision["table"]) == 8
    for row in decision["table"]:
        assert row["abc"] == pytest.approx((1 - row["buffer"]) * views[row["basis"]].median())
        assert row["p_overfishing"] == pytest.approx(views[row["truth"]].cdf(row["abc"]), abs=1e-3)
    assert 0.199 < views["base"].cdf(decision["safe_abc"]) < 0.2
    mixed = [view.cdf(decision["weighted_abc"]) for view in views.values()] @ np.array([1, 3]) / 4
    assert mixed == pytest.approx(0.2, abs=1e-3)


def test_the_chance_of_being_overfished_is_that_of_the_exact_posterior(walk, smoother):
    changes = {"bmsy.years": [2003, 2006], "scenarios.half_q.indices.survey.catchability": 0.25}
    table = bayescrab.decide(walk, overrides=changes, buffers=[0], **HERE)["table"]
    biomass = np.exp(np.random.default_rng(0).multivariate_normal(*smoother(), 100_000))
    msst = biomass[:, 3:7].mean(1) / 2
    exact = [np.mean(biomass[:, -1] - row["abc"] < msst) for row in table[::2]]
    assert [row["p_overfished"] for row in table[::2]] == pytest.approx(exact, abs=0.04)
    assert exact[1] > exact[0] + 0.3


def test_posteriors_give_much_the_same_table(walk, decision):
    options = {"method": "nuts", "chains": 2, "draws": 500, "tune": 100, **HERE}
    sampled = bayescrab.decide(walk, buffers=[0.25, 0.1], **options)
    for ours, theirs in zip(sampled["table"], decision["table"], strict=True):
        assert ours["p_overfishing"] == pytest.approx(theirs["p_overfishing"], abs=0.08)


def test_independent_areas_add_up(walk_file, decision, tmp_path):
    (tmp_path / "model.toml").write_text(
        f"format = 1\nkind = 'areas'\nadvice.buffer = 0.25\nareas.a.extends = '{walk_file}'\n"
        f"areas.b.extends = '{walk_file}'\n"
    )
    (both,), one = bayescrab.decide(tmp_path, **HERE)["views"], lognormal(decision["views"][0])
    total = one.rvs((2, 100_000), random_state=0).sum(0)
    assert list(both["ofl"].values()) == pytest.approx(np.quantile(total, [0.5, 0.05, 0.95]), 0.03)


def test_the_command_writes_its_tables_and_reads_out_its_findings(walk_file, tmp_path, cli):
    status, out, _ = cli("decide", walk_file, "-o", tmp_path, "--workers", 1, "--weight", "base=1")
    assert status == 0 and "The view base sets it." in out and "With the weights base 100%" in out
    assert {"decide.png", "views.csv", "decision.csv"} <= {x.name for x in tmp_path.iterdir()}
    assert json.loads((tmp_path / "decide.json").read_text("utf-8"))["risk"] == 0.49


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"risk": 0.7}, "risk"),
        ({"buffers": [25]}, "buffer"),
        ({"weights": {"base": -1}}, "weights"),
        ({"weights": {"bass": 1}}, "'bass', expected one of base, half_q"),
        ({"overrides": {"scenarios.later.population.years": [2000, 2012]}}, "the OFL's year"),
    ],
)
def test_a_bad_request_is_refused(walk, options, message):
    with pytest.raises(InputError, match=message):
        bayescrab.decide(walk, **options, **HERE)


@pytest.mark.parametrize(
    "name", ["smbkc-2024", "nsrkc-2024", "aigkc-east-2025", "aigkc-2025-reduced"]
)
def test_every_series_has_valid_views(gmacs, name):
    model = bayescrab.load(gmacs / name / "model" if (gmacs / name).is_dir() else name)
    every = [in_area(area, x.name) for area, own in areas_of(model).items() for x in sources(own)]
    views = conflict_views(model, every)
    assert len(views) > len(every) > 1
    assert all(changed(model, view).model_dump() != model.model_dump() for view in views)


@pytest.mark.parametrize(
    ("bmsy", "high", "mmb", "reason"),
    [
        (3100, 3350, 2500, None),
        (10900, 33400, 3000, "B_MSY"),
        (9000, 9700, 9000, None),
        (9000, 14000, 9000, "mean MMB"),
    ],
)
def test_a_view_must_set_the_stocks_scale(bmsy, high, mmb, reason):
    def fit(bmsy, high, mmb):
        yearly = {"2000": {"estimate": mmb, "q95": 1.2 * mmb}}
        return {"bmsy": {"estimate": bmsy, "q95": high}, "mmb": yearly}

    found = unidentified(fit(bmsy, high, mmb), fit(2900, 3100, 2400))
    assert reason in found if reason else found is None


@pytest.mark.slow
def test_st_matthews_views(gmacs):
    remove = ["indices.NMFS_Trawl_male", "compositions.NMFS_Trawl_total_male"]
    scenario = {f"scenarios.no_trawl.{key}.weight": 0 for key in remove}
    found = bayescrab.decide(gmacs / "smbkc-2024" / "model", overrides=scenario, progress=False)
    assert [view["name"] for view in found["left_out"]] == ["no_trawl"]
    views = {view["name"]: view["ofl"] for view in found["views"]}
    assert 3 * views["base"]["estimate"] < views["extra_cv_ADFG_Pot_male"]["estimate"]
    # In the band just above beta, where the OFL's slope is all but infinite.
    assert views["without_NMFS_Trawl_male"]["q95"] < views["base"]["estimate"]
