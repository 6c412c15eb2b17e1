"""Digests of graphs that are equal only if the graphs compute the same thing.

A digest covers every operation and constant, so no change to a model, its data or the code that
builds it can go unseen. Whatever cannot be described in full has no digest, and is not cached.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from pytensor.graph import Constant, FunctionGraph, Op, Type, Variable
from pytensor.graph.traversal import toposort

_LIBRARIES = ("pytensor.", "pymc.")  # their versions stand for their operations' code


class _OpaqueError(Exception):
    """Something, such as a user's own Op, whose behaviour its attributes do not settle."""


def fingerprint(*things: Any) -> str | None:
    """Digest graphs, arrays, plain values and containers of them; None if that cannot be done."""
    digest = hashlib.sha256()
    try:
        for part in _describe(things):
            data = part if isinstance(part, bytes) else part.encode()
            digest.update(len(data).to_bytes(8) + data)
    except _OpaqueError:
        return None
    return digest.hexdigest()


def _describe(thing: Any) -> Iterator[str | bytes]:
    kind = type(thing)
    yield f"{kind.__module__}.{kind.__qualname__}"
    if thing is None or isinstance(thing, bool | int | float | str | bytes | np.dtype):
        yield repr(thing)
    elif isinstance(thing, np.ndarray | np.generic) and not thing.dtype.hasobject:
        yield from (f"{thing.dtype}{thing.shape}", thing.tobytes())
    elif isinstance(thing, list | tuple):
        yield str(len(thing))
        for item in thing:
            yield from _describe(item)
    elif isinstance(thing, dict) or kind.__name__ == "frozendict":
        yield from _describe(list(thing.items()))
    elif isinstance(thing, type) and issubclass(thing, Exception):
        yield thing.__name__
    elif isinstance(thing, slice):
        yield from _describe((thing.start, thing.stop, thing.step))
    elif isinstance(thing, FunctionGraph):
        yield from _describe_graph(thing.inputs, thing.outputs)
    elif is_dataclass(thing) and not isinstance(thing, type):
        yield from _describe([getattr(thing, field.name) for field in fields(thing)])
    elif isinstance(thing, Op | Type) and kind.__module__.startswith(_LIBRARIES):
        yield from _describe_operation(thing)
    else:
        raise _OpaqueError(kind)


def _describe_operation(op: Any) -> Iterator[str | bytes]:
    if hasattr(op, "inner_outputs"):
        yield from _describe_graph(op.inner_inputs, op.inner_outputs)
    if hasattr(op, "__props__"):  # by which PyTensor itself tells operations apart
        yield from _describe([getattr(op, key) for key in op.__props__])
    if not (hasattr(op, "inner_outputs") or hasattr(op, "__props__")):
        # The rule for an output's type is left out, because each node lists the types themselves.
        yield from _describe({k: v for k, v in vars(op).items() if k != "output_types_preference"})
    elif hasattr(op, "inner_outputs"):
        # A loop's layout, and the settings of a function's own graph.
        plain = bool | int | float | str | tuple
        own = {k: v for k, v in vars(op).items() if k == "info" or isinstance(v, plain)}
        yield from _describe({k: v for k, v in own.items() if not k.startswith("_")})


def _describe_graph(
    inputs: Sequence[Variable], outputs: Sequence[Variable]
) -> Iterator[str | bytes]:
    numbers = {variable: number for number, variable in enumerate(inputs)}

    def refer_to(variables: Sequence[Variable]) -> Iterator[str | bytes]:
        yield str(len(variables))
        for variable in variables:
            if variable not in numbers:
                if not isinstance(variable, Constant):
                    raise _OpaqueError(variable)
                numbers[variable] = len(numbers)
                yield from _describe((variable.type, variable.data))
            yield str(numbers[variable])

    yield from _describe([variable.type for variable in inputs])
    for node in toposort(outputs, blockers=inputs):
        yield from _describe((node.op, [variable.type for variable in node.outputs]))
        yield from refer_to(node.inputs)
        numbers.update({x: len(numbers) + n for n, x in enumerate(node.outputs)})
    yield from refer_to(outputs)
