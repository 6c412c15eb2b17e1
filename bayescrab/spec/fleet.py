"""Fleets, and the curves of size used for selectivity, retention, molting and maturing."""

from typing import Self

from pydantic import Field, PositiveInt, model_validator

from bayescrab.spec.base import NonNegative, Positive, Section, Sex, Sexes
from bayescrab.spec.parameter import Deviations, Parameter, Value, Vector
from bayescrab.spec.schedule import Schedule

CURVE_KEYS: dict[str, tuple[str, ...]] = {
    "zero": (),
    "one": (),
    "table": ("table",),
    "same_as": ("same_as",),
    "by_bin": ("values",),  # the last value carries on to the remaining bins
    # Logits from `first_bin` on; the curve is 0 before them and 1 after them.
    "logit_by_bin": ("first_bin", "values"),
    "logistic": ("l50", "width"),
    "logistic_rate": ("l50", "slope"),  # the slope is 1 / width, for a prior on that
    "logistic95": ("l50", "l95"),
    "logistic_slope": ("slope",),  # 0.999 at the last midpoint
    "declining_logistic": ("l50", "slope", "values"),  # `values` replace the first bins
    "declining_logistic_cv": ("l50", "cv"),
    "ascending_normal": ("width", "peak"),
    "double_normal": ("width", "peak", "descending_width"),
    "double_normal_plateau": ("width", "peak", "descending_width", "descending_peak"),
    # The plateau covers `share` of the way from `peak` to `top`.
    "double_normal_share": ("width", "peak", "descending_width", "share", "top"),
    "stacked_logistic": ("share", "l50", "width", "second_l50", "second_width"),
    "spline": ("knots", "values"),  # natural cubic through log(values)
    "spline_flat_ends": ("knots", "values"),
}


class Curve(Section):
    """A proportion at size. `CURVE_KEYS` lists each form's keys."""

    form: str
    table: Schedule | None = None
    same_as: str | None = None  # another fleet, before any nesting
    knots: list[float] | None = None
    first_bin: PositiveInt | None = None
    share: Parameter | None = None
    l50: Parameter | None = None
    l95: Parameter | None = None
    width: Parameter | None = None
    slope: Parameter | None = None
    cv: Parameter | None = None
    peak: Parameter | None = None
    descending_width: Parameter | None = None
    descending_peak: Parameter | None = None
    top: Parameter | None = None
    second_l50: Parameter | None = None
    second_width: Parameter | None = None
    values: Vector | None = None
    maximum: Parameter | None = None  # multiplies the curve, before `one_at_bin`
    one_at_bin: PositiveInt | None = None  # rescale to 1 in this bin, counting from 1

    @model_validator(mode="after")
    def _keys(self) -> Self:
        if self.form not in CURVE_KEYS:
            raise ValueError(f"found form '{self.form}', expected one of {', '.join(CURVE_KEYS)}")
        among = tuple(key for keys in CURVE_KEYS.values() for key in keys)
        if self.form in ("zero", "one", "table", "same_as"):
            among += ("maximum", "one_at_bin")
        self.require(f"form '{self.form}'", CURVE_KEYS[self.form], among)
        knots = self.knots
        if knots is not None and (knots != sorted(set(knots)) or len(knots) < 2):
            raise ValueError(f"found knots {knots}, expected two or more increasing sizes")
        if knots is not None and len(knots) != len(self.values or []):
            raise ValueError(f"expected one of 'values' for each of the {len(knots)} knots")
        return self


class MeanF(Section):
    """A Normal penalty on the log of a fleet's mean F over all years, season by season."""

    male: NonNegative  # 0 leaves males out
    female: NonNegative = 0.0
    sigma: Positive
    weight: NonNegative = 1.0


class Fishing(Section):
    """log F = log_mean + a deviation for each year and season with a catch row.

    Females add `female_offset`, and a deviation wherever there is a female catch row.
    Penalties are weight * mean(deviations) ** 2 and weight * sum(deviations ** 2).
    """

    log_mean: Value = Field(default_factory=lambda: Value(value=-2.0, bounds=(-15.0, 4.0)))
    deviations: Deviations = Field(default_factory=Deviations)
    female_offset: Value = Field(default_factory=lambda: Value(value=0.0))
    female_deviations: Deviations = Field(default_factory=lambda: Deviations(fixed=True))
    mean_penalty: NonNegative = 10000.0
    female_mean_penalty: NonNegative = 10000.0
    square_penalty: NonNegative = 0.0
    female_square_penalty: NonNegative = 0.0
    mean_f: MeanF | None = None

    def by_sex(self) -> list[tuple[Value, Deviations, float, float]]:
        """List the males' and then the females' mean, deviations and two penalties."""
        return [
            (self.log_mean, self.deviations, self.mean_penalty, self.square_penalty),
            (
                self.female_offset,
                self.female_deviations,
                self.female_mean_penalty,
                self.female_square_penalty,
            ),
        ]

    @model_validator(mode="after")
    def _already_logs(self) -> Self:
        if "log" in (self.log_mean.scale, self.female_offset.scale):
            raise ValueError('log_mean and female_offset are logs already; expected scale "linear"')
        return self


class Fleet(Section):
    """A fishery or a survey. It fishes only where it has catch rows."""

    selectivity: dict[Sexes, Curve]
    within: str | None = None  # selectivity is multiplied by that fleet's
    retention: dict[Sexes, Curve] = {}  # default: everything is discarded
    no_landings: list[Sex] = []  # these die as discards, whatever `retention` predicts
    fishing: Fishing = Field(default_factory=Fishing)  # unused without catch rows
