"""Dotted keys and their values, as `--set` gives them, turned into a model file's tables."""

import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from bayescrab.errors import InputError
from bayescrab.io.numbers import plain_number
from bayescrab.io.text import uniform
from bayescrab.spec import limits
from bayescrab.spec.document import key_parts
from bayescrab.spec.origin import Document

Overrides = Mapping[str, Any] | Iterable[str]

# Within one change these act before the other keys, so on the command line each begins a new one.
_ACTING_FIRST = {"scenario", "remove", "kind"}
# A value in a list or a table, which has no quotes and is not itself a list or a table.
_BARE = re.compile(r"""(?<=[\[,=]) *([^\s\[\]{},='"][^\[\]{},='"]*?) *(?=[,\]}])""")

_LONG_KEY = re.compile(
    r"""(?:^|[\[{,])[ \t]*+(?:(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){100}""",
    re.MULTILINE,
)


def parse_toml(text: str) -> Document:
    """Read TOML. A key of very many parts, which takes tomllib minutes, is too deep a nesting."""
    if _LONG_KEY.search(text):
        raise RecursionError
    return tomllib.loads(text)


def parse_settings(settings: Overrides) -> list[tuple[str, Any]]:
    """Turn ``KEY=VALUE`` strings (values as in TOML), or a mapping, into pairs."""
    if isinstance(settings, Mapping):
        return [(str(key), _plain(value)) for key, value in settings.items()]
    pairs = []
    for setting in [settings] if isinstance(settings, str) else settings:
        key, equals, text = (part.strip() for part in uniform(str(setting)).partition("="))
        if not equals or not all(key.split(".")):
            raise InputError(f"--set: found '{setting}', expected KEY=VALUE")
        pairs.append((key, _value(text)))
    return pairs


def _value(text: str) -> Any:
    """Read a value as TOML or, failing that, as a shell that strips quotes would leave it."""
    attempts = [text]
    if text.startswith(("[", "{")):
        attempts.append(_BARE.sub(lambda bare: json.dumps(_word(bare[1])), text))
    for attempt in attempts:
        with suppress(ValueError, RecursionError):
            return parse_toml(f"value = {attempt}")["value"]
    return _word(text)


def _word(text: str) -> Any:
    """Read text without quotes. TOML knows neither R's TRUE nor .5."""
    number = plain_number(text)
    return {"true": True, "false": False}.get(text.lower(), text) if number is None else number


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
    for part in reversed(key_parts(key)):
        value = {part: value}
    check_depth(value, f"{key:.60}")
    return value


def as_changes(settings: Iterable[tuple[str, Any]]) -> list[Document]:
    """Gather settings into one change, as a file would hold them. A repeated key begins another."""
    changes: list[Document] = []
    for key, value in settings:
        change = nest(key, value)
        if changes and not _ACTING_FIRST & change.keys() and not _overlap(changes[-1], change):
            changes[-1] = combined(changes[-1], change)
        else:
            changes.append(change)
    return changes


def undotted(changes: Document) -> Document:
    """Read a top-level key in quotes, such as "advice.buffer", as if it had none."""
    result: Document = {}
    for key, value in changes.items():
        result = combined(result, nest(key, value) if "." in key else {key: value})
    return result


def combined(first: Any, second: Any) -> Any:
    """Join two sets of changes, without applying either. The second prevails."""
    if not (isinstance(first, dict) and isinstance(second, dict)):
        return second
    return first | {key: combined(first.get(key), value) for key, value in second.items()}


def _overlap(first: Any, second: Any) -> bool:
    if not (isinstance(first, dict) and isinstance(second, dict)):
        return True
    return any(_overlap(first[key], second[key]) for key in first.keys() & second.keys())


def check_depth(node: Any, place: str, depth: int = 0) -> None:
    """Refuse nesting that no model has, before anything recurses into it."""
    if depth > limits.NESTING:
        raise InputError(f"{place}: is nested too deeply to be a model")
    for item in node.values() if isinstance(node, dict) else node:
        if isinstance(item, dict | list):
            check_depth(item, place, depth + 1)
