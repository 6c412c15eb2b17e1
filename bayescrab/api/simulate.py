"""Self-tests: data simulated from the model, and refitted."""

import os
from typing import Unpack

from bayescrab.analyses.calibration import Calibration, Performance, Pstar
from bayescrab.analyses.simulation import ReplicateRow, Simulation
from bayescrab.api.batches import Refits, batch_for, finish, require_kind, settings_for
from bayescrab.api.loading import load_for_abc, load_for_advice
from bayescrab.api.options import RefitOptions, with_options
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.model_file import Model


class SelfTest(Refits):
    truth: str
    recruitment: str
    calibrate: bool
    performance: dict[str, Performance]
    pstar: Pstar
    calibration: Calibration | None
    mmb_by_year: dict[str, Performance]
    replicates: list[ReplicateRow]


@with_options
@guarding_inputs()
def simulate(
    model: Model,
    output: str | os.PathLike[str] | None = None,
    *,
    truth: Model | None = None,
    recruitment: str = "fitted",
    replicates: int = 100,
    calibrate: bool = False,
    **options: Unpack[RefitOptions],
) -> SelfTest:
    """Fit the model to simulated data, for its bias, its coverage and its realised P*.

    The true parameters are another posterior draw in each replicate, or the mode with
    ``method="mode"``. All replicates share one compilation.

    Parameters
    ----------
    truth
        The model from which data are drawn, once it is fitted to the real data. It must have the
        same rows of data, and `overrides` do not apply to it. By default `model` itself.
    recruitment
        ``fitted`` keeps the truth's recruitment; ``redraw`` draws it afresh in each replicate.
    replicates
        How many data sets. Asking for more later keeps those that are done.
    calibrate
        Fit the real data beside the simulated, so that an exact sampler gives uniform ranks.
    model, output, method, chains, draws, tune, target_accept, seed, starts, overrides, workers, \
scheduler, overwrite, progress
        As for `sensitivity`. Replicates start from the mode of the real data.

    Returns
    -------
    dict
        ``performance`` of ``ofl``, ``bmsy``, ``status`` and the last year's ``mmb``; the same for
        ``mmb_by_year``; ``pstar``, with the mean P* ``implied`` by the buffered ABC and the
        ``realised`` share of replicates in which it exceeded the true OFL; with `calibrate`, the
        ``calibration`` of every parameter; and the ``replicates``, with weights in ``unit``.

    Examples
    --------
    >>> walk = "pirkc-2019-reduced"
    >>> test = bayescrab.simulate(walk, replicates=3, method="mode", workers=1, progress=False)
    >>> test["pstar"]["replicates"], 0 < test["pstar"]["implied"] < 0.5
    (3, True)
    """
    assessment, method = load_for_abc(model, options["overrides"], "simulate"), options["method"]
    require_kind(assessment, "simulate", ["size-structured", "random-walk"])
    settings = settings_for(method, options)
    other = None if truth is None else load_for_advice(truth)
    if other is not None:
        require_kind(other, "simulate", ["size-structured", "random-walk"])
    analysis = Simulation(assessment, other, replicates, recruitment, calibrate, method)
    with batch_for(output, options) as batch:
        return finish(
            SelfTest, batch, "simulate", assessment, method, *analysis.run(batch, settings)
        )
