"""The OFL's sensitivity to priors and data, from one saved run and no refit."""

import os

from bayescrab.analyses.power_scaling import ScaledTerm, power_scaling
from bayescrab.api.batches import Analysis
from bayescrab.errors import InputError
from bayescrab.inference.mcmc.convergence import Convergence
from bayescrab.io.migration import RUN_FORMAT
from bayescrab.io.run_file import refuse_shared
from bayescrab.reporting.analysis_files import written
from bayescrab.run.records import assessment_of, recorded
from bayescrab.run.saved import Run, open_run


class PowerScaling(Analysis):
    power_scaling: list[ScaledTerm]
    diagnostics: Convergence


def power_scale(
    run: Run, output: str | os.PathLike[str] | None = None, *, overwrite: bool = False
) -> PowerScaling:
    """Give the OFL's sensitivity to each prior and each data series, from one run's draws.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    output
        A folder for the table and plot. By default nothing is written.
    overwrite
        Write into a folder that is not empty.

    Returns
    -------
    dict
        ``power_scaling``: for each term, its ``sensitivity``, the relative change in the median
        OFL at powers 0.8 and 1.25, ``pareto_k``, and whether those figures are ``reliable``.

    Examples
    --------
    >>> terms = bayescrab.power_scale(run)["power_scaling"]
    >>> "index: adfg_pot" in [term["name"] for term in terms]
    True
    """
    tree = open_run(run)
    refuse_shared(tree.attrs, "power_scale")
    assessment = assessment_of(tree)
    if not (rows := power_scaling(tree)):
        raise InputError(
            f"{assessment.name}: power-scaling needs at least 100 draws, "
            "in which the OFL and some prior or likelihood vary"
        )
    result: PowerScaling = {
        "format": RUN_FORMAT,
        "analysis": "power_scaling",
        "model": assessment.name,
        "reduced": assessment.reduced,
        "power_scaling": rows,
        "diagnostics": recorded(tree, "diagnostics"),
        "warnings": assessment.notes,
    }
    return written(result, output, overwrite)
