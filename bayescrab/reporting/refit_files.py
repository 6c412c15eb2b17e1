"""An analysis's tables and plot, as files."""

from pathlib import Path

import pandas as pd

from bayescrab.reporting.export import write_tables, writing
from bayescrab.reporting.refit_plots import plot_analysis
from bayescrab.reporting.refit_tables import Result, tables_of
from bayescrab.reporting.refit_text import notes_of, title_of


def analysis_tables(result: Result) -> dict[str, pd.DataFrame]:
    """Give the tables of a sensitivity analysis, as written to its folder.

    Parameters
    ----------
    result
        What `sensitivity`, `power_scale`, `retro`, `profile`, `reweight`, `simulate` or
        `ensemble` returned.

    Returns
    -------
    dict of pandas.DataFrame
        By name, the main table first. Weights are in ``result["unit"]``.
    """
    return {name: pd.DataFrame(rows) for name, rows in tables_of(result).items()}


def write_analysis(result: Result, folder: Path) -> None:
    unit = f", weights in {result['unit']}" if "unit" in result else ""
    notes = [title_of(result) + unit, *notes_of(result)]
    write_tables(analysis_tables(result), folder, result["analysis"], notes)
    with writing(folder / f"{result['analysis']}.png") as partial:
        plot_analysis(result).savefig(partial, dpi=150, format="png")
