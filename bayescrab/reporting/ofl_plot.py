"""The distribution of the OFL, with both ABCs."""

import numpy as np
from matplotlib.figure import Figure

from bayescrab.advice.summary import summarise
from bayescrab.io.runs import Run, assessment_of, open_run
from bayescrab.reporting.text import figure


def plot_ofl(run: Run) -> Figure:
    """Plot the posterior of the OFL, marking its median and the maximum and buffered ABCs.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        With catch in the model's weight unit.
    """
    tree = open_run(run)
    summary = summarise(tree, assessment_of(tree))
    ofl, abc, unit = tree["posterior"]["ofl"].values.ravel(), summary["abc"], summary["unit"]
    plot = Figure(figsize=(7, 4), layout="constrained")
    axes = plot.subplots()
    low, high = np.quantile(ofl, [0, 0.998])
    axes.hist(
        ofl, bins=60, range=(low, high), weights=np.full(len(ofl), 1 / len(ofl)), color="#BBBBBB"
    )
    for label, value, colour, style in (
        ("OFL (median)", summary["ofl"]["median"], "#000000", "-"),
        (f"Maximum ABC (P* = {abc['pstar']:g})", abc["maximum"], "#0072B2", "--"),
        (f"Buffered ABC ({abc['buffer']:.0%} buffer)", abc["buffered"], "#D55E00", "-."),
    ):
        axes.axvline(value, color=colour, linestyle=style, label=f"{label}: {figure(value)} {unit}")
    verdict = "" if summary["diagnostics"]["converged"] else " (NOT CONVERGED)"
    axes.set_title(f"{summary['model']}: overfishing level{verdict}", parse_math=False)
    axes.set(xlabel=f"{summary['basis'].capitalize()} catch OFL ({unit})", ylabel="Share of draws")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    return plot
