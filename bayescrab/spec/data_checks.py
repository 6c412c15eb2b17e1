"""Checks of a size-structured model's observations against its dimensions and fleets."""

from collections.abc import Iterator, Mapping

from bayescrab.spec.assessment import SizeStructured, for_sex
from bayescrab.spec.covariate_checks import covariate_problems
from bayescrab.spec.data import Catch, Composition, Index, SampleRow
from bayescrab.spec.zeros import zero_problems

# The columns that tell one sample from another.
SAMPLE_KEYS = ("year", "season", "fleet", "sex", "maturity", "shell", "kind", "measure", "timing")


def data_problems(a: SizeStructured) -> Iterator[str]:
    """Yield what is wrong, each as 'place: found ..., expected ...'."""
    tables: dict[str, Mapping[str, Catch | Index | Composition]] = {
        "catch": a.catch,
        "indices": a.indices,
        "compositions": a.compositions,
    }
    for key, table in tables.items():
        for name, series in table.items():
            at_start = key == "indices" or getattr(series, "sampling", "") == "survey"
            samples: dict[tuple[object, ...], SampleRow] = {}
            for row in series.rows:
                place = row.source or f"{key}.{name}, {row.year}"
                yield from (f"{place}: {text}" for text in _sample(a, row, at_start))
                first = samples.setdefault(tuple(getattr(row, k, None) for k in SAMPLE_KEYS), row)
                if first is not row:
                    earlier = f" (as on {first.source.rpartition(', ')[2]})" if first.source else ""
                    yield f"{place}: found {row.year} again{earlier}, expected each sample once"
    for check in (_catch, _indices, _compositions, _growth, covariate_problems):
        yield from check(a)


def _sample(a: SizeStructured, row: SampleRow, at_start: bool) -> Iterator[str]:
    population = a.population
    first, last = population.years
    # A survey may see the population at the very start of the year after the last.
    final = last + (at_start and row.season == 1 and not getattr(row, "timing", 0))
    if not first <= row.year <= final:
        hint = "; to add a year, extend population.years" if row.year == final + 1 else ""
        yield f"found year {row.year}, expected {first} to {final}{hint}"
    if row.season > a.seasons.count:
        yield f"found season {row.season}, expected 1 to {a.seasons.count}"
    if row.fleet not in a.fleets:
        yield f"found fleet '{row.fleet}', expected one of {', '.join(a.fleets)}"
    elif _selects_none(a, row):
        yield f"found crab, but the selectivity of fleet '{row.fleet}' is zero"
    elif getattr(row, "kind", "") == "retained":
        curves = [
            for_sex(a.fleets[row.fleet].retention, sex) for sex in population.sexes_in(row.sex)
        ]
        if all(curve is None or curve.form == "zero" for curve in curves):
            yield f"found retained crab, but fleet '{row.fleet}' retains none"
    if row.sex == "female" and "female" not in population.sexes:
        yield "found sex 'female', but the population has only males"
    if getattr(row, "maturity", "") == "immature" and population.maturity_states == 1:
        yield "found maturity 'immature', which needs population.maturity_states = 2"
    if getattr(row, "shell", "all") != "all" and population.shell_states == 1:
        yield "found a shell condition, which needs population.shell_states = 2"


def _selects_none(a: SizeStructured, row: SampleRow) -> bool:
    """Predictions have a floor, so such data would give a finite and meaningless fit."""
    selectivity = a.fleets[row.fleet].selectivity
    curves = [for_sex(selectivity, sex) for sex in a.population.sexes_in(row.sex)]
    seen = getattr(row, "catch", True)
    return bool(seen and curves) and all(curve and curve.form == "zero" for curve in curves)


def _catch(a: SizeStructured) -> Iterator[str]:
    handling: dict[tuple[str, int], float] = {}
    for name, series in a.catch.items():
        for row in series.fished:
            known = handling.setdefault((row.fleet, row.year), row.handling_mortality)
            if known != row.handling_mortality:
                yield (
                    f"{row.source or f'catch.{name}'}: found handling_mortality "
                    f"{row.handling_mortality:g}, expected {known:g} as in the other "
                    f"rows of {row.fleet} in {row.year}"
                )
        from_effort = any(row.catch is None and row.effort for row in series.rows)
        if from_effort and not any(row.catch and row.effort for row in series.rows):
            yield f"catch.{name}: F from effort needs at least one row with both catch and effort"


