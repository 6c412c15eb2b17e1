"""Each page's commands and Python blocks really run, in order, in a folder of their own."""

import re
import shutil

import matplotlib
import pytest

import bayescrab

from .examples import PAGES, ROOT, blocks, commands

pytestmark = pytest.mark.slow

# What stands in for the reader's own models and runs.
GMACS_EXAMPLE = str(ROOT / "notebooks" / "gmacs-example")
STAND_INS = {
    "MODEL": "smbkc-2020",
    "BBRKC_FOLDER": GMACS_EXAMPLE,
    "FOLDER": GMACS_EXAMPLE,
    "my-model": GMACS_EXAMPLE,
    "gmacs.par": f"{GMACS_EXAMPLE}/simulated.par",
    "last-year/model.toml": "smbkc-2020",
    "this-year/model.toml": "higher-m.toml",
    "X": "0.2",
    "N": "2",
}
RUNS = ("RUN", "OTHER", *(f"runs/{x}" for x in ("a", "b", "c", "2024", "2025", "smbkc-2020")))
FILES = {
    "higher-m.toml": 'extends = "smbkc-2020"\nmortality.male.m = 0.2\n',
    "older.csv": "assessment,year,mmb\n2019,2017,1150\n2019,2018,1080\n",
}
FEW = {"simulate": ["--replicates", "2"], "retro": ["--peels", "1"]}


def cannot_run(words):
    """Say whether a command needs a download, a cluster, or an interrupted fit."""
    fetched = re.search(r"\b(bbrkc|snow|tanner)-2025|(smbkc|nsrkc)-2024", " ".join(words))
    return bool(fetched or {"fetch", "--scheduler", "--resume"} & set(words))


def filled_in(words):
    words = [STAND_INS.get(word, word) for word in words]
    if words[0] == "simulate":  # whose OTHER is a model
        words = ["higher-m.toml" if word == "OTHER" else word for word in words]
    if any(word.startswith("advice.state") for word in words):  # which St Matthew lacks
        bayescrab.fit(
            "bbrkc-2020-reduced", "runs/bbrkc", draws=20, tune=20, starts=1, progress=False
        )
        words = ["runs/bbrkc" if word == "RUN" else word for word in words]
    if words[0] not in FEW:
        return words
    return [*words, *FEW[words[0]]]


def has_examples(page):
    found = blocks(page.read_text(encoding="utf-8"))
    return page.name != "tutorial.md" and any(commands(x) or x.language == "python" for x in found)


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_a_pages_examples_run(page, smbkc_run, cli, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    for name in RUNS:
        shutil.copytree(smbkc_run, name)
    for name in ("notebooks", "models", "data"):
        shutil.copytree(ROOT / name, name)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    names = {}
    for block in blocks(page.read_text(encoding="utf-8")):
        if block.language == "python":
            exec(block.text, names)
        for words in commands(block):
            if not cannot_run(words):
                status, _, error = cli(*filled_in(words))
                assert status in (0, 3), f"{words}: {error}"  # 3: finished, but not converged
