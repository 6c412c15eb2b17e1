"""Output folders, written so that an interruption loses nothing."""

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from bayescrab.errors import InputError

POSTERIOR, SUMMARY, OFL_PLOT = "posterior.nc", "summary.json", "ofl.png"
CHECKPOINT = "checkpoint.npz"
# What commands write in a run folder. These go when its draws are replaced; all else is the user's.
_MADE_FROM_DRAWS = (SUMMARY, OFL_PLOT, "report.html")
# These may hold the user's own work too, so they are moved and not deleted.
_KEPT_FROM_DRAWS, _SUPERSEDED = ("report", "projection", "report.docx"), "superseded"
_LOCK, _PARTIAL = ".bayescrab.lock", ".partial-"
_OURS = (_LOCK, _PARTIAL)


def claim_folder(folder: Path, overwrite: bool) -> None:
    """Make an output folder, refusing one that has anything in it unless told to overwrite."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        contents = [path.name for path in folder.iterdir() if not path.name.startswith(_OURS)]
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder ({error.strerror})") from None
    if contents and not overwrite:
        if CHECKPOINT in contents:
            raise InputError(
                f"{folder}: holds an unfinished fit; add --resume to go on with it, "
                "or --overwrite to start again"
            )
        raise InputError(f"{folder}: is not empty; choose another folder, or add --overwrite")


@contextmanager
def holding(folder: Path, overwrite: bool) -> Iterator[None]:
    """Claim an output folder and keep other runs out of it. The lock dies with its process."""
    from filelock import FileLock, Timeout

    # A folder that we would refuse is left untouched, unless a run may be at work in it.
    claim_folder(folder, overwrite or os.path.exists(folder / _LOCK))
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another run is writing here; wait for it, or choose another folder"
        ) from None
    except OSError as error:
        raise _cannot_write(folder, error) from None
    try:
        claim_folder(folder, overwrite)
        yield
    finally:
        lock.release()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a name to write under, which takes the place of `path` only once it is whole."""
    partial = path.with_name(f"{_PARTIAL}{os.getpid()}-{path.name}")
    try:
        yield partial
        with partial.open("rb+") as file:  # some disks admit only now that they are full
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Give a scratch folder inside one that is held, for files to `publish` together."""
    for left in folder.glob(f"{_PARTIAL}*"):  # by a run that was killed
        _delete(left)
    stage = folder / f"{_PARTIAL}results"
    try:
        stage.mkdir()
        yield stage
    except OSError as error:
        raise _cannot_write(folder, error) from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def publish(stage: Path, folder: Path, last: str) -> None:
    """Move staged files into place. The file named `last` marks the set as whole."""
    for path in sorted(stage.rglob("*"), key=lambda p: (-len(p.parts), p.name == last)):
        if path.is_file():
            target = folder / path.relative_to(stage)
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)


def publish_run(stage: Path, folder: Path) -> None:
    """Put a staged run in place of a folder's earlier one, and of all that was made from that.

    At no moment does a summary or report stand beside draws that are not its own.
    """
    earlier = [path.parent for path in folder.glob(f"areas/*/{POSTERIOR}")]
    for place in [folder, *earlier] if (folder / POSTERIOR).exists() else earlier:
        for name in _KEPT_FROM_DRAWS:  # first, since Word may hold a file open
            if (place / name).exists():
                set_aside(place / name)
        for name in _MADE_FROM_DRAWS:
            (place / name).unlink(missing_ok=True)
    for place in earlier:
        (place / POSTERIOR).unlink()
        with suppress(OSError):
            place.rmdir()
    (stage / POSTERIOR).replace(folder / POSTERIOR)
    publish(stage, folder, SUMMARY)


def set_aside(path: Path) -> Path:
    """Move a file or folder into `superseded` beside it, under a number of its own."""
    folder = path.parent / _SUPERSEDED
    names = (folder / f"{path.stem}-{n}{path.suffix}" for n in count(1))
    try:
        folder.mkdir(exist_ok=True)
        return path.rename(next(name for name in names if not name.exists()))
    except OSError as error:
        raise _cannot_write(path, error) from None


def _delete(path: Path) -> None:
    try:
        shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
    except OSError as error:
        raise _cannot_write(path, error) from None


def _cannot_write(path: Path, error: OSError) -> InputError:
    hint = "; is it open in another program?" if isinstance(error, PermissionError) else ""
    path = Path(*(part for part in path.parts if not part.startswith(_PARTIAL)))
    return InputError(f"{path}: cannot be written ({error.strerror or error}){hint}")


def write_json(path: Path, contents: Mapping[str, object]) -> None:
    with replacing(path) as partial:
        partial.write_text(json.dumps(contents, indent=2, allow_nan=False) + "\n", encoding="utf-8")
