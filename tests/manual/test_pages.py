"""Every example in the manual names real commands, options, keys, functions and arguments."""

import ast
import inspect
import json
import re
import tomllib
from functools import cache

import pytest
import typer

import bayescrab
from bayescrab.cli import app

from .examples import PAGES, ROOT, blocks, commands, spans

COMMANDS = typer.main.get_command(app).commands
MODULES = {"bayescrab": bayescrab, "plots": bayescrab.plots, "tables": bayescrab.tables}
# Between them these have every kind of model.
MODELS = ("smbkc-2020", "pirkc-2019-reduced", "wairkc-2020", "aigkc-2025-reduced")


def check_options(words):
    """Check a command that a sentence names, which may leave out its arguments."""
    if words[0] in ("COMMAND", "--help", "--version"):
        return
    assert words[0] in COMMANDS, f"no command {words[0]}"
    known = {x for option in COMMANDS[words[0]].params for x in option.opts + option.secondary_opts}
    for word, value in zip(words, [*words[1:], ""], strict=True):
        if re.match("--?[a-z]", word):
            assert word in {*known, "--help"}, f"{words[0]} has no option {word}"
        if word == "--set" and "=" in value and not re.search("KEY|NAME|VALUE", value):
            assert is_key(value), f"no model has the key in --set {value}"


def check_command(words):
    check_options(words)
    if "--help" not in words and "--version" not in words:
        numbers = ["1" if word in ("N", "X") else word for word in words[1:]]
        COMMANDS[words[0]].make_context(words[0], numbers)


@cache
def is_key(setting):
    """Say whether some model knows the key. Its value may name a file that only the reader has."""
    for model in MODELS:
        try:
            bayescrab.load(model, [setting])
        except bayescrab.InputError as error:
            if "unknown key" in str(error):
                continue
        return True
    return False


def public(node):
    """Give what a name such as `bayescrab.plots.mmb` stands for, or None if it is not ours."""
    if isinstance(node, ast.Name):
        return MODULES.get(node.id)
    if isinstance(node, ast.Attribute) and inspect.ismodule(module := public(node.value)):
        assert node.attr in module.__all__, f"{module.__name__}.{node.attr} is not public"
        return getattr(module, node.attr)
    return None


def check_python(code):
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            assert not any(x.name.startswith("bayescrab.") for x in node.names), "a private import"
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("bayescrab"):
            # Other names would escape the check of their arguments.
            assert node.module == "bayescrab" and all(x.name in MODULES for x in node.names)
        elif isinstance(node, ast.Call) and (function := public(node.func)):
            keywords = {x.arg: None for x in node.keywords if x.arg}
            inspect.signature(function).bind_partial(*node.args, **keywords)
        else:
            public(node)


def check_page(markdown):
    for block in blocks(markdown):
        for words in commands(block):
            check_command(words)
        if block.language == "toml":
            tomllib.loads(block.text)
        elif block.language == "python":
            check_python(block.text)
    for span in spans(markdown):
        words = span.split()
        if len(words) > 1 and words[0] == "bayescrab":
            check_options(words[1:])
        elif words[0] in COMMANDS:
            check_options(words)
        elif name := re.fullmatch(r"((?:bayescrab|plots|tables)(?:\.\w+)+)(\(.*\))?", span):
            check_python(name[1])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_are_valid(page):
    check_page(page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebooks_examples_are_valid(path):
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "code":
            check_python(source.replace("%matplotlib inline", ""))
        else:
            check_page(source)


@pytest.mark.parametrize(
    ("markdown", "message"),
    [
        ("    bayescrab fits smbkc", "no command fits"),
        ("```sh\nbayescrab fit smbkc --peels 3\n```", "no option --peels"),
        ("    bayescrab fit smbkc --chains many", "integer"),
        ("    bayescrab bridge old.toml", "(?i)new"),
        ("    bayescrab advise RUN --set advice.bufer=0.2", "advice.bufer"),
        ("| a |\n|---|\n| `advise RUN --sigma 1` |", "no option --sigma"),
        ("See `plots.biomass`.", "not public"),
        ("```toml\nm = 0.1\nm = 0.2\n```", "overwrite"),
        ("```python\nbayescrab.fit('smbkc', chain=2)\n```", "chain"),
        ("```python\nbayescrab.plots.mmbs(run)\n```", "not public"),
    ],
)
def test_a_planted_fault_is_found(markdown, message):
    with pytest.raises(Exception, match=message):
        check_page(markdown)


def test_the_readme_and_the_index_link_to_every_page():
    names = {page.name for page in (ROOT / "docs").glob("*.md")} - {"index.md"}
    for contents in (ROOT / "README.md", ROOT / "docs" / "index.md"):
        linked = re.findall(r"\]\((?:docs/)?([\w-]+\.md)\)", contents.read_text(encoding="utf-8"))
        assert names <= set(linked), contents.name
