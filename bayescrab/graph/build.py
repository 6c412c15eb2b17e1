"""The graph for each kind of assessment."""

from collections.abc import Mapping

from bayescrab.graph.base import Graph
from bayescrab.graph.size_structured import build_size_structured
from bayescrab.spec.assessment import Assessment, SizeStructured


def build(assessment: Assessment, values: Mapping[str, float] | None = None) -> Graph:
    """Build an assessment's graph, with `values` replacing starting and fixed values by name."""
    assert isinstance(assessment, SizeStructured)
    return build_size_structured(assessment, values)
