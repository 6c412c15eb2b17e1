"""A model file that extends another, with a comment on each change."""

import os
import textwrap
from collections.abc import Iterable
from pathlib import Path

from bayescrab.io.bundled import bundled_models
from bayescrab.io.folders import replacing
from bayescrab.io.model_file import locate
from bayescrab.io.official import official_named
from bayescrab.io.toml_text import inline, toml_key


def reference_to(model: str, folder: Path) -> str:
    """Give what `extends` must say, in a file in `folder`, to reach a model."""
    path = locate(model, Path())
    # A name works on any machine. The full one still means this model after a newer is bundled.
    names = {own: name for name, own in bundled_models().items()}
    if official := official_named(model):
        names[official.model] = official.name
    if path in names:
        return names[path]
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()


def write_extension(
    path: Path, heading: str, changes: Iterable[tuple[tuple[str, ...], object, str]]
) -> None:
    """Write each (key, value, comment). A comment that repeats the last is left out."""
    lines, last = _comment(heading), ""
    for key, value, comment in changes:
        if comment and comment != last:
            lines += ["", *_comment(comment)]
        own = (
            value.items() if isinstance(value, dict) and not _is_inline(value) else [(None, value)]
        )
        for part, item in own:
            parts = (*key, part) if part else key
            lines.append(f"{toml_key(*parts)} = {inline(item, digits=6)}")
        last = comment
    with replacing(path) as partial:
        partial.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _is_inline(table: dict[str, object]) -> bool:
    """A parameter or a prior reads best on one line."""
    return "value" in table or "dist" in table


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")
