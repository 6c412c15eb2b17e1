"""What a key of a model file holds, read from the sections' own annotations."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAliasType, get_args, get_origin

from bayescrab.spec.base import Section
from bayescrab.spec.origin import Document
from bayescrab.spec.parameter import Deviations, Value


@dataclass(frozen=True)
class Slot:
    """A place in a model file. A list's elements share its slot."""

    path: str
    annotation: Any

    def __getitem__(self, key: str) -> "Slot":
        path, name = f"{self.path}.{key}" if self.path else key, key.partition("[")[0]
        for option in _options(self.annotation):
            if get_origin(option) is dict:
                return Slot(path, get_args(option)[1])
        section = self.section(Section)
        field = section.model_fields.get(name) if section else None
        return Slot(path, field.annotation if field else None)

    def section[S: Section](self, kind: type[S]) -> type[S] | None:
        """Give the class of section that belongs here, if it is of this kind."""
        classes = (x for x in _options(self.annotation) if isinstance(x, type))
        return next((x for x in classes if issubclass(x, kind)), None)

    def default(self, key: str) -> Document | float | None:
        """Give the table or parameter that a key stands for when it is left out, if any.

        Deviations have none: those that are fixed by default are estimated once they are given.
        """
        section = self.section(Section)
        field = section.model_fields.get(key) if section else None
        default = field.get_default(call_default_factory=True) if field else None
        if isinstance(default, float) and self[key].section(Value):
            return default
        if not isinstance(default, Section) or isinstance(default, Deviations):
            return None
        return default.model_dump(mode="json", exclude_defaults=True)


def _options(annotation: Any) -> Iterator[Any]:
    """List the types in a union, looking through lists and annotations."""
    if isinstance(annotation, TypeAliasType):
        yield from _options(annotation.__value__)
    elif get_origin(annotation) in (None, dict):
        yield annotation
    else:
        for argument in get_args(annotation):
            yield from _options(argument)
