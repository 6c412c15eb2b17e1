"""The tutorial works when followed from top to bottom, and prints what it says."""

import re
import shutil
from pathlib import Path

import docx
import pytest

import bayescrab

from .examples import ROOT, blocks, commands

NUMBER = r"\d[\d,]*(?:\.\d+)?"


def figures(line):
    return [float(x.replace(",", "")) for x in re.findall(NUMBER, line)]


def wording(line):
    return re.sub(NUMBER, "#", line).split()


def check_output(shown, printed):
    """Draws differ between processors, so figures need only be close, and the MCSE just there."""
    for line in shown.splitlines():
        if line.strip() not in ("", "..."):
            alike = [x for x in printed.splitlines() if wording(x) == wording(line)]
            judged = slice(-1 if "MCSE" in shown else None)
            close = pytest.approx(figures(line)[judged], rel=0.05)
            assert any(figures(x)[judged] == close for x in alike), f"{line!r} is not in\n{printed}"


def follow(note, text):
    action, _, name = note.rpartition(" ")
    path = Path(name)
    contents = "" if action == "write" else path.read_text(encoding="utf-8")
    match action:
        case "start of":
            assert contents.startswith(text)
        case "part of":
            assert text in contents
        case "append to" | "write":
            contents += text
        case "edit":
            for old, new in re.findall(r"^-(.*)\n\+(.*)", text, re.MULTILINE):
                assert contents.count(old) == 1
                contents = contents.replace(old, new)
        case _:
            pytest.fail(f"unknown instruction: {note}")
    path.write_text(contents, encoding="utf-8")


def text_of(path):
    chapter = docx.Document(path)
    cells = [cell for table in chapter.tables for row in table.rows for cell in row.cells]
    return "\n".join(part.text for part in [*chapter.paragraphs, *cells]).replace("\xa0", " ")


def test_the_tutorial_leads_from_tables_to_the_chapter(cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "tutorial", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    printed = ""
    for block in blocks((ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")):
        if block.note == "output":
            check_output(block.text, printed)
        elif block.note:
            follow(block.note, block.text)
        elif block.text.startswith("cp "):
            for line in block.text.splitlines():
                shutil.copy(*line.split()[1:])
        else:
            assert len(commands(block)) == len(block.text.splitlines()), "a step would be skipped"
            for words in commands(block):
                status, printed, error = cli(*words)
                assert status == 0, printed + error

    text = text_of("runs/base/report.docx")
    for promised in ("2025/26", "million lb", "[Author:", "did not occur", "higher-m"):
        assert promised in text
    for section in (
        "The largest step is",
        "Mohn's rho for MMB is",
        "Decision table",
        "differs from",
    ):
        assert section in text
    assert not re.search(r"fleets\.|\(model units\)|0\.000000|\.values\[", text)
    assert re.search(
        r"a buffer of 25%, as in past years. It gives an ABC of [\d.]+ million lb", text
    )
    abc = bayescrab.advise("runs/final")["abc"]["buffered"]
    ours = f"a buffer of 20%, as in past years. It gives an ABC of {abc:.1f} t for 2025/26."
    assert ours in text_of("runs/final/report.docx")
