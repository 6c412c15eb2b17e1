"""A model's named scenarios, each as an Assessment. Nothing here compiles."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path

from bayescrab.checks.advice import BEFORE_CATCH
from bayescrab.checks.validation import fit_for_advice
from bayescrab.errors import InputError
from bayescrab.io.model_file import Model, load, locate
from bayescrab.io.text import read_text
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.document import pruned
from bayescrab.spec.origin import Document

BASE = "base"
_LABELS = {"name", "description", "notes", "checksums", "open_years"}


def scenario(assessment: Assessment, name: str) -> Assessment:
    """Apply one scenario's overrides."""
    if name == BASE:
        raise InputError(f"scenarios.{name}: that is the unchanged model; expected another name")
    try:
        changed = load(assessment, {"scenario": name})
    except InputError as error:
        raise InputError(f"scenarios.{name}: {error}") from None
    if changed.units.weight != assessment.units.weight:
        raise InputError(f"scenarios.{name}: found another units.weight, expected the model's own")
    same = pruned(changed.model_dump(), _is_idle) == pruned(assessment.model_dump(), _is_idle)
    if same and name != "published":  # a report's conventions may be ours
        raise InputError(f"scenarios.{name}: changes nothing; expected keys with new values")
    return changed


def _is_idle(table: Document, key: str) -> bool:
    """Labels change no result, and nor does `fixed` where there is nothing to estimate anyway."""
    return key in _LABELS or (key == "fixed" and not (table.get("bounds") or table.get("prior")))


def chosen_scenarios(assessment: Assessment, names: Sequence[str] | None) -> dict[str, Assessment]:
    """Give the unchanged model and then the named scenarios, by default all."""
    names = [names] if isinstance(names, str) else names
    for name in names or []:
        if name not in assessment.scenarios:
            known = ", ".join(assessment.scenarios) or "those in a [scenarios] table; it has none"
            raise InputError(f"{assessment.name}: found scenario '{name}', expected one of {known}")
    wanted = assessment.scenarios if names is None else names
    return {BASE: assessment} | {x: fit_for_advice(scenario(assessment, x)) for x in wanted}


def check_scenarios(model: Model, assessment: Assessment, overridden: bool) -> list[str]:
    """Refuse a faulty scenario, or give a warning if it was written for another model.

    That is so of one inherited through `extends`, and of all once the model is overridden.
    The warnings of the scenarios that are valid follow.
    """
    faults, models = {}, {}
    for name in assessment.scenarios:
        try:
            models[name] = scenario(assessment, name)
        except InputError as error:
            faults[name] = str(error)
    own = set() if overridden else set(faults)
    if own and not isinstance(model, Assessment):
        own &= set(tomllib.loads(read_text(locate(os.fspath(model), Path()))).get("scenarios", {}))
    if own:
        raise InputError("\n".join(text for name, text in faults.items() if name in own))
    return [" ".join(text.split()) for text in faults.values()] + own_warnings(assessment, models)


def own_warnings(assessment: Assessment, scenarios: Mapping[str, Assessment]) -> list[str]:
    """List the warnings that scenarios have and the unchanged model does not.

    A scenario means to drop a last year, end a period early or take status before the catch.
    """
    return [
        f"scenarios.{name}: {note}"
        for name, model in scenarios.items()
        for note in model.notes
        if note not in (*assessment.notes, BEFORE_CATCH)
        and not re.search(r": ends? in \d+ and not", note)
    ]
