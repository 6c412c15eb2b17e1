"""Models without size structure: a random walk on survey biomass, and average catch."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, InstanceOf, model_validator

from bayescrab.spec.advice_checks import BEFORE_CATCH
from bayescrab.spec.assessment import Assessment, outline_series
from bayescrab.spec.base import NonNegative, Positive, Section, Share, Span, Year, years_in
from bayescrab.spec.data import Series
from bayescrab.spec.fallback import Fallback
from bayescrab.spec.marks import DataRow, with_marks
from bayescrab.spec.parameter import Deviations, Spans, Value
from bayescrab.spec.zeros import Zeros, as_fitted, zero_problems

# Standard normal in the posterior, so their bounds are never met and are not the user's to set.
INNOVATIONS, AVERAGE_CATCH_ERROR = Deviations(), Deviations()
_LEAST_SURVEYS = 3  # with fewer, the posterior of the process SD is little more than its prior
_ABC_KEYS = {"tier", "pstar", "sigma_b", "buffer", "history"}
_WALK_KEYS = {
    "reference_years": "bmsy.years",
    "bmsy_share": "bmsy.share",
    "currency": "it on a size-structured model, with kind=random-walk, and fit again",
}
_TIER_4_KEYS = {"gamma", "alpha", "beta", "f_years", "status", "catch_equation", "basis"}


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

    def cautions(self) -> Iterator[str]:
        # These import this module.
        from bayescrab.spec.confidential import confidential_notices
        from bayescrab.spec.oddities import simple_oddities

        yield from confidential_notices(self)
        yield from simple_oddities(self)

    def _average_catch_problems(self) -> Iterator[str]:
        found: list[str] = []
        for name, term in self.average_catch.items():
            found += _repeats(f"average_catch.{name}", term.rows)
            absent = sorted(set(_distinct(term.years)) - {row.year for row in term.rows})
            if absent or not term.years:
                found.append(
                    f"average_catch.{name}: found no catch for {_listed(absent) or 'any year'}, "
                    "expected a row for each of its years (0 if nothing was caught)"
                )
        yield from found
        if not self.average_catch:
            if self.advice.tier == 5:
                yield "average_catch: is missing, and Tier 5 needs it"
        elif not found and not (self.mean_catch() and self.mean_catch_cv()):
            yield "average_catch: found the same total in every year, expected catches that vary"

    def _unused_advice(self, used: set[str], kind: str) -> Iterator[str]:
        for key, field in type(self.advice).model_fields.items():
            default = field.get_default(call_default_factory=True, validated_data={})
            value = getattr(self.advice, key)
            # These kinds have no conventions but the standard ones, which saved runs state.
            if key not in used and value != default and (key, value) != ("conventions", "standard"):
                own_key = _WALK_KEYS.get(key) if kind == "random-walk" else None
                hint = f"; set {own_key}" if own_key else ""
                yield f"advice.{key}: does not apply to kind '{kind}'{hint}"


class AverageCatch(Simple):
    """Tier 5: the OFL is a mean of past catches."""

    kind: Literal["average-catch"] = "average-catch"

    def outline(self) -> dict[str, Any]:
        periods = {name: _spans(term.years) for name, term in self.average_catch.items()}
        return {
            "dimensions": {f"years of {name}": text for name, text in periods.items()},
            "series": outline_series({"average_catch": self.average_catch}),
        }

    def problems(self) -> Iterator[str]:
        if self.advice.tier != 5:
            yield f"advice.tier: found {self.advice.tier}, expected 5 for a model with no biomass"
        yield from self._unused_advice(_ABC_KEYS, self.kind)
        yield from self._average_catch_problems()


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

    def problems(self) -> Iterator[str]:
        found = [
            *(self.fallback.problems(self.indices) if self.fallback else ()),
            *self._problems(),
        ]
        if self.fallback and not found:  # last, since answering it can take minutes
            self.fallback.require_m()
        return iter(found)

    def _problems(self) -> Iterator[str]:
        if self.advice.basis == "retained" and self.advice.tier == 5:
            yield "advice.basis: does not apply to an average catch"
        elif self.advice.basis == "retained" and self.retained_share is None:
            yield (
                "retained_share: is missing, and a retained OFL needs it; give the legal share of "
                "the surveyed biomass, as in --set retained_share=0.8"
            )
        if self.advice.tier not in (4, 5):
            yield f"advice.tier: found {self.advice.tier}, expected 4 or 5 for a random walk"
        yield from self._unused_advice(_ABC_KEYS | _TIER_4_KEYS, self.kind)
        yield from self._average_catch_problems()
        yield from self._survey_problems()
        if not (self.fallback and self.fallback.lacks_m):
            yield from _sign("m", self.m, zero_allowed=False)
        yield from _sign("process_sd", self.process_sd, zero_allowed=True)
        for name, series in self.catch.items():
            yield from _repeats(f"catch.{name}", series.rows)
        known = self.survey_years if self.bmsy.at == "survey" else self.years
        yield from _outside("bmsy.years", self.bmsy_years, known)
        yield from _outside("advice.f_years", self.bycatch_years, self.years)

    def _survey_problems(self) -> Iterator[str]:
        for name, survey in self.indices.items():
            key = f"indices.{name}"
            yield from _repeats(key, survey.rows)
            yield from zero_problems(name, survey.rows, survey.zeros)
            yield from _outside(key, [year for year, _, _ in survey.fitted], self.survey_years)
            yield from _sign(f"{key}.catchability", survey.catchability, zero_allowed=False)
            yield from _sign(f"{key}.extra_cv", survey.extra_cv, zero_allowed=True)
        used = [survey for survey in self.indices.values() if survey.weight and survey.fitted]
        years = {year for survey in used for year, _, _ in survey.fitted}
        if len(years) < _LEAST_SURVEYS:
            yield f"indices: found {len(years)} surveyed years, expected at least {_LEAST_SURVEYS}"
        elif all(_vague(survey.catchability) for survey in used):
            yield "indices: nothing sets the scale; expected a catchability fixed or with a prior"

    def cautions(self) -> Iterator[str]:
        if "before_catch" in (self.status, self.advice.status):
            yield BEFORE_CATCH
        if self.advice.tier == 5:
            yield "the OFL is an average catch, as in Tier 5; status and F_OFL are those of Tier 4"
        yield from super().cautions()


def _distinct(spans: list[tuple[int, int]]) -> list[int]:
    return sorted(set(years_in(*spans)))


def _listed(years: list[int]) -> str:
    return ", ".join(map(str, years[:8])) + ("..." if len(years) > 8 else "")


def _spans(spans: list[tuple[int, int]]) -> str:
    return ", ".join(f"{first}-{last}" for first, last in spans)


def _repeats(key: str, rows: Sequence[DeadCatchRow | SurveyRow]) -> Iterator[str]:
    counts = Counter(row.year for row in rows)
    for year, row in {row.year: row for row in rows if counts[row.year] > 1}.items():
        yield f"{row.source or key}: found {year} again, expected one row a year"


def _outside(key: str, years: list[int], known: list[int]) -> Iterator[str]:
    if stray := sorted(set(years) - set(known)):
        yield f"{key}: found {_listed(stray)}, expected years from {known[0]} to {known[-1]}"


def _sign(key: str, value: Value, zero_allowed: bool) -> Iterator[str]:
    if value.value < 0 or (value.value == 0 and not zero_allowed):
        yield f"{key}: found {value.value:g}, expected {'0 or more' if zero_allowed else 'above 0'}"
    positive_prior = value.prior is not None and value.prior.dist in ("LogNormal", "Gamma")
    bounded = value.scale == "log" or (value.bounds is not None and value.bounds[0] >= 0)
    if value.estimated and not (positive_prior or bounded):
        yield f"{key}: could be negative; expected bounds from 0 upwards"


def _vague(value: Value) -> bool:
    return value.estimated and (value.prior is None or value.prior.dist in ("Uniform", "Flat"))
