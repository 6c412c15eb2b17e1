"""Output folders and single files, written so that an interruption loses nothing."""

import json
import os
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from bayescrab.errors import InputError

POSTERIOR, SUMMARY, OFL_PLOT = "posterior.nc", "summary.json", "ofl.png"
CHECKPOINT, CONFIDENTIAL = "checkpoint.npz", "CONFIDENTIAL.txt"
RECORD = ".bayescrab.json"  # of the files that were written in a folder
_LOCK, _PARTIAL = ".bayescrab.lock", ".partial-"
OURS = (RECORD, _LOCK, _PARTIAL)
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)  # seconds


def claim_folder(folder: Path, overwrite: bool) -> None:
    """Make an output folder, refusing one that has anything in it unless told to overwrite."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        contents = [path.name for path in folder.iterdir() if not path.name.startswith(OURS)]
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
    """Claim an output folder and keep other runs out of it."""
    is_new = not os.path.lexists(folder)
    # A folder that we would refuse is left untouched, unless a run may be at work in it.
    claim_folder(folder, overwrite or os.path.exists(folder / _LOCK))
    with ExitStack() as afterwards, _locked(folder):
        if is_new:
            afterwards.callback(_remove_if_unused, folder)
        claim_folder(folder, overwrite)
        for left in folder.glob(f"{_PARTIAL}[0-9]*"):  # by a run that was killed
            with suppress(OSError):
                left.unlink()
        yield


def _remove_if_unused(folder: Path) -> None:
    with suppress(OSError):
        if set(os.listdir(folder)) <= {_LOCK}:
            (folder / _LOCK).unlink(missing_ok=True)
            folder.rmdir()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The lock dies with its process."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{_shown(folder)}: another run is writing here; wait for it, or choose another folder"
        ) from None
    except OSError as error:
        raise cannot_write(folder, error) from None
    try:
        yield
    finally:
        lock.release()


def patiently[T](action: Callable[..., T], *arguments: object) -> T:
    """Act on a file. On Windows, antivirus and OneDrive keep a new file to themselves a moment."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return action(*arguments)
        time.sleep(pause)
    return action(*arguments)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a name to write under, which takes the place of `path` only once it is whole."""
    partial = path.with_name(f"{_PARTIAL}{os.getpid()}-{path.name}")
    try:
        yield partial
        with patiently(partial.open, "rb+") as file:
            os.fsync(file.fileno())  # some disks admit only now that they are full
        patiently(os.replace, partial, path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def staging(folder: Path, name: str = "files") -> Iterator[Path]:
    """Give an empty scratch folder inside `folder`. Only one of each `name` exists at a time."""
    scratch = folder / f"{_PARTIAL}set-{name}"
    stage = scratch / f"{_PARTIAL}new"
    try:
        scratch.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(scratch, error) from None
    with ExitStack() as afterwards, _locked(scratch):
        afterwards.callback(shutil.rmtree, scratch, ignore_errors=True)  # once it is unlocked
        shutil.rmtree(stage, ignore_errors=True)  # left by a run that was killed
        try:
            stage.mkdir()
            yield stage
        except OSError as error:
            raise cannot_write(folder, error) from None


def cannot_write(path: Path, error: OSError) -> InputError:
    if file := next((x for x in path.parents if os.path.isfile(x)), None):
        return InputError(f"{file}: is a file, where a folder is needed; choose another output")
    hint = "; is it open in another program?" if isinstance(error, PermissionError) else ""
    return InputError(f"{_shown(path)}: cannot be written ({error.strerror or error}){hint}")


def _shown(path: Path) -> Path:
    return Path(*(part for part in path.parts if not part.startswith(_PARTIAL)))


def write_json(path: Path, contents: Mapping[str, object]) -> None:
    with replacing(path) as partial:
        partial.write_text(json.dumps(contents, indent=2, allow_nan=False) + "\n", encoding="utf-8")
