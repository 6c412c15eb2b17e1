"""A fit's progress on disk, as plain arrays and JSON, so that it can be resumed."""

import dataclasses
import json
import zipfile
from pathlib import Path
from typing import Any, Literal, TypedDict

import numpy as np
from pydantic import ConfigDict, TypeAdapter

from bayescrab.errors import InputError
from bayescrab.inference.mcmc.warm_up import State
from bayescrab.inference.modes.laplace import Mode
from bayescrab.inference.settings import Settings
from bayescrab.inference.software import VERSIONS
from bayescrab.io.folders import replacing
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.origin import Document

_NOT_INPUTS = {"name", "checksums", "notes", "scenarios"}  # these change no result
_START_AGAIN = "use --overwrite to start again"

type Stage = Literal["modes", "chains", "distant_chains"]


class Stages(TypedDict, total=False):
    modes: list[Mode]
    chains: State
    distant_chains: State


_BY_AREA = TypeAdapter(
    dict[str, Stages], config=ConfigDict(ser_json_inf_nan="constants", defer_build=True)
)


@dataclasses.dataclass(frozen=True)
class Checkpoint:
    """The stages that a fit has reached, by name. Without a `path` they are only remembered."""

    path: Path | None = None
    inputs: Document = dataclasses.field(default_factory=dict)
    stages: dict[str, Stages] = dataclasses.field(default_factory=dict)
    area: str = ""  # a stock's areas share one file

    @classmethod
    def new(cls, path: Path, assessment: Assessment, settings: Settings) -> "Checkpoint":
        inputs = {
            "model": assessment.model_dump(mode="json"),
            "settings": settings.model_dump(),
            "versions": dict(VERSIONS),
        }
        return cls(path, inputs)

    @classmethod
    def resume(cls, path: Path, assessment: Assessment, given: Settings) -> "Checkpoint":
        """Read a checkpoint, refusing it if the model, a given setting or the software differs."""
        now = cls.new(path, assessment, given).inputs
        try:
            with np.load(path, allow_pickle=False) as arrays:
                checkpoint = cls(path, json.loads(arrays["inputs"].tobytes()))
                refuse_changes(path.parent, checkpoint.inputs, assessment, given)
                _refuse(path.parent, _differences(checkpoint.inputs["versions"], now["versions"]))
                stages = _BY_AREA.validate_json(arrays["stages"].tobytes(), context=arrays)
                checkpoint.stages.update(stages)
        except InputError:
            raise
        except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile):
            raise InputError(
                f"{path}: is damaged, or from another release; {_START_AGAIN}"
            ) from None
        return checkpoint

    def get(self, name: Stage) -> Any:
        return self.stages.get(self.area, Stages()).get(name)

    def save(self, name: Stage, stage: Any) -> None:
        self.stages.setdefault(self.area, Stages())[name] = stage
        if self.path is None:
            return
        arrays: dict[str, Any] = {}

        def set_aside(array: Any) -> str:
            arrays[key := f"array_{len(arrays)}"] = np.asarray(array)
            return key

        stages = _BY_AREA.dump_json(self.stages, fallback=set_aside)
        with replacing(self.path) as partial, partial.open("wb") as file:
            np.savez(file, inputs=json.dumps(self.inputs).encode(), stages=stages, **arrays)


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
        if old != new and (old.get("confidential") or new.get("confidential")):
            return [f"{key}: a confidential row has changed"]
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
