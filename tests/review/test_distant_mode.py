"""A mode that the chains cannot reach, from the fit to the page."""

import pytest

import bayescrab
from bayescrab.reporting.advice_text import summary_text
from bayescrab.run.sharing import for_sharing

# This leaves under 1% of the posterior to the mode in which the low survey is the wrong one.
TILT = {"indices.low.extra_cv.prior": {"dist": "Normal", "mu": 0, "sigma": 0.45}}


@pytest.fixture(scope="module")
def folder(two_mode_file):
    folder = two_mode_file.parent / "distant"
    bayescrab.fit(two_mode_file, folder, overrides=TILT, starts=30, progress=False)
    return folder


def test_its_advice_stands_beside_the_main_one_and_none_of_its_draws_is_in_it(folder):
    summary = bayescrab.advise(folder)
    distant, other = summary["distant_mode"], summary["modes"][1]
    assert summary["diagnostics"]["converged"] and distant["diagnostics"]["converged"]
    assert distant["ofl"]["median"] == pytest.approx(4 * summary["ofl"]["median"], rel=0.1)
    assert bayescrab.open_run(folder)["posterior"]["ofl"].max() < distant["ofl"]["q05"]
    assert distant["weight"] == pytest.approx(other["mass"], rel=0.5)  # Laplace's
    text = summary_text(summary)
    assert "Mode 2 alone, weight" in text and "In a run of its own, which converged" in text


def test_it_follows_other_advice_settings_a_cut_and_sharing(folder):
    own = bayescrab.advise(folder)["distant_mode"]
    changed = bayescrab.advise(folder, gamma=0.5, buffer=0.4)
    halved = changed["distant_mode"]
    assert halved["ofl"]["median"] == pytest.approx(4 * changed["ofl"]["median"], rel=0.1)
    assert halved["abc"]["buffered"] == pytest.approx(0.6 * halved["ofl"]["median"])
    cut = bayescrab.open_run(folder).isel(draw=slice(500), missing_dims="ignore")
    assert bayescrab.advise(cut)["distant_mode"] == own
    shared = for_sharing(bayescrab.open_run(folder), {})
    assert bayescrab.advise(shared)["distant_mode"] == own
    assert "parameters" not in shared["distant_mode"]
