"""Finding the examples in the manual's pages."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


class Block(NamedTuple):
    language: str  # empty for an indented block
    text: str
    note: str  # the HTML comment just before it


def blocks(markdown):
    found, note = [], ""
    for token in MarkdownIt().parse(markdown):
        if token.type in ("fence", "code_block"):
            found.append(Block(token.info, token.content, note))
        comment = token.type == "html_block" and re.match(r"<!-- (.*) -->", token.content)
        note = comment[1] if comment else ""
    return found


def spans(markdown):
    """Give the code within sentences and tables."""
    tokens = MarkdownIt().enable("table").parse(markdown)
    return [x.content for token in tokens for x in token.children or [] if x.type == "code_inline"]


def commands(block):
    """Give the words after `bayescrab` on each line, with a synopsis's first choice of options."""
    if block.language not in ("", "sh", "bash", "console"):
        return []
    lines = block.text.replace("\\\n", " ")
    found = re.findall(r"(?:^(?:\$ )?|uv run )bayescrab (.*)", lines, re.MULTILINE)
    plain = [re.sub(r"\[(--[^]|]*)[^]]*\]", r"\1", line) for line in found]
    return [shlex.split(line, comments=True) for line in plain]
