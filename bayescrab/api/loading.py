"""A command's model. A Tier 4 fallback may need its M estimated, which `io` cannot do."""

import json
from collections.abc import Mapping
from functools import wraps

from bayescrab.checks.validation import fit_for_advice
from bayescrab.errors import InputError
from bayescrab.io import model_file
from bayescrab.io.model_file import Model
from bayescrab.io.overrides import Overrides
from bayescrab.progress import Progress
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.fallback import EstimatedM


@wraps(model_file.load, assigned=["__doc__"])
def load(model: Model, overrides: Overrides = ()) -> Assessment:
    if not isinstance(overrides, Mapping):
        overrides = [overrides] if isinstance(overrides, str) else list(overrides)
    try:
        return model_file.load(model, overrides)
    except EstimatedM as lacking:
        key, m, source = lacking.key, _at_mode(lacking), lacking.model.name
    note = f"M = {m:g} is the estimate at the mode of {source}; --set {key}={m:g} skips that search"
    if isinstance(overrides, Mapping):
        return load(model, {**overrides, key: m, "notes": [*overrides.get("notes", []), note]})
    return load(model, [*overrides, f"{key}={m}", f"notes={json.dumps([note])}"])


def load_for_advice(model: Model, overrides: Overrides = ()) -> Assessment:
    """Load a model that is to be fitted, and refuse at once one that can give no advice."""
    return fit_for_advice(load(model, overrides))


def load_for_abc(model: Model, overrides: Overrides, command: str) -> Assessment:
    """Load a model for a command that is about its ABC."""
    if not (assessment := load_for_advice(model, overrides)).advice.abc:
        raise InputError(f"advice.abc: is false in {assessment.name}, and {command} needs an ABC")
    return assessment


def _at_mode(lacking: EstimatedM) -> float:
    from bayescrab.api.mode import mode  # PyMC is slow to import

    with Progress(True) as bars:
        bars.task(f"estimating M in {lacking.model.name}")
        best = mode(lacking.model, starts=1, progress=False)
    return float(f"{best['parameters'][lacking.parameter]['value']:.3g}")
