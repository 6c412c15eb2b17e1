"""Francis reweighting of the size compositions."""

import math
import os
from typing import Any

from bayescrab.analyses.batch import Batch
from bayescrab.analyses.edits import freed
from bayescrab.analyses.refit import Refit
from bayescrab.api.batches import finish, require_kind, settings_for, warm
from bayescrab.errors import InputError
from bayescrab.io.model_file import Model, load
from bayescrab.io.overrides import Overrides
from bayescrab.spec.assessment import SizeStructured

_SETTLED = 0.02  # reweighting stops when no sample size would change by more than this share
_FEWEST_YEARS = 3  # for a variance of mean-size residuals
_WIDE = 50.0  # half the range over which a log dispersion is freed


def reweight(
    model: Model,
    output: str | os.PathLike[str] | None = None,
    *,
    iterations: int = 10,
    seed: int = 0,
    starts: int | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
    progress: bool = True,
) -> dict[str, Any]:
    """Iterate Francis's weights for the size compositions, at the mode, until they settle.

    Parameters
    ----------
    iterations
        The most refits after the first. They share one compilation.
    model, output, seed, starts, overrides, overwrite, progress
        As for `sensitivity`.

    Returns
    -------
    dict
        ``iterations``, each with its sample size ``multipliers``, the further ``factors`` that its
        residuals ask for and its ``ofl``; and the last one's multipliers as ``overrides``.
    """
    assessment = load(model, overrides)
    require_kind(assessment, "reweight", ["size-structured"])
    assert isinstance(assessment, SizeStructured)
    settings = settings_for("mode", seed, starts)
    if iterations < 1:
        raise InputError(f"iterations: found {iterations}, expected at least 1")
    sets, warnings = {}, []
    for name, series in assessment.compositions.items():
        if series.joined_to or not series.weight:
            continue
        if series.likelihood.startswith("dirichlet") or series.log_dispersion.estimated:
            warnings.append(f"{name} is left alone: it has a dispersion of its own")
        elif len(series.rows) < _FEWEST_YEARS:
            warnings.append(f"{name} is left alone: it has fewer than {_FEWEST_YEARS} years")
        elif series.log_dispersion.scale == "log":
            warnings.append(f'{name} is left alone: its log_dispersion has scale = "log"')
        else:
            sets[name] = series
    if not sets:
        found = "; ".join(warnings) or "found no size compositions"
        raise InputError(f"{assessment.name}: nothing to reweight ({found})")
    # exp(log_dispersion) multiplies sample sizes too, and can be held without compiling again.
    dispersions = {name: series.log_dispersion for name, series in sets.items()}
    variable = freed(
        assessment, [(d, (d.value - _WIDE, d.value + _WIDE)) for d in dispersions.values()]
    )
    changes, rows = dict.fromkeys(sets, 1.0), []
    start: dict[str, float] = {}
    with Batch(output, 1, None, overwrite, progress) as batch:
        for number in range(iterations + 1):
            held = {
                f"compositions.{name}.log_dispersion": dispersions[name].value + math.log(change)
                for name, change in changes.items()
            }
            job = Refit(variable, "mode", settings, start, held, francis=True)
            fit = batch.run_essential(f"iteration-{number}", job, f"iteration {number}").result
            factors = {name: fit["francis"][name] or 1.0 for name in sets}
            multipliers = {name: sets[name].sample_size_multiplier * changes[name] for name in sets}
            rows.append({"iteration": number, "multipliers": multipliers, "factors": factors})
            rows[-1] |= {key: fit[key] for key in ("converged", "ofl", "bmsy", "status")}
            if settled := all(abs(math.log(x)) < _SETTLED for x in factors.values()):
                break
            changes = {name: changes[name] * factors[name] for name in sets}
            start, settings = fit["estimates"], warm(settings, starts)
        if not settled:
            batch.problems["weights"] = [
                f"still changing by over {_SETTLED:.0%} in iteration {number}"
            ]
        figures = {
            "iterations": rows,
            "overrides": {
                f"compositions.{n}.sample_size_multiplier": x for n, x in multipliers.items()
            },
        }
        return finish(batch, "reweight", assessment, "mode", figures, warnings)
