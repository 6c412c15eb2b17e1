"""From one model to another in steps, each a valid model, with the effect of each on the advice."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypedDict

from bayescrab.analyses.area_modes import mode_job
from bayescrab.analyses.batch import Batch, Estimate, Outcome, State
from bayescrab.analyses.differences import Change, contents, edited, listing
from bayescrab.analyses.edits import carry
from bayescrab.analyses.refit import NO_FIGURE, warm
from bayescrab.checks.validation import validate
from bayescrab.errors import InputError
from bayescrab.inference.settings import Settings
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.origin import Document

_SAME_MODE = 0.005  # relative difference in the OFL


class Step(NamedTuple):
    """A model, and the changes that made it from the one before."""

    name: str
    model: Assessment
    changes: Sequence[Change] = ()


class StepResult(State):
    """Figures at the mode, in the model's weight unit. `ofl_change` is from the step before."""

    step: int
    name: str
    ofl_year: int | None
    ofl: Estimate
    bmsy: Estimate
    status: Estimate
    mmb: Mapping[str, Estimate] | None
    ofl_change: float | None


class Difference(TypedDict):
    step: int | None  # None if it cannot move the OFL
    key: str
    change: str


def differences(changes: Sequence[Change], steps: Sequence[Step]) -> list[Difference]:
    """List each key that differs, with the step that changes it."""
    numbers = {change.name: n for n, step in enumerate(steps) for change in step.changes}
    return [
        Difference(step=numbers.get(change.name), key=key, change=text)
        for change in changes
        for key, text in listing(change)
    ]


def plan(old: Assessment, new: Assessment, changes: Sequence[Change]) -> list[Step]:
    """List the steps, from the old model itself to the new one itself.

    A change that is no valid model alone is made with another that it needs, or else waits.
    """
    steps, document = [Step(old.name, old)], contents(old)
    waiting = [change for change in changes if change.fitted]
    while len(waiting) > 1 and (found := next(_valid_steps(document, waiting), None)):
        step, document = found
        if len(step.changes) == len(waiting):
            break
        steps.append(step)
        waiting = [change for change in waiting if change not in step.changes]
    return [*steps, Step(_name(waiting) or new.name, new, waiting)]


def _valid_steps(document: Document, waiting: list[Change]) -> Iterator[tuple[Step, Document]]:
    for at, first in enumerate(waiting):
        for changes in ([first], *([first, other] for other in waiting[at + 1 :])):
            changed = document
            for edit in (edit for change in changes for edit in change.edits):
                changed = edited(changed, edit.path, edit.new)
            try:
                model = validate(changed, "step")
            except InputError:
                continue
            yield Step(_name(changes), model, changes), changed


def _name(changes: Sequence[Change]) -> str:
    return " + ".join(change.name for change in changes)


def fit_steps(
    batch: Batch, steps: Sequence[Step], settings: Settings
) -> tuple[list[StepResult], list[str]]:
    """Find each step's mode, and give any warnings.

    The first and last are found as `mode` would find them, so that the bridge begins and ends on
    those models' own advice. Each of the others starts from the estimates before it.
    """
    rows: list[StepResult] = []
    warnings, earlier = [], None
    for number, step in enumerate(steps):
        name = f"step-{number}"
        if earlier is None:
            job = mode_job(step.model, settings, {})
        else:
            start = carry(earlier[1].result["estimates"], earlier[0], step.model)
            job = mode_job(step.model, warm(settings), start)
        if number == len(steps) - 1:
            own = batch.run({name: mode_job(step.model, settings, {})}, step.name)[name]
            arrived = batch.run({f"{name}-continued": job}, step.name)[f"{name}-continued"]
            warnings, outcome = list(_other_mode(own, arrived)), own
        else:
            outcome = batch.run({name: job}, step.name)[name]
        rows.append(_row(number, step, outcome, earlier[1] if earlier else Outcome()))
        if not outcome.error:
            earlier = step.model, outcome
    return rows, warnings


def _ofl(outcome: Outcome) -> float | None:
    return outcome.result.get("ofl", NO_FIGURE)["estimate"]


def _other_mode(own: Outcome, arrived: Outcome) -> Iterator[str]:
    ofl, other = _ofl(own), _ofl(arrived)
    if ofl and other is not None and abs(other / ofl - 1) > _SAME_MODE:
        yield (
            f"from the step before, the new model reaches another mode, with an OFL of {other:.5g} "
            f"and not {ofl:.5g}, so the last step's effect includes a change of mode"
        )


def _row(number: int, step: Step, outcome: Outcome, before: Outcome) -> StepResult:
    result, ofl, previous = outcome.result, _ofl(outcome), _ofl(before)
    return {
        "step": number,
        "name": step.name,
        "ofl_year": step.model.ofl_year,
        **outcome.state(),
        "ofl": result.get("ofl", NO_FIGURE),
        "bmsy": result.get("bmsy", NO_FIGURE),
        "status": result.get("status", NO_FIGURE),
        "mmb": result.get("mmb"),
        "ofl_change": ofl / previous - 1 if ofl is not None and previous else None,
    }
