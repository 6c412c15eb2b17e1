"""The groups of keywords that several functions take. `cli.options` has their flags."""

import inspect
from collections.abc import Callable
from functools import wraps
from inspect import Parameter
from typing import Any, TypedDict, get_args

from bayescrab.io.overrides import Overrides

# Any other option is None, which leaves the choice to the sampler or to the model.
_DEFAULTS: dict[str, Any] = {
    "method": "nuts",
    "overrides": (),
    "overwrite": False,
    "progress": True,
}


class SearchOptions(TypedDict, total=False):
    seed: int | None
    starts: int | None


class NutsOptions(TypedDict, total=False):
    chains: int | None
    draws: int | None
    tune: int | None
    target_accept: float | None


class SamplerOptions(NutsOptions, SearchOptions):
    """The fields of the sampler's `Settings`."""


class BatchOptions(SearchOptions, total=False):
    """For a batch of searches for modes, each of which needs the one before."""

    overwrite: bool
    progress: bool


class ParallelOptions(BatchOptions, total=False):
    """For a batch of fits that can run side by side."""

    overrides: Overrides
    workers: int | None
    scheduler: str | None


class DecisionOptions(NutsOptions, ParallelOptions):
    """For such a batch whose function has a default method of its own."""


class RefitOptions(DecisionOptions, total=False):
    method: str


class AbcOptions(TypedDict, total=False):
    pstar: float | None
    buffer: float | None
    sigma_b: float | None


class AdviceOptions(AbcOptions, total=False):
    """Keys of a model's [advice]."""

    tier: int | None
    spr: float | None
    gamma: float | None
    alpha: float | None
    beta: float | None
    reference_years: tuple[int, int] | None


def spelled_out(function: Callable[..., object]) -> inspect.Signature:
    """Give a function's signature, with a keyword for each key of any ``**x: Unpack[Group]``."""
    signature = inspect.signature(function)
    own = list(signature.parameters.values())
    if not own or own[-1].kind is not Parameter.VAR_KEYWORD:
        return signature
    (group,) = get_args(own.pop().annotation)
    keywords = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=_DEFAULTS.get(name), annotation=kind)
        for name, kind in group.__annotations__.items()
    ]
    return signature.replace(parameters=[*own, *keywords])


def with_options[**P, R](function: Callable[P, R]) -> Callable[P, R]:
    """Make a group act as written keywords do: `help` lists them, and any other is refused.

    The function receives every key of its group.
    """
    signature = spelled_out(function)

    @wraps(function)
    def wrapper(*arguments: P.args, **keywords: P.kwargs) -> R:
        try:
            call = signature.bind(*arguments, **keywords)
        except TypeError as error:
            raise TypeError(f"{function.__name__}() {error}") from None
        call.apply_defaults()
        return function(*call.args, **call.kwargs)

    wrapper.__signature__ = signature  # type: ignore[attr-defined]
    return wrapper
