"""Folders of older and newer versions of GMACS, against their authors' results."""

import json
import math

import pytest

import bayescrab
from bayescrab.io.gmacs.conventions import Conventions
from bayescrab.io.gmacs.outputs import Detected, Header
from bayescrab.io.gmacs.versions import Layout, Version

slow = pytest.mark.slow


def disagreements(result):
    return [text for text in result["warnings"] if "does not reproduce" in text]


def warnings(model, *settings):
    return "\n".join(bayescrab.load(model, settings).notes)


@pytest.mark.parametrize(
    "name",
    [
        "smbkc-2024",
        pytest.param("smbkc-wrong-unit", marks=slow),
        "aigkc-east-2024",
        "aigkc-east-2022",
        pytest.param("aigkc-west-2022", marks=slow),
        pytest.param("snow-2020", marks=slow),
        pytest.param("aigkc-east-2025", marks=slow),
        pytest.param("bbrkc-2024", marks=slow),
        pytest.param("snow-2023", marks=slow),
        pytest.param("snow-2025", marks=slow),
        pytest.param("snow-recruit-offset", marks=slow),
    ],
)
def test_the_inputs_alone_give_the_authors_results(archive, as_run, name):
    reference = archive / name / "reference"
    at = reference / "best.par"
    ours = bayescrab.evaluate(
        archive / name / "model", at if at.exists() else as_run(name) / "Gmacsall.out"
    )
    theirs = json.loads((reference / "expected.json").read_text(encoding="utf-8"))
    assert ours["objective"]["total"] == pytest.approx(theirs["objective"], abs=0.05)
    assert ours["ofl"] == pytest.approx(theirs["ofl"], rel=0.002)
    assert disagreements(ours) == []


@pytest.mark.parametrize(
    ("name", "version", "evidence"),
    [
        ("aigkc-east-2024", "2.01.M.10", "predates general controls at the top"),
        ("snow-2020", "2020 (unversioned)", "predates index types"),
        ("bbrkc-2024", "2.20.13 to 2.20.14", "predates tail proportions"),
        ("smbkc-2024", "2.20.15 to 2.20.26", "sm24.dat predates an index's number"),
        ("aigkc-east-2025", "2.20.21", "the header of EAG_23_1c.ctl says so"),
        ("smbkc-wrong-unit", "2.20.29 to 2.20.31", "sm24.ctl has a recruit size option"),
        ("tanner-2026", "2.20.35b to 2.20.39", "has an effort extrapolation option"),
        ("aigkc-covariate", "2.20.40 to 2.20.47", "has a switch for F_MEY"),
        ("tanner-annotated-pin", "2.20.29 to 2.20.31", "predates environmental treatments"),
    ],
)
def test_the_version_is_found_from_the_layout(archive, name, version, evidence):
    origin = bayescrab.load(archive / name / "model").gmacs
    assert origin.version == version
    assert evidence in origin.evidence


def test_a_control_file_must_go_with_its_data_file(archive, as_run):
    # Its selectivity codes 5 and 6 would otherwise be read the wrong way round.
    folder = as_run("smbkc-wrong-unit")
    (folder / "sm24.ctl").write_bytes((archive / "smbkc-2024/model/sm24.ctl").read_bytes())
    with pytest.raises(bayescrab.InputError, match=r"sm24\.dat is in that of 2\.20\.29 to"):
        bayescrab.load(folder)


def test_a_doubtful_unit_is_said_until_the_user_chooses(archive):
    folder = archive / "smbkc-wrong-unit/model"
    assert bayescrab.load(folder).units.weight == "t"  # no survey has found 15 million t of crab
    assert 'set units.weight = "kt" and units.numbers = "thousands"' in warnings(folder)
    assert "unit" not in warnings(folder, "units.weight=kt", "units.numbers=thousands")


def test_the_recruitment_offset_follows_the_estimates_or_the_user(archive, gmacs):
    folder = archive / "snow-recruit-offset/model"
    assert bayescrab.load(folder).recruitment.residual_offset == 0
    assert "not added here, as the estimates in gmacs.pin suggest" in warnings(folder)
    assert "log 2" not in warnings(folder, "recruitment.residual_offset=0.6931472")
    unsettled = bayescrab.load(gmacs / "tanner-2025/model")
    assert unsettled.recruitment.residual_offset == math.log(2)
    assert "otherwise, set recruitment.residual_offset = 0" in "\n".join(unsettled.notes)


