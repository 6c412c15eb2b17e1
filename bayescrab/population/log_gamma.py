"""The log of the gamma function, in plain arithmetic."""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)


def log_gamma(x: Tensor) -> Tensor:
    """Give `gammaln` for x from 0 to 1e38, by Stirling's series at x + 8.

    It is accurate to 1e-13. With no branch for negative x, it and its gradient are much quicker.
    A graph that calls no library routine is also compiled as one kernel, with less overhead.
    """
    shifted = x + 8
    inverse = 1 / shifted
    series = pt.as_tensor(_STIRLING[-1])
    for coefficient in _STIRLING[-2::-1]:
        series = coefficient + series * inverse**2
    ends = x * (x + 7)  # the eight factors x ... x + 7 pair off as ends + 0, 6, 10 and 12
    factors = ends * (ends + 6) * (ends + 10) * (ends + 12)
    stirling = (shifted - 0.5) * pt.log(shifted) - shifted + 0.5 * np.log(2 * np.pi)
    return stirling + series * inverse - pt.log(pt.abs(factors))
