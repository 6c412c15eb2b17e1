"""What the commands that refit a model have in common."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayescrab.analyses.batch import FITS, Batch
from bayescrab.checks.validation import options
from bayescrab.errors import InputError
from bayescrab.inference.schedule import Settings
from bayescrab.io.confidential_note import write_confidential_note
from bayescrab.io.migration import RUN_FORMAT
from bayescrab.reporting.analysis_files import write_analysis
from bayescrab.run.withholding import without_mmb
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.confidential import marks_in_words, withheld

METHODS = ("nuts", "mode")


def settings_for(method: str, seed: int, starts: int | None, **sampler: Any) -> Settings:
    """Check the method, and that the sampler's options are given only with it."""
    if method not in METHODS:
        raise InputError(f"method: found '{method}', expected one of {', '.join(METHODS)}")
    if method == "mode" and (given := [key for key, x in sampler.items() if x is not None]):
        raise InputError(f"{', '.join(given)}: not used by method 'mode'; expected method 'nuts'")
    return options(Settings, seed=seed, starts=starts, **sampler)


def require_kind(assessment: Assessment, command: str, kinds: Sequence[str]) -> None:
    kind = getattr(assessment, "kind", None)
    if kind not in kinds:
        hint = "; give it one area's own model" if kind == "areas" else ""
        expected = f"{command} expects {' or '.join(kinds)}{hint}"
        raise InputError(f"{assessment.name}: found kind '{kind}', but {expected}")


def finish(
    batch: Batch,
    command: str,
    assessment: Assessment,
    method: str,
    figures: Mapping[str, object],
    warnings: Sequence[str] = (),
) -> dict[str, Any]:
    """Head a command's figures with what they are of, and write them with their tables and plot."""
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
        write_analysis(result, batch.output)
    return result
