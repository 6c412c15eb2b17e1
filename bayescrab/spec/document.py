"""Looking into a document, before it is known to be well formed."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from bayescrab.spec.origin import Document

_KEY_PART = re.compile(r"""(?:"[^"]*"|'[^']*'|[^.])+""")
INDEXED = re.compile(r"(.+)\[(\d{1,9})\]")


def key_parts(key: str) -> list[str]:
    """Split a dotted key. As in TOML, a part may stand in quotes."""
    parts = [part.strip() for part in _KEY_PART.findall(key)] or [key]
    return [re.sub(r"""^(["'])(.*)\1""", r"\2", part) for part in parts]


def at(node: Any, key: str) -> Any:
    """Look up a dotted key, such as m.blocks[1].link; None if it is not there."""
    for part in key_parts(key):
        table, indexed = node if isinstance(node, dict) else {}, INDEXED.fullmatch(part)
        node = table.get(part)
        if node is None and indexed:
            node = dict(enumerate(elements(table.get(indexed[1])), 1)).get(int(indexed[2]))
    return node


def gives(changes: Document, key: str) -> bool:
    """Say whether a change gives a key, or one of its positions."""
    parent, _, last = key.rpartition(".")
    table = at(changes, parent)
    return isinstance(table, dict) and any(name.partition("[")[0] == last for name in table)


def dotted(table: Document, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield every dotted key in a table, at any depth, with its value."""
    for name, value in table.items():
        yield f"{path}{name}", value
        if isinstance(value, dict):
            yield from dotted(value, f"{path}{name}.")


def elements(vector: Any) -> list[Any]:
    """List a vector's elements, whether it is a list or one table whose `value` is a list."""
    if isinstance(vector, dict) and isinstance(vector.get("value"), list):
        return [{**vector, "value": value} for value in vector["value"]]
    return list(vector) if isinstance(vector, list | tuple) else []


def rows_of(series: Any, key: str = "rows") -> list[Document]:
    """Give a series' rows, or none if it is ill formed, which validation will report."""
    rows = series.get(key) if isinstance(series, dict) else None
    return rows if isinstance(rows, list) and all(isinstance(row, dict) for row in rows) else []


def removed_by(changes: Document) -> list[str]:
    """List the keys under a change's `remove`, which may give just one."""
    removed = changes.get("remove", [])
    return [str(key) for key in (removed if isinstance(removed, list) else [removed])]


def pruned(node: Any, unwanted: Callable[[Document, str], bool]) -> Any:
    """Copy a document deeply, without each key that is `unwanted` in its table."""
    if isinstance(node, list):
        return [pruned(item, unwanted) for item in node]
    if not isinstance(node, dict):
        return node
    return {key: pruned(x, unwanted) for key, x in node.items() if not unwanted(node, key)}
