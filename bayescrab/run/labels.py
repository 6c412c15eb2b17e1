"""A run's arrays, put in the order that its assessment defines.

Users sort, transpose and cut runs with xarray. Once `in_order` has found each position by its
label, the rest of the package may use the arrays underneath.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import xarray as xr

from bayescrab.errors import InputError
from bayescrab.run.self_test import in_area
from bayescrab.spec.areas import Areas, areas_of
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import PARTS
from bayescrab.spec.conventions import DEPARTURES
from bayescrab.spec.scalars import scalars, variable_name
from bayescrab.spec.simple import RandomWalk
from bayescrab.spec.sources import sources

type Groups = dict[str, xr.Dataset]
type Labels = dict[str, Sequence[Hashable]]

SAMPLE_DIMS = ("chain", "draw")
SAMPLED_GROUPS = ("posterior", "sample_stats", "log_likelihood", "log_prior", "abundance")
_DIM_ORDER = (
    *SAMPLE_DIMS, "mode", "replicate", "series", "gear", "year", "sex", "maturity", "shell", "size",
    "postmolt_size",
)  # fmt: skip
_CONTROL_RULE = ("bmsy", "msst", "projected_mmb", "status", "fmsy", "fofl")
_BY_FLEET = ("ofl_landings", "ofl_discard_deaths")
_FIXED_LABELS: Labels = {"part": PARTS, "convention": ["standard", *DEPARTURES]}
_MOST_LISTED = 6


def in_order(groups: Groups, assessment: Assessment) -> Groups:
    """Order every dimension by its labels, and cut each group to the posterior's draws.

    A group that needs no change is returned as it is. One that lacks a label is refused.
    """
    own = () if isinstance(assessment, Areas) else ("sample_stats",)  # a sum was never sampled
    for name in ("posterior", "modes", *own):
        if name not in groups:
            raise InputError(f"found no group '{name}', expected every group that `fit` saves")
    labels, ordered = _model_labels(assessment) | _FIXED_LABELS, {}
    for name, group in groups.items():
        if name in SAMPLED_GROUPS and group.data_vars:
            group = _with_chain_and_draw(group, name)
        for dim in map(str, group.dims):
            if dim in labels:
                group = select(group, name, dim, labels[dim], others="append")
            elif dim == "replicate" and dim in group.indexes:
                group = select(group, name, dim, sorted(group[dim].values))
            elif dim == "series" and dim in group.indexes:  # those set aside, if it has them
                tested = [x for x in _set_aside(assessment) if x in group.indexes[dim]]
                group = select(group, name, dim, tested, others="append")
            elif dim.endswith(("_row", "_column")) and dim in group.indexes:
                group = select(group, name, dim, range(int(group[dim].max()) + 1))
        ordered[name] = _transposed(group)
    _require_variables(ordered["posterior"], assessment, labels)
    ordered["modes"] = _best_mode_first(ordered["modes"])
    return _rows_aligned(_draws_aligned(ordered))


def select(
    group: xr.Dataset, name: str, dim: str, wanted: Iterable[Hashable], others: str = "drop"
) -> xr.Dataset:
    """Put `wanted` labels first, in order. The group's other labels are dropped or appended."""
    if dim not in group.indexes:
        raise InputError(f"{name}: found no labels on the dimension '{dim}', expected its own")
    found, asked = [str(x) for x in group[dim].values], [str(x) for x in wanted]
    if repeated := [label for label, count in Counter(found).items() if count > 1]:
        raise InputError(f"{name}: found {dim} {_listed(repeated)} more than once, expected once")
    position = {label: number for number, label in enumerate(found)}
    if missing := [label for label in asked if label not in position]:
        whose = "posterior" if dim in SAMPLE_DIMS else "model"
        raise InputError(
            f"{name}: found no {dim} {_listed(missing)}, expected every {dim} of the {whose}"
        )
    order = [position.pop(label) for label in asked]
    if others == "append":  # such as the variables that a user added to the model
        order += [position[label] for label in sorted(position)]
    return group if order == list(range(len(found))) else group.isel({dim: order})


