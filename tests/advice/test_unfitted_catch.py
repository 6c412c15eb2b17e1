"""No advice comes from a fleet whose catches are not fitted."""

from pathlib import Path

import pytest

import bayescrab
from bayescrab.checks.validation import fit_for_advice

STOCK = Path(__file__).parents[1] / "cases" / "overfishing" / "model.toml"
FIXED = {"fleets.pot.fishing.deviations.fixed": True}


@pytest.mark.parametrize("command", ["fit", "mode", "retro"])
def test_tanner_crab_without_its_f_is_refused(cli, gmacs, command, tmp_path):
    output = [] if command == "mode" else ["-o", tmp_path / "out"]
    status, _, error = cli(command, gmacs / "tanner-2025/model", *output)
    assert status == 2
    assert "the catches of TCF are not fitted" in error
    assert not (tmp_path / "out").exists()


def test_the_refusal_ends_once_f_is_estimated_or_given(gmacs):
    freed = {"deviations": {"fixed": False}, "log_mean": {"bounds": [-15, 4]}}
    fleets = {f"fleets.{name}.fishing": freed for name in ("TCF", "SCF", "RKF", "GFA")}
    model = fit_for_advice(bayescrab.load(gmacs / "tanner-2025/model", fleets))
    assert not any("not fitted" in note for note in model.notes)
    years = bayescrab.load(STOCK).years
    given = {"fleets.pot.fishing.deviations.value": {str(y): y / 1e4 for y in years}}
    assert fit_for_advice(bayescrab.load(STOCK, FIXED | given))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (FIXED, "fixed at one value in every year"),
        (FIXED | {"fleets.pot.fishing.deviations.value": {"2010": 0.1, "2011": 0.2}}, "2012"),
        ({"catch.pot.weight": 0}, "expected a weight above 0"),
        ({"fleets.pot.fishing.log_mean": -12, "catch.pot.weight": 1e-6}, "At the mode"),
    ],
)
def test_other_ways_to_miss_the_catches(changes, message):
    with pytest.raises(bayescrab.InputError, match=f"(?s)pot are not fitted.*{message}"):
        bayescrab.mode(STOCK, overrides=changes, starts=1, progress=False)
