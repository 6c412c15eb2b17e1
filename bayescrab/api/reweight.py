"""Francis reweighting of the size compositions."""

import os
from typing import Unpack

from bayescrab.analyses.reweighting import Iteration, Reweighting
from bayescrab.api.batches import Refits, batch_for, finish, require_kind, settings_for
from bayescrab.api.loading import load_for_advice
from bayescrab.api.options import BatchOptions, with_options
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.model_file import Model
from bayescrab.io.overrides import Overrides
from bayescrab.spec.assessment import SizeStructured


class Reweighted(Refits):
    iterations: list[Iteration]
    overrides: dict[str, float]


@with_options
@guarding_inputs()
def reweight(
    model: Model,
    output: str | os.PathLike[str] | None = None,
    *,
    iterations: int = 10,
    overrides: Overrides = (),
    **options: Unpack[BatchOptions],
) -> Reweighted:
    """Iterate Francis's weights for the size compositions, at the mode, until they settle.

    Parameters
    ----------
    iterations
        The most refits after the first. They share one compilation.
    model, output, seed, starts, overrides, overwrite, progress
        As for `sensitivity`.

    Returns
    -------
    dict
        ``iterations``, each with its sample size ``multipliers``, the further ``factors`` that its
        residuals ask for and its ``ofl``; and the last one's multipliers as ``overrides``.

    Examples
    --------
    >>> result = bayescrab.reweight("smbkc-2020", iterations=1, starts=1, progress=False)
    >>> list(result["overrides"])[0]
    'compositions.pot_total.sample_size_multiplier'
    """
    assessment = load_for_advice(model, overrides)
    require_kind(assessment, "reweight", ["size-structured"])
    assert isinstance(assessment, SizeStructured)
    settings = settings_for("mode", options)
    analysis = Reweighting(assessment, iterations)
    with batch_for(output, options) as batch:
        return finish(
            Reweighted, batch, "reweight", assessment, "mode", *analysis.run(batch, settings)
        )
