"""From a model's name, TOML file or GMACS folder to a checked Assessment."""

import json
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from bayescrab.checks.validation import validate
from bayescrab.errors import InputError
from bayescrab.io.bundled import assessment_name, assessments, find_bundled, find_reduced
from bayescrab.io.documents import assessment_from, document_of
from bayescrab.io.download import find_fetched
from bayescrab.io.folders import POSTERIOR
from bayescrab.io.gmacs import read_gmacs
from bayescrab.io.kinds import change
from bayescrab.io.merging import notes_of
from bayescrab.io.migration import upgraded_records
from bayescrab.io.official import official_named
from bayescrab.io.overrides import (
    Overrides,
    as_changes,
    check_depth,
    parse_settings,
    parse_toml,
    undotted,
)
from bayescrab.io.run_file import model_in, saved_records
from bayescrab.io.series import with_tables
from bayescrab.io.text import Sources, find_file, read_text
from bayescrab.spec import limits
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.kinds import FORMAT
from bayescrab.spec.origin import Document

if TYPE_CHECKING:
    import xarray as xr

type Model = str | os.PathLike[str] | Assessment | xr.DataTree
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
        A bundled model's name, a TOML file, a GMACS folder, a run, or an Assessment.
    overrides
        Dotted keys and their new values, as a mapping or as ``KEY=VALUE`` strings.

    Returns
    -------
    Assessment
        Its attributes mirror the model file's keys.

    Raises
    ------
    InputError
        Listing every problem found.

    Examples
    --------
    >>> model = bayescrab.load("smbkc-2020", {"mortality.male.m": 0.23})
    >>> model.mortality["male"].m.value
    0.23
    """
    settings = parse_settings(overrides)
    if isinstance(model, Assessment):
        if not settings:
            return model
        document, place, folder = document_of(model), model.name, model._origin.folder
    elif isinstance(model, str | os.PathLike):
        path = locate(os.fspath(model), Path())
        document, place = read_document(path), str(path)
        if (official := official_named(str(model))) and path == official.model:
            asked = str(model).lower()  # which also names the default folder of a run
            document["name"] = asked if asked == official.name else assessment_name(asked)
        folder = Path(os.path.abspath(path if path.is_dir() else path.parent))
    else:
        document, place = _saved_model(_records_in_memory(model), "the run"), "the run"
        folder = None
    for changes in as_changes(settings):
        document = change(document, _with_files(changes, document, Path()))
    assessment = assessment_from(document, f"{place} (with overrides)" if settings else place)
    assessment._origin = replace(assessment._origin, folder=folder)
    return assessment


def is_model_name(name: str) -> bool:
    return bool(find_bundled(name) or official_named(name))


def locate(model: str, folder: Path, bundled: Path | None = None) -> Path:
    """Find a model or run by its path from `folder`, or else by its name, or else as `bundled`."""
    path, bundled = find_file(folder, model), bundled or find_bundled(model)
    if os.path.isfile(inside := find_file(path, "model.toml")):
        return inside
    has_control = os.path.isdir(path) and any(path.glob("*.[cC][tT][lL]"))
    if not (os.path.isfile(path) or has_control):
        bundled = bundled or find_fetched(model)
    if os.path.isfile(path / POSTERIOR) and not (bundled or has_control):
        return path / POSTERIOR
    # A run folder is often named after its model, and must not hide it.
    if os.path.isfile(path) or has_control or (os.path.isdir(path) and not bundled):
        return path.parent if path.name.lower() == "gmacs.dat" else path
    if bundled:
        return bundled
    raise InputError(
        f"unknown model '{model}': expected a TOML file, a GMACS folder or one of "
        + ", ".join(assessments())
    )


def saved_settings(model: Model) -> Document:
    """Give the sampler options with which a run was fitted; none if `model` is no run."""
    if isinstance(model, Assessment):
        return {}
    if not isinstance(model, str | os.PathLike):
        return json.loads(_records_in_memory(model)["settings"])
    path = locate(os.fspath(model), Path())
    return json.loads(saved_records(path)["settings"]) if _is_run(path) else {}


def is_run(model: Model) -> bool:
    if isinstance(model, str | os.PathLike):
        return _is_run(locate(os.fspath(model), Path()))
    return not isinstance(model, Assessment)


def _records_in_memory(model: object) -> Document:
    if "assessment" not in (attributes := getattr(model, "attrs", {})):
        raise InputError(
            f"model: found a {type(model).__name__}, expected a bundled name, a TOML file, a GMACS "
            "folder, a run or an Assessment"
        )
    return upgraded_records(attributes)


def _is_run(path: Path) -> bool:
    return path.suffix.lower() == ".nc"


def _saved_model(records: Document, place: str) -> Document:
    return document_of(validate(model_in(records, place), place))


def read_document(path: Path, depth: int = 0) -> Document:
    """Read a model's contents, with its tables in place and `extends` resolved."""
    if path.is_dir():
        return read_gmacs(path)
    if _is_run(path):
        return _saved_model(saved_records(path), str(path))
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
        base = {} if parent is None else _extended(parent, path.parent, depth)
    except InputError as error:
        raise InputError(f"{error}\n  (extended by {path})" if depth == 0 else error) from None
    changes = _with_files({"name": path.stem, **document}, base, path.parent, depth, path)
    try:
        return change(base, changes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _extended(name: str, folder: Path, depth: int) -> Document:
    """Read the model that a file extends. There a name keeps the model that it first meant."""
    reduced = find_reduced(name)
    path = locate(name, folder, reduced)
    document = read_document(path, depth + 1)
    if reduced and path == reduced:
        note = (
            f'extends = "{name}" means {reduced.stem}, which is rebuilt from print and does not '
            f'give the assessment\'s OFL; write "{assessment_name(name)}-full" for the whole '
            f'model, or "{reduced.stem}" to keep this one'
        )
        document["notes"] = [*document.get("notes", []), note]
    return document


def _parse(path: Path) -> Document:
    if path.suffix.lower() in (".dat", ".ctl", ".prj", ".par", ".pin", ".csv", ".xlsx"):
        raise InputError(f"{path}: expected a TOML file, or for a GMACS model its whole folder")
    text = read_text(path)
    try:
        document = parse_toml(text)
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


def _with_files(
    changes: Document, base: Document, folder: Path, depth: int = 0, file: Path | None = None
) -> Document:
    """Read the tables and the areas' models that some changes name, from their own `folder`."""
    if "extends" in changes:
        raise InputError("extends: expected it in a model file, whose own changes follow it")
    notes = notes_of(changes)
    sources = Sources(dict(base.get("checksums", {})))
    if file:
        sources.add(file, used=str(changes))
    changes = with_tables(_undotted(changes), base, folder, sources)
    changes = _with_areas(changes, folder, depth)
    return {**changes, "checksums": sources.checksums, "notes": sources.notes + notes}


def _undotted(changes: Document) -> Document:
    changes = undotted(changes)
    if isinstance(scenarios := changes.get("scenarios"), dict):
        changes["scenarios"] = {
            name: undotted(x) if isinstance(x, dict) else x for name, x in scenarios.items()
        }
    return changes


def _with_areas(changes: Document, folder: Path, depth: int) -> Document:
    """Replace each area's `extends`, in scenarios too, with that model's document."""
    changes = dict(changes)
    for key in ("areas", "scenarios"):
        if isinstance(tables := changes.get(key), dict):
            changes[key] = tables = dict(tables)
            for name, table in tables.items():
                if key == "scenarios" and isinstance(table, dict):
                    tables[name] = _with_areas(table, folder, depth)
                elif isinstance(table, dict) and "extends" in table:
                    area = _extended(str(table["extends"]), folder, depth)
                    tables[name] = {**table, "extends": area}
    return changes
