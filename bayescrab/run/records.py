"""A run's attributes, which are JSON: its assessment, settings, verdict and versions."""

import json
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from bayescrab.checks.validation import validate
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.redacted import read_redacted

if TYPE_CHECKING:
    import xarray as xr


def recorded(tree: "xr.DataTree", key: str) -> Any:
    return json.loads(tree.attrs[key])


def extension_of(tree: "xr.DataTree") -> list[str]:
    """Name the variables and likelihoods that the user added to a run's model."""
    return recorded(tree, "extension")


def assessment_of(tree: "xr.DataTree") -> Assessment:
    if "shared" in tree.attrs:
        return read_redacted(recorded(tree, "assessment"))
    return _validated(tree.attrs["assessment"])


@lru_cache(maxsize=8)
def _validated(document: str) -> Assessment:
    return validate(json.loads(document), "the saved assessment")
