"""A run as the package uses it, whatever its user has sorted, transposed or cut."""

import json
from collections.abc import Mapping

import xarray as xr

from bayescrab.advice.draws import with_legal_ofl
from bayescrab.errors import InputError
from bayescrab.io.run_file import refuse_shared
from bayescrab.run.areas import combine
from bayescrab.run.labels import SAMPLE_DIMS, Groups, in_order, select
from bayescrab.run.records import assessment_of, recorded
from bayescrab.run.verdict import judge_again
from bayescrab.spec.areas import Areas
from bayescrab.spec.scalars import scalars, variable_name


def conformed(tree: xr.DataTree) -> xr.DataTree:
    """Give a run in its assessment's order, with the verdict of the draws that it holds.

    A run that needs no change is returned as it is. The caller's run is never changed.
    """
    if "shared" in tree.attrs:
        return _as_shared(tree)
    assessment, given = assessment_of(tree), _groups(tree)
    groups = in_order(given, assessment)
    was_cut = _was_cut(tree, given, groups["posterior"])
    if was_cut:
        groups["posterior"] = with_legal_ofl(groups["posterior"], assessment)
    areas = {}
    if isinstance(assessment, Areas):
        given_areas = {name: _area(tree, name) for name in assessment.areas}
        areas = {
            name: _conformed_area(name, area, tree, groups["posterior"])
            for name, area in given_areas.items()
        }
        changed = [name for name, area in areas.items() if area is not given_areas[name]]
        if was_cut or any(areas[name].attrs != given_areas[name].attrs for name in changed):
            return combine(assessment, areas)
        if not changed and _same(groups, given):
            return tree
    elif not was_cut and _same(groups, given):
        return tree
    result = _assembled(tree, {**groups, **{f"areas/{n}": area for n, area in areas.items()}})
    if was_cut:
        _judge_again(result)
    return result


def _as_shared(tree: xr.DataTree) -> xr.DataTree:
    """Its verdict and determinations are those of all its draws, so it must stay as it is."""
    sampler, groups = recorded(tree, "sampler"), _groups(tree)
    ofl = groups.get("posterior", xr.Dataset()).get("ofl", xr.DataArray())
    sizes = [(dim, sampler[f"{dim}s"]) for dim in SAMPLE_DIMS]
    if list(ofl.sizes.items()) != sizes or "modes" not in groups:
        refuse_shared(tree.attrs, "cutting or transposing a run")
    return tree


def require_whole(tree: xr.DataTree) -> None:
    """Refuse an opened run that lacks what reviews and analyses read, though advice does not."""
    refuse_shared(tree.attrs, "a review of the fit")
    assessment = assessment_of(tree)
    if isinstance(assessment, Areas):
        for name in assessment.areas:
            require_whole(_area(tree, name))
        return
    needed = {
        "posterior": [variable_name(x.group) for x in scalars(assessment) if x.estimated],
        "modes": ["parameters"],
        "sample_stats": ["energy", "diverging"],
        "observed_data": [],
        "log_likelihood": list(getattr(tree.children.get("observed_data"), "data_vars", ())),
        "log_prior": [],
    }
    for group, names in needed.items():
        if group not in tree.children:
            raise InputError(f"the run: found no group '{group}', expected all that `fit` saves")
        if missing := [name for name in names if name not in tree.children[group].data_vars]:
            raise InputError(
                f"the run: {group}: found no '{missing[0]}', expected each variable that fit saves"
            )


def _groups(tree: xr.DataTree) -> Groups:
    return {name: node.to_dataset() for name, node in tree.children.items() if name != "areas"}


def _same(groups: Groups, given: Groups) -> bool:
    return all(groups[name] is group for name, group in given.items())


def _assembled(tree: xr.DataTree, nodes: Mapping[str, xr.Dataset | xr.DataTree]) -> xr.DataTree:
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=tree.attrs), **nodes})


def _was_cut(tree: xr.DataTree, given: Groups, posterior: xr.Dataset) -> bool:
    """Say whether the posterior holds other draws than those on which the verdict was reached."""
    sampler, statistics = recorded(tree, "sampler"), given.get("sample_stats", posterior)
    return any(
        posterior.sizes[dim] != sampler.get(f"{dim}s", statistics.sizes.get(dim, 1))
        for dim in SAMPLE_DIMS
    )


def _area(tree: xr.DataTree, name: str) -> xr.DataTree:
    if "areas" not in tree.children or name not in tree.children["areas"].children:
        raise InputError(f"found no group 'areas/{name}', expected every area of the model")
    return tree.children["areas"].children[name]


def _conformed_area(
    name: str, area: xr.DataTree, stock: xr.DataTree, summed: xr.Dataset
) -> xr.DataTree:
    """Conform an area, and cut it to the chains and draws that the stock's sum has kept."""
    try:
        fitted, summed_draws = (recorded(x, "sampler").get("draws") for x in (area, stock))
        area = conformed(area)
        groups = _groups(area)
        own = groups["posterior"]
        posterior = select(own, "posterior", "chain", summed.chain.values)
        if own.sizes["draw"] == fitted and summed.sizes["draw"] != summed_draws:
            # Only the sum was cut. It took evenly spaced draws from an area that was given more.
            kept = summed.draw.values * fitted // summed_draws
            posterior = select(posterior, "posterior", "draw", kept)
        if posterior is own:
            return area
        return conformed(_assembled(area, groups | {"posterior": posterior}))
    except InputError as error:
        raise InputError(f"areas/{name}: {error}") from None


def _judge_again(tree: xr.DataTree) -> None:
    """Record the size and the convergence of the draws that a cut run still holds."""
    if "energy" not in tree["sample_stats"]:
        raise InputError(
            "found no sample_stats.energy, expected it: a run that was cut must be judged again"
        )
    sampler = {"converged_before_cut": recorded(tree, "diagnostics")["converged"]}
    sizes = {f"{dim}s": tree["posterior"].sizes[dim] for dim in SAMPLE_DIMS}
    tree.attrs["sampler"] = json.dumps(sampler | recorded(tree, "sampler") | sizes)
    judge_again(tree)
