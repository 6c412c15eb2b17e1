"""Sphinx's settings. What only Sphinx understands is added here, so the pages stay plain."""

import inspect
import logging
import re
from importlib.metadata import version as installed_version
from pathlib import Path

from sphinx.application import Sphinx

import bayescrab

# Otherwise the theme sets a level at which importing PyMC prints pages of notes.
logging.basicConfig(level=logging.WARNING)

project = html_title = "bayescrab"
release = installed_version("bayescrab")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
highlight_language = "text"
myst_heading_anchors = 4
myst_enable_extensions = ["dollarmath"]
default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings say what each argument may be
napoleon_use_param = napoleon_use_rtype = False  # arguments described together stay together
toc_object_entries_show_parents = "hide"

API = {"Functions": bayescrab, "Plots": bayescrab.plots, "Tables": bayescrab.tables}


def sidebar(index: str) -> str:
    """Make a group of contents from each section of the index, with the pages in its table."""
    groups = []
    for section in index.split("\n## ")[1:]:
        links = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", section, re.MULTILINE)
        entries = "".join(f"{title} <{page}>\n" for title, page in links)
        groups.append(
            f"```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n{entries}```"
        )
    return "\n\n".join(groups)


def api_reference() -> str:
    """Make a section for each public module, with an entry for each of its public names."""
    lines = []
    for title, module in API.items():
        lines += [f"## {title}", "```{eval-rst}"]
        if module is not bayescrab:
            lines.append(f".. automodule:: {module.__name__}")
        for name in module.__all__:
            member = getattr(module, name)
            if inspect.ismodule(member):
                continue
            kind = "function" if inspect.isfunction(member) else "class"
            lines.append(f".. auto{kind}:: {module.__name__}.{name}")
        lines.append("```")
    return "\n\n".join(lines)


def outside_link(link: re.Match[str]) -> str:
    """Offer a file from elsewhere in the repository as a download. A folder cannot be one."""
    text, path = link.groups()
    return text if (Path(__file__).parent / path).is_dir() else f"[{text}](path:{path})"


def complete_page(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = re.sub(r"\[([^]]+)\]\((\.\./[^)#]+)[^)]*\)", outside_link, source[0])
    # On the site, a link that shows a page's file name shows its title instead.
    source[0] = re.sub(r"\[([\w-]+\.md)\]\(\1\)", r"[](\1)", source[0])
    if page == "index":
        source[0] += "\n" + sidebar(source[0])
    elif page == "api":
        source[0] += "\n" + api_reference()


def setup(app: Sphinx) -> None:
    app.connect("source-read", complete_page)
