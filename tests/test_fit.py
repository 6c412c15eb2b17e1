"""The main job, on St Matthew."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from arviz_stats.base import array_stats

import bayescrab
from bayescrab.graph.build import build
from bayescrab.inference.posterior import Posterior


def test_fit_converges_and_writes_the_contract(smbkc_run):
    summary = json.loads((smbkc_run / "summary.json").read_text(encoding="utf-8"))
    with xr.open_datatree(smbkc_run / "posterior.nc") as tree:
        ofl = tree["posterior"]["ofl"].load()
    assert ofl.dims == ("chain", "draw") and ofl.sizes["chain"] == 4
    assert (
        summary["diagnostics"]["converged"] and summary["tier"] == "4b" and summary["unit"] == "t"
    )
    assert summary["ofl"]["median"] == pytest.approx(np.median(ofl))
    assert summary["abc"]["maximum"] == pytest.approx(np.quantile(ofl, 0.49))
    assert summary["abc"]["buffered"] == pytest.approx(0.75 * np.median(ofl))
    assert set(summary["seconds"]) == {"compile", "mode", "sample", "advice", "self_test", "total"}
    assert (smbkc_run / "ofl.png").read_bytes().startswith(b"\x89PNG")
    assert bayescrab.advise(smbkc_run) == summary


def test_mode_matches_the_published_fit(smbkc_run):
    mode = bayescrab.open_run(smbkc_run)["modes"].to_dataset().isel(mode=0)
    published = pd.read_csv(Path(__file__).parents[1] / "data/smbkc-2020/published_time_series.csv")
    assert float(mode.bmsy) == pytest.approx(3335.7, rel=0.02)
    # The table's last row is not the MMB that the report itself uses; see the data's README.
    assert mode.mmb.values == pytest.approx([*published.mmb[:-1], 1060.665], rel=0.02)


def test_an_existing_run_is_not_overwritten(smbkc_run, cli):
    before = (smbkc_run / "posterior.nc").read_bytes()
    status, _, error = cli("fit", "smbkc", "-o", smbkc_run)
    assert status == 2 and "--overwrite" in error
    assert (smbkc_run / "posterior.nc").read_bytes() == before


def test_a_short_run_is_saved_and_marked(cli, tmp_path):
    status, output, _ = cli("fit", "smbkc", "-o", tmp_path, "--draws", 20, "--tune", 30, "--json")
    assert status == 3 and not json.loads(output)["diagnostics"]["converged"]
    status, output, _ = cli("advise", tmp_path)
    assert status == 3 and "NOT CONVERGED" in output


def test_st_matthews_draws_satisfy_steins_identity(smbkc_run):
    """Away from the bounds, the gradient of the log posterior has mean 0 and covariance -I with the
    parameters. Draws that were too wide, too narrow or shifted in any direction would not.
    """
    posterior = Posterior(build(bayescrab.load("smbkc-2020")))
    draws = bayescrab.open_run(smbkc_run)["posterior"]["parameters"].values
    lower, upper, *_ = posterior.bounds
    sd = draws.std((0, 1))
    inner = (draws.min((0, 1)) > lower + sd) & (draws.max((0, 1)) < upper - sd)
    # Two chains give the directions in which the other two are measured.
    guide, draws = draws[:2].reshape(-1, len(sd)), draws[2:]
    precision = np.linalg.inv(np.cov(guide.T))[inner]
    whiten = np.linalg.inv(np.linalg.cholesky(precision[:, inner])).T
    z = (draws - guide.mean(0)) @ precision.T @ whiten
    gradients = posterior(draws)[1][..., inner] @ whiten
    assert inner.sum() > 100
    for values, exact in ((gradients, 0), (z * gradients, -1)):
        errors = array_stats.mcse(values, chain_axis=0, draw_axis=1)
        assert np.abs((values.mean((0, 1)) - exact) / errors).max() < 5
    assert (z * gradients).mean() == pytest.approx(-1, abs=0.02)


@pytest.mark.slow
def test_posterior_agrees_with_gmacs_long_chain(gmacs):
    run = bayescrab.fit(gmacs / "smbkc-2024/model", progress=False)
    assert bayescrab.advise(run)["ofl"]["at_mode"] == pytest.approx(141.6, abs=0.1)
    ours = bayescrab.advise(run, overrides=["advice.conventions=gmacs"])
    theirs = json.loads((gmacs / "smbkc-2024/reference/posterior.json").read_text(encoding="utf-8"))
    for key in ("ofl", "bmsy", "status"):
        error = np.hypot(ours[key]["mcse"], theirs[key]["median_mcse"])
        assert ours[key]["median"] == pytest.approx(theirs[key]["median"], abs=3 * error)
        assert ours[key]["sd"] == pytest.approx(theirs[key]["sd"], rel=0.1)
