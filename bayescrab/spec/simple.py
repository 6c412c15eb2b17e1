"""Models without size structure: a random walk on survey biomass, and average catch."""

import math
import statistics
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, InstanceOf, model_validator

from bayescrab.spec.assessment import Assessment, outline_series
from bayescrab.spec.base import NonNegative, Positive, Section, Share, Span, Year, years_in
from bayescrab.spec.data import Series
from bayescrab.spec.fallback import Fallback
from bayescrab.spec.marks import DataRow, with_marks
from bayescrab.spec.parameter import Deviations, Spans, Value
from bayescrab.spec.zeros import Zeros, as_fitted

# Standard normal in the posterior, so their bounds are never met and are not the user's to set.
INNOVATIONS, AVERAGE_CATCH_ERROR = Deviations(), Deviations()


class DeadCatchRow(DataRow):
    year: Year
    catch: NonNegative  # after handling mortality


class DeadCatch(Section):
    rows: list[DeadCatchRow]

    @model_validator(mode="before")
    @classmethod
    def _with_marks(cls, data: Any) -> Any:
        return with_marks(data)


class AveragedCatch(DeadCatch):
    """One term of an average catch: `multiplier` times the mean over `years`."""

    years: Spans
    multiplier: Positive = 1.0  # for deaths that are known only as a ratio to this series
    retained: bool = False

    @property
    def yearly(self) -> list[float]:
        catch = {row.year: row.catch for row in self.rows}
        return [catch[year] for year in _distinct(self.years)]


class Removal(DeadCatch):
    """Dead catch, of which the share `mature_male` comes out of MMB. Absent years are 0."""

    mature_male: Share = 1.0
    bycatch: bool = False  # goes on in the OFL year at its recent rate, on top of F_OFL


class SurveyRow(DataRow):
    year: Year
    index: NonNegative | None = None  # blank: no survey
    cv: NonNegative | None = None

    @model_validator(mode="after")
    def _has_cv(self) -> Self:
        if self.index and not self.cv:
            raise ValueError(f"found index {self.index:g} with no cv, expected a cv above 0")
        return self


class Survey(Series):
    """Survey estimates of mature male biomass."""

    row_type = SurveyRow
    rows: list[SurveyRow]
    catchability: Value = Field(default_factory=lambda: Value(value=1.0))
    extra_cv: Value = Field(default_factory=lambda: Value(value=0.0))
    zeros: Zeros | None = None

    @property
    def fitted(self) -> list[tuple[int, float, float]]:
        """List the year, index and CV of each row that enters the likelihood."""
        return [(row.year, *x) for row in self.rows if (x := as_fitted(row, self.rows, self.zeros))]


class Period(Section):
    years: Span  # the OFL is for the year after, whose survey is used if there is one


class Timing(Section):
    """Years from the survey to a pulse of fishing, and to mating."""

    fishery: Share = 0.0
    mating: Share = 0.0

    @model_validator(mode="after")
    def _fishery_first(self) -> Self:
        if self.fishery > self.mating:
            raise ValueError(
                f"found fishery {self.fishery:g}, expected at most mating ({self.mating:g})"
            )
        return self


class BmsyProxy(Section):
    """B_MSY is `share` times mean biomass over `years`. That at mating is after the catch."""

    years: Spans | None = None  # default all of population.years
    share: Annotated[float, Field(gt=0, le=1)] = 1.0
    at: Literal["mating", "survey"] = "mating"


class Simple(Assessment):
    """What the two kinds share: an average catch, which is the OFL in Tier 5."""

    average_catch: dict[str, AveragedCatch] = {}

    def mean_catch(self, retained: bool = False) -> float:
        terms = self.average_catch.values()
        if retained:
            return sum(statistics.fmean(term.yearly) for term in terms if term.retained)
        return sum(term.multiplier * statistics.fmean(term.yearly) for term in terms)

    def mean_catch_cv(self) -> float:
        """Give the exact bootstrap CV. Terms with the same years are resampled together."""
        periods: dict[tuple[int, ...], list[list[float]]] = {}
        for term in self.average_catch.values():
            scaled = [term.multiplier * catch for catch in term.yearly]
            periods.setdefault(tuple(_distinct(term.years)), []).append(scaled)
        variance = sum(
            statistics.pvariance(map(sum, zip(*terms, strict=True))) / len(years)
            for years, terms in periods.items()
        )
        return math.sqrt(variance) / self.mean_catch()

    def latents(self) -> dict[str, tuple[Deviations, Sequence[str | None]]]:
        return {"average_catch_error": (AVERAGE_CATCH_ERROR, [None])} if self.average_catch else {}


class AverageCatch(Simple):
    """Tier 5: the OFL is a mean of past catches."""

    kind: Literal["average-catch"] = "average-catch"

    def outline(self) -> dict[str, Any]:
        periods = {name: _spans(term.years) for name, term in self.average_catch.items()}
        return {
            "dimensions": {f"years of {name}": text for name, text in periods.items()},
            "series": outline_series({"average_catch": self.average_catch}),
        }


class RandomWalk(Simple):
    """Tier 4: log biomass follows a random walk, seen through one or more surveys."""

    kind: Literal["random-walk"] = "random-walk"
    population: Period
    indices: Annotated[dict[str, Survey], Field(min_length=1)]
    process_sd: Value = Field(default_factory=lambda: Value(value=0.3, bounds=(0, 2)))
    m: Value
    timing: Timing = Field(default_factory=Timing)
    catch: dict[str, Removal] = {}
    bmsy: BmsyProxy = Field(default_factory=BmsyProxy)
    status: Literal["after_catch", "before_catch"] = "after_catch"  # in the OFL year
    retained_share: Share | None = None  # of the catch that F_OFL takes, for a retained OFL
    fallback: InstanceOf[Fallback] | None = Field(None, exclude=True, repr=False)

    @property
    def years(self) -> list[int]:
        return years_in(self.population.years)

    @property
    def ofl_year(self) -> int:
        return self.population.years[1] + 1

    @property
    def survey_years(self) -> list[int]:
        return [*self.years, self.ofl_year]

    @property
    def bmsy_years(self) -> list[int]:
        return _distinct(self.bmsy.years or [self.population.years])

    @property
    def bycatch_years(self) -> list[int]:
        return years_in(self.advice.f_years) if self.advice.f_years else self.years[-5:]

    def latents(self) -> dict[str, tuple[Deviations, Sequence[str | None]]]:
        labels = [str(year) for year in self.survey_years]
        return {"innovations": (INNOVATIONS, labels), **super().latents()}

    def outline(self) -> dict[str, Any]:
        tables = {key: getattr(self, key) for key in ("catch", "indices", "average_catch")}
        dimensions = {
            "years": _spans([self.population.years]),
            "B_MSY years": _spans(self.bmsy.years or [self.population.years]),
        }
        return {"dimensions": dimensions, "series": outline_series(tables)}


def _distinct(spans: list[tuple[int, int]]) -> list[int]:
    return sorted(set(years_in(*spans)))


def _spans(spans: list[tuple[int, int]]) -> str:
    return ", ".join(f"{first}-{last}" for first, last in spans)
