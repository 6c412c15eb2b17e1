"""A new run in the place of an earlier one, and of all that was made from that one's draws."""

import os
from collections.abc import Iterator
from pathlib import Path

from bayescrab.io.folders import CONFIDENTIAL, OFL_PLOT, POSTERIOR, SUMMARY
from bayescrab.io.inputs import is_input
from bayescrab.io.outputs import SUPERSEDED, announce, recorded, replace_set

# The main files of the commands that read a run, but for reports, which may have any name.
_FROM_DRAWS = ("advice.json", "projection.json", "ensemble.json", "power_scaling.json", "draws.csv")
MODEL_FOLDER = "model_folder"  # a run's attribute
_NEAR = 3  # folders above a run
_REPORTS = (".html", ".docx")
_BY_DEFAULT = ("report.html", "report.docx", "report", "projection")


def way_to_model(run: Path, model: Path | None) -> dict[str, str]:
    """Record where the author's words will be, if that is near and names no user's home."""
    project = Path(os.path.abspath(run)).parents[:_NEAR]
    shared = next((x for x in project if model and model.is_relative_to(x)), None)
    if (
        model is None
        or shared is None
        or (Path.home().is_relative_to(shared) and shared != Path.home())
    ):
        return {}
    return {MODEL_FOLDER: Path(os.path.relpath(model, run)).as_posix()}


def publish_run(stage: Path, folder: Path) -> None:
    """Move a staged run in. At no moment does advice stand beside draws that are not its own."""
    outdated: list[Path] = []
    for place in (folder, *folder.glob("areas/*")):
        if (place / POSTERIOR).exists():
            outdated += [place / name for name in (POSTERIOR, SUMMARY, OFL_PLOT, *_BY_DEFAULT)]
            outdated += [place / CONFIDENTIAL, *_made_from_draws(place)]
    announce(replace_set(stage, folder, SUMMARY, outdated))


def _made_from_draws(folder: Path) -> Iterator[Path]:
    """Find such files at any depth. A folder of them goes whole, with whatever a user added."""
    for path, entry in recorded(folder).items():
        if entry.main in _FROM_DRAWS or entry.main.lower().endswith(_REPORTS):
            yield path
    for name in _listed(folder):
        path = folder / name
        if name.startswith(".") or name == SUPERSEDED or path.is_symlink():
            continue
        if POSTERIOR in (contents := _listed(path)) or not contents:  # another run has its own
            continue
        if any(main in contents for main in _FROM_DRAWS) and not is_input(path):
            yield path
        else:
            yield from _made_from_draws(path)


def _listed(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []
