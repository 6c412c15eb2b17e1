"""Bayesian assessment of the Bering Sea and Aleutian Islands crab stocks.

The names in ``__all__`` are the whole public API. Each is imported when first used, because
PyMC takes seconds to load and checking a model should not.
"""

from importlib import import_module
from typing import Any

_PUBLIC = {
    "Assessment": "spec.assessment",
    "InputError": "errors",
    "advise": "api.advise",
    "bridge": "api.bridge",
    "build_model": "api.pymc",
    "check": "api.models",
    "convert": "api.models",
    "diagnose": "api.review",
    "ensemble": "api.ensemble",
    "evaluate": "api.evaluate",
    "fetch": "api.fetch",
    "fit": "api.fit",
    "from_trace": "api.pymc",
    "list_models": "api.models",
    "load": "api.loading",
    "mode": "api.mode",
    "open_run": "run.saved",
    "project": "api.project",
    "plots": "plots",
    "power_scale": "api.power_scale",
    "profile": "api.profile",
    "propose": "api.propose",
    "report": "api.review",
    "retro": "api.retro",
    "reweight": "api.reweight",
    "sensitivity": "api.sensitivity",
    "share": "api.share",
    "simulate": "api.simulate",
    "tables": "tables",
    "to_arviz": "api.pymc",
}
__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'bayescrab' has no attribute '{name}'")
    module = import_module(f"bayescrab.{_PUBLIC[name]}")
    return module if _PUBLIC[name] == name else getattr(module, name)


def __dir__() -> list[str]:
    return __all__
