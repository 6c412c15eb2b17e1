"""The distribution of the OFL, with both ABCs."""

import numpy as np
from matplotlib.figure import Figure

from bayescrab.reporting.style import BLUE, PALE, RED, panels, styled
from bayescrab.reporting.text import figure
from bayescrab.review.inspection import Reviewed, inspect


@styled
def plot_ofl(run: Reviewed) -> Figure:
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
    run = inspect(run)
    plot, (axes,) = panels(f"{run.name}: overfishing level", converged=run.converged)
    summary = run.summary
    ofl, abc, unit = run.posterior.ofl.values.ravel(), summary["abc"], summary["unit"]
    low, q95, high = np.quantile(ofl, [0, 0.95, 0.998])
    high = min(high, 2 * q95 or high)  # a long tail would squeeze the rest into a few bars
    if low == high:  # a fixed OFL is one bar
        low, high = 0, 1.2 * high or 1
    axes.hist(ofl, bins=60, range=(low, high), weights=np.full(len(ofl), 1 / len(ofl)), color=PALE)
    rule = f"P* = {abc['pstar']:g}" if abc["pstar"] else "0.9 x OFL"
    for label, value, colour, style in (
        ("OFL (median)", summary["ofl"]["median"], "black", "-"),
        (f"Maximum ABC ({rule})", abc["maximum"], BLUE, "--"),
        (f"ABC ({abc['buffer']:.0%} buffer)", abc["buffered"], RED, "-."),
    ):
        axes.axvline(value, color=colour, linestyle=style, label=f"{label}: {figure(value)} {unit}")
    axes.set(xlabel=f"{summary['basis'].capitalize()} catch OFL ({unit})", ylabel="Share of draws")
    axes.legend(frameon=True, edgecolor="none", framealpha=0.85)
    return plot
