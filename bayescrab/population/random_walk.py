"""A Gaussian random walk with a flat start, written in standard normal innovations.

The innovations are those of the walk given its data (forward filtering, backward sampling).
Their posterior is then standard normal whatever the process SD, so NUTS meets no funnel, and
the joint mode is the Kalman smoother at the SD of greatest marginal posterior density.
"""

import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor


def random_walk(
    innovations: Tensor, sd: Tensor, precision: Tensor, information: Tensor
) -> tuple[Tensor, Tensor]:
    """Give the walk by year, and the innovations' log prior density up to a constant.

    `precision` is each year's sum of 1 / variance over its observations, and `information` its
    sum of observation / variance; both are 0 in a year without any. They shape the map from
    innovations to the walk, whose Jacobian is included, and so do not change the posterior.
    """
    precision, information = pytensor.scan(
        _filter_step,
        sequences=[precision, information],
        outputs_info=[pt.zeros((), dtype="float64")] * 2,
        non_sequences=[sd],
        name="filter",
        return_updates=False,
    )
    last = information[-1] / precision[-1] + innovations[-1] / pt.sqrt(precision[-1])
    earlier = [x[:-1][::-1] for x in (innovations, precision, information)]
    walk = pytensor.scan(
        _sample_step,
        sequences=earlier,
        outputs_info=[last],
        non_sequences=[sd],
        name="sample",
        return_updates=False,
    )
    walk = pt.specify_shape(pt.concatenate([walk[::-1], last[None]]), innovations.type.shape)
    steps = _step(innovations[:-1], precision[:-1], information[:-1], walk[1:], sd)
    # The Jacobian's factors of `sd` cancel those of the steps' densities, so `sd` may be 0.
    log_jacobian = pt.log(_kept(precision[:-1], sd)).sum() - pt.log(precision[-1])
    return walk, 0.5 * (log_jacobian - (steps**2).sum())


def _kept(precision: Tensor, sd: Tensor) -> Tensor:
    """Give the share of the filter's precision that survives one step."""
    return 1 / (1 + precision * sd**2)


def _filter_step(
    new_precision: Tensor,
    new_information: Tensor,
    precision: Tensor,
    information: Tensor,
    sd: Tensor,
) -> tuple[Tensor, Tensor]:
    kept = _kept(precision, sd)
    return kept * precision + new_precision, kept * information + new_information


def _step(
    innovation: Tensor, precision: Tensor, information: Tensor, following: Tensor, sd: Tensor
) -> Tensor:
    """Give the step from a year to the following one, in process SDs."""
    kept = _kept(precision, sd)
    return sd * kept * (precision * following - information) - pt.sqrt(kept) * innovation


def _sample_step(
    innovation: Tensor, precision: Tensor, information: Tensor, following: Tensor, sd: Tensor
) -> Tensor:
    return following - sd * _step(innovation, precision, information, following, sd)
