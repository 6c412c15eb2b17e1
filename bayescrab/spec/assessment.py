"""An assessment: everything that a fit needs, validated and immutable."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, Literal

from pydantic import Field, PrivateAttr, field_serializer

from bayescrab.spec.advice import Advice
from bayescrab.spec.base import NonNegative, Row, Section, Sexes, WeightUnit, years_in
from bayescrab.spec.biology import Growth, Initial, Mortality, Population, Recruitment, Seasons
from bayescrab.spec.covariates import Covariate
from bayescrab.spec.data import (
    Catch,
    Composition,
    Increments,
    Index,
    MaturityOgives,
    Tags,
)
from bayescrab.spec.document import pruned
from bayescrab.spec.fleet import Curve, Fleet
from bayescrab.spec.gmacs import GmacsOrigin
from bayescrab.spec.origin import Origin
from bayescrab.spec.parameter import Deviations, Value


class Units(Section):
    weight: WeightUnit
    numbers: str = "crab"  # a label for tables and plots


class Assessment(Section):
    """A checked model, as `load` gives it. Every function that takes a model accepts one.

    Its attributes mirror the model file's keys. Its methods are internal, and may change.
    """

    format: Literal[1]
    name: str
    stock: str = ""
    description: str = ""
    reduced: bool = False  # fitted to less data than the adopted assessment
    units: Units
    advice: Advice
    notes: list[str] = []  # what is odd in the inputs, shown as warnings
    checksums: dict[str, str] = {}  # SHA-256 of each input file, filled in on reading
    # By key, spans written with "last" whose years alone would not show it; filled in on reading.
    open_years: dict[str, list[list[int | str]]] = {}
    scenarios: dict[str, dict[str, Any]] = {}  # named sets of overrides
    _origin: Origin = PrivateAttr(default_factory=Origin)  # see io/documents.py
    _warnings: frozenset[str] = frozenset()  # the notes that validation added

    def outline(self) -> dict[str, Any]:
        """Give the model's `dimensions` and data `series`, for `check`."""
        raise NotImplementedError

    @property
    def ofl_year(self) -> int | None:
        """The year that the OFL is for; None if it holds for any year."""
        return None

    def latents(self) -> dict[str, tuple[Deviations, Sequence[str | None]]]:
        """Name and label the estimated vectors that have no key in the model file."""
        return {}

    @field_serializer("scenarios")
    def _without_paths(self, scenarios: dict[str, Any]) -> dict[str, Any]:
        """Leave the paths of the user's own machine out of a scenario's rows."""
        return pruned(scenarios, lambda x, key: key == "source" and not isinstance(x[key], dict))

    @field_serializer("notes")
    def _without_warnings(self, notes: list[str]) -> list[str]:
        # They are worked out afresh on reading, so none outlives the setting that caused it.
        return [note for note in notes if note not in self._warnings]


class Penalties(Section):
    """Weights of smoothing penalties: Normal(0, 1) on first differences, except as noted."""

    recruitment_smoothness: NonNegative = 0.0
    selectivity_smoothness: NonNegative = 0.0  # log of by_bin and spline curves
    molt_smoothness: NonNegative = 0.0  # by_bin molting probability
    maturing_steps: NonNegative = 0.0  # by_bin maturing probability
    # Half the squared second differences of a logit_by_bin curve's logits.
    maturing_smoothness: dict[Sexes, NonNegative] = {}
    initial_smoothness: NonNegative = 0.0
    sex_ratio: NonNegative = 0.0  # squared log ratio of all female to all male recruits
    walks: NonNegative = 1.0  # the Normal(0, sigma) density of every parameter's walk


class ParEntry(Row):
    """One number of a GMACS .par file: its heading there, and our parameter (if it has one)."""

    heading: str
    parameter: str | None = None
    unlogged: bool = False  # the file holds the value, although we estimate its logarithm


