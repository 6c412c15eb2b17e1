"""The run is the record: it serves as its model, holds abundance, and shows any damage."""

import json
import shutil

import h5py
import numpy as np
import pytest
import xarray as xr

import bayescrab
from bayescrab.io.bundled import bundled_models
from bayescrab.run.saved import open_run

SHORT = {"chains": 2, "draws": 30, "tune": 60, "seed": 7, "starts": 1}


@pytest.fixture(scope="module")
def copied(tmp_path_factory):
    """A run alone in a folder. The model's own files are gone."""
    home, away = tmp_path_factory.mktemp("author"), tmp_path_factory.mktemp("reviewer")
    model = bayescrab.convert("pirkc-2019-reduced", home / "model", overrides={"m": 0.21})
    bayescrab.fit(model, home / "run", progress=False, **SHORT)
    shutil.move(home / "run", away)
    shutil.rmtree(home)
    return away / "run"


def draws(run):
    return open_run(run)["posterior"]["ofl"].values


def test_a_run_gives_its_draws_again(cli, copied, tmp_path):
    cli("fit", copied, "-o", tmp_path / "again")
    assert np.array_equal(draws(tmp_path / "again"), draws(copied))
    assert np.array_equal(draws(bayescrab.fit(open_run(copied), progress=False)), draws(copied))
    assert not np.array_equal(draws(bayescrab.fit(copied, seed=8, progress=False)), draws(copied))


def test_a_converted_run_is_refitted_to_the_same_ofl(cli, copied, tmp_path):
    assert cli("convert", copied, "-o", tmp_path / "inputs")[0] == 0
    again = bayescrab.fit(tmp_path / "inputs", progress=False, **SHORT)
    assert np.array_equal(draws(again), draws(copied))


def test_a_run_serves_as_any_model(cli, copied, tmp_path):
    assert cli("check", copied)[0] == cli("evaluate", copied / "posterior.nc")[0] == 0
    (tmp_path / "next.toml").write_text(f"extends = '{copied}'\nadvice.buffer = 0.5", "utf-8")
    model = bayescrab.load(tmp_path / "next.toml")
    assert (model.m.value, model.advice.buffer) == (0.21, 0.5)


def test_a_refit_does_not_replace_the_run_that_it_reads(cli, copied):
    status, _, error = cli("fit", copied, "-o", copied, "--overwrite")
    assert status == 2
    assert "is an input of this command" in error


@pytest.mark.parametrize("name", bundled_models())
def test_every_kind_of_saved_model_is_converted_whole(name, tmp_path):
    def contents(model):
        dumped = model.model_dump(mode="json", exclude={"checksums", "areas"})
        return dumped, [contents(area) for area in getattr(model, "areas", {}).values()]

    model = bayescrab.load(name)
    records = dict.fromkeys(("diagnostics", "sampler", "seconds", "versions", "settings"), "{}")
    records |= {"format": 2, "extension": "[]", "assessment": model.model_dump_json()}
    assert '"source"' not in records["assessment"]  # a path on the author's machine
    converted = bayescrab.convert(xr.DataTree(xr.Dataset(attrs=records)), tmp_path / "out")
    assert contents(bayescrab.load(converted)) == contents(model)


def test_abundance_starts_from_the_initial_numbers_and_adds_up(smbkc_run):
    run, model = open_run(smbkc_run), bayescrab.load(smbkc_run)
    numbers, posterior = run["abundance"].dataset, run["posterior"].dataset
    assert numbers.abundance.dims == ("chain", "draw", "year", "sex", "size")
    start = np.exp(posterior["initial.log_numbers.male"].values)
    np.testing.assert_allclose(numbers.abundance.isel(year=0, sex=0), start, rtol=1e-6)
    for name, first_bin in (("mature_abundance", 1), ("legal_abundance", 2)):
        counted = numbers.abundance.isel(size=slice(first_bin, None)).sum("size")
        np.testing.assert_allclose(numbers[name], counted, rtol=1e-6)
    table = bayescrab.tables.abundance(run.isel(size=[2, 0, 1], missing_dims="ignore"))
    legal = table[table.quantity == "legal_abundance"]
    assert legal.year.tolist() == model.years
    np.testing.assert_allclose(
        legal["median"], numbers.legal_abundance.median(("chain", "draw"))[:, 0]
    )


def damaged(run, folder, start, length):
    shutil.copytree(run, folder)
    contents = bytearray((folder / "posterior.nc").read_bytes())
    contents[start : start + length] = bytes(len(contents[start : start + length]))
    (folder / "posterior.nc").write_bytes(contents)
    return folder


def test_zeroed_draws_are_refused(cli, smbkc_run, tmp_path):
    with h5py.File(smbkc_run / "posterior.nc") as file:
        start = file["posterior/ofl"].id.get_offset()
    folder = damaged(smbkc_run, tmp_path / "run", start, 4096)
    for command in ("advise", "check"):
        status, _, error = cli(command, folder)
        assert status == 2
        assert "posterior.nc: is damaged" in error


@pytest.mark.parametrize("half", [0, 1])
def test_a_half_zeroed_run_is_refused(cli, copied, tmp_path, half):
    length = (copied / "posterior.nc").stat().st_size // 2 + 1
    status, _, error = cli("advise", damaged(copied, tmp_path / "run", half * length, length))
    assert (status, len(error.splitlines())) == (2, 1)


def test_a_run_saved_again_by_xarray_opens(copied, tmp_path):
    cut = xr.load_datatree(copied / "posterior.nc").sel(chain=[1])
    cut.to_netcdf(tmp_path / "posterior.nc")
    assert np.array_equal(draws(tmp_path), draws(copied)[1:])
    assert len(json.loads(cut.attrs["versions"])["code"]) == 16
