"""Bayesian assessment of the Bering Sea and Aleutian Islands crab stocks.

The names in ``__all__`` are the whole public API. Each is imported when first used, because
PyMC takes seconds to load and checking a model should not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

_PUBLIC = {
    "Assessment": "spec.assessment",
    "InputError": "errors",
    "advise": "api.advise",
    "bridge": "api.bridge",
    "build_model": "api.pymc",
    "check": "api.models",
    "compare": "api.compare",
    "convert": "api.models",
    "decide": "api.decide",
    "diagnose": "api.diagnose",
    "ensemble": "api.ensemble",
    "evaluate": "api.evaluate",
    "export": "api.export",
    "fetch": "api.fetch",
    "fit": "api.fit",
    "from_trace": "api.pymc",
    "list_models": "api.models",
    "load": "api.loading",
    "mode": "api.mode",
    "mse": "api.mse",
    "open_run": "run.saved",
    "project": "api.project",
    "plots": "plots",
    "power_scale": "api.power_scale",
    "profile": "api.profile",
    "propose": "api.propose",
    "report": "api.report",
    "retro": "api.retro",
    "reweight": "api.reweight",
    "sensitivity": "api.sensitivity",
    "share": "api.share",
    "simulate": "api.simulate",
    "tables": "tables",
    "to_arviz": "api.pymc",
}
__all__ = list(_PUBLIC)

if TYPE_CHECKING:  # editors and mypy cannot follow `__getattr__`
    from bayescrab import plots as plots
    from bayescrab import tables as tables
    from bayescrab.api.advise import advise as advise
    from bayescrab.api.bridge import bridge as bridge
    from bayescrab.api.compare import compare as compare
    from bayescrab.api.decide import decide as decide
    from bayescrab.api.diagnose import diagnose as diagnose
    from bayescrab.api.ensemble import ensemble as ensemble
    from bayescrab.api.evaluate import evaluate as evaluate
    from bayescrab.api.export import export as export
    from bayescrab.api.fetch import fetch as fetch
    from bayescrab.api.fit import fit as fit
    from bayescrab.api.loading import load as load
    from bayescrab.api.mode import mode as mode
    from bayescrab.api.models import check as check
    from bayescrab.api.models import convert as convert
    from bayescrab.api.models import list_models as list_models
    from bayescrab.api.mse import mse as mse
    from bayescrab.api.power_scale import power_scale as power_scale
    from bayescrab.api.profile import profile as profile
    from bayescrab.api.project import project as project
    from bayescrab.api.propose import propose as propose
    from bayescrab.api.pymc import build_model as build_model
    from bayescrab.api.pymc import from_trace as from_trace
    from bayescrab.api.pymc import to_arviz as to_arviz
    from bayescrab.api.report import report as report
    from bayescrab.api.retro import retro as retro
    from bayescrab.api.reweight import reweight as reweight
    from bayescrab.api.sensitivity import sensitivity as sensitivity
    from bayescrab.api.share import share as share
    from bayescrab.api.simulate import simulate as simulate
    from bayescrab.errors import InputError as InputError
    from bayescrab.run.saved import open_run as open_run
    from bayescrab.spec.assessment import Assessment as Assessment
else:

    def __getattr__(name: str) -> object:
        if name not in _PUBLIC:
            raise AttributeError(f"module 'bayescrab' has no attribute '{name}'")
        module = import_module(f"bayescrab.{_PUBLIC[name]}")
        return module if _PUBLIC[name] == name else getattr(module, name)


def __dir__() -> list[str]:
    return __all__
