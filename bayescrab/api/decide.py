"""The decision table: what each buffer risks, whichever view of the data is true."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Unpack

from bayescrab.advice.abc import abc_share
from bayescrab.analyses.decision import Risk, decision_table, largest_catch
from bayescrab.analyses.fitted_views import LeftOut, View, Views
from bayescrab.api.batches import Refits, batch_for, finish, settings_for
from bayescrab.api.loading import load_for_abc
from bayescrab.api.options import DecisionOptions, with_options
from bayescrab.checks.validation import options as checked
from bayescrab.errors import InputError
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.model_file import Model
from bayescrab.io.scenarios import BASE, chosen_scenarios, own_warnings
from bayescrab.run.self_test import Tested
from bayescrab.spec.advice import Advice
from bayescrab.spec.assessment import Assessment

BUFFERS = (0.1, 0.25, 0.4, 0.5)


class TestedBuffer(Tested):
    buffer: float


class Decision(Refits):
    conflict: list[str]
    views: list[View]
    left_out: list[LeftOut]
    buffer: float
    table: list[Risk]
    tested: list[TestedBuffer]
    risk: float
    safe_abc: float
    safe_abc_view: str
    weights: dict[str, float] | None
    weighted_abc: float | None


@with_options
@guarding_inputs()
def decide(
    model: Model,
    output: str | os.PathLike[str] | None = None,
    *,
    scenarios: Sequence[str] | None = None,
    buffers: Sequence[float] | None = None,
    risk: float | None = None,
    weights: Mapping[str, float] | None = None,
    method: str = "mode",
    **options: Unpack[DecisionOptions],
) -> Decision:
    """Fit other views of a model's data, and give each buffer's risk if each view is true.

    The views are: for each series in conflict, setting it aside, an estimated extra CV and a drift
    in its catchability; rival modes; another composition likelihood; and your scenarios.

    Parameters
    ----------
    scenarios
        Names from the model's ``[scenarios]`` table. By default all.
    buffers
        Fractions of the OFL to remove. By default the model's own, 0.1, 0.25, 0.4 and 0.5.
    risk
        The chance of overfishing that the safe ABC stays under. By default the model's P*.
    weights
        Your weight for each view, by name. A view that is not named has none.
    method
        ``mode`` for modes and lognormal intervals, or ``nuts`` for posteriors.
    model, output, chains, draws, tune, target_accept, seed, starts, overrides, workers, \
scheduler, overwrite, progress
        As for `sensitivity`.

    Returns
    -------
    dict
        The series in ``conflict``; the ``views``, the model as written first, and those
        ``left_out``; the ``table`` of risks; the ``tested`` P* of each buffer; ``safe_abc``, the
        largest catch whose chance of overfishing is under `risk` in every view; and with `weights`
        the ``weighted_abc``. Catches and biomass are in ``unit``.

    Examples
    --------
    >>> decision = bayescrab.decide("pirkc-2019-reduced", buffers=[0.25], workers=1, progress=False)
    >>> decision["safe_abc"] < decision["views"][0]["ofl"]["estimate"]
    True
    """
    assessment = load_for_abc(model, options["overrides"], "decide")
    settings, advice = settings_for(method, options), assessment.advice
    models = chosen_scenarios(assessment, scenarios)
    _require_one_question(models)
    buffers = [checked(Advice, tier=1, buffer=x).buffer for x in buffers or ()]
    own = advice.buffer if advice.buffer in buffers or not buffers else buffers[0]
    buffers, risk = sorted({own, *(buffers or BUFFERS)}), advice.pstar if risk is None else risk
    if not 0 < risk <= 0.5:
        raise InputError(f"risk: found {risk}, expected above 0 and at most 0.5")
    shares = None if weights is None else _shares(weights)
    with batch_for(output, options) as batch:
        views = Views(batch, models, method, settings)
        _require_views(shares, views.names)  # now, and not after fitting them
        rows, beliefs = views.fit()
        _require_views(shares, list(beliefs))
        table, ofl = decision_table(beliefs, advice, buffers), rows[0]["ofl"]["estimate"] or 0
        safe = {name: largest_catch(beliefs, {name: 1}, risk) for name in beliefs}
        figures = {
            "conflict": views.conflicting,
            "views": rows,
            "left_out": views.left_out,
            "buffer": own,
            "table": table,
            "tested": [
                {"buffer": x["buffer"], **views.tested(abc_share(x["abc"], ofl, x["buffer"]))}
                for x in table
                if x["basis"] == x["truth"] == BASE
            ],
            "risk": risk,
            "safe_abc": min(safe.values()),
            "safe_abc_view": min(safe, key=safe.__getitem__),
            "weights": shares,
            "weighted_abc": shares and largest_catch(beliefs, shares, risk),
        }
        warnings = own_warnings(assessment, models)
        return finish(Decision, batch, "decide", assessment, method, figures, warnings)


def _require_one_question(models: Mapping[str, Assessment]) -> None:
    """An ABC can be set against another view's OFL only for the same season and kind of catch."""
    for name, model in models.items():
        for key, own, wanted in (
            ("the OFL's year", model.ofl_year, models[BASE].ofl_year),
            ("advice.basis", model.advice.basis, models[BASE].advice.basis),
        ):
            if own != wanted and None not in (own, wanted):
                raise InputError(
                    f"scenarios.{name}: found {key} {own}, expected the model's {wanted}; "
                    "choose others with --scenario"
                )


def _shares(weights: Mapping[str, float]) -> dict[str, float]:
    if not (0 < sum(weights.values()) < math.inf and min(weights.values()) >= 0):
        raise InputError(f"weights: found {dict(weights)}, expected at least 0, and not all 0")
    return {name: x / sum(weights.values()) for name, x in weights.items()}


def _require_views(weights: Mapping[str, float] | None, names: list[str]) -> None:
    if unknown := [name for name in weights or () if name not in names]:
        raise InputError(f"weights: found '{unknown[0]}', expected one of {', '.join(names)}")
