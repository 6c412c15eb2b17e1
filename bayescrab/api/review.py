"""The review of a saved run: a verdict, and a report."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from bayescrab.errors import InputError
from bayescrab.review.findings import findings
from bayescrab.review.inspection import Inspection, inspect_each
from bayescrab.review.loo import loo_totals
from bayescrab.run.saved import RUN_FORMAT, Run

_SLOWEST = 5
_FORMATS = ("png", "svg", "pdf")


def diagnose(run: Run) -> dict[str, Any]:
    """Judge a run's convergence from its draws, review its fit, and say what to do next.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    dict
        ``diagnostics`` (the verdict, as in summary.json), ``findings`` (each with ``check``,
        ``found``, ``action`` and ``names``), ``mcse`` of the advice in ``unit``, and rows of
        ``chains``, the ``slowest`` parameters, ``fit`` statistics and ``loo``. For a stock with
        areas those rows are empty, and ``areas`` holds each area's own diagnosis.
    """
    return _diagnosis(Inspection(run).rejudge())


def _diagnosis(run: Inspection) -> dict[str, Any]:
    summary, sampled = run.summary, not run.areas
    mixing = ("parameter", "rhat", "ess_bulk", "ess_tail")
    slowest = _rows(run.slowest[:_SLOWEST]) if sampled else []
    return {
        "format": RUN_FORMAT,
        "model": run.name,
        "unit": run.unit,
        "diagnostics": summary["diagnostics"],
        "findings": [asdict(finding) for finding in findings(run)],
        "mcse": {
            "ofl": summary["ofl"]["mcse"],
            "maximum_abc": summary["abc"]["maximum_mcse"],
            "buffered_abc": summary["abc"]["buffered_mcse"],
        },
        "chains": _rows(run.chains) if sampled else [],
        "slowest": [{key: row[key] for key in mixing} for row in slowest],
        "fit": _rows(run.fit_statistics) if run.has_data else [],
        "loo": _rows(loo_totals(run.loo)) if run.has_data else [],
        "areas": {name: _diagnosis(area) for name, area in run.areas.items()},
    }


def _rows(rows: Iterable[NamedTuple]) -> list[dict[str, Any]]:
    """Give rows as JSON objects, in which a figure that is not finite is null."""

    def plain(value: object) -> object:
        if isinstance(value, float):
            return float(value) if math.isfinite(value) else None
        return value

    return [{key: plain(value) for key, value in row._asdict().items()} for row in rows]


def report(
    runs: Run | Sequence[Run],
    output: str | os.PathLike[str] | None = None,
    *,
    tables: bool = False,
    figures: str | None = None,
) -> dict[str, Any]:
    """Write one self-contained HTML page that reviews a run, and compares it with any others.

    Parameters
    ----------
    runs
        A run folder or DataTree, or a list of them. The first is reported in full.
    output
        The .html file to write. By default, report.html in the first run's folder.
    tables
        Also save every table as CSV, in a folder named like the page.
    figures
        Also save every figure there, as ``png``, ``svg`` or ``pdf``.

    Returns
    -------
    dict
        The ``report``'s path, the other ``files`` written, and ``diagnostics.converged``, which
        is true only if every run has converged.
    """
    from bayescrab.reporting.page import write_page
    from bayescrab.reporting.sections import sections

    if figures is not None and figures not in _FORMATS:
        raise InputError(f"figures: found '{figures}', expected one of {', '.join(_FORMATS)}")
    opened = inspect_each([runs] if isinstance(runs, str | os.PathLike | xr.DataTree) else runs)
    if output is None:
        if (folder := next(iter(opened.values())).folder) is None:
            raise InputError("output: a run held in memory has no folder; expected an .html file")
        output = folder / "report.html"
    path = Path(output)
    if path.suffix.lower() != ".html":
        raise InputError(f"output: found '{path}', expected a file whose name ends in .html")
    for run in opened.values():
        run.rejudge()
    files = write_page(opened, sections(opened), path, tables, figures)
    return {
        "report": str(path),
        "files": [str(file) for file in files],
        "diagnostics": {"converged": all(run.converged for run in opened.values())},
    }
