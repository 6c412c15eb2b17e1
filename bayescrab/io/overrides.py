"""Changes to a model file's contents, from `extends`, scenarios and `--set`."""

import copy
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from bayescrab.errors import InputError
from bayescrab.io.numbers import plain_number
from bayescrab.io.text import uniform
from bayescrab.spec import limits

Document = dict[str, Any]
Overrides = Mapping[str, Any] | Iterable[str]

# A table whose choice changes is replaced whole: the old choice's keys would no longer apply.
_CHOICES = ("form", "dist", "method", "distribution", "increment")
_INDEXED = re.compile(r"(.+)\[(\d{1,9})\]")


def parse_settings(settings: Overrides) -> list[tuple[str, Any]]:
    """Turn ``KEY=VALUE`` strings (values as in TOML), or a mapping, into pairs."""
    if isinstance(settings, Mapping):
        return [(str(key), _plain(value)) for key, value in settings.items()]
    pairs = []
    for setting in [settings] if isinstance(settings, str) else settings:
        key, equals, text = (part.strip() for part in uniform(str(setting)).partition("="))
        if not equals or not all(key.split(".")):
            raise InputError(f"--set: found '{setting}', expected KEY=VALUE")
        try:
            pairs.append((key, tomllib.loads(f"value = {text}")["value"]))
        except (ValueError, RecursionError):
            # Text needs no quotes, which shells remove; nor does TOML know R's TRUE, or .5.
            switch = {"true": True, "false": False}.get(text.lower(), text)
            pairs.append((key, switch if (number := plain_number(text)) is None else number))
    return pairs


def _plain(value: Any) -> Any:
    """Give NumPy's numbers and arrays, tuples and paths as a TOML file would hold them."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def nest(key: str, value: Any) -> Document:
    """Turn a dotted key and its value into nested tables."""
    for part in reversed(key.split(".")):
        value = {part: value}
    check_depth(value, f"{key:.60}")
    return value


def check_depth(node: Any, place: str, depth: int = 0) -> None:
    """Refuse nesting that no model has, before anything recurses into it."""
    if depth > limits.NESTING:
        raise InputError(f"{place}: is nested too deeply to be a model")
    for item in node.values() if isinstance(node, dict) else node:
        if isinstance(item, dict | list):
            check_depth(item, place, depth + 1)


def override(document: Document, changes: Document) -> Document:
    """Copy a document with `changes` merged in, after deleting the keys listed under `remove`."""
    document, changes = copy.deepcopy(document), dict(changes)
    removed = changes.pop("remove", [])
    for key in removed if isinstance(removed, list) else [removed]:
        _remove(document, str(key))
    return _merge(document, changes, "")


def _remove(document: Document, key: str) -> None:
    *parents, last = key.split(".")
    table: Any = document
    for part in parents:
        table = table.get(part) if isinstance(table, dict) else None
    if not isinstance(table, dict) or last not in table:
        raise InputError(f"remove: found '{key}', expected a key that the model has")
    del table[last]


def _merge(old: Any, new: Any, path: str) -> Any:
    if not isinstance(new, dict):
        fixes_parameter = isinstance(old, dict) and "value" in old and isinstance(new, int | float)
        return {**old, "value": new, "fixed": True} if fixes_parameter else new
    if isinstance(old, int | float):
        old = {"value": old}
    if old and isinstance(old, list) and all(isinstance(item, dict | int | float) for item in old):
        values = new.get("value")
        if not isinstance(values, list):
            return [_merge(item, new, path) for item in old]
        if len(values) == len(old):
            return [_merge(o, {**new, "value": v}, path) for o, v in zip(old, values, strict=True)]
    if not isinstance(old, dict) or any(new.get(k, old[k]) != old[k] for k in _CHOICES if k in old):
        old = {}
    merged = dict(old)
    for key, value in new.items():
        if indexed := _INDEXED.fullmatch(key):
            name, number = indexed[1], int(indexed[2])
            items = _as_list(merged.get(name))
            if not 1 <= number <= len(items):
                raise InputError(f"{path}{key}: expected a position from 1 to {len(items)}")
            items[number - 1] = _merge(items[number - 1], value, f"{path}{key}.")
            merged[name] = items
        else:
            merged[key] = _merge(merged.get(key), value, f"{path}{key}.")
    return merged


def _as_list(vector: Any) -> list[Any]:
    if isinstance(vector, dict) and isinstance(vector.get("value"), list):
        return [{**vector, "value": value} for value in vector["value"]]
    return list(vector) if isinstance(vector, list) else []
