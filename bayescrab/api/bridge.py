"""From last year's model to this year's, one change at a time."""

import os
from typing import Unpack

from bayescrab.analyses.bridging import Difference, StepResult, differences, fit_steps, plan
from bayescrab.analyses.differences import changes_between, contents
from bayescrab.api.batches import Refits, batch_for, finish, settings_for
from bayescrab.api.loading import load_for_advice
from bayescrab.api.options import BatchOptions, with_options
from bayescrab.errors import InputError
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.model_file import Model


class Bridge(Refits):
    old: str
    steps: list[StepResult]
    differences: list[Difference]


@with_options
@guarding_inputs()
def bridge(
    old: Model,
    new: Model,
    output: str | os.PathLike[str] | None = None,
    **options: Unpack[BatchOptions],
) -> Bridge:
    """List what differs between two models, and show the effect of each change on the advice.

    The years are extended first, then each source of data is updated, then each setting.

    Parameters
    ----------
    old, new
        Each a bundled model's name, a TOML file, a GMACS folder, a run, or an Assessment.
    output
        The folder for the tables, the plot and each finished fit. A second call with the same
        folder does only the fits that are missing. By default nothing is written.
    seed, starts
        As for `mode`. By default a step between the two models has one start, from the estimates
        of the step before.
    overwrite
        Write into a folder that holds something else.
    progress
        Show progress on standard error.

    Returns
    -------
    dict
        ``differences``, each with its ``key`` and the ``step`` that makes it (None if it cannot
        move the OFL); and ``steps``, from the old model to the new, each with the ``ofl``, ``bmsy``
        and ``mmb`` by year (in ``unit``) and the ``status`` at its mode.

    Examples
    --------
    >>> new = bayescrab.load("pirkc-2019-reduced", {"m": 0.21})
    >>> result = bayescrab.bridge("pirkc-2019-reduced", new, starts=1, progress=False)
    >>> [(x["key"], x["step"]) for x in result["differences"]]
    [('m', 1)]
    """
    first, last = load_for_advice(old), load_for_advice(new)
    if first.units.weight != last.units.weight:
        raise InputError(
            f"units.weight: found {first.units.weight} in {first.name} and {last.units.weight} "
            f"in {last.name}, expected one unit"
        )
    settings = settings_for("mode", options)
    changes = changes_between(contents(first), contents(last))
    if not changes:
        raise InputError(f"found no difference between {first.name} and {last.name} to bridge")
    steps = plan(first, last, changes)
    with batch_for(output, options) as batch:
        rows, warnings = fit_steps(batch, steps, settings)
        figures = {"old": first.name, "steps": rows, "differences": differences(changes, steps)}
        return finish(Bridge, batch, "bridge", last, "mode", figures, warnings)
