"""The folders that `advise -o` and `project` write."""

import json
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from bayescrab.formatting import NOT_CONVERGED, REDUCED
from bayescrab.io.folders import write_json
from bayescrab.plots import advice as advice_plots
from bayescrab.reporting.advice_text import determinations, pstar_notes, recruitment_assumed
from bayescrab.run import outlook
from bayescrab.run.areas import area_runs
from bayescrab.run.summary import summarise
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment
from bayescrab.tables.advice import advice_tables, projection_tables
from bayescrab.tables.export import write_tables, writing

_PLOTS = {
    "pstar": advice_plots.draw_pstar,
    "yield_curve": advice_plots.draw_yield,
    "dynamic_b0": advice_plots.draw_dynamic_b0,
}
_NOT_IN_EVERY_RUN = (*_PLOTS, "per_recruit", "per_recruit_targets", "status", "ofl_by_fleet")


def write_advice(
    tree: xr.DataTree, assessment: Assessment, summary: dict[str, Any], folder: Path
) -> None:
    """Write a run's tables and their plots, and those of each area in areas/NAME."""
    unit = summary["unit"]
    tables = advice_tables(tree, assessment, unit)
    notes = _notes(summary, *determinations(summary), *pstar_notes(summary))
    write_tables(tables, folder, "advice", notes)
    write_json(folder / "advice.json", summary)
    for name in _NOT_IN_EVERY_RUN:
        if name not in tables:  # advice under another tier may have left them
            for suffix in ("csv", "png"):
                (folder / f"{name}.{suffix}").unlink(missing_ok=True)
        elif name in _PLOTS:
            _save(_PLOTS[name](tables[name], summary), folder / f"{name}.png")
        elif name == "per_recruit":
            figure = advice_plots.draw_per_recruit(tables[name], tables[f"{name}_targets"], summary)
            _save(figure, folder / f"{name}.png")
    if isinstance(assessment, Areas):
        for name, run in area_runs(tree).items():
            area = assessment.areas[name]
            write_advice(run, area, summarise(run, area, unit), folder / "areas" / name)


def write_projection(projection: xr.Dataset, folder: Path) -> None:
    summary = json.loads(projection.attrs["summary"])
    with writing(folder / outlook.DRAWS) as partial:
        projection.to_netcdf(partial, engine="h5netcdf")
    write_json(folder / outlook.SUMMARY, summary)
    notes = _notes(summary, recruitment_assumed(summary))
    write_tables(projection_tables(projection), folder, "projection", notes)
    _save(advice_plots.projection(projection), folder / "projection.png")


def _notes(summary: dict[str, Any], *findings: str) -> list[str]:
    notes = [] if summary["diagnostics"]["converged"] else [NOT_CONVERGED]
    notes.append(
        f"{summary['model']}, Tier {summary['tier']}. Weights are in {summary['unit']} unless a "
        "table gives another unit. Figures are posterior medians, and q05 and q95 bound the "
        "central 90%."
    )
    notes += findings
    if summary["reduced"]:
        notes.append(REDUCED)
    return [*notes, *(f"Warning: {text}" for text in summary["warnings"])]


def _save(figure: Figure, path: Path) -> None:
    with writing(path) as partial:
        figure.savefig(partial, dpi=150)
