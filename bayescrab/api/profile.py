"""Likelihood profiles: refits with one parameter held."""

import difflib
import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayescrab.analyses.batch import Batch
from bayescrab.analyses.edits import checked, freed, with_value
from bayescrab.analyses.refit import NO_FIGURE, Refit
from bayescrab.api.batches import finish, require_kind, settings_for, state_of, warm
from bayescrab.errors import InputError
from bayescrab.io.model_file import Model, load
from bayescrab.io.overrides import Overrides
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.parameter import Value
from bayescrab.spec.scalars import Scalar, scalars

_MULTIPLES = (0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3)
_SDS = (-3, -2, -1, 0, 1, 2, 3)


def profile(
    model: Model,
    output: str | os.PathLike[str] | None = None,
    *,
    parameter: str | None = None,
    values: Sequence[float] | None = None,
    method: str = "nuts",
    chains: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    target_accept: float | None = None,
    seed: int = 0,
    starts: int | None = None,
    overrides: Overrides = (),
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> dict[str, Any]:
    """Refit with one parameter held at each of several values. All fits share one compilation.

    Parameters
    ----------
    parameter
        The name of an estimated or fixed parameter. By default the first natural mortality.
    values
        On the scale of the model file. By default seven: within 3 SDs of an estimate, or within
        30% of a fixed value.
    model, output, method, chains, draws, tune, target_accept, seed, starts, overrides, workers, \
scheduler, overwrite, progress
        As for `sensitivity`. Each fit starts from the unchanged model's estimates.

    Returns
    -------
    dict
        ``base``, the unchanged model's mode, and ``points``. Each has the least ``objective`` by
        part and by data ``series``, and the ``ofl`` (in ``unit``), ``bmsy`` and ``status``.
    """
    assessment = load(model, overrides)
    require_kind(assessment, "profile", ["size-structured", "random-walk"])
    sampler = {"chains": chains, "draws": draws, "tune": tune, "target_accept": target_accept}
    settings = settings_for(method, seed, starts, **sampler)
    scalar = _profiled(assessment, parameter)
    name, natural = scalar.name, math.exp if scalar.log_scale else float
    if values is None and not scalar.estimated:
        if not natural(scalar.value):
            raise InputError(f"{name}: is fixed at 0, so expected values to profile over")
        values = [float(f"{natural(scalar.value) * x:.4g}") for x in _MULTIPLES]
    grid = {} if values is None else _grid(assessment, scalar, values)
    variable, fixed = assessment, {}
    if isinstance(scalar.owner, Value) and not scalar.estimated:
        # The bounds only have to hold every value that the model will see.
        seen = [*grid.values(), scalar.value]
        margin = 1e-3 * (abs(scalar.value) or 1)
        span = (natural(min(seen) - margin), natural(max(seen) + margin))
        variable, fixed = freed(assessment, [(scalar.owner, span)]), {name: scalar.value}
    with Batch(output, workers, scheduler, overwrite, progress) as batch:
        job = Refit(variable, "mode", settings_for("mode", seed, starts), held=fixed)
        base = batch.run_essential("base", job, "the unchanged model")
        start = base.result["estimates"]
        if not grid:
            sd = base.result["sd"][name]
            if not sd:
                raise InputError(
                    f"{name}: has no asymptotic SD, so expected values to profile over"
                )
            low, high = scalar.lower, scalar.upper
            centre = natural(start[name])
            near = {centre + z * sd for z in _SDS} if not scalar.log_scale else {
                centre * math.exp(z * min(sd / centre, 1)) for z in _SDS
            }  # fmt: skip
            inside = [x for x in sorted(near) if natural(low) < x < natural(high)]
            grid = _grid(assessment, scalar, inside)
        jobs = {
            f"at-{value!r}": Refit(variable, method, warm(settings, starts), start, {name: held})
            for value, held in grid.items()
        }
        outcomes = batch.run(jobs, "profile")
        rows = [
            {
                "value": value,
                **state_of(outcome),
                **{key: outcome.result.get(key) for key in ("objective", "series")},
                **{key: outcome.result.get(key, NO_FIGURE) for key in ("ofl", "bmsy", "status")},
            }
            for value, outcome in [
                (natural(start[name]), base),
                *zip(grid, outcomes.values(), strict=True),
            ]
        ]
        least = min(row["objective"]["total"] for row in rows if row["objective"])
        missed = scalar.estimated and least < rows[0]["objective"]["total"] - 0.01
        warning = (
            "a profiled fit is better than the model's own mode; search again with more starts"
        )
        figures = {"parameter": name, "base": rows[0], "points": rows[1:]}
        return finish(batch, "profile", assessment, method, figures, [warning] * missed)


def _profiled(assessment: Assessment, name: str | None) -> Scalar:
    known = {scalar.name: scalar for scalar in scalars(assessment)}
    if name is None:
        name = next((n for n in known if n.startswith("mortality") or n == "m"), "")
    if name not in known:
        close = [n for n in known if name and n.startswith(name)][:8]
        close = close or difflib.get_close_matches(name, known, 4, 0.3)
        raise InputError(
            f"parameter: found '{name}', expected a name such as "
            + ", ".join(close or list(known)[:4])
        )
    scalar = known[name]
    if scalar.group == "recruitment.sex_ratio":
        raise InputError(f"{name}: cannot be profiled, as only its difference from the mean counts")
    if not scalar.estimated and not isinstance(scalar.owner, Value):
        raise InputError(f"{name}: is one of a fixed vector; set {scalar.group}.fixed=false first")
    scaled = isinstance(assessment, SizeStructured) and assessment.initial.method == "scaled"
    if scaled and not scalar.estimated and scalar.group.startswith("initial.log_numbers"):
        raise InputError(
            f"{name}: cannot be profiled, as the other starting numbers are relative to it"
        )
    return scalar


def _grid(assessment: Assessment, scalar: Scalar, values: Sequence[float]) -> dict[float, float]:
    """Check values, and pair each with itself on the scale on which the parameter is estimated."""
    if not len(values):
        raise InputError("values: found none, expected at least one number")
    grid = {}
    for value in sorted(map(float, values)):
        if not math.isfinite(value) or (scalar.log_scale and value <= 0):
            raise InputError(
                f"values: found {value:g}, expected a number{' above 0' * scalar.log_scale}"
            )
        grid[value] = math.log(value) if scalar.log_scale else value
        if scalar.estimated and not scalar.lower <= grid[value] <= scalar.upper:
            low, high = (np.exp if scalar.log_scale else np.array)([scalar.lower, scalar.upper])
            raise InputError(
                f"values: found {value:g}, expected {low:g} to {high:g} for {scalar.name}"
            )
        if not scalar.estimated:
            checked(with_value(assessment, scalar.owner, value), f"{scalar.name} = {value:g}")
    return grid
