"""Likelihood profiles: refits with one quantity held."""

import os
from collections.abc import Sequence
from typing import Unpack

from bayescrab.analyses.profile import DERIVED, Point, profile_of
from bayescrab.api.batches import Refits, batch_for, finish, require_kind, settings_for
from bayescrab.api.loading import load_for_advice
from bayescrab.api.options import RefitOptions, with_options
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.model_file import Model


class Profile(Refits):
    parameter: str
    base: Point
    points: list[Point]


@with_options
@guarding_inputs()
def profile(
    model: Model,
    output: str | os.PathLike[str] | None = None,
    *,
    parameter: str | None = None,
    values: Sequence[float] | None = None,
    **options: Unpack[RefitOptions],
) -> Profile:
    """Refit with a parameter, the OFL or MMB held at each of several values.

    All fits share one compilation.

    Parameters
    ----------
    parameter
        The name of an estimated or fixed parameter. By default the first natural mortality.
        ``ofl``, or ``mmb`` for the last year's, is held at the mode whatever the `method`.
    values
        On the scale of the model file. By default seven: within 3 SDs of an estimate, or within
        30% of a fixed value.
    model, output, method, chains, draws, tune, target_accept, seed, starts, overrides, workers, \
scheduler, overwrite, progress
        As for `sensitivity`. Each fit starts from the unchanged model's estimates.

    Returns
    -------
    dict
        ``base``, the unchanged model's mode, and ``points``. Each has the least ``objective`` by
        part and by data ``series``, and the ``ofl`` (in ``unit``), ``bmsy`` and ``status``.

    Examples
    --------
    >>> result = bayescrab.profile(
    ...     "pirkc-2019-reduced", parameter="ofl", values=[60, 100, 170], workers=1, progress=False
    ... )
    >>> totals = [point["objective"]["total"] for point in result["points"]]
    >>> totals.index(min(totals))
    1
    """
    assessment, method = load_for_advice(model, options["overrides"]), options["method"]
    require_kind(assessment, "profile", ["size-structured", "random-walk"])
    if parameter in DERIVED and method == "nuts":
        method = "mode"  # given the figure, it has no posterior to sample
    settings = settings_for(method, options)
    analysis = profile_of(assessment, parameter, values)
    with batch_for(output, options) as batch:
        return finish(
            Profile, batch, "profile", assessment, method, *analysis.run(batch, method, settings)
        )
