"""What the commands that refit a model have in common."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict, cast

import xarray as xr

from bayescrab.analyses.batch import Batch, Diagnostics
from bayescrab.analyses.saved import FITS, MODEL, save_model
from bayescrab.api.options import NutsOptions, SamplerOptions
from bayescrab.checks.validation import options
from bayescrab.errors import InputError
from bayescrab.inference.settings import Settings
from bayescrab.io.confidential_note import write_confidential_note
from bayescrab.io.migration import RUN_FORMAT
from bayescrab.reporting.analysis_files import write_analysis
from bayescrab.run.withholding import without_mmb
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.confidential import marks_in_words, withheld

METHODS = ("nuts", "mode")


class Analysis(TypedDict):
    """The keys that every analysis's result has."""

    format: int
    analysis: str
    model: str
    reduced: bool
    warnings: list[str]


class Refits(Analysis):
    """Those of an analysis that refits. Weights are in `unit`."""

    method: str
    integrated: bool  # variances are at their marginal mode
    unit: str
    diagnostics: Diagnostics


def settings_for(method: str, given: Mapping[str, object]) -> Settings:
    """Check the method, and that the sampler's options are given only with it."""
    if method not in METHODS:
        raise InputError(f"method: found '{method}', expected one of {', '.join(METHODS)}")
    unused = [key for key in NutsOptions.__annotations__ if given.get(key) is not None]
    if method == "mode" and unused:
        raise InputError(f"{', '.join(unused)}: not used by method 'mode'; expected method 'nuts'")
    return options(Settings, **{key: given.get(key) for key in SamplerOptions.__annotations__})


def batch_for(output: str | os.PathLike[str] | None, given: Mapping[str, Any]) -> Batch:
    """Make the batch that `RefitOptions` ask for. With `BatchOptions`, it has one worker."""
    workers, scheduler = given.get("workers", 1), given.get("scheduler")
    return Batch(output, workers, scheduler, given["overwrite"], given["progress"])


def require_kind(assessment: Assessment, command: str, kinds: Sequence[str]) -> None:
    kind = getattr(assessment, "kind", None)
    if kind not in kinds:
        hint = "; give it one area's own model" if kind == "areas" else ""
        expected = f"{command} expects {' or '.join(kinds)}{hint}"
        raise InputError(f"{assessment.name}: found kind '{kind}', but {expected}")


def finish[R: Refits](
    kind: type[R],
    batch: Batch,
    command: str,
    assessment: Assessment,
    method: str,
    figures: Mapping[str, object],
    warnings: Sequence[str] = (),
    arrays: xr.Dataset | None = None,
) -> R:
    """Head a command's figures with what they are of, and write them with their tables and plot.

    `kind` is the type of the whole. Any `arrays` are saved as NetCDF.
    """
    integrated = any(outcome.result.get("integrated") for outcome in batch.outcomes.values())
    if years := batch.withheld_mmb | withheld(assessment).mmb:
        figures = without_mmb(figures, years, assessment.ofl_year and assessment.ofl_year - 1)
    if batch.output is not None and marks_in_words(assessment):
        write_confidential_note(assessment, batch.output / FITS)
        warnings = [*warnings, f"the folder {FITS} gives confidential rows back; do not pass it on"]
    result = {
        "format": RUN_FORMAT,
        "analysis": command,
        "model": assessment.name,
        "reduced": assessment.reduced,
        "method": method,
        "integrated": integrated and method == "mode",
        "unit": assessment.units.weight,
        **figures,
        "diagnostics": batch.diagnostics(),
        "warnings": [*assessment.notes, *warnings],
    }
    if batch.output is not None:
        (batch.output / FITS / MODEL).unlink(missing_ok=True)  # it says what the results are of
        write_analysis(result, batch.output, arrays)
        save_model(assessment, batch.output / FITS)
    return cast(R, result)
