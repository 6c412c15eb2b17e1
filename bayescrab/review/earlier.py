"""The historical retrospective: what earlier assessments made of the same years' biomass."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from bayescrab.errors import InputError
from bayescrab.formatting import figure
from bayescrab.io.earlier import read_earlier
from bayescrab.io.tables import TABLE
from bayescrab.review.inspection import Inspection
from bayescrab.run.saved import Run
from bayescrab.spec.base import TONNES

type Sources = Run | Sequence[Run]  # saved runs, and paths of tables

_SUSPECT_RATIO = 2.0  # the least by which two weight units differ is 2.2


@dataclass(frozen=True)
class EarlierAssessment:
    name: str
    mmb: dict[int, float]  # by year, in order, in the unit of the run that it is set against
    converged: bool = True
    stock: str = ""


def median_mmb(run: Inspection) -> dict[int, float]:
    medians = run.draws("mmb", "biomass").dropna("year").median("sample").sortby("year")
    if not medians.size:
        raise run.lacks("years of biomass")
    return dict(zip(medians.year.values.tolist(), medians.values.tolist(), strict=True))


def earlier_assessments(run: Inspection, sources: Sources) -> list[EarlierAssessment]:
    """Read tables and saved runs, and order their assessments by their last years."""
    listed = [sources] if isinstance(sources, str | os.PathLike | xr.DataTree) else sources
    if listed and "mmb" not in run.posterior:
        raise InputError(f"earlier: {run.name} has no biomass to set beside earlier assessments'")
    found: list[EarlierAssessment] = []
    for source in listed:
        table = None if isinstance(source, xr.DataTree) else TABLE.fullmatch(os.fspath(source))
        if table:
            found += _from_table(Path(table[1]), table[2] or "", run)
        else:
            found.append(_from_run(Inspection(source, run.unit)))
    return sorted(found, key=lambda assessment: max(assessment.mmb))


def earlier_warnings(run: Inspection, earlier: list[EarlierAssessment]) -> list[str]:
    """Point out assessments that seem to be of another stock, in another unit, or not earlier."""
    warnings, stock = [], run.assessment.stock
    for other in earlier:
        now, name = median_mmb(run), f"the earlier assessment {other.name}"
        ratios = [x / now[year] for year, x in other.mmb.items() if now.get(year)]
        if stock and other.stock and other.stock != stock:
            warnings.append(f"{name} is of '{other.stock}', and this one of '{stock}'")
        if not ratios:
            warnings.append(f"{name} has no year in common with this one")
        elif not 1 / _SUSPECT_RATIO < (ratio := float(np.median(ratios))) < _SUSPECT_RATIO:
            warnings.append(f"{name} has {figure(ratio, 2)} times this one's MMB; check its unit")
        if max(other.mmb) > max(now) + 1:  # a table may hold an assessment's projected year too
            warnings.append(f"{name} ends in {max(other.mmb)}, after this one")
        if not other.converged:
            warnings.append(f"{name} has not converged")
    return warnings


def _from_run(run: Inspection) -> EarlierAssessment:
    name = run.folder.name if run.folder else run.name
    return EarlierAssessment(name, median_mmb(run), run.converged, run.assessment.stock)


def _from_table(path: Path, sheet: str, run: Inspection) -> list[EarlierAssessment]:
    series: dict[str, dict[int, float]] = {}
    for row in sorted(read_earlier(path, sheet), key=lambda row: row.year):
        factor = TONNES[row.unit or run.assessment.units.weight] / TONNES[run.unit]
        series.setdefault(row.assessment, {})[row.year] = factor * row.mmb
    return [EarlierAssessment(name, mmb) for name, mmb in series.items()]
