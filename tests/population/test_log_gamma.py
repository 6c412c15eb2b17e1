import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import special

from bayescrab.population.log_gamma import log_gamma


def test_log_gamma_and_its_slope_match_scipy():
    x, at = pt.vector(), np.geomspace(1e-30, 1e30, 601)
    value, slope = (
        y.eval({x: at}, mode="FAST_COMPILE") for y in (log_gamma(x), pt.grad(log_gamma(x).sum(), x))
    )
    assert value == pytest.approx(special.gammaln(at), rel=1e-13, abs=1e-13)
    assert slope == pytest.approx(special.digamma(at), rel=1e-12, abs=1e-12)
