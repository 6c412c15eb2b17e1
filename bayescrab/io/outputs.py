"""A command's files, which take their places together or not at all.

Each folder has a record of what was written there. Only a file that still matches it is ever
deleted: any other that is in the way is moved into `superseded`.
"""

import hashlib
import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Literal, NamedTuple

from bayescrab.io.folders import RECORD, cannot_write, patiently, staging, write_json
from bayescrab.io.inputs import is_input, refuse_inputs

SUPERSEDED = "superseded"
type Moves = dict[Path, Path]
type Keep = Literal["edited", "all", "none"]


class Recorded(NamedTuple):
    main: str  # the name of the main file of its set, such as advice.json
    sha256: str


@contextmanager
def file_set(folder: Path, main: str) -> Iterator[Path]:
    """Give a scratch folder, whose files then replace the earlier set that has this `main` file."""
    with staging(folder, main) as stage:
        yield stage
        announce(replace_set(stage, folder, main, files_of(folder, main)))


def replace_set(
    stage: Path, folder: Path, main: str, outdated: Iterable[Path] = (), keep: Keep = "edited"
) -> Moves:
    """Move the staged files in, and those that they replace or that are `outdated` out.

    Gives the new place of each that was kept. With `keep` at "edited", those are the files that
    are not as they were written, and the outdated ones that belong to another set.
    """
    new = {folder / path.relative_to(stage): path for path in stage.rglob("*") if path.is_file()}
    refuse_inputs(new)
    record = recorded(folder)
    written = {target: Recorded(main, checksum(path) or "") for target, path in new.items()}
    old = {path for path in (*new, *outdated) if os.path.lexists(path) and not is_input(path)}
    old = {path for path in old if old.isdisjoint(path.parents)}

    def is_kept(path: Path) -> bool:
        if keep != "edited":
            return keep == "all" or path.is_dir()
        ours = [record.get(path), written.get(path)]
        if path not in new and ours[0] and ours[0].main != main:
            return True
        return checksum(path) not in [x.sha256 for x in ours if x]

    kept = places_aside(sorted(filter(is_kept, old)), folder)
    staying = {path: x for path, x in record.items() if old.isdisjoint((path, *path.parents))}
    entries = {path.relative_to(folder).as_posix(): x for path, x in (staying | written).items()}
    write_json(stage / RECORD, {name: x._asdict() for name, x in sorted(entries.items())})

    # All the old go before any new come, so that not even a kill leaves a mixture.
    going = sorted(old, key=lambda path: (path != folder / main, path))
    coming = sorted(new, key=lambda path: (path == folder / main, path))
    moves = [(path, kept.get(path, stage.parent / f"old-{n}")) for n, path in enumerate(going)]
    moves += [(new[path], path) for path in coming]
    move_all([*moves, (stage / RECORD, folder / RECORD)])
    for parent in sorted({x for path in old for x in path.parents if folder in x.parents})[::-1]:
        with suppress(OSError):
            parent.rmdir()  # if nothing is left in it
    return kept


def move_all(moves: Iterable[tuple[Path, Path]]) -> None:
    """Make every move or none: on Windows one fails if Excel or Word has the file open."""
    done = []
    try:
        for source, target in moves:
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise cannot_write(target, error) from None
            try:
                patiently(os.replace, source, target)
            except OSError as error:
                raise cannot_write(source, error) from None
            done.append((target, source))
    except BaseException:
        for move in reversed(done):
            with suppress(OSError):
                patiently(os.replace, *move)
        raise


def places_aside(paths: Iterable[Path], folder: Path) -> Moves:
    """Give each path a free name in the folder's `superseded`, all with the same number."""
    places = {path: folder / SUPERSEDED / path.relative_to(folder) for path in paths}
    numbered = ({p: x.with_stem(f"{x.stem}-{n}") for p, x in places.items()} for n in count(1))
    return next(names for names in numbered if not any(map(os.path.lexists, names.values())))


def announce(kept: Mapping[Path, Path]) -> None:
    if len(kept) == 1:
        ((path, place),) = kept.items()
        print(f"The earlier {path} is now {place}", file=sys.stderr)
    elif kept:
        names = [path.name for path in kept]
        listed = ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
        place = Path(os.path.commonpath(list(kept.values())))
        print(f"The earlier {listed} are now in {place}", file=sys.stderr)


def recorded(folder: Path) -> dict[Path, Recorded]:
    """Read a folder's record. Without one, every file there is taken for the user's."""
    try:
        entries = json.loads((folder / RECORD).read_bytes())
        found = {Path(name): Recorded(str(x["main"]), x["sha256"]) for name, x in entries.items()}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}
    # A run may come from someone else, so its record must not lead out of its folder.
    inside = Path(os.path.realpath(folder))
    return {
        folder / name: entry
        for name, entry in found.items()
        if not name.anchor
        and ".." not in name.parts
        and os.path.isfile(folder / name)
        and inside in Path(os.path.realpath(folder / name)).parents
    }


def files_of(folder: Path, main: str) -> list[Path]:
    return [path for path, entry in recorded(folder).items() if entry.main == main]


def checksum(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
