"""What a model's confidential rows keep out of its outputs. docs/confidential.md says why."""

from dataclasses import dataclass, field
from typing import Any

from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import years_in
from bayescrab.spec.marks import has_marks
from bayescrab.spec.simple import RandomWalk, Simple
from bayescrab.spec.wording import listed
from bayescrab.spec.zeros import is_withheld

NAMED_TABLES = ("catch", "indices", "compositions", "covariates", "average_catch")
SINGLE_TABLES = ("tags", "increments", "maturity_ogives")
HELD = (
    "the model's tables and a full run (posterior.nc) hold them, so pass on only a run written by "
    "`bayescrab share`"
)


@dataclass
class Withheld:
    """The years in which each figure would give a confidential row away."""

    f: set[tuple[str, int]] = field(default_factory=set)  # by fleet, with its catches of any kind
    retained_catch: set[int] = field(default_factory=set)
    total_catch: set[int] = field(default_factory=set)
    mmb: set[int] = field(default_factory=set)
    survey_biomass: set[int] = field(default_factory=set)
    biology: set[int] = field(default_factory=set)  # whatever follows a covariate

    def has_parameter(self, name: str) -> bool:
        """A fleet's deviations average to about 0, so its mean F would give the missing one."""
        return name.startswith(tuple(f"fleets.{fleet}.fishing." for fleet, _ in self.f))


def marked_rows(a: Assessment) -> dict[str, list[Any]]:
    """Give the confidential rows of each table that has any, by its key."""
    tables = {"advice.history": a.advice.history}
    for kind in NAMED_TABLES:
        tables |= {f"{kind}.{name}": x.rows for name, x in getattr(a, kind, {}).items()}
    tables |= {kind: x.rows for kind in SINGLE_TABLES if (x := getattr(a, kind, None))}
    for name, area in a.areas.items() if isinstance(a, Areas) else ():
        tables |= {f"areas.{name}.{key}": rows for key, rows in marked_rows(area).items()}
    marked = {key: [row for row in rows if row.confidential] for key, rows in tables.items()}
    return {key: rows for key, rows in marked.items() if rows}


def withheld(a: Assessment) -> Withheld:
    """Work out what follows from a model's marks. A sum over areas lacks what any area does."""
    found = withheld_by_data(a)
    seasons = {row.year for row in a.advice.history if row.confidential}
    found.retained_catch |= seasons
    found.total_catch |= seasons
    return found


def withheld_by_data(a: Assessment) -> Withheld:
    """Leave out what follows only from the marks in `advice.history`."""
    found = Withheld()
    if isinstance(a, Areas):
        for area in map(withheld, a.areas.values()):
            found.retained_catch |= area.retained_catch
            found.total_catch |= area.total_catch
            found.mmb |= area.mmb
    if isinstance(a, SizeStructured):
        rows = [row for series in a.catch.values() for row in series.rows]
        found.f = {(row.fleet, row.year) for row in rows if row.confidential}
        found.total_catch = {year for _, year in found.f}
        found.retained_catch = {y for fleet, y in found.f if a.fleets[fleet].retention}
        found.biology = {
            row.year + x.lag for x in a.covariates.values() for row in x.rows if row.confidential
        }
    if isinstance(a, RandomWalk):
        found.total_catch = {r.year for x in a.catch.values() for r in x.rows if r.confidential}
        found.survey_biomass = {
            r.year for x in a.indices.values() for r in x.rows if is_withheld(r, x.rows, x.zeros)
        }
        # Anyone can smooth the surveys, and MMB is that less the catch.
        found.mmb = found.total_catch | found.survey_biomass
    if isinstance(a, Simple):
        for term in a.average_catch.values():
            found.total_catch |= {row.year for row in term.rows if row.confidential}
        if isinstance(a, RandomWalk):
            found.mmb |= found.total_catch
        # The mean is published, so the other years would give a missing one by subtraction.
        averaged = [set(years_in(*term.years)) for term in a.average_catch.values()]
        found.total_catch = found.total_catch.union(*(x for x in averaged if x & found.total_catch))
        found.retained_catch = set(found.total_catch)
    return found


def marks_in_words(a: Assessment) -> str:
    """Name the tables that have confidential rows, with their years."""
    parts = []
    for key, rows in marked_rows(a).items():
        years = sorted(row.year for row in rows if hasattr(row, "year"))
        parts.append(f"{key} in {listed(years)}" if years else key)
    parts += [f"scenarios.{name}" for name, changes in a.scenarios.items() if has_marks(changes)]
    for name, area in a.areas.items() if isinstance(a, Areas) else ():
        parts += [f"areas.{name}.scenarios.{n}" for n, x in area.scenarios.items() if has_marks(x)]
    return "; ".join(parts)
