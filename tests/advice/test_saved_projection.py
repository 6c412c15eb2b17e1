"""A saved projection stands for a run only while all that it rests on is the same."""

import hashlib

import pytest
import xarray as xr

import bayescrab
from bayescrab.run import outlook
from bayescrab.run.outlook import saved_projection
from bayescrab.run.revise import with_advice


@pytest.fixture(scope="module")
def folder(toy_run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    bayescrab.project(toy_run, folder / "projection", years=2, draws=20, policies="abc")
    return folder


@pytest.mark.parametrize(
    "change", [{"generation_time": 14}, {"buffer": 0.37}, {"sigma_b": 0.3}, {"pstar": 0.4}]
)
def test_any_other_advice_setting_makes_it_stale(folder, toy_run, change):
    assert saved_projection(folder, with_advice(toy_run, **change)) is None


def test_a_setting_that_is_given_its_own_value_changes_nothing(folder, toy_run, toy_model):
    same = with_advice(toy_run, buffer=toy_model.advice.buffer)
    assert saved_projection(folder, same).sizes["year"] == 2


def test_other_draws_with_the_same_ofl_make_it_stale(folder, toy_run):
    other = toy_run.copy()
    other["posterior"] = other["posterior"].dataset.assign(parameters=lambda x: x.parameters + 1)
    assert saved_projection(folder, other) is None


def test_one_from_another_release_is_stale(folder, toy_run, tmp_path, monkeypatch):
    first_releases = hashlib.sha256(toy_run["posterior"]["ofl"].values.tobytes()).hexdigest()
    old = xr.load_dataset(folder / "projection/projection.nc").assign_attrs(run=first_releases)
    (tmp_path / "projection").mkdir()
    old.to_netcdf(tmp_path / "projection/projection.nc", engine="h5netcdf")
    assert saved_projection(tmp_path, toy_run) is None

    monkeypatch.setattr(outlook, "CODE", "another")
    assert saved_projection(folder, toy_run) is None
