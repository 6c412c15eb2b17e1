"""From a model's name, TOML file or GMACS folder to a checked Assessment."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from bayescrab.errors import InputError
from bayescrab.io.bundled import bundled_models, find_bundled
from bayescrab.io.gmacs import read_gmacs
from bayescrab.io.kinds import change
from bayescrab.io.official import find_fetched
from bayescrab.io.overrides import Document, Overrides, check_depth, nest, parse_settings
from bayescrab.io.series import match_fleets, with_tables
from bayescrab.io.text import Sources, find_file, read_text
from bayescrab.spec import limits
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.scalars import scalars
from bayescrab.spec.validation import FORMAT, validate

Model = str | os.PathLike[str] | Assessment
_HINTS = {
    r"[\u2018\u2019\u201c\u201d]": "Use straight quotes, not a word processor's curly ones.",
    r'"[^"]*\\': "Inside double quotes, write / for \\.",
    r"\b(TRUE|FALSE|True|False)\b": "Write true and false in lower case.",
    r"= *-?\d+,\d+ *(#|$)|[=,\[] *-?\.\d": "Write numbers as in 0.5 and 1500.",
}


def load(model: Model, overrides: Overrides = ()) -> Assessment:
    """Read and check a model.

    Parameters
    ----------
    model
        A bundled model's name, a TOML file, a GMACS folder, or an Assessment.
    overrides
        Dotted keys and their new values, as a mapping or as ``KEY=VALUE`` strings.

    Returns
    -------
    Assessment

    Raises
    ------
    InputError
        Listing every problem found.
    """
    settings = parse_settings(overrides)
    if isinstance(model, Assessment):
        if not settings:
            return model
        document, place = model.model_dump(mode="json", exclude_none=True), model.name
    else:
        path = locate(os.fspath(model), Path())
        document, place = read_document(path), str(path)
    for key, value in settings:
        changes = _as_changes(nest(key, value), Path(), _sources(document))
        document = change(document, changes, lambda area: read_document(locate(area, Path())))
    match_fleets(document)
    assessment = validate(document, f"{place} (with overrides)" if settings else place)
    _check_freed(assessment, dict(settings))
    return assessment


def _check_freed(assessment: Assessment, settings: dict[str, Any]) -> None:
    """A parameter with neither bounds nor a prior stays fixed, which is not what was asked."""
    for key, value in settings.items():
        if key.endswith(".fixed") and value is False:
            name = key.removesuffix(".fixed")
            if any(name in (s.name, s.group) and not s.estimated for s in scalars(assessment)):
                raise InputError(f"{key}: to estimate {name}, give it bounds or a prior too")


def locate(model: str, folder: Path) -> Path:
    """Find a model by its path from `folder` or, failing that, by its bundled or fetched name."""
    path, bundled = find_file(folder, model), find_bundled(model)
    if os.path.isfile(inside := find_file(path, "model.toml")):
        return inside
    has_control = os.path.isdir(path) and any(path.glob("*.[cC][tT][lL]"))
    if not (os.path.isfile(path) or has_control):
        bundled = bundled or find_fetched(model)
    # A run folder is often named after its model, and must not hide it.
    if os.path.isfile(path) or has_control or (os.path.isdir(path) and not bundled):
        return path.parent if path.name.lower() == "gmacs.dat" else path
    if bundled:
        return bundled
    raise InputError(
        f"unknown model '{model}': expected a TOML file, a GMACS folder or one of "
        + ", ".join(bundled_models())
    )


def read_document(path: Path, depth: int = 0) -> Document:
    """Read a model's contents, with its tables in place and `extends` resolved."""
    if path.is_dir():
        return read_gmacs(path)
    if depth > limits.EXTENDS:
        raise InputError(f"{path}: 'extends' goes round in a circle, or over {limits.EXTENDS} deep")
    document = _parse(path)
    parent = document.pop("extends", None)
    if parent is not None and not (isinstance(parent, str) and parent):
        raise InputError(
            f"{path}: extends: found {parent!r:.60}, expected one model's name or path"
        )
    version = document.setdefault("format", FORMAT) if parent else document.get("format")
    if version != FORMAT:
        found = "no format" if version is None else f"format {version!r:.40}"
        raise InputError(f"{path}: found {found}, expected format = {FORMAT}")
    try:
        base = {} if parent is None else read_document(locate(parent, path.parent), depth + 1)
    except InputError as error:
        raise InputError(f"{error}\n  (extended by {path})" if depth == 0 else error) from None
    sources = _sources(base)
    sources.add(path, used=str(document))
    document = {"name": path.stem, **_as_changes(document, path.parent, sources)}
    return change(base, document, lambda area: read_document(locate(area, path.parent), depth + 1))


def _parse(path: Path) -> Document:
    if path.suffix.lower() in (".dat", ".ctl", ".prj", ".par", ".pin", ".csv", ".xlsx", ".nc"):
        raise InputError(f"{path}: expected a TOML file, or for a GMACS model its whole folder")
    text = read_text(path)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply to be a model") from None
    except ValueError as error:
        at = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1].strip() if at else ""
        hint = next((hint for pattern, hint in _HINTS.items() if re.search(pattern, line)), "")
        raise InputError(
            "\n  ".join(filter(None, [f"{path}: not valid TOML: {error}", line[:100], hint]))
        ) from None
    check_depth(document, str(path))
    return document


def _sources(document: Document) -> Sources:
    checksums, notes = document.get("checksums", {}), document.get("notes", [])
    return Sources(dict(checksums), list(notes))


def _as_changes(changes: Document, folder: Path, sources: Sources) -> Document:
    """Put tables in place. Notes and checksums add to those in `sources`."""
    notes = changes.get("notes", [])
    if not isinstance(notes, list) or not all(isinstance(note, str) for note in notes):
        raise InputError(f"notes: found {notes!r:.60}, expected a list of texts")
    changes = with_tables(changes, folder, sources)
    notes = list(dict.fromkeys(sources.notes + notes))
    return {**changes, "checksums": sources.checksums, "notes": notes}
