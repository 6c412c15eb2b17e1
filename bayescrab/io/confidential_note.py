"""The file that says a folder holds confidential rows."""

from pathlib import Path

from bayescrab.io.folders import CONFIDENTIAL
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.confidential import marks_in_words


def write_confidential_note(assessment: Assessment, folder: Path) -> None:
    """Write it if the model has any."""
    if marks := marks_in_words(assessment):
        (folder / CONFIDENTIAL).write_text(
            f"This folder holds confidential rows, or fits that give them back: {marks}.\n"
            "Do not pass it on. `bayescrab share RUN -o FOLDER` writes a run without them.\n",
            encoding="utf-8",
        )
