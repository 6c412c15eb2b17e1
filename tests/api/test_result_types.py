"""Real results are plain JSON, with exactly the keys and the types that their functions declare."""

import json
from pathlib import Path
from typing import get_type_hints

import pytest
from pydantic import TypeAdapter, ValidationError

import bayescrab

FILES = Path(__file__).parents[1] / "files"
RUNS = ("format_1", "release_0_1/areas", "release_0_1/covariate")
AREAS = FILES / "release_0_1/areas/model/model.toml"
AT_MODE = {"starts": 1, "progress": False}
REFIT = {"method": "mode", "workers": 1, **AT_MODE}


def validate(function, result):
    kind = TypeAdapter(get_type_hints(function)["return"])
    kind.validate_python(result, strict=True, extra="forbid")


def declared(function, *arguments, **keywords):
    result = function(*arguments, **keywords)
    validate(function, result)
    assert json.loads(json.dumps(result, allow_nan=False)) == result
    return result


@pytest.fixture(scope="module", params=RUNS)
def saved(request):
    return bayescrab.open_run(FILES / request.param / "run")


@pytest.fixture(scope="module")
def walk():
    return bayescrab.fit("pirkc-2019-reduced", chains=2, draws=60, tune=60, **AT_MODE)


def test_saved_runs(saved):
    declared(bayescrab.advise, saved, catch=1.0)
    declared(bayescrab.diagnose, saved)
    declared(bayescrab.check, saved)


def test_a_new_run(walk, tmp_path):
    declared(bayescrab.advise, walk)
    declared(bayescrab.power_scale, walk)
    declared(bayescrab.ensemble, [walk, walk], weights="stacking")
    declared(bayescrab.report, walk, tmp_path / "report.html")


def test_a_run_without_biomass():
    run = bayescrab.fit("wairkc", chains=2, draws=20, tune=20, **AT_MODE)
    assert "q05" not in declared(bayescrab.advise, run)["status"]


def test_models(tmp_path):
    declared(bayescrab.list_models)
    declared(bayescrab.check, Path(__file__).parents[2] / "notebooks" / "gmacs-example")
    declared(bayescrab.propose, "smbkc-2020", tmp_path)


@pytest.mark.parametrize("model", ["pirkc-2019-reduced", AREAS], ids=["walk", "areas"])
def test_points(model):
    declared(bayescrab.evaluate, model)
    declared(bayescrab.mode, model, **AT_MODE)


def test_refits():
    declared(bayescrab.sensitivity, "pirkc-2019-reduced", scenarios=["bmsy35"], **REFIT)
    declared(
        bayescrab.decide, "pirkc-2019-reduced", scenarios=["bmsy35"], weights={"base": 1}, **REFIT
    )
    declared(bayescrab.retro, "pirkc-2019-reduced", peels=1, **REFIT)
    declared(bayescrab.profile, "pirkc-2019-reduced", parameter="ofl", values=[100], **REFIT)
    declared(bayescrab.simulate, "pirkc-2019-reduced", replicates=2, **REFIT)
    declared(
        bayescrab.bridge,
        "pirkc-2019-reduced",
        bayescrab.load("pirkc-2019-reduced", {"m": 0.21}),
        **AT_MODE,
    )


def test_reweighting():
    model = FILES / "release_0_1/covariate/model/model.toml"
    declared(bayescrab.reweight, model, iterations=1, **AT_MODE)


def test_a_planted_fault_is_found(walk):
    summary = bayescrab.advise(walk)
    lacking = {key: x for key, x in summary["abc"].items() if key != "buffer"}
    for abc in (lacking, summary["abc"] | {"new": 1}, summary["abc"] | {"buffer": None}):
        with pytest.raises(ValidationError, match=r"abc\.(buffer|new)"):
            validate(bayescrab.advise, summary | {"abc": abc})
