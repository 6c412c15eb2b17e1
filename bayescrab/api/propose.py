"""Proposing a full probability model."""

import os
from pathlib import Path
from typing import Any, TypedDict

from bayescrab.analyses.batch import Batch
from bayescrab.analyses.proposal import proposed_changes
from bayescrab.analyses.self_test import conflicting, self_tests
from bayescrab.api.loading import load
from bayescrab.api.models import model_files
from bayescrab.errors import InputError
from bayescrab.inference.settings import Settings
from bayescrab.io.convert import write_model
from bayescrab.io.extension_file import reference_to, write_extension
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.model_file import Model, locate
from bayescrab.io.overrides import Overrides
from bayescrab.run.self_test import in_area
from bayescrab.spec.areas import areas_of
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.probability import improper_terms
from bayescrab.spec.sources import sources

_HEADING = (
    "A full probability model, written by `bayescrab propose`. The changes are not the author's: "
    "read each, and delete or edit any that you do not accept."
)
_KEPT = (
    " These series disagree with the other data, and keep the author's variances: {}. "
    "`bayescrab decide` sets their views side by side."
)
_NOTE = "this model's variances and priors were proposed by bayescrab, and are not the author's"


class ProposedChange(TypedDict):
    key: str
    value: Any  # as in the model file
    reason: str


class Proposal(TypedDict):
    model: str
    changes: list[ProposedChange]
    conflict: list[str]
    improper_terms: list[str]


@guarding_inputs()
def propose(
    model: Model,
    output: str | os.PathLike[str],
    *,
    overrides: Overrides = (),
    overwrite: bool = False,
) -> Proposal:
    """Write a model file that extends a model into a full probability model.

    Variances are estimated under weak priors, weights become variances, compositions get a proper
    likelihood, and parameters that the data cannot identify get proper priors. The model is first
    tested for conflict, at its mode. Series that disagree keep their variances, for `decide`.

    Parameters
    ----------
    model
        A bundled model's name, a TOML file, a GMACS folder, or an Assessment. It is not changed.
    output
        The folder for model.toml. An Assessment, or a model with overrides, has no file to extend,
        so it is written out in the subfolder ``base``.
    overrides
        Dotted keys and their new values, as a mapping or as ``KEY=VALUE`` strings.
    overwrite
        Write into a folder that is not empty.

    Returns
    -------
    dict
        ``model``, the new file's path; ``changes``, each with its ``key``, ``value`` and
        ``reason``; the series in ``conflict``; and the ``improper_terms`` that remain.

    Examples
    --------
    >>> proposal = bayescrab.propose("smbkc-2020", "proposed")
    >>> proposal["changes"][0]["key"], proposal["conflict"][:2]
    ('recruitment.log_sigma', ['nmfs_trawl', 'adfg_pot'])
    """
    assessment, folder = load(model, overrides), Path(output)
    path = folder / "model.toml"
    with model_files(folder, overwrite) as stage:
        base = _base(model, assessment, bool(overrides), folder, stage)
        conflict = _conflict(assessment)
        changes = proposed_changes(assessment, conflict)
        labels = {"extends": base, "name": f"{assessment.name}-proposed"}
        lines = [((key,), x, "") for key, x in labels.items()]
        notes = [(("notes",), [_NOTE], "")] if changes else []
        heading = _HEADING + _KEPT.format(", ".join(conflict)) * bool(conflict)
        write_extension(stage / path.name, heading, [*lines, *notes, *changes])
    return {
        "model": str(path),
        "changes": [
            {"key": ".".join(c.path), "value": c.value, "reason": c.reason} for c in changes
        ],
        "conflict": conflict,
        "improper_terms": improper_terms(load(path)),
    }


def _conflict(assessment: Assessment) -> list[str]:
    every = [in_area(n, x.name) for n, area in areas_of(assessment).items() for x in sources(area)]
    if proposed_changes(assessment, every) == proposed_changes(assessment):
        return []  # no change depends on it
    with Batch(None, workers=1, progress=False) as batch:
        return conflicting(self_tests(batch, assessment, Settings(), {}))


def _base(model: Model, assessment: Assessment, overridden: bool, folder: Path, stage: Path) -> str:
    """Give what the new file in `folder` extends, and write that in `stage` if it has no file."""
    if not isinstance(model, Assessment):
        own = (folder / "model.toml").resolve(), folder.resolve()
        if locate(os.fspath(model), Path()).resolve() in own:
            raise InputError(f"{folder}: holds the model itself, expected another folder")
        if not overridden:
            return reference_to(os.fspath(model), folder)
    if not isinstance(assessment, SizeStructured):
        raise InputError(f"{assessment.name}: expected a model file to extend, with no overrides")
    (stage / "base").mkdir()
    write_model(assessment, stage / "base")
    return "base/model.toml"
