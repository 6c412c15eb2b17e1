"""The OFL and ABC over several saved runs."""

import os
from collections.abc import Sequence
from typing import Any

from bayescrab.analyses.ensemble import pool
from bayescrab.errors import InputError
from bayescrab.io.migration import RUN_FORMAT
from bayescrab.reporting.analysis_files import written
from bayescrab.run.records import assessment_of
from bayescrab.run.saved import Run, open_run


def ensemble(
    runs: Sequence[Run],
    output: str | os.PathLike[str] | None = None,
    *,
    weights: Sequence[float] | str = "equal",
    pstar: float | None = None,
    buffer: float | None = None,
    sigma_b: float | None = None,
    units: str | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Pool the OFL draws of several runs, so that the ABC reflects uncertainty between models.

    Parameters
    ----------
    runs
        Two or more run folders or DataTrees, for the same stock and year.
    output
        A folder for the table and plot. By default nothing is written.
    weights
        ``equal``, ``stacking``, or a number for each run. Numbers are scaled to sum to 1.
    pstar, buffer, sigma_b
        As for `advise`. One that is left out must be the same in every run.
    units
        The weight unit of the result. By default the first run's.
    overwrite
        Write into a folder that is not empty.

    Returns
    -------
    dict
        ``ofl``, ``abc`` and ``status`` as in summary.json, and the ``runs`` with their weights.

    Examples
    --------
    >>> pooled = bayescrab.ensemble([run, "runs/smbkc"], weights=[3, 1])
    >>> [member["weight"] for member in pooled["runs"]]
    [0.75, 0.25]
    """
    if not isinstance(runs, Sequence) or isinstance(runs, str) or len(runs) < 2:
        raise InputError("runs: found fewer than two, expected a list of two or more")
    trees = [open_run(run) for run in runs]
    names = [
        os.fspath(run) if isinstance(run, str | os.PathLike) else assessment_of(tree).name
        for run, tree in zip(runs, trees, strict=True)
    ]
    names = [f"{x} ({n})" if names.count(x) > 1 else x for n, x in enumerate(names, 1)]
    named = dict(zip(names, trees, strict=True))
    figures, warnings = pool(named, weights, units, pstar=pstar, buffer=buffer, sigma_b=sigma_b)
    heading = {"format": RUN_FORMAT, "analysis": "ensemble", "model": "ensemble"}
    return written({**heading, **figures, "warnings": warnings}, output, overwrite)
