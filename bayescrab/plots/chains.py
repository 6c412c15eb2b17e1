"""The chains, as arviz-plots draws them.

It draws on our panels, because its own would belong to pyplot, which keeps every figure open. Each
function imports it, since `fit` imports this package and should not wait for it.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayescrab.plots.parameters import Names, positions_of
from bayescrab.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    RED,
    colour,
    legend,
    name_panel,
    run_panels,
    styled,
    wrapped,
)
from bayescrab.review.inspection import Inspection, Reviewed, inspect
from bayescrab.review.parameters import correlated_pairs

_SLOWEST, _LAGS = 5, 40
_RANKED = 100  # draws of each chain; so few are about independent in a run that has converged
# ArviZ would otherwise take these from the user's own settings.
_FIXED: dict[str, Any] = {"backend": "matplotlib", "sample_dims": ["chain", "draw"]}


def _chosen(run: Inspection, parameters: Names) -> xr.DataTree:
    """Give `value` (quantity, chain, draw) for the OFL and `parameters`, by default the slowest.

    Only `run.estimates` is read, which leaves out confidential parameters.
    """
    if parameters is None:
        parameters = [x.parameter for x in run.slowest[:_SLOWEST]]
    estimates, ofl = run.estimates, run.posterior.ofl.values
    chosen = {f"OFL ({run.unit})": ofl} if np.ptp(ofl) else {}
    chosen |= {estimates.names[i]: estimates.draws[..., i] for i in positions_of(run, parameters)}
    # ArviZ takes labels for positions, so those of a thinned or cut run will not do.
    samples = {"chain": np.arange(len(ofl)), "draw": np.arange(ofl.shape[1])}
    value = xr.DataArray(list(chosen.values()), {"quantity": list(chosen), **samples})
    diverging = xr.DataArray(run.tree["sample_stats"].dataset.diverging.values, samples)
    groups = {"posterior": {"value": value}, "sample_stats": {"diverging": diverging}}
    return xr.DataTree.from_dict({name: xr.Dataset(x) for name, x in groups.items()})


def _on_panels(data: xr.Dataset, axes: Sequence[Axes], dim: str, **looks: Any) -> Any:
    """Give a PlotCollection that draws each label of `dim` on one of `axes`."""
    from arviz_plots import PlotCollection

    targets = xr.Dataset({"plot": (dim, np.array(axes, object))}, {dim: data[dim].values})
    return PlotCollection(data, xr.DataTree(targets), backend="matplotlib", **looks)


def _by_chain(
    plot: Callable[..., object],
    run: Inspection,
    tree: xr.DataTree,
    title: str,
    columns: int,
    labels: tuple[str, str],
    **options: Any,
) -> Figure:
    """Draw an ArviZ plot with a panel for each quantity in `tree` and a colour for each chain."""
    draws = tree["posterior"].to_dataset()
    names, shades = draws.quantity.values, [colour(n) for n in range(draws.sizes["chain"])]
    figure, axes = run_panels(run, title, len(names), columns=columns, height=1.7)
    aes = {"color": ["chain"], "overlay": ["chain"]}
    collection = _on_panels(draws, axes, "quantity", aes=aes, color=shades)
    with np.errstate(all="ignore"), warnings.catch_warnings():  # a stuck chain has no variance
        warnings.filterwarnings("ignore", "Dataset.to_array", FutureWarning)  # ArviZ's own call
        plot(tree, plot_collection=collection, **_FIXED, **options)
    for one, name in zip(axes, names, strict=True):
        name_panel(one, name)
        one.set(xlabel=labels[0], ylabel=labels[1])
    for chain, shade in zip(run.posterior.chain.values, COLOURS, strict=False):  # while distinct
        axes[0].plot([], color=shade, label=f"Chain {chain + 1}")
    legend(figure, axes)
    return figure


@styled
def trace(run: Reviewed, parameters: Names = None) -> Figure:
    """Plot each chain's draws of the OFL and of some parameters.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    parameters
        Names from the model file, such as ``recruitment.log_mean``. By default the five slowest.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each quantity, with any divergences marked.

    Examples
    --------
    >>> bayescrab.plots.trace(run, ["recruitment.log_mean"]).savefig("trace.png")
    """
    from arviz_plots import plot_trace

    run = inspect(run)
    visuals = {"trace": {"width": 0.3, "alpha": 0.7}, "divergence": {"label": "Divergent"}}
    tree, labels = _chosen(run, parameters), ("Draw", "Value")
    return _by_chain(plot_trace, run, tree, "traces", 2, labels, visuals=visuals)


@styled
def rank(run: Reviewed, parameters: Names = None) -> Figure:
    """Plot how far each chain's ranks among all draws are from uniform: near 0 if chains agree.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    parameters
        Names from the model file, such as ``recruitment.log_mean``. By default the five slowest.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each quantity, from up to 100 evenly spaced draws of each chain. A chain of
        independent draws that agrees with the others leaves the grey band at most 1% of the time.
        Ties, as when the OFL is 0 in many draws, can move all the lines out of it together.

    Examples
    --------
    >>> bayescrab.plots.rank(run).savefig("rank.png")
    """
    from arviz_plots import plot_rank

    run = inspect(run)
    # ArviZ's default test takes autocorrelation for disagreement, and its own thinning leaves two
    # draws of chains that lie apart.
    step = math.ceil(run.posterior.sizes["draw"] / _RANKED)
    tree = _chosen(run, parameters).isel(draw=slice(None, None, step))
    return _by_chain(
        plot_rank, run, tree, "ranks", 3, ("Rank (share of draws)", "ECDF - uniform"),
        method="envelope", envelope_prob=0.99, thin=False,
        stats={"ecdf_pit": {"n_chains": 1}},  # the joint band can fill the panel of a short run
        visuals={"ecdf_lines": {"width": 0.8}, "remove_axis": False},
    )  # fmt: skip


@styled
def autocorrelation(run: Reviewed, parameters: Names = None) -> Figure:
    """Plot each chain's autocorrelation for the OFL and some parameters.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    parameters
        Names from the model file, such as ``recruitment.log_mean``. By default the five slowest.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each quantity, to a lag of 40 draws.

    Examples
    --------
    >>> bayescrab.plots.autocorrelation(run).savefig("autocorrelation.png")
    """
    from arviz_plots import plot_autocorr

    run = inspect(run)
    # ArviZ 1.3 sizes its band by the number of lags and not of draws, so it is far too wide.
    visuals = {"lines": {"width": 0.8}, "credible_interval": False}
    tree, labels = _chosen(run, parameters), ("Lag (draws)", "Correlation")
    return _by_chain(
        plot_autocorr, run, tree, "autocorrelation", 3, labels, visuals=visuals, max_lag=_LAGS + 1
    )


@styled
def energy(run: Reviewed) -> Figure:
    """Plot the energy's distribution against that of its steps: alike if the tails are reached.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        Both densities pool the chains.

    Examples
    --------
    >>> bayescrab.plots.energy(run).savefig("energy.png")
    """
    from arviz_plots import plot_energy

    run = inspect(run)
    bfmi, values = np.min([x.bfmi for x in run.chains]), run.tree["sample_stats"].dataset.energy
    # Chains in different modes have different mean energies, which E-BFMI leaves out too.
    centred = xr.Dataset({"energy": values - values.mean("draw")})
    figure, (axes,) = run_panels(run, "energy", height=2.2)
    curves = {"Energy about its chain's mean": GREY, "Change between draws": BLUE}
    layout = xr.Dataset({"Energy": ("energy", [0, 0])}, {"energy": ["marginal", "transition"]})
    collection = _on_panels(
        layout.expand_dims(column=["energy"]), [axes], "column", aes={"color": ["energy"]},
        color=list(curves.values()),
    )  # fmt: skip
    tree = xr.DataTree.from_dict({"sample_stats": centred})
    plot_energy(
        tree, plot_collection=collection, kind="kde", show_bfmi=False, **_FIXED,
        visuals={"legend": False, "remove_axis": False},
    )  # fmt: skip
    for label, shade in curves.items():
        axes.plot([], color=shade, label=label)
    axes.set(xlabel="Energy (log density)", ylabel="Density", title=f"Lowest E-BFMI: {bfmi:.2f}")
    axes.legend()
    return figure


@styled
def pairs(run: Reviewed, parameters: Names = None) -> Figure:
    """Plot the draws of the OFL and of some parameters, in pairs.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    parameters
        Names from the model file. By default the most correlated pair, and then the slowest.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each pair, with any divergences marked.

    Examples
    --------
    >>> bayescrab.plots.pairs(run).savefig("pairs.png")
    """
    from arviz_plots import plot_pair_focus

    run = inspect(run)
    if parameters is None:
        strongest = [name for pair in correlated_pairs(run.estimates, 0.0)[:1] for name in pair[:2]]
        parameters = list(dict.fromkeys([*strongest, *(x.parameter for x in run.slowest)]))[:4]
    tree = _chosen(run, parameters)
    value = tree["posterior"].dataset.value
    names, side = value.quantity.values, value.sizes["quantity"] - 1
    if not side:
        raise run.lacks("pair of quantities that vary")
    height = min(6.4 / side, 3)
    figure, axes = run_panels(run, "pairs", side**2, columns=side, height=height)
    visuals: dict[Any, Any] = {
        "scatter": {"color": BLUE, "size": 3, "alpha": 0.3, "rasterized": True},
        "divergence": {"color": RED, "marker": "x", "size": 16, "alpha": 1, "label": "Divergent"},
    }
    for row, own in enumerate(np.reshape(np.array(axes, object), (side, side)), 1):
        earlier = tree.isel(quantity=slice(row))
        collection = _on_panels(
            earlier["posterior"].to_dataset(), own[:row], "quantity", aes={"overlay": ["chain"]}
        )
        focus = value.isel(quantity=row, drop=True)
        plot_pair_focus(earlier, focus, plot_collection=collection, visuals=visuals, **_FIXED)
        for one, name in zip(own[:row], names, strict=False):
            one.set_xlabel(wrapped(name, 26), fontsize=7)
            one.set_ylabel(wrapped(names[row], 26), fontsize=7)
            one.locator_params(nbins=4)
            one.label_outer()
        for one in own[row:]:
            one.remove()
    legend(figure, axes[:1])
    return figure
