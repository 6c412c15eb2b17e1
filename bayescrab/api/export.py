"""A run's results as files for R."""

import os
from pathlib import Path
from typing import TypedDict

from bayescrab import tables
from bayescrab.api.report import Verdict
from bayescrab.io.folders import holding
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.outputs import file_set
from bayescrab.review.inspection import Inspection
from bayescrab.run.saved import Run

DRAWS, LONG = "draws.csv", "stockplotr.csv"


class Exported(TypedDict):
    files: list[str]
    diagnostics: Verdict


@guarding_inputs()
def export(
    run: Run, output: str | os.PathLike[str], *, units: str | None = None, overwrite: bool = False
) -> Exported:
    """Write `tables.draws` and `tables.stockplotr` of a run as draws.csv and stockplotr.csv.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    output
        The folder to write.
    units
        ``t``, ``kt``, ``lb``, ``thousand lb`` or ``million lb``. By default the model's.
    overwrite
        Write into a folder that is not empty.

    Returns
    -------
    dict
        The ``files``, and whether the run has converged, in ``diagnostics``.

    Examples
    --------
    >>> len(bayescrab.export(run, "for-r")["files"])
    2
    """
    opened, folder = Inspection(run, units), Path(output)
    with holding(folder, overwrite), file_set(folder, DRAWS) as stage:
        tables.save(tables.draws(opened), stage / DRAWS)
        tables.save(tables.stockplotr(opened), stage / LONG)
    files = [str(folder / name) for name in (DRAWS, LONG)]
    return Exported(files=files, diagnostics=Verdict(converged=opened.converged))
