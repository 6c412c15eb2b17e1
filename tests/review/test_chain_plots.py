"""The plots that ArviZ draws stay plain figures of the run's own chains."""

import io
import pickle
from pathlib import Path

import arviz_base
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import bayescrab
from bayescrab import plots
from bayescrab.review.inspection import Inspection

PLOTS = (plots.trace, plots.rank, plots.autocorrelation, plots.energy, plots.pairs)


@pytest.fixture(scope="module")
def run():
    """Two chains of 40 draws."""
    return bayescrab.open_run(Path(__file__).parents[1] / "files/release_0_1/covariate/run")


def texts(figure):
    return [x.get_text() for x in figure.findobj(plt.Text)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("plot", PLOTS)
def test_a_cut_run_is_drawn_outside_pyplot_whatever_arvizs_backend(run, plot):
    before = plt.get_fignums()
    with arviz_base.rc_context({"plot.backend": "none"}):
        figure = plot(run.isel(chain=[1], draw=slice(None, None, 10)))
    assert isinstance(figure, Figure) and plt.get_fignums() == before
    assert "NOT CONVERGED" in figure.get_suptitle() and "Chain 1" not in texts(figure)
    pickle.loads(pickle.dumps(figure)).savefig(io.BytesIO(), dpi=30)  # as a report does


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("plot", PLOTS)
def test_a_stuck_chain_is_drawn(run, plot):
    stuck = run.copy(deep=True)
    for x in (stuck["posterior"]["parameters"], stuck["posterior"]["ofl"]):
        x.values[0] = x.values[0, 0]
    stuck["sample_stats"]["diverging"].values[0] = True
    assert ("Divergent" in texts(plot(stuck))) == (plot in (plots.trace, plots.pairs))


def test_the_lines_are_each_chains_own(run):
    ofl = run["posterior"]["ofl"].values
    drawn = [line.get_ydata() for line in plots.trace(run).axes[0].lines[:2]]
    np.testing.assert_array_equal(drawn, ofl)
    centred = ofl[1] - ofl[1].mean()
    lines = [x for x in plots.autocorrelation(run).axes[0].lines if len(x.get_ydata()) == 40]
    assert lines[-1].get_ydata()[1] == pytest.approx(
        centred[1:] @ centred[:-1] / (centred @ centred)
    )


def test_chains_that_lie_apart_leave_the_band(run):
    apart = run.copy(deep=True)
    apart["posterior"]["ofl"].values[0] += 1000
    for tree, leaves in ((run, False), (apart, True)):
        axes = plots.rank(tree).axes[0]
        band = axes.collections[0].get_paths()[0].vertices[:, 1].max()
        assert (np.abs(axes.lines[0].get_ydata()).max() > band) == leaves


@pytest.mark.parametrize("plot", [x for x in PLOTS if x is not plots.energy])
def test_a_confidential_parameter_is_not_drawn(run, plot, monkeypatch):
    secret = Inspection(run).slowest[0].parameter
    opened = Inspection(run)
    monkeypatch.setattr(type(opened.withheld), "has_parameter", lambda _, name: name == secret)
    assert not any(secret in text.replace("\n", "") for text in texts(plot(opened)))
    with pytest.raises(bayescrab.InputError, match="expected an estimated one"):
        plot(opened, [secret])
