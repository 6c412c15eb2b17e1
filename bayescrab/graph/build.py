"""The graph for each kind of assessment."""

from collections.abc import Mapping

import pytensor

from bayescrab.errors import InputError
from bayescrab.graph.base import Graph
from bayescrab.graph.simple import build_simple
from bayescrab.graph.size_structured import build_size_structured
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.simple import Simple


def build(assessment: Assessment, values: Mapping[str, float] | None = None) -> Graph:
    """Build an assessment's graph, with `values` replacing starting and fixed values by name."""
    if pytensor.config.floatX != "float64":
        raise InputError(
            f"PyTensor's floatX: found {pytensor.config.floatX}, expected float64; "
            "take it out of PYTENSOR_FLAGS or .pytensorrc"
        )
    if isinstance(assessment, Areas):
        raise InputError(
            f"{assessment.name}: found areas {', '.join(assessment.areas)}, expected one area: "
            "its own model file, or its folder under RUN/areas"
        )
    if isinstance(assessment, Simple):
        return build_simple(assessment, values)
    assert isinstance(assessment, SizeStructured)
    return build_size_structured(assessment, values)
