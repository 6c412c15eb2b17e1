"""Our numbers against GMACS's own, on its production models."""

import json

import pytest

import bayescrab

MODELS = [
    "smbkc-2024", "nsrkc-2024", "aigkc-east-2025", "aigkc-west-2025", "bbrkc-2025", "snow-2025",
    "tanner-2025",
]  # fmt: skip
POINTS = [
    pytest.param(m, p, marks=[pytest.mark.slow] * m.startswith(("aigkc-west", "tanner")))
    for m in MODELS
    for p in ("best", "shifted")
    if (m, p) != ("tanner-2025", "shifted")
]


def expected(gmacs, model, point="best"):
    return json.loads((gmacs / model / "reference/expected.json").read_text(encoding="utf-8"))[
        point
    ]


@pytest.mark.parametrize(("model", "point"), POINTS)
def test_evaluate_matches_gmacs(gmacs, model, point):
    ours = bayescrab.evaluate(gmacs / model / "model", gmacs / model / f"reference/{point}.par")
    theirs = expected(gmacs, model, point)
    for part, value in theirs["objective"].items():
        assert ours["objective"][part] == pytest.approx(value, abs=0.01 + 1e-6 * abs(value)), part
    assert ours["mmb"] == pytest.approx(theirs["mmb"], rel=1e-5, abs=1e-8)  # printed to 8 decimals
    for key in ("bmsy", "status", "ofl"):
        if theirs.get(key) is not None:
            assert ours[key] == pytest.approx(theirs[key], rel=1e-3), key


@pytest.mark.parametrize("model", MODELS)
def test_conversion_is_the_same_assessment(gmacs, model, tmp_path):
    original = bayescrab.load(gmacs / model / "model")
    converted = bayescrab.load(bayescrab.convert(original, tmp_path))
    assert converted.model_dump(exclude={"checksums"}) == original.model_dump(exclude={"checksums"})


def test_converted_model_reads_the_same_par_file(gmacs, tmp_path):
    folder = gmacs / "smbkc-2024"
    ours = bayescrab.evaluate(
        bayescrab.convert(folder / "model", tmp_path), folder / "reference/best.par"
    )
    assert ours["objective"]["total"] == pytest.approx(
        expected(gmacs, "smbkc-2024")["objective"]["total"], abs=0.01
    )


@pytest.mark.slow
def test_newest_layout_differs_only_where_its_data_do(gmacs):
    ours = bayescrab.evaluate(gmacs / "layout-2.20.37", gmacs / "bbrkc-2025/reference/best.par")
    theirs = expected(gmacs, "bbrkc-2025")
    assert ours["objective"]["catch"] == pytest.approx(theirs["objective"]["catch"], abs=0.01)
    assert abs(ours["objective"]["size"] - theirs["objective"]["size"]) > 1
    assert ours["ofl"] == pytest.approx(theirs["ofl"], rel=1e-3)


@pytest.mark.parametrize(
    "model", [MODELS[0], *(pytest.param(m, marks=pytest.mark.slow) for m in MODELS[1:-1])]
)
def test_mode_reaches_gmacs(gmacs, model):
    as_gmacs = {"advice.conventions": "gmacs", "advice.f_scale": "as_written"}
    ours = bayescrab.mode(gmacs / model / "model", overrides=as_gmacs, progress=False)
    theirs = expected(gmacs, model)
    assert ours["objective"]["total"] < theirs["objective"]["total"] + 0.01
    if "ofl_asymptotic_sd" in theirs:
        assert ours["sd"]["ofl"] == pytest.approx(theirs["ofl_asymptotic_sd"], rel=0.05)


@pytest.mark.slow
def test_swaps_leave_the_poor_basin_in_which_a_search_of_snow_crab_can_end(gmacs):
    # On this seed the searches alone end 1.6 worse than GMACS.
    ours = bayescrab.mode(gmacs / "snow-2025/model", seed=2, progress=False)
    assert ours["objective"]["total"] < expected(gmacs, "snow-2025")["objective"]["total"]


@pytest.mark.slow
def test_mode_finds_the_published_rival_of_western_golden_king_crab(gmacs):
    # Table 18 of the 2025 assessment: 12% of GMACS's jittered runs end here.
    rival = bayescrab.mode(
        gmacs / "aigkc-west-2025/model", overrides=["advice.conventions=gmacs"], progress=False
    )["modes"][1]
    assert rival["objective"] == pytest.approx(3242.041, abs=0.01)
    assert rival["ofl"] == pytest.approx(734, abs=1)
