"""This assessment's biomass beside that of earlier assessments."""

from matplotlib import colormaps
from matplotlib.figure import Figure

from bayescrab.plots.style import RED, band, by_season, legend, run_panels, styled
from bayescrab.review.earlier import EarlierAssessment
from bayescrab.review.inspection import Inspection


@styled
def historical_retrospective(run: Inspection, earlier: list[EarlierAssessment]) -> Figure:
    """Plot each earlier assessment's MMB, and that in the model's history, over this run's."""
    history = {x.year: run.factor * x.mmb for x in run.assessment.advice.history if x.mmb}
    history = {year: x for year, x in history.items() if year not in run.withheld.mmb}
    if not earlier and not history:
        raise run.lacks("earlier assessments")
    draws, title = run.draws("mmb", "biomass"), "historical retrospective"
    figure, (axes,) = run_panels(run, title, height=3.6)
    band(axes, draws.year, draws, "black", "This assessment")
    for number, other in enumerate(earlier):
        axes.plot(
            list(other.mmb),
            list(other.mmb.values()),
            marker="o",
            markersize=4,
            markevery=[-1],
            color=colormaps["viridis"](0.85 - 0.7 * (number + 1) / len(earlier)),
            label=other.name if other.converged else f"{other.name} (NOT CONVERGED)",
        )
    if history:
        label = "In past specifications"
        axes.plot(list(history), list(history.values()), "x", color=RED, label=label)
    by_season(axes, f"MMB ({run.unit})")
    legend(figure, [axes])
    return figure
