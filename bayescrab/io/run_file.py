"""A run's posterior.nc as bytes: the checksum that ends it, and the model that it holds."""

import hashlib
import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayescrab.errors import InputError
from bayescrab.io.folders import CHECKPOINT, POSTERIOR
from bayescrab.io.inputs import note_input
from bayescrab.io.migration import upgraded_records
from bayescrab.spec.origin import Document

_CHECKSUM_BYTES = 32
WITHOUT_CONFIDENTIAL = (
    "is a run for sharing, without its confidential rows or the draws that would give them back; "
    "only the full run can do this"
)


def checksum(contents: bytearray | memoryview) -> bytes:
    """Give the SHA-256 that follows a run's contents. NetCDF readers never reach it."""
    return hashlib.sha256(contents).digest()


def run_file(run: Path) -> Path:
    """Find the posterior.nc that a folder or file stands for."""
    path = run if run.is_file() else run / POSTERIOR
    if path.is_file():
        return path
    if path.with_name(CHECKPOINT).is_file():
        raise InputError(f"{run}: holds an unfinished fit; finish it with `fit --resume`")
    raise InputError(f"{run}: found no {POSTERIOR}, expected a folder written by `bayescrab fit`")


@contextmanager
def reading(path: Path) -> Iterator[io.BytesIO]:
    """Give a run's contents, and refuse them by name if they are damaged."""
    note_input(path)
    try:
        contents = path.read_bytes()
        body, ending = memoryview(contents)[:-_CHECKSUM_BYTES], contents[-_CHECKSUM_BYTES:]
        if checksum(body) != ending and _is_whole(body):
            raise InputError(
                f"{path}: is damaged, for its contents do not match their checksum; "
                "copy it again from its source, or fit the model again"
            )
        yield io.BytesIO(contents)
    except InputError:
        raise
    except Exception as error:  # HDF5's readers raise errors of many kinds
        raise InputError(f"{path}: cannot be read as a saved run ({error})") from None


def _is_whole(body: memoryview) -> bool:
    """A file that another program wrote has no checksum, and is cut short without its ending."""
    import h5py

    try:
        h5py.File(io.BytesIO(body)).close()
    except OSError:
        return False
    return True


def saved_records(path: Path) -> dict[str, Any]:
    """Read a run's attributes in today's format, without its draws."""
    import h5netcdf

    with reading(path) as contents, h5netcdf.File(contents) as file:
        records = dict(file.attrs)
    try:
        return upgraded_records(records)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def holds_shared_run(folder: Path) -> bool:
    """Look without `reading`, which would guard the file as an input."""
    import h5netcdf

    try:
        with h5netcdf.File(folder / POSTERIOR, "r") as file:
            return "shared" in file.attrs
    except OSError:
        return False


def refuse_shared(records: Mapping[Any, Any], what: str) -> None:
    """Insist on a full run, for `what` to be done with it."""
    if "shared" in records:
        raise InputError(
            f"{what}: {json.loads(records['assessment'])['name']} {WITHOUT_CONFIDENTIAL}"
        )


def model_in(records: Mapping[str, Any], place: str) -> Document:
    """Give the model that a run's attributes hold, if a fit of it would be that run."""
    refuse_shared(records, f"{place}, as a model")
    if added := json.loads(records["extension"]):
        raise InputError(
            f"{place}: is a run that was fitted with `extend`, and its model alone would drop the "
            f"variables that it added ({', '.join(added)}); expected the model that was extended"
        )
    return json.loads(records["assessment"])
