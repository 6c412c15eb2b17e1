"""The folders that `advise -o` and `project` write."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from bayescrab.formatting import NOT_CONVERGED, REDUCED, marked
from bayescrab.io.folders import write_json
from bayescrab.plots import advice as advice_plots
from bayescrab.run import outlook
from bayescrab.run.areas import area_runs
from bayescrab.run.summary import summarise, unit_factor
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.tables.advice import specification_tables
from bayescrab.tables.export import write_tables, writing

_PLOTS = {
    "pstar": advice_plots.draw_pstar,
    "yield_curve": advice_plots.draw_yield,
    "dynamic_b0": advice_plots.draw_dynamic_b0,
}


def write_advice(
    tree: xr.DataTree, assessment: Assessment, summary: dict[str, Any], folder: Path
) -> None:
    """Write a run's tables and their plots, and those of each area in areas/NAME."""
    unit = summary["unit"]
    if isinstance(assessment, SizeStructured):
        tables = _size_structured_tables(tree, assessment, summary)
    else:
        tables = specification_tables(tree, assessment, unit)
    write_tables(tables, folder, "advice", _notes(summary))
    write_json(folder / "advice.json", summary)
    for name in (*_PLOTS, "status", "ofl_by_fleet"):
        if name not in tables:  # advice under another tier may have left them
            for suffix in ("csv", "png"):
                (folder / f"{name}.{suffix}").unlink(missing_ok=True)
        elif name in _PLOTS:
            _save(_PLOTS[name](tables[name], summary), folder / f"{name}.png")
    if isinstance(assessment, Areas):
        for name, run in area_runs(tree).items():
            area = assessment.areas[name]
            write_advice(run, area, summarise(run, area, unit), folder / "areas" / name)


def _size_structured_tables(
    tree: xr.DataTree, assessment: SizeStructured, summary: dict[str, Any]
) -> dict[str, pd.DataFrame]:
    # Imported here because the other kinds' tables need no PyMC.
    from bayescrab.advice.curves import dynamic_b0, yield_curve
    from bayescrab.advice.fitted_years import FittedYears
    from bayescrab.advice.future import Future
    from bayescrab.graph.size_structured import build_size_structured

    graph, posterior = build_size_structured(assessment, None), tree["posterior"].to_dataset()
    replay, unit = FittedYears(graph), summary["unit"]
    factor = unit_factor(assessment, unit)
    curves = {
        "yield_curve": yield_curve(Future(graph), posterior, factor).assign(unit=unit),
        "dynamic_b0": dynamic_b0(replay, posterior, factor).assign(unit=unit),
    }
    tables = specification_tables(tree, assessment, unit, replay=replay)
    return tables | marked(curves, summary["diagnostics"]["converged"])


def write_projection(projection: xr.Dataset, folder: Path) -> None:
    summary = json.loads(projection.attrs["summary"])
    with writing(folder / outlook.DRAWS) as partial:
        projection.to_netcdf(partial, engine="h5netcdf")
    write_json(folder / outlook.SUMMARY, summary)
    write_tables(outlook.projection_tables(projection), folder, "projection", _notes(summary))
    _save(advice_plots.projection(projection), folder / "projection.png")


def _notes(summary: dict[str, Any]) -> list[str]:
    return [
        *[NOT_CONVERGED] * (not summary["diagnostics"]["converged"]),
        f"{summary['model']}, Tier {summary['tier']}. Weights are in {summary['unit']}. Figures "
        "are posterior medians, and q05 and q95 bound the central 90%.",
        *[REDUCED] * summary["reduced"],
        *(f"Warning: {text}" for text in summary["warnings"]),
    ]


def _save(figure: Figure, path: Path) -> None:
    with writing(path) as partial:
        figure.savefig(partial, dpi=150)
