"""How well each peel predicts the next year of each index, given that year's catch."""

from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np

from bayescrab.analyses.batch import Fit
from bayescrab.analyses.compiled import Compiled, compiled
from bayescrab.analyses.edits import by_lasting_key, carry
from bayescrab.analyses.terminal_surveys import Terminal, is_known
from bayescrab.run.summary import number
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.data import Series
from bayescrab.spec.parameter import Block, Walk
from bayescrab.spec.scalars import Scalar, scalars
from bayescrab.spec.simple import RandomWalk, SurveyRow

_CATCH_STEPS = 30
type Estimates = Mapping[str, float]


class Forecast(TypedDict):
    series: str
    group: str
    peel: int
    year: int
    observed: float
    predicted: float | None
    naive: float  # the series' latest value that the peel knew


class Skill(TypedDict):
    series: str
    group: str
    points: int
    mase: float | None


def hindcast(
    full: SizeStructured | RandomWalk,
    estimates: Estimates,
    peels: Mapping[int, tuple[Assessment, Fit]],
    terminal: Terminal,
) -> list[Forecast]:
    """Predict, from each peel's fit, the index points that the next longer peel adds."""
    rows: list[tuple[str, Series, Any]]
    if isinstance(full, RandomWalk):
        rows = [
            (n, s, SurveyRow(year=y, index=x, cv=cv))
            for n, s in full.indices.items()
            for y, x, cv in s.fitted
        ]
    else:
        rows = [
            (n, s, row.model_copy(update={"index": x}))
            for n, s in full.indices.items()
            for row, x, _ in s.fitted
        ]
    if not rows or not peels:
        return []
    lasts = np.array([full.years[-1] - years for years in peels])
    model = compiled(full)
    if isinstance(full, RandomWalk):
        predicted = np.array(
            [[_standing(*fit, name) for name, _, _ in rows] for fit in peels.values()]
        )
    else:
        x = np.array(
            [_continued(full, estimates, a, fit["estimates"]) for a, fit in peels.values()]
        )
        predicted = model.predictions(_matching_catch(model, full, x, lasts))["index"].expected
    data = model.graph.observations["index"]
    labels = data.labels or []
    points = []
    for years, last, expected in zip(peels, lasts, predicted, strict=True):
        latest: dict[tuple[str, str], float] = {}
        for i in sorted(
            np.flatnonzero(data.public),
            key=lambda i: (rows[i][2].year, getattr(rows[i][2], "season", 1)),
        ):
            name, series, row = rows[i]
            if is_known(series, row, last, terminal):
                latest[name, labels[i]] = row.index
            elif is_known(series, row, last + 1, terminal) and (name, labels[i]) in latest:
                points.append(
                    Forecast(
                        series=name,
                        group=labels[i],
                        peel=years,
                        year=row.year,
                        observed=row.index,
                        predicted=number(expected[i]),
                        naive=latest[name, labels[i]],
                    )
                )
    return points


def skill(points: list[Forecast]) -> list[Skill]:
    """Give each series' mean absolute scaled error, on the log scale. Below 1 beats "no change"."""
    rows = []
    for series, group in dict.fromkeys((p["series"], p["group"]) for p in points):
        own = [p for p in points if (p["series"], p["group"]) == (series, group)]
        values = [[p["observed"], p["predicted"], p["naive"]] for p in own]
        observed, predicted, naive = np.log(np.array(values, float)).T
        error, naive_error = np.abs(observed - predicted).mean(), np.abs(observed - naive).mean()
        mase = number(error / naive_error) if naive_error else None
        rows.append(Skill(series=series, group=group, points=len(own), mase=mase))
    return rows


def _standing(peeled: Assessment, fit: Fit, name: str) -> float:
    """Give a random walk's forecast of an index: its catchability times the latest biomass."""
    q = next((s for s in scalars(peeled) if s.name == f"indices.{name}.catchability"), None)
    if q is None:  # the series begins after this peel
        return np.nan
    value = fit["estimates"].get(q.name, q.value)
    latest = list(fit["survey_biomass"].values())[-1]["estimate"] or np.nan
    return latest * (np.exp(value) if q.log_scale else value)


def _continued(
    full: SizeStructured, estimates: Estimates, peeled: Assessment, fitted: Estimates
) -> list[float]:
    """Give the full model's parameters as a peel would expect them.

    Recruitment is at the peel's mean, walks stand still, and no new time block begins.
    """
    known, listed = carry(fitted, peeled, full), list(by_lasting_key(full).values())
    last = dict(peeled)["population"].years[1]

    def value(scalar: Scalar) -> float:
        if scalar.name in known or not scalar.estimated:
            return known.get(scalar.name, scalar.value)
        if scalar.group in ("recruitment.deviations", "recruitment.sex_ratio"):
            fellows = (s.name for s in listed if s.group == scalar.group)
            return float(np.mean([known[name] for name in fellows if name in known]))
        if isinstance(scalar.owner, Walk):
            return 0.0
        if isinstance(scalar.owner, Block):
            for other in listed:
                block = other.owner
                if (
                    other.group == scalar.group
                    and isinstance(block, Block)
                    and block.link == scalar.owner.link
                    and any(start <= last <= stop for start, stop in block.years)
                ):
                    return known.get(other.name, other.value)
            base = next(s for s in listed if f"{s.name}.blocks" == scalar.group)
            return value(base) if scalar.owner.link == "replace" else 0.0
        return estimates[scalar.name]  # F, which is then matched to the catch

    return [value(scalar) for scalar in listed if scalar.estimated]


def _matching_catch(
    model: Compiled, full: SizeStructured, x: np.ndarray, lasts: np.ndarray
) -> np.ndarray:
    """Set F after each peel's last year so that the observed catch is taken."""
    if "catch" not in model.graph.observations:
        return x
    data, parameters = model.graph.observations["catch"], model.graph.parameters
    rows = [row for series in full.catch.values() for row in series.fished if row.catch is not None]
    position = {
        key: model.names.index(s.name) for key, s in by_lasting_key(full).items() if s.estimated
    }
    # Each row steers one deviation, by its precision. Female F includes the male deviation.
    steers, follows = np.zeros((len(rows), x.shape[1])), np.eye(x.shape[1])
    for i, row in enumerate(rows):
        male, female = (
            position.get((f"fleets.{row.fleet}.fishing.{key}", row.year, row.season))
            for key in ("deviations", "female_deviations")
        )
        own = female if row.sex == "female" and female is not None else male
        if own is not None:
            steers[i, own] = data.weight[i] / row.cv**2
        if male is not None and female is not None:
            follows[male, female] = -1
    steers /= np.maximum(steers.sum(0), 1e-300)
    later = np.array(data.years) > lasts[:, None]
    for _ in range(_CATCH_STEPS):
        miss = np.log(data.observed / model.predictions(x)["catch"].expected)
        step = np.clip(np.nan_to_num(miss) * later @ steers, -1, 1) @ follows
        x = np.where(step != 0, np.clip(x + step, parameters.lower, parameters.upper), x)
    return x
