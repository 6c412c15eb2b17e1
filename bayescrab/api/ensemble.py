"""The OFL and ABC over several saved runs."""

import os
from collections.abc import Sequence
from typing import TypedDict, Unpack, cast

from bayescrab.analyses.ensemble import Histogram, Member, Peak, PooledStatus, pool
from bayescrab.api.batches import Analysis
from bayescrab.api.options import AbcOptions, with_options
from bayescrab.errors import InputError
from bayescrab.io.migration import RUN_FORMAT
from bayescrab.reporting.analysis_files import written
from bayescrab.review.inspection import folder_of, labels_for
from bayescrab.run.records import assessment_of
from bayescrab.run.saved import Run, open_run
from bayescrab.run.summary import Abc, Spread


class PooledOfl(Spread):
    between_runs: float | None  # the share of the variance


class Stacking(TypedDict):
    points: int
    unreliable: int


class PooledVerdict(TypedDict):
    converged: bool
    unconverged: dict[str, list[str]]


class Ensemble(Analysis):
    unit: str
    basis: str
    ofl: PooledOfl
    abc: Abc
    status: PooledStatus
    runs: list[Member]
    peaks: list[Peak]
    histogram: Histogram
    stacking: Stacking | None
    diagnostics: PooledVerdict


@with_options
def ensemble(
    runs: Sequence[Run],
    output: str | os.PathLike[str] | None = None,
    *,
    weights: Sequence[float] | str = "equal",
    units: str | None = None,
    overwrite: bool = False,
    **abc: Unpack[AbcOptions],
) -> Ensemble:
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
        If their OFLs lie apart, ``peaks`` describes each group of runs; otherwise it is empty.

    Examples
    --------
    >>> pooled = bayescrab.ensemble([run, "runs/smbkc"], weights=[3, 1])
    >>> [member["weight"] for member in pooled["runs"]]
    [0.75, 0.25]
    """
    if not isinstance(runs, Sequence) or isinstance(runs, str) or len(runs) < 2:
        raise InputError("runs: found fewer than two, expected a list of two or more")
    trees = [open_run(run) for run in runs]
    names = labels_for(
        [(folder_of(x), assessment_of(t).name) for x, t in zip(runs, trees, strict=True)]
    )
    named = dict(zip(names, trees, strict=True))
    figures, warnings = pool(named, weights, units, **abc)
    heading = {"format": RUN_FORMAT, "analysis": "ensemble", "model": "ensemble"}
    return written(cast(Ensemble, {**heading, **figures, "warnings": warnings}), output, overwrite)
