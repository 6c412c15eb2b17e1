"""A model file and a run in format 1, which every later release must open. Never remake them.

The model is the converted GMACS example, and the run is a few unconverged draws from it.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayescrab
from bayescrab.run.records import assessment_of

FORMAT_1 = Path(__file__).parents[1] / "files" / "format_1"


def test_the_model_file_opens():
    checked = bayescrab.check(FORMAT_1 / "model" / "model.toml")
    assert (checked["estimated"], checked["tier"], checked["unit"]) == (42, 4, "t")
    assert [series["rows"] for series in checked["series"]] == [15, 15, 16, 15, 16]


def test_the_run_holds_that_model(contents):
    saved = assessment_of(bayescrab.open_run(FORMAT_1 / "run"))
    assert contents(saved) == contents(FORMAT_1 / "model")


def test_the_run_gives_the_advice_that_it_gave(cli):
    then = json.loads((FORMAT_1 / "run" / "summary.json").read_text(encoding="utf-8"))
    ofl = xr.load_datatree(FORMAT_1 / "run" / "posterior.nc")["posterior"].ofl
    status, output, _ = cli("advise", FORMAT_1 / "run", "--json")
    now = json.loads(output)
    assert status == 3 and not now["diagnostics"]["converged"]
    assert ofl.dims == ("chain", "draw")
    assert now["ofl"]["median"] == pytest.approx(np.median(ofl))
    for group, key in [("ofl", "median"), ("abc", "maximum"), ("abc", "buffered")]:
        assert now[group][key] == pytest.approx(then[group][key])
