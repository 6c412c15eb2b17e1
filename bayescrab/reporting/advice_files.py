"""The folders that `advise -o` and `project` write."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from bayescrab.formatting import NOT_CONVERGED, REDUCED
from bayescrab.io.folders import staging, write_json
from bayescrab.io.outputs import announce, checksum, file_set, files_of, replace_set
from bayescrab.plots import advice as advice_plots
from bayescrab.reporting.advice_text import determinations, pstar_notes, recruitment_assumed
from bayescrab.run import outlook
from bayescrab.run.areas import area_runs
from bayescrab.run.saved import save_tree
from bayescrab.run.summary import Summary, summarise
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment
from bayescrab.tables.advice import advice_tables, projection_tables
from bayescrab.tables.export import write_tables, writing

_PLOTS = {
    "pstar": advice_plots.draw_pstar,
    "yield_curve": advice_plots.draw_yield,
    "dynamic_b0": advice_plots.draw_dynamic_b0,
}
_ADVICE = "advice.json"


def write_advice(tree: xr.DataTree, assessment: Assessment, summary: Summary, folder: Path) -> None:
    """Write a run's tables and their plots, and those of each area in areas/NAME."""
    with file_set(folder, _ADVICE) as stage:
        _write_advice(tree, assessment, summary, stage)


def _write_advice(
    tree: xr.DataTree, assessment: Assessment, summary: Summary, folder: Path
) -> None:
    unit = summary["unit"]
    tables = advice_tables(tree, assessment, unit)
    notes = _notes(summary, *determinations(summary), *pstar_notes(summary))
    write_tables(tables, folder, "advice", notes)
    write_json(folder / _ADVICE, summary)
    for name, draw in _PLOTS.items():
        if name in tables:
            _save(draw(tables[name], summary), folder / f"{name}.png")
    if (curves := tables.get("per_recruit")) is not None:
        figure = advice_plots.draw_per_recruit(curves, tables["per_recruit_targets"], summary)
        _save(figure, folder / "per_recruit.png")
    if isinstance(assessment, Areas):
        for name, run in area_runs(tree).items():
            area = assessment.areas[name]
            _write_advice(run, area, summarise(run, area, unit), folder / "areas" / name)


def write_projection(projection: xr.Dataset, folder: Path) -> None:
    """Write a projection. An earlier one that differs is kept: its policies were a user's work."""
    summary = json.loads(projection.attrs["summary"])
    notes = _notes(summary, recruitment_assumed(summary))
    with staging(folder, outlook.SUMMARY) as stage:
        save_tree(xr.DataTree(projection), stage / outlook.DRAWS)
        write_json(stage / outlook.SUMMARY, summary)
        write_tables(projection_tables(projection), stage, "projection", notes)
        _save(advice_plots.projection(projection), stage / "projection.png")
        same = checksum(stage / outlook.SUMMARY) == checksum(folder / outlook.SUMMARY)
        earlier = files_of(folder, outlook.SUMMARY)
        announce(replace_set(stage, folder, outlook.SUMMARY, earlier, "edited" if same else "all"))


def _notes(summary: Mapping[str, Any], *findings: str) -> list[str]:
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
