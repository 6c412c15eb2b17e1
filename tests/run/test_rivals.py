"""The table of modes."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import bayescrab
from bayescrab.graph.build import build
from bayescrab.inference.modes.finding import find_modes
from bayescrab.inference.modes.optimise import Gaussian
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.settings import Settings
from bayescrab.progress import Progress
from bayescrab.reporting.mode_text import point_text, rivals_table
from bayescrab.run.fitting import sample_posterior
from bayescrab.run.results import Results
from bayescrab.run.rivals import compare_modes, with_masses, with_series
from bayescrab.run.saved import save_tree
from bayescrab.run.summary import describe_modes


@pytest.fixture
def modes():
    return xr.Dataset(
        {
            "objective": (("mode", "part"), [[10.0, 5.0], [13.0, 3.0]]),
            "series_objective": (("mode", "series"), [[10.0, 5.0], [13.0, 3.0]]),
            "log_mass": ("mode", [0, -np.log(3)]),
            "starts": ("mode", [4, 2]),
            "ofl": ("mode", [10.0, 4.0]),
            "mmb": (("mode", "year"), [[1.0, 50.0], [1.0, 20.0]]),
            "estimates": (("mode", "parameter"), [[0.3, 1.0, 5.0], [0.9, 1.05, 3.0]]),
            "estimates_sd": ("parameter", [0.1, 0.1, 1.0]),
        },
        {"part": ["index", "size"], "parameter": ["m", "q", "r"], "year": [2020, 2021]}
        | {"series": ["index", "size"]},
    )


def test_a_rival_is_told_apart_by_its_parameters_and_by_the_data(modes):
    best, rival = compare_modes(modes, 1000)
    assert (best["differs"], best["favoured_by"], best["opposed_by"]) == ([], [], [])
    assert (rival["objective"], rival["ofl"], rival["mmb"]) == (16, 4000, 20_000)
    assert (rival["mass"], rival["mass_mcse"]) == (pytest.approx(0.25), None)
    assert {x["parameter"]: x["sds"] for x in rival["differs"]} == pytest.approx({"m": 6, "r": -2})
    assert rival["favoured_by"] == [{"data": "size", "by": 2}]
    assert rival["opposed_by"] == [{"data": "index", "by": 3}]


def test_a_mode_that_no_start_reached_has_its_row(modes):
    described = describe_modes(modes.assign(starts=("mode", [0, 2])))
    figures = {"conventions": None, "bmsy": 40.0, "status": 0.5, "fofl": 0.1, "ofl": 4.0}
    starts = [{"start": start, "mode": 2, "mmb": 20.0} | figures for start in (1, 2)]
    result = {"model": "m", "unit": "t", "objective": {}, "modes": described, "jitter": starts}
    rows = [line.split() for line in point_text(result | figures).splitlines() if " of 2" in line]
    assert [row[:5] for row in rows] == [
        ["1", "0", "of", "2", "0.000"],
        ["2", "2", "of", "2", "1.000"],
    ]
    assert rows[0][-4:] == ["50.00", "-", "-", "10.00"]


def test_rows_of_data_are_summed_by_series(modes):
    index = SimpleNamespace(part="index", series=["pot", "trawl", "pot"])
    terms = {"index": -np.array([[1.0, 2, 3], [2, 1, 5]]), "parameters": -np.eye(2) * [1, 3]}
    _, rival = compare_modes(
        with_series(
            modes.drop_dims("series"), SimpleNamespace(observations={"index": index}), terms
        )
    )
    assert rival["favoured_by"] == [{"data": "index: trawl", "by": 1}]
    assert rival["opposed_by"] == [{"data": "index: pot", "by": 3}, {"data": "priors", "by": 2}]


def test_masses_from_draws_carry_an_error_that_grows_if_chains_seldom_cross(modes):
    nearest = 1 * (np.random.default_rng(0).random((4, 1000)) < 0.4)
    _, rival = compare_modes(with_masses(modes, nearest))
    assert rival["mass"] == pytest.approx(nearest.mean())
    assert rival["mass_mcse"] == pytest.approx(np.sqrt(0.4 * 0.6 / 4000), rel=0.1)
    stuck = np.tile([[0], [0], [0], [1]], 1000)
    assert compare_modes(with_masses(modes, stuck))[1]["mass_mcse"] > 0.15
    text = rivals_table({"unit": "t", "modes": describe_modes(with_masses(modes, nearest))})
    assert f"{nearest.mean():.3f} +/- {rival['mass_mcse']:.3f}" in text
    assert "Favoured by size (2.0)" in text


def test_a_fit_with_several_modes_saves_their_masses_and_fits_to_each_series(tmp_path):
    """A point half an SD from the one real mode stands in for a rival, and shares its draws."""
    posterior = Posterior(build(bayescrab.load("pirkc-2019-reduced")))
    (mode,) = find_modes(posterior, 1, 0)
    mean, steps = mode.with_jacobian
    places = [Gaussian(mean + sds * steps[0], steps) for sds in (0, 0.5)]
    rivals = [replace(mode, optimum=at, with_jacobian=at) for at in places]
    settings = Settings(draws=250, tune=100)
    tree, _ = sample_posterior(
        posterior, Results(posterior.graph), settings, Progress(False), 0, modes=rivals
    )
    save_tree(tree, tmp_path / "posterior.nc")
    saved = bayescrab.open_run(tmp_path)["modes"]
    assert saved["series_objective"].sum("series").values == pytest.approx(
        saved["objective"].sum("part").values
    )
    masses = [row["mass"] for row in bayescrab.advise(tmp_path)["modes"]]
    assert masses == pytest.approx([0.6, 0.4], abs=0.12)
