"""The standard alternatives to a model, ranked by their effect on the OFL."""

from matplotlib.figure import Figure

from bayescrab.formatting import figure as written
from bayescrab.plots.style import GREY, PALE, RED, colour, legend, panels, wrapped
from bayescrab.tables.analyses import Result, title_of

_LABEL_WIDTH = 52  # characters


def ranked_alternatives(result: Result) -> Figure:
    """Draw each fit's OFL as a bar from the unchanged model's, within that model's 90% interval."""
    base, *rows = result["scenarios"]
    title = title_of(result)
    if result["sigma_b"] is not None:
        title += f" (sigma_b = {result['sigma_b']:.2f})"
    converged = result["diagnostics"]["converged"]
    figure, (axes,) = panels(title, converged=converged, height=1.3 + 0.27 * len(rows))
    centre, low, high = (base["ofl"][key] for key in ("estimate", "q05", "q95"))
    if centre is not None:
        axes.axvline(centre, color=GREY, linewidth=1, label=f"Unchanged: {written(centre)}")
    if low is not None and high is not None:
        axes.axvspan(low, high, color=PALE, alpha=0.35, linewidth=0, label="Its 90% interval")
    choices = sorted({row.get("choice", "own scenario") for row in rows})
    for at, row in enumerate(rows):
        if (ofl := row["ofl"]["estimate"]) is None:
            axes.text(
                0.01, at, "failed", color=RED, va="center", transform=axes.get_yaxis_transform()
            )
            continue
        choice = row.get("choice", "own scenario")
        start = ofl if centre is None else centre
        shade = colour(choices.index(choice))
        axes.plot([start, ofl], [at, at], color=shade, linewidth=2.5, solid_capstyle="butt")
        face = shade if row["converged"] else "white"
        axes.plot(ofl, at, "o", color=shade, markerfacecolor=face, label=choice)
        if row["ofl_change"] is not None:
            side = 1 if ofl >= start else -1
            axes.annotate(
                f"{row['ofl_change']:+.1%}", (ofl, at), (7 * side, 0), textcoords="offset points",
                ha="left" if side > 0 else "right", va="center", fontsize=7.5,
            )  # fmt: skip
    axes.set_yticks(range(len(rows)), [wrapped(_label(row), _LABEL_WIDTH) for row in rows])
    axes.use_sticky_edges = False
    axes.margins(x=0.15)
    axes.set(xlabel=f"OFL ({result['unit']})", ylim=(len(rows) - 0.5, -0.7))
    legend(figure, [axes])
    return figure


def _label(row: Result) -> str:
    label = str(row.get("description", row["name"]))
    return label if row["converged"] or row["error"] else f"{label} (not converged)"
