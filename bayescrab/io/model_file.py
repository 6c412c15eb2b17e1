"""From a model's name, TOML file or GMACS folder to a checked Assessment."""

import os
import tomllib
from pathlib import Path
from typing import Any

from bayescrab.errors import InputError
from bayescrab.io.bundled import bundled_models, find_bundled
from bayescrab.io.gmacs import read_gmacs
from bayescrab.io.overrides import Document, Overrides, nest, override, parse_settings
from bayescrab.io.tables import TABLE_SUFFIXES, read_table
from bayescrab.io.text import checksum, find_file, read_text
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.validation import FORMAT, validate

Model = str | os.PathLike[str] | Assessment
MAX_EXTENDS = 20
_PROSE = ("name", "stock", "description", "notes", "extends", "checksums")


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
        checksums: dict[str, str] = {}
        changes = _with_tables(nest(key, value), Path(), checksums)
        document = override(document, {**changes, "checksums": checksums})
    return validate(document, f"{place} (with overrides)" if settings else place)


def locate(model: str, folder: Path) -> Path:
    """Find a model by its path from `folder` or, failing that, by its bundled name."""
    path, bundled = find_file(folder, model), find_bundled(model)
    if path.is_dir() and (path / "model.toml").is_file():
        return path / "model.toml"
    # A run folder is often named after its model, and must not hide it.
    if path.is_file() or (path.is_dir() and (not bundled or any(path.glob("*.[cC][tT][lL]")))):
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
    if depth > MAX_EXTENDS:
        raise InputError(f"{path}: 'extends' goes round in a circle, or over {MAX_EXTENDS} deep")
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    parent = document.pop("extends", None)
    version = document.setdefault("format", FORMAT) if parent else document.get("format")
    if version != FORMAT:
        raise InputError(f"{path}: found format {version}, expected format = {FORMAT}")
    checksums = {path.name: checksum(path)}
    document = {"name": path.stem, **_with_tables(document, path.parent, checksums)}
    document["checksums"] = checksums
    if parent is None:
        return document
    return override(read_document(locate(str(parent), path.parent), depth + 1), document)


def _with_tables(node: Document, folder: Path, checksums: dict[str, str], name: str = "") -> Any:
    """Replace each table's file name with its rows."""
    result: Document = {}
    for key, value in node.items():
        if key in _PROSE:
            result[key] = value
        elif isinstance(value, dict):
            result[key] = _with_tables(value, folder, checksums, key)
        elif isinstance(value, str) and value.lower().endswith(TABLE_SUFFIXES):
            path = find_file(folder, value)
            result[key] = _rows_of(read_table(path), str(node.get("series", name)), path)
            checksums[path.name] = checksum(path)
        elif key != "series" or "rows" not in node:
            result[key] = value
    return result


def _rows_of(rows: list[Document], series: str, path: Path) -> list[Document]:
    """Keep one series of a table that holds several."""
    if not any("series" in row for row in rows):
        return rows
    for row in rows:
        if "series" not in row:
            raise InputError(f"{row['source']}: found no series, expected a name")
    names = dict.fromkeys(row["series"] for row in rows)
    if series not in names:
        raise InputError(f"{path}: found series {', '.join(names)}, expected '{series}'")
    return [
        {k: v for k, v in row.items() if k != "series"} for row in rows if row["series"] == series
    ]