def test_output_settles_whether_increments_are_fitted(archive, as_run):
    assert "to leave them out, set increments.weight = 0" in warnings(archive / "snow-2025/model")
    folder = as_run("snow-2025")
    assert "increments" not in warnings(folder)
    report = (folder / "Gmacsall.out").read_bytes()
    (folder / "Gmacsall.out").write_bytes(report.replace(b"2.20.22", b"2.20.21", 1))
    assert bayescrab.load(folder).increments.weight == 0
    assert "They are left out here too" in warnings(folder)


def test_a_difference_from_the_folders_own_output_is_a_warning(as_run):
    folder = as_run("smbkc-2024")
    assert disagreements(bayescrab.evaluate(folder)) == []
    report = (folder / "Gmacsall.out").read_bytes()
    for old, new in (
        (b"Total: -410.", b"Total: -411."),
        (b"843 76.7", b"843 75.7"),
        (b"OFL(tot) : 129.", b"OFL(tot) : 139."),
    ):
        report = report.replace(old, new)
    (folder / "Gmacsall.out").write_bytes(report)
    [warning] = disagreements(bayescrab.evaluate(folder))
    assert "-410.267 here and -411.267 in GMACS (index +1.00)" in warning
    assert "the OFL is 129.45" in warning


def test_output_of_another_model_is_said_to_be(as_run):
    folder = as_run("smbkc-2024")
    (folder / "Gmacsall.out").write_bytes((as_run("bbrkc-2024") / "Gmacsall.out").read_bytes())
    assert "that output of GMACS could not be compared" in warnings(folder)


@pytest.mark.parametrize(("old", "new"), [(b"OFL(tot)", b"\0"), (b"Total:", b"Sum:")])
def test_damaged_output_is_not_passed_over_in_silence(as_run, old, new):
    report = as_run("smbkc-2024") / "Gmacsall.out"
    report.write_bytes(report.read_bytes().replace(old, new))
    assert "compared with ours" in warnings(report.parent)


def test_a_pin_file_may_end_in_the_end_marker(archive, as_run):
    folder = as_run("smbkc-2024")
    estimates = (archive / "smbkc-2024/reference/best.par").read_bytes()
    (folder / "gmacs.pin").write_bytes(estimates + b"\n# End of the file:\n9999")
    assert "come from gmacs.pin" in warnings(folder)


def test_a_pin_file_of_another_length_is_treated_as_gmacs_does(archive, as_run):
    folder = as_run("smbkc-2024")
    estimates = (archive / "smbkc-2024/reference/best.par").read_bytes()
    (folder / "gmacs.pin").write_bytes(estimates)
    whole = bayescrab.load(folder)
    (folder / "gmacs.pin").write_bytes(estimates + b"\n1 2")
    assert "2 extra value(s) are left over" in warnings(folder)
    assert bayescrab.load(folder).recruitment == whole.recruitment
    (folder / "gmacs.pin").write_bytes(b"1 " * (len(whole.par_order) - 1))
    assert "gmacs.dat does not ask for it, so it is not used" in warnings(folder)


def test_a_start_outside_its_bounds_is_moved_in(archive):
    assert "starting value 82.05" in warnings(archive / "aigkc-east-2022/model")


def test_a_selectivity_that_ends_before_its_survey_carries_on(archive):
    assert "ends before its data of 2023" in warnings(archive / "snow-2023-update/model")


@pytest.mark.parametrize(("version", "scaled"), [(17, True), (18, False), (19, True), (20, False)])
def test_joined_compositions_are_scaled_as_the_stated_version_did(version, scaled):
    series = {"rows": [{"values": [1.0]}]}
    model = {"compositions": {"new": dict(series), "old": series | {"joined_to": "new"}}}
    header = Header(Version(2, 20, version), "Gmacsall.out", True)
    model |= {"indices": {}}
    Conventions(model, Detected(Layout(header.version), [header], ""))._joined_compositions()
    assert model["compositions"]["old"].get("as_proportions", False) == scaled
