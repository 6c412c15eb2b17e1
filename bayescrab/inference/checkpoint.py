"""A fit's progress on disk, as plain arrays and JSON, so that it can be resumed."""

import dataclasses
import json
import sys
import zipfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from bayescrab.errors import InputError
from bayescrab.inference.schedule import Settings
from bayescrab.io.folders import replacing
from bayescrab.io.overrides import Document
from bayescrab.spec.assessment import Assessment

_PACKAGES = ("bayescrab", "jax", "blackjax", "pytensor")  # others could give other draws
_NOT_INPUTS = {"name", "checksums", "notes", "scenarios"}  # these change no result
_START_AGAIN = "use --overwrite to start again"


@dataclasses.dataclass(frozen=True)
class Checkpoint:
    """The stages that a fit has reached, by name. Without a `path` they are only remembered."""

    path: Path | None = None
    inputs: Document = dataclasses.field(default_factory=dict)
    stages: dict[str, Any] = dataclasses.field(default_factory=dict)
    area: str = ""  # a stock's areas share one file

    @classmethod
    def new(cls, path: Path, assessment: Assessment, settings: Settings) -> "Checkpoint":
        inputs = {
            "model": assessment.model_dump(mode="json"),
            "settings": settings.model_dump(),
            "versions": {package: version(package) for package in _PACKAGES},
        }
        return cls(path, inputs)

    @classmethod
    def resume(cls, path: Path, assessment: Assessment, given: Settings) -> "Checkpoint":
        """Read a checkpoint, refusing it if the model, a given setting or the software differs."""
        now = cls.new(path, assessment, given).inputs
        try:
            with np.load(path, allow_pickle=False) as arrays:
                index = json.loads(arrays["index"].tobytes())
                checkpoint = cls(path, index["inputs"])
                refuse_changes(path.parent, checkpoint.inputs, assessment, given)
                _refuse(path.parent, _differences(checkpoint.inputs["versions"], now["versions"]))
                checkpoint.stages.update(_unpack(index["stages"], arrays))
        except InputError:
            raise
        except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile):
            raise InputError(
                f"{path}: is damaged, or from another release; {_START_AGAIN}"
            ) from None
        return checkpoint

    def get(self, name: str) -> Any:
        return self.stages.get(f"{self.area}/{name}")

    def save(self, name: str, stage: Any) -> None:
        self.stages[f"{self.area}/{name}"] = stage
        if self.path is None:
            return
        arrays: dict[str, Any] = {}
        index = json.dumps({"inputs": self.inputs, "stages": _pack(self.stages, arrays)})
        with replacing(self.path) as partial, partial.open("wb") as file:
            np.savez(file, index=np.frombuffer(index.encode(), np.uint8), **arrays)


def refuse_changes(
    folder: Path, earlier: Document, assessment: Assessment, given: Settings
) -> None:
    """Insist on the `earlier` model, and on its value for each setting that is given."""
    settings = given.model_dump(exclude_unset=True)
    _refuse(
        folder,
        _differences(earlier["model"], assessment.model_dump(mode="json"))
        + _differences({key: earlier["settings"].get(key) for key in settings}, settings),
    )


def _refuse(folder: Path, changes: list[str]) -> None:
    if changes:
        if len(changes) > 5:
            changes = [*changes[:5], f"and {len(changes) - 5} more"]
        heading = f"{folder}: cannot be resumed, because the inputs have changed; {_START_AGAIN}"
        raise InputError("\n  ".join([heading, *changes]))


def _differences(old: Any, new: Any, key: str = "") -> list[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        if list(old) != list(new) and old.keys() == new.keys():  # order sets that of the parameters
            return [f"{key}: is in another order"]
        # The model and each of its areas has a `format`.
        keys = [k for k in old | new if not ("format" in old and k in _NOT_INPUTS)]
        pairs = [(old.get(k), new.get(k), f"{key}.{k}" if key else k) for k in keys]
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            return [f"{key}: had {len(old)} entries, now has {len(new)}"]
        pairs = [(a, b, f"{key}[{n}]") for n, (a, b) in enumerate(zip(old, new, strict=True), 1)]
    else:
        was, now = ("not set" if x is None else f"{x!s:.60}" for x in (old, new))
        return [] if old == new else [f"{key}: was {was}, now {now}"]
    return [change for pair in pairs for change in _differences(*pair)]


def _pack(node: Any, arrays: dict[str, Any]) -> Any:
    """Describe nested records in JSON, moving their arrays to `arrays`."""
    if isinstance(node, np.generic):
        return node.item()
    if node is None or isinstance(node, bool | int | float | str):
        return node
    if isinstance(node, dict):
        return {"dict": {key: _pack(item, arrays) for key, item in node.items()}}
    if fields := _fields(type(node)):
        items = {field: _pack(getattr(node, field), arrays) for field in fields}
        return {"record": type(node).__name__, "fields": items}
    if isinstance(node, list | tuple):
        return {type(node).__name__: [_pack(item, arrays) for item in node]}
    name = f"array_{len(arrays)}"
    arrays[name] = np.asarray(node)
    return {"array": name}


def _unpack(node: Any, arrays: Any) -> Any:
    match node:
        case {"array": name}:
            return arrays[name]
        case {"dict": dict(items)}:
            return {key: _unpack(item, arrays) for key, item in items.items()}
        case {"list": items}:
            return [_unpack(item, arrays) for item in items]
        case {"tuple": items}:
            return tuple(_unpack(item, arrays) for item in items)
        case {"record": name, "fields": dict(fields)}:
            return _records()[name](**{key: _unpack(item, arrays) for key, item in fields.items()})
    return node


def _fields(kind: type) -> list[str]:
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind) if field.init]
    return list(getattr(kind, "_fields", ()))


def _records() -> dict[str, type]:
    """List what a checkpoint may build: the dataclasses and named tuples of this subpackage."""
    return {
        name: kind
        for module_name, module in list(sys.modules.items())
        if module_name.startswith(f"{__package__}.")
        for name, kind in vars(module).items()
        if isinstance(kind, type) and kind.__module__ == module_name and _fields(kind)
    }