def _indices(a: SizeStructured) -> Iterator[str]:
    for name, series in a.indices.items():
        yield from zero_problems(name, series.rows, series.zeros)
        for key in ("catchability", "extra_cv"):
            other = getattr(series, key)
            if isinstance(other, str) and isinstance(getattr(a.indices.get(other), key, ""), str):
                yield f"indices.{name}.{key}: found '{other}', expected an index with its own {key}"
    named = [(f"indices.{n}", row.q_from) for n, s in a.indices.items() for row in s.rows]
    named += [(f"compositions.{n}", series.q_from) for n, series in a.compositions.items()]
    for key, other in named:
        if other is not None and other not in a.indices:
            yield f"{key}.q_from: found '{other}', expected one of {', '.join(a.indices)}"


def _compositions(a: SizeStructured) -> Iterator[str]:
    for name, series in a.compositions.items():
        width = max(len(row.values) for row in series.rows)
        for row in series.rows:
            place = row.source or f"compositions.{name}, {row.year}"
            yield from a.population.heading_problems(row)
            expected = min(width, a.population.bins)
            if len(row.values) != expected:
                yield f"{place}: found {len(row.values)} size bins, expected {expected}"
        if series.joined_to is None:
            yield from _joined(a, name)
        elif getattr(a.compositions.get(series.joined_to), "joined_to", "") is not None:
            yield (
                f"compositions.{name}.joined_to: found '{series.joined_to}', "
                "expected a series that is not itself joined to another"
            )
        else:
            leader = a.compositions[series.joined_to]
            for key in (
                "likelihood",
                "weight",
                "sample_size_multiplier",
                "log_dispersion",
                "correlation",
            ):
                if key in series.model_fields_set and getattr(series, key) not in (
                    getattr(leader, key),
                    Composition.model_fields[key].get_default(call_default_factory=True),
                ):
                    yield f"compositions.{name}.{key}: set it on '{series.joined_to}', which leads"


def _joined(a: SizeStructured, name: str) -> Iterator[str]:
    members = a.joined(name)
    years = [[row.year for row in member.rows] for member in members]
    if any(other != years[0] for other in years):
        yield f"compositions.{name}: expected series joined to it to have the same years in order"
        return
    for rows in zip(*(member.rows for member in members), strict=True):
        if not sum(sum(row.values) * row.sample_size for row in rows):
            place = rows[0].source or f"compositions.{name}, {rows[0].year}"
            yield (
                f"{place}: found a composition or sample size of all zeros, expected some crab; "
                f"if none were measured, list {rows[0].year} in compositions.{name}.drop_years"
            )


def _growth(a: SizeStructured) -> Iterator[str]:
    population = a.population
    low, high = population.size_breaks[0], population.size_breaks[-1]
    for tag in a.tags.rows if a.tags else []:
        place = tag.source or "tags"
        if not low <= tag.release_size <= tag.recapture_size < high:
            yield (
                f"{place}: found sizes {tag.release_size:g} and {tag.recapture_size:g}, "
                f"expected release and then recapture from {low:g} to under {high:g}"
            )
        if tag.fleet not in a.fleets or tag.sex not in population.sexes:
            yield f"{place}: found {tag.sex} in fleet '{tag.fleet}', expected those of the model"
        if not population.years[0] <= tag.year <= population.years[1] + 1:
            yield f"{place}: found year {tag.year}, expected one of the model's"
    for row in a.increments.rows if a.increments else []:
        place = row.source or "increments"
        growth = for_sex(a.growth, row.sex) if row.sex in population.sexes else None
        if growth is None or growth.increment in (None, "by_bin"):
            yield f"{place}: increments need linear, power or two_point growth for {row.sex}"
        if a.increments and a.increments.likelihood == "lognormal" and row.cv is None:
            yield f"{place}: found no cv, which the lognormal likelihood needs"