def _listed(labels: Sequence[str]) -> str:
    more = len(labels) - _MOST_LISTED
    return ", ".join(labels[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def _model_labels(assessment: Assessment) -> Labels:
    """List the labels of each dimension that the model fixes."""
    if isinstance(assessment, Areas):
        years = [set(_model_labels(area).get("year", ())) for area in assessment.areas.values()]
        return {"year": sorted(set.intersection(*years), key=str)}
    estimated = [scalar for scalar in scalars(assessment) if scalar.estimated]
    labels: Labels = {"parameter": [scalar.name for scalar in estimated]}
    for scalar in estimated:
        if scalar.label is not None:
            dim = f"{variable_name(scalar.group)}_label"
            labels[dim] = [*labels.get(dim, []), scalar.label]
    if isinstance(assessment, RandomWalk):
        labels |= {"year": assessment.years, "survey_year": assessment.survey_years}
    if isinstance(assessment, SizeStructured):
        labels |= {
            "year": assessment.years,
            "sex": assessment.population.sexes,
            "size": assessment.population.midpoints,
            "fleet": [fleet for fleet in assessment.fleets if assessment.fishing_events(fleet)],
        }
    return labels


def _set_aside(assessment: Assessment) -> list[str]:
    return [
        in_area(area, x.name) for area, own in areas_of(assessment).items() for x in sources(own)
    ]


def _with_chain_and_draw(group: xr.Dataset, name: str) -> xr.Dataset:
    """Undo a stacking of chains and draws, or the choice of a single one."""
    for dim in list(group.dims):
        if set(getattr(group.indexes.get(dim), "names", ())) == set(SAMPLE_DIMS):
            stacked, group = group.sizes[dim], group.unstack([dim])
            if stacked != group.sizes["chain"] * group.sizes["draw"]:
                raise InputError(
                    f"{name}: found other draws in each chain of '{dim}', expected the same in all"
                )
    for dim in SAMPLE_DIMS:
        if dim in group.coords and group[dim].ndim == 0:
            group = group.expand_dims(dim)
        if not group.sizes.get(dim):
            raise InputError(f"{name}: found no {dim}, expected the dimensions chain and draw")
    return group


def _transposed(group: xr.Dataset) -> xr.Dataset:
    def rank(dim: Hashable) -> int:
        if dim in _DIM_ORDER:
            return _DIM_ORDER.index(dim)
        return len(_DIM_ORDER) + str(dim).endswith("_column")

    orders = {name: tuple(sorted(x.dims, key=rank)) for name, x in group.data_vars.items()}
    changed = {n: group[n].transpose(*dims) for n, dims in orders.items() if dims != group[n].dims}
    return group.assign(changed) if changed else group


def _required_dims(assessment: Assessment) -> dict[str, tuple[str, ...]]:
    """List the variables that advice rests on, each with its dimensions after chain and draw."""
    required: dict[str, tuple[str, ...]] = {"ofl": ()}
    if isinstance(assessment, Areas):
        first, *rest = map(_required_dims, assessment.areas.values())
        summed = ("ofl", "mmb", "bmsy", "msst", "projected_mmb", "next_mmb", "status")
        return {key: first[key] for key in summed if all(key in x for x in (first, *rest))}
    required["parameters"] = ("parameter",)
    if isinstance(assessment, RandomWalk):
        required |= {"mmb": ("year",), "survey_biomass": ("survey_year",)}
        required |= dict.fromkeys(_CONTROL_RULE, ())
    if isinstance(assessment, SizeStructured):
        required |= {"mmb": ("year",), "recruits": ("year", "sex"), "f": ("year", "fleet")}
        if assessment.advice.tier < 5:
            required |= dict.fromkeys((*_CONTROL_RULE, "next_mmb", "ofl_retained"), ())
            required |= dict.fromkeys(_BY_FLEET, ("fleet",))
    return required


def _require_variables(posterior: xr.Dataset, assessment: Assessment, labels: Labels) -> None:
    for name, own in _required_dims(assessment).items():
        if name not in posterior:
            raise InputError(f"posterior: found no '{name}', expected each variable that fit saves")
        if (found := posterior[name].dims) != (*SAMPLE_DIMS, *own):
            raise InputError(
                f"posterior: found '{name}' with the dimensions ({', '.join(map(str, found))}), "
                f"expected ({', '.join((*SAMPLE_DIMS, *own))})"
            )
    for dim in ("year", "survey_year", "sex", "fleet"):
        known = len(labels.get(dim, ()))
        if others := [str(x) for x in posterior.coords.get(dim, xr.DataArray([])).values[known:]]:
            raise InputError(f"posterior: found {dim} {_listed(others)}, which the model lacks")
    for name in ("parameters", "mmb"):  # `where` leaves gaps, and so does an outer join
        if name in posterior and (gaps := int(posterior[name].isnull().sum())):
            raise InputError(f"posterior: found {gaps:,} missing values in '{name}', expected none")


def _best_mode_first(modes: xr.Dataset) -> xr.Dataset:
    for name in ("ofl", "objective", "log_mass", "starts"):
        if name not in modes:
            raise InputError(f"modes: found no '{name}', expected each variable that fit saves")
    if "mode" not in modes.dims:  # one was chosen. The SDs belong to the best, and have no `mode`.
        modes = modes.assign(
            {n: x.expand_dims("mode") for n, x in modes.items() if not str(n).endswith("_sd")}
        )
    if "part" not in modes.objective.dims:
        raise InputError("modes: found no dimension 'part', expected the objective by part")
    order = np.argsort(modes.objective.sum("part").values, kind="stable")
    if not len(order) or np.nan_to_num(modes.log_mass.values[order[0]]) != 0:
        raise InputError("modes: found no mode with a log_mass of 0, expected the best mode")
    return modes if (np.diff(order) > 0).all() else modes.isel(mode=order)


def _draws_aligned(groups: Groups) -> Groups:
    """Sort the posterior's chains and draws, and give the other groups the same ones."""
    posterior, aligned = groups["posterior"], dict(groups)
    for dim in SAMPLE_DIMS:
        wanted = np.sort(posterior[dim].values)
        untouched = np.array_equal(posterior[dim].values, np.arange(len(wanted)))
        for name, group in aligned.items():
            unlabelled = dim not in group.indexes and group.sizes.get(dim) == len(wanted)
            if dim in group.dims and not (untouched and unlabelled):
                aligned[name] = select(group, name, dim, wanted)
    return aligned


def _rows_aligned(groups: Groups) -> Groups:
    """Give each log-likelihood the rows of its data, matched by series and year."""
    if "log_likelihood" not in groups or "observed_data" not in groups:
        return groups
    likelihood, observed = groups["log_likelihood"], groups["observed_data"]
    for name in map(str, likelihood.data_vars):
        dim = f"{name}_row"
        if name not in observed:
            raise InputError(f"observed_data: found no '{name}', expected it as in log_likelihood")
        if dim not in likelihood[name].dims:
            continue
        ours, theirs = _row_keys(likelihood, name), _row_keys(observed, name)
        if ours == theirs:
            continue
        if unmatched := sorted({f"{series} {year}" for series, year, _ in {*ours} ^ {*theirs}}):
            raise InputError(
                f"found the {name} of {_listed(unmatched)} in only one of log_likelihood and "
                "observed_data, expected the same rows in both"
            )
        if any(repeat for _, _, repeat in ours):
            raise InputError(
                f"found '{dim}' in one order in log_likelihood and another in observed_data, "
                "expected the same order, because a series has several rows in a year"
            )
        likelihood = likelihood.isel({dim: [ours.index(key) for key in theirs]})
    return groups | {"log_likelihood": likelihood}


def _row_keys(group: xr.Dataset, name: str) -> list[tuple[str, str, int]]:
    """Name each row by its series, its year, and how many earlier rows share both."""
    for coord in (f"{name}_series", f"{name}_year"):
        if coord not in group.coords:
            raise InputError(f"found no labels '{coord}', expected them on each row of '{name}'")
    keys, seen = [], Counter[tuple[str, str]]()
    for row in zip(group[f"{name}_series"].values, group[f"{name}_year"].values, strict=True):
        series, year = map(str, row)
        keys.append((series, year, seen[series, year]))
        seen[series, year] += 1
    return keys
