"""An analysis's figures, tables and plot, as files."""

import os
from pathlib import Path

import xarray as xr

from bayescrab import plots, tables
from bayescrab.io.folders import holding, write_json
from bayescrab.io.outputs import file_set
from bayescrab.reporting.analysis_text import notes_of
from bayescrab.reporting.decision_text import decision_sentences
from bayescrab.run.saved import save_tree
from bayescrab.tables.analyses import Result, heading_of
from bayescrab.tables.export import write_tables, writing


def write_analysis(result: Result, folder: Path, arrays: xr.Dataset | None = None) -> None:
    notes = [heading_of(result), *notes_of(result)]
    if (name := result["analysis"]) == "decide":
        notes += decision_sentences(result)
    with file_set(folder, f"{name}.json") as stage:
        write_json(stage / f"{name}.json", result)
        if arrays is not None:
            save_tree(xr.DataTree(arrays), stage / f"{name}.nc")
        write_tables(tables.analysis(result), stage, name, notes)
        with writing(stage / f"{name}.png") as partial:
            plots.analysis(result).savefig(partial, dpi=150, format="png")


def written[R: Result](result: R, output: str | os.PathLike[str] | None, overwrite: bool) -> R:
    """Give a result back, after writing it to the folder if there is one."""
    if output is not None:
        with holding(Path(output), overwrite):
            write_analysis(result, Path(output))
    return result
