"""Which combinations of deviations are scaled with their SD."""

import numpy as np
import pytest

import bayescrab
from bayescrab.graph.build import build
from bayescrab.inference.hints import Variance, hints_for
from bayescrab.inference.transforms.noncentring import fit_noncentring


def test_a_loose_mean_does_not_pass_for_freedom_in_its_deviations():
    """Parameters are a log SD of 0, a mean and ten deviations. The data fix each sum to 0.1."""
    design = np.c_[np.zeros(10), np.ones(10), np.eye(10)] / 0.1
    precision = design.T @ design + np.diag([1, 1e-4] + [1] * 10)
    steps = np.linalg.cholesky(np.linalg.inv(precision)).T
    fitted = fit_noncentring(Variance(0, 1, np.arange(2, 12), given=(1,)), np.zeros(12), steps)
    assert fitted.prior_share == pytest.approx(np.full(10, 1 / 101), rel=0.3)


def test_recruitments_sd_is_found_with_its_mean_and_autocorrelation():
    estimated = {"value": 0.1, "bounds": [-0.9, 0.9]}
    changes = {"recruitment.log_sigma": estimated, "recruitment.autocorrelation": estimated}
    graph = build(bayescrab.load("smbkc-2020", changes))
    (variance,) = hints_for(graph).variances
    names = [graph.parameters.estimated[i].name for i in (variance.sd, *variance.given)]
    assert names == [f"recruitment.{key}" for key in ("log_sigma", "autocorrelation", "log_mean")]
    assert variance.logs == 1
