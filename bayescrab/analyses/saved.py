"""The folders that analyses have written, and which model each is of."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from bayescrab.checks.validation import validate
from bayescrab.errors import InputError
from bayescrab.io.folders import write_json
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.document import pruned

FITS, MODEL = "fits", "model.json"
ANALYSES = ("bridge", "retro", "sensitivity", "profile", "simulate", "decide", "mse")
# What a model may differ in, and still be the one that was analysed.
_LABELS = {
    "name", "stock", "description", "notes", "checksums", "scenarios", "open_years", "gmacs",
    "pstar", "buffer", "sigma_b", "history", "generation_time", "per_recruit_spr",
}  # fmt: skip


class Saved(NamedTuple):
    folder: Path
    result: dict[str, Any]


def save_model(assessment: Assessment, folder: Path) -> None:
    write_json(folder / MODEL, assessment.model_dump(mode="json", exclude_none=True))


def saved_model(folder: Path) -> Assessment | None:
    path = folder / MODEL
    return validate(_read(path), str(path)) if path.is_file() else None


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except ValueError:
        raise InputError(f"{path}: is damaged; run its command again") from None


def analyses_in(folder: Path) -> Iterator[Saved]:
    paths = (folder / f"{name}.json" for name in ANALYSES)
    return (Saved(folder, _read(path)) for path in paths if path.is_file())


def is_of(folder: Path, assessment: Assessment) -> bool:
    """Say whether an analysis was made of this model, with the same data and reference points."""
    if not (path := folder / FITS / MODEL).is_file():
        return False
    documents = _read(path), assessment.model_dump(mode="json", exclude_none=True)
    theirs, ours = (pruned(x, lambda _, key: key in _LABELS) for x in documents)
    return bool(theirs == ours)


def beside(run: Path, assessment: Assessment) -> Iterator[Saved]:
    """Find the analyses of a run's model, in its folder and in those next to it, oldest first."""
    folders = (
        path.parents[1] for place in (run.parent, run) for path in place.glob(f"*/{FITS}/{MODEL}")
    )
    ours = (folder for folder in folders if is_of(folder, assessment))
    for folder in sorted(ours, key=lambda x: (x / FITS / MODEL).stat().st_mtime):
        yield from analyses_in(folder)


def named(folders: Iterable[Path]) -> Iterator[Saved]:
    for folder in folders:
        if not (found := list(analyses_in(folder))):
            raise InputError(
                f"{folder}: found no analysis, expected the folder of {', '.join(ANALYSES)}"
            )
        yield from found
