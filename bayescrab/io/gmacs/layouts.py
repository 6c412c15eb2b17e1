"""Reading a file in whichever layout fits it."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from bayescrab.errors import InputError
from bayescrab.io.gmacs import versions
from bayescrab.io.gmacs.stream import LayoutError, Stream
from bayescrab.io.gmacs.versions import Layout, Version


class Reading(NamedTuple):
    """A file that was read to its end marker: in which layout, and what was odd about it."""

    path: Path
    layout: Layout
    notes: list[str]


class _Failure(NamedTuple):
    error: LayoutError
    layout: Layout
    refusals: list[str]


def read_any_layout[T](
    path: Path, read: Callable[[Stream], T], beside: Reading | None = None
) -> tuple[T, Reading]:
    """Read a file in the newest layout that reaches its end marker.

    Only layouts that go with the file `beside` it are tried, as a lost line can leave a valid file
    of an older layout that means something else. If none fits, the one that got furthest says why.
    """
    stream = Stream(path)
    failures: list[_Failure] = []
    for version in versions.candidates():
        if beside and not _goes_with(version, beside.layout):
            continue
        if any(failure.layout.covers(version) for failure in failures):
            continue
        stream.rewind(version)
        try:
            result = read(stream)
            stream.finish()
        except LayoutError as error:
            # An option that was read out of step is not one that the file asks for.
            refusals = [text for at, text in stream.refusals if at <= error.position]
            failures.append(_Failure(error, stream.layout, refusals))
            continue
        if stream.refusals:
            raise InputError("\n".join(text for _, text in stream.refusals[:20]))
        return result, Reading(path, stream.layout, stream.notes)
    furthest = max(failures, key=lambda failure: failure.error.position)
    # An unsupported option often brings inputs of its own, which is then why reading failed.
    if furthest.refusals:
        raise InputError("\n".join(furthest.refusals[:20]))
    hint = f"The nearest layout is that of GMACS {furthest.layout}. {versions.SUPPORTED}"
    if beside:
        hint += f" {beside.path.name} is in that of {beside.layout}."
    raise InputError(f"{furthest.error}\n  ({hint})")


def _goes_with(version: Version, layout: Layout) -> bool:
    # From 2.20.29 on, a code means the same in every layout, so those may be mixed.
    settled = versions.RECRUIT_SIZES.first
    return layout.covers(version) or min(version, layout.last) >= settled
