"""Refits on one compilation give what a fit from scratch gives."""

from pathlib import Path

import numpy as np
import pytest

import bayescrab
from bayescrab.analyses.compiled import Compiled, compiled
from bayescrab.analyses.edits import carry
from bayescrab.analyses.peel_fit import Peeled, Trajectories, within
from bayescrab.analyses.peels import peel
from bayescrab.graph.build import build
from bayescrab.inference.modes.finding import find_modes
from bayescrab.inference.modes.laplace import mode_near
from bayescrab.inference.settings import Settings

EXAMPLE = Path(__file__).parents[2] / "notebooks" / "gmacs-example"
ONE = Settings(starts=1)
# Every prior and penalty that sums or averages over years.
OVER_YEARS = {
    "recruitment.sex_ratio.fixed": False,
    "recruitment.autocorrelation": 0.4,
    "penalties": {"recruitment_smoothness": 2, "sex_ratio": 3},
    "mortality.male.m.walk": {"years": [[2015, "last"]], "sigma": 0.1, "sum_penalty": 5},
}


def differences(full, years):
    """Set a peel's own objective beside the full model's within it, away from any mode."""
    whole, part = compiled(full), Compiled(build(peel(full, years)))
    posterior = within(whole, part)
    noise = 0.01 * np.random.default_rng(years).standard_normal(len(whole.names))
    x = posterior.inside(posterior.start + np.minimum(posterior.width, 10) * noise)
    values = carry(dict(zip(whole.names, x, strict=True)), full, part.graph.assessment)
    return -posterior(x)[0], part.trajectories(part.vector(values))[0]


@pytest.mark.parametrize("years", [1, 3])
@pytest.mark.parametrize(("model", "changes"), [("smbkc-2020", {}), (EXAMPLE, OVER_YEARS)])
def test_years_after_a_peel_reach_none_of_its_priors(model, changes, years):
    shared, own = differences(bayescrab.load(model, changes), years)
    assert shared == pytest.approx(own, rel=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bbrkc-2025", "snow-2025", "aigkc-west-2025", "nsrkc-2024"])
def test_the_authors_models_are_peeled_without_compiling_again(gmacs, name):
    for years in (1, 10):
        shared, own = differences(bayescrab.load(gmacs / name / "model"), years)
        assert shared == pytest.approx(own, rel=1e-11)


def test_a_peels_mode_is_that_of_a_fit_from_scratch():
    full = bayescrab.load("smbkc-2020")
    base, part = Trajectories(full, "mode", ONE)(), peel(full, 4)
    start = carry(base.result["estimates"], full, part)
    shared = Peeled(part, "mode", ONE, start, full=full, full_metric=base.metric)._within_full()
    scratch = Trajectories(part, "mode", ONE)().result
    assert shared.result["converged"]
    assert shared.result["estimates"] == pytest.approx(scratch["estimates"], abs=2e-3)
    for year, mmb in scratch["mmb"].items():
        assert shared.result["mmb"][year]["estimate"] == pytest.approx(mmb["estimate"], rel=1e-4)


@pytest.mark.slow
def test_a_peel_that_differs_in_more_than_its_years_is_fitted_on_its_own_graph():
    full = bayescrab.load("smbkc-2020")
    other = bayescrab.load(peel(full, 4), {"indices.adfg_pot.weight": 0.5})
    job = Peeled(other, "mode", ONE, full=full)
    assert job._within_full() is None
    assert job().result["mmb"] == Trajectories(other, "mode", ONE)().result["mmb"]


def test_a_warm_refit_without_a_survey_is_the_fit_that_gives_it_no_weight():
    model = compiled(bayescrab.load("smbkc-2020"))
    (base, *_), series = find_modes(model.posterior, 1, 0), model.graph.observations["index"].series
    without = model.posterior.counting({"index": 1.0 * (np.array(series) != "nmfs_trawl")})
    warm = mode_near(without, base.with_jacobian, weighed=False)
    own = compiled(bayescrab.load("smbkc-2020", {"indices.nmfs_trawl.weight": 0})).posterior
    assert warm.objective == pytest.approx(find_modes(own, 1, 0)[0].objective, abs=1e-4)
    assert abs(warm.objective - base.objective) > 1