class SizeStructured(Assessment):
    """A size-structured population model."""

    kind: Literal["size-structured"] = "size-structured"
    population: Population
    seasons: Seasons
    growth: dict[Sexes, Growth]
    molting: dict[Sexes, Curve] = {}  # default: all molt
    maturing: dict[Sexes, Curve] = {}  # chance of maturing, by size after the molt
    mortality: dict[str, Mortality]  # by sex, or sex_maturity
    recruitment: Recruitment
    initial: Initial
    fleets: dict[str, Fleet]
    catch: dict[str, Catch] = {}
    indices: dict[str, Index] = {}
    compositions: dict[str, Composition] = {}
    tags: Tags | None = None
    increments: Increments | None = None
    maturity_ogives: MaturityOgives | None = None
    covariates: dict[str, Covariate] = {}
    penalties: Penalties = Field(default_factory=Penalties)
    auxiliary: dict[str, Value] = {}  # estimated, but entering only through their priors
    objective_constants: dict[Literal["catch", "size", "recruitment", "penalties"], float] = {}
    par_order: list[ParEntry] = []
    gmacs: GmacsOrigin | None = None

    @property
    def years(self) -> list[int]:
        return years_in(self.population.years)

    @property
    def ofl_year(self) -> int:
        return self.population.years[1] + 1

    def outline(self) -> dict[str, Any]:
        population = self.population
        dimensions = {
            "years": "-".join(map(str, population.years)),
            "groups": population.groups,
            "size bins": population.bins,
            "seasons": self.seasons.count,
            "fleets": list(self.fleets),
        }
        tables = {key: getattr(self, key) for key in ("catch", "indices", "compositions")}
        tables["growth"] = {key: x for key in ("tags", "increments") if (x := getattr(self, key))}
        if self.maturity_ogives:
            tables["maturity"] = {"maturity_ogives": self.maturity_ogives}
        tables["covariates"] = self.covariates
        return {"dimensions": dimensions, "series": outline_series(tables)}

    def fishing_events(self, fleet: str, female: bool = False) -> list[tuple[int, int]]:
        """List, in order, the (year, season) pairs in which a fleet's (female) F is its own.

        Those are the pairs with (female) catch rows, unless F there is extrapolated from effort.
        """
        rows = (row for series in self.catch.values() for row in series.fitted)
        wanted = (r for r in rows if r.fleet == fleet and (r.sex == "female" or not female))
        return sorted({(row.year, row.season) for row in wanted})

    def unlanded(self) -> set[tuple[str, int, int, str]]:
        """Give each (fleet, year, season, sex) that was fished with a retained catch of 0.

        A season without a retained row of its own goes by the rest of that year's rows.
        """
        retained = [
            r for series in self.catch.values() for r in series.rows if r.kind == "retained"
        ]
        found = set()
        for fleet, year in {(row.fleet, row.year) for row in retained if row.catch == 0}:
            seasons = [season for own, season in self.fishing_events(fleet) if own == year]
            for season, sex in product(seasons, self.population.sexes):
                rows = [r for r in retained if (r.fleet, r.year) == (fleet, year)]
                rows = [row for row in rows if row.sex in (sex, "both")]
                rows = [row for row in rows if row.season == season] or rows
                if rows and all(row.catch == 0 for row in rows):
                    found.add((fleet, year, season, str(sex)))
        return found

    def joined(self, name: str) -> list[Composition]:
        """List a composition series and those joined to it."""
        others = [series for series in self.compositions.values() if series.joined_to == name]
        return [self.compositions[name], *others]


def outline_series(tables: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    """Describe data series, given by kind and then name."""
    outline = []
    for kind, table in tables.items():
        for name, series in table.items():
            years = sorted(row.year for row in series.rows if hasattr(row, "year"))
            outline.append(
                {
                    "kind": kind,
                    "name": name,
                    "rows": len(series.rows),
                    "years": years[:1] + years[-1:],
                }
            )
    return outline


def for_sex[T](table: dict[Sexes, T], sex: str) -> T | None:
    """Look up a sex's entry, falling back on the one for both."""
    entries: dict[Any, T] = table
    return entries.get(sex, entries.get("both"))


def curves(a: SizeStructured) -> Iterator[tuple[str, Curve]]:
    """Yield every curve, with its key."""
    tables = {"molting": a.molting, "maturing": a.maturing}
    for name, fleet in a.fleets.items():
        tables[f"fleets.{name}.selectivity"] = fleet.selectivity
        tables[f"fleets.{name}.retention"] = fleet.retention
    for key, table in tables.items():
        yield from ((f"{key}.{sexes}", curve) for sexes, curve in table.items())


def curve_years(a: SizeStructured) -> list[int]:
    """List the years whose recruits the stock-recruit curve is fitted to."""
    if span := a.advice.stock_recruit.years:
        return years_in(span)
    estimated = years_in(a.recruitment.years or a.population.years)
    return [year for year in estimated if year - (a.advice.recruitment_lag or 0) >= a.years[0]]
