"""Runs that 82351f8 (files/format_1) and 75ee171 (files/release_0_1) wrote. Never remake them."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayescrab

FILES = Path(__file__).parents[1] / "files"
FIRST, COVARIATE, AREAS = (
    FILES / x / "run" for x in ("format_1", "release_0_1/covariate", "release_0_1/areas")
)


def saved(run):
    return xr.load_datatree(run / "posterior.nc")


@pytest.fixture(scope="module")
def opened():
    return {run: bayescrab.open_run(run) for run in (FIRST, COVARIATE, AREAS)}


@pytest.mark.parametrize("run", [FIRST, COVARIATE])
def test_a_run_opens_whole_and_gains_what_it_lacked(opened, run):
    then, now = saved(run), opened[run]
    for group, node in then.children.items():
        for name, values in node.data_vars.items():
            np.testing.assert_allclose(1.0 * now[group][name], 1.0 * values, 1e-7, 1e-20, name)
    model = bayescrab.load(run)
    weights = np.array(model.population.mature[0].values) * model.population.weight[0].values
    assert now.attrs["format"] == 2
    assert (
        now["abundance"]["abundance"].sum("sex").values @ weights > now["posterior"]["mmb"]
    ).all()
    advice = bayescrab.advise(now)
    assert advice["conventions"]["used"] == "gmacs"
    assert advice["conventions"]["ofl_standard"] > 0
    assert not any("computed again" in text for text in advice["warnings"])


def test_a_covariates_missing_value_means_what_was_fitted(opened):
    again = bayescrab.advise(opened[COVARIATE], overrides={"advice.f_years": [2019, 2024]})
    then = json.loads((COVARIATE / "summary.json").read_text(encoding="utf-8"))
    assert again["ofl"]["median"] == pytest.approx(then["ofl"]["median"])


def test_an_area_keeps_its_surveys_and_leaves_the_band_above_beta(opened):
    then, now = (x["areas/east/posterior"].dataset for x in (saved(AREAS), opened[AREAS]))
    in_band = (then.fofl > 0) & (then.status <= 0.25)
    assert in_band.any()
    np.testing.assert_allclose(now.status, then.status.where(~in_band, 0.25), atol=1e-6)
    np.testing.assert_allclose(now.ofl.where(~in_band), then.ofl.where(~in_band), rtol=1e-6)
    warnings = " ".join(bayescrab.advise(opened[AREAS])["warnings"])
    assert "east: indices.trawl is 0 in 2023, and this run left those years out" in warnings
    assert "computed again" in warnings
    assert len(bayescrab.tables.fits(opened[AREAS]["areas/east"])) == 11


def test_the_masses_of_modes_are_computed_again():
    run = saved(AREAS)["areas/west"].copy()
    draws, modes = run["posterior"]["parameters"].values, run["modes"].to_dataset()
    first = np.zeros(draws.shape[-1])
    first[0] = 1
    modes = modes.isel(mode=[0, 0]).assign(
        parameters=(("mode", "parameter"), [first, -first]),
        mass=("mode", [1.0, 0.0]),
        mass_mcse=("mode", [0.01, 0.01]),
    )
    run["modes"] = modes
    share = (draws[..., 0] > 0).mean()
    masses = [mode["mass"] for mode in bayescrab.advise(run)["modes"]]
    assert masses == pytest.approx([share, 1 - share])


def test_a_later_format_is_refused_by_name():
    run = saved(AREAS)
    run.attrs["format"] = 3
    with pytest.raises(bayescrab.InputError, match="format 3, expected 2 or less"):
        bayescrab.open_run(run)
