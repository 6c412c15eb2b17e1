"""Views: versions of a model that explain a conflict in its data another way.

Each is an ordinary change to the model's document. No rule names a stock.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

from bayescrab.analyses.alternatives import Alternative, reweighted
from bayescrab.analyses.proposal import estimated_extra_cv
from bayescrab.run.self_test import in_area
from bayescrab.spec.areas import areas_of
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.origin import Document
from bayescrab.spec.parameter import is_estimated
from bayescrab.spec.simple import RandomWalk
from bayescrab.spec.sources import Source, owners_of, sources

CONFLICT = "conflict"
DRIFT_SD = 0.1  # of the yearly change in log catchability


def conflict_views(assessment: Assessment, conflicting: Collection[str]) -> list[Alternative]:
    """For each series in conflict: set it aside, estimate its extra CV, and let its q drift."""
    views: list[Alternative] = []
    for area, model in areas_of(assessment).items():
        listed = (x for x in sources(model) if in_area(area, x.name) in conflicting)
        for view in (view for source in listed for view in _views(model, source)):
            if area:
                name, description = f"{area}_{view.name}", in_area(area, view.description)
                changes: Document = {"areas": {area: view.changes}}
                view = replace(view, name=name, description=description, changes=changes)
            if view.changes not in [other.changes for other in views]:  # series may share a q
                views.append(view)
    return views


def _views(a: Assessment, source: Source) -> Iterator[Alternative]:
    assert isinstance(a, SizeStructured | RandomWalk)
    name, label = source.name, source.name.replace(" ", "_")
    changes = {source.table: reweighted(a, source.table, source.series, 0)}
    yield Alternative(f"without_{label}", CONFLICT, f"{name} is set aside", changes)
    if source.table != "indices":
        return
    owners = owners_of(a.indices, name, "extra_cv")
    if fixed := [x for x in owners if not is_estimated(a.indices[x].extra_cv)]:
        tables = {x: {"extra_cv": estimated_extra_cv(a.indices[x].extra_cv)} for x in fixed}
        description = f"{name} has an estimated extra CV"
        yield Alternative(f"extra_cv_{label}", CONFLICT, description, {"indices": tables})
    if isinstance(a, SizeStructured) and (changes := _drifting(a, name)):
        description = f"the catchability of {name} drifts"
        yield Alternative(f"drift_{label}", CONFLICT, description, changes)


def _drifting(a: SizeStructured, name: str) -> Document:
    """Start a random walk after the index's first year, whose q stays as the author has it."""
    years, weight = [row.year for row, *_ in a.indices[name].fitted], a.penalties.walks
    span, tables = [min(years) + 1, min(max(years), a.years[-1])], {}
    for owner in owners_of(a.indices, name, "catchability"):
        q = a.indices[owner].catchability
        if not isinstance(q, str) and q.walk is None and span[0] <= span[1]:
            link, sigma = "add" if q.scale == "log" else "exp", DRIFT_SD * math.sqrt(weight or 1)
            walk = {"years": span, "sigma": sigma, "link": link}
            tables[owner] = {"catchability": {"value": q.value, "walk": walk}}
    return tables and {"indices": tables} | ({} if weight else {"penalties": {"walks": 1}})
