"""The main job, on St Matthew."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayescrab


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
    assert set(summary["seconds"]) == {"compile", "mode", "sample", "advice", "total"}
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
