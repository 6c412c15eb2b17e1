"""Several seasons, a year without landings, and overfishing, each as a user would write it."""

from pathlib import Path

import pytest

import bayescrab

CASES = Path(__file__).parent


def ofl_at_mode(path, *overrides):
    return bayescrab.mode(CASES / path, overrides=overrides, starts=1, progress=False)["ofl"]


@pytest.mark.slow
def test_a_catch_split_between_two_seasons_gives_the_ofl_of_one():
    one = ofl_at_mode("two-seasons/one_season.toml")
    assert one == pytest.approx(798, rel=0.005)
    assert ofl_at_mode("two-seasons/model.toml") == pytest.approx(one, rel=0.01)


@pytest.mark.slow
def test_a_last_year_without_landings():
    assert ofl_at_mode("zero-landings/model.toml") == pytest.approx(688.3, rel=0.005)


@pytest.mark.slow
def test_overfishing_heads_the_advice(cli, tmp_path):
    bayescrab.fit(CASES / "overfishing/model.toml", tmp_path / "run", starts=1, progress=False)
    assert bayescrab.advise(tmp_path / "run")["status"]["overfishing"] is True
    head = cli("advise", tmp_path / "run")[1].split("\n\n")[1]
    assert "Overfishing occurred in 2024/25: the total catch of 540.0 t was above" in head
