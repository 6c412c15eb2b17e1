"""Fleets: their curves, what they land, and whether their F can follow their catches."""

from collections.abc import Iterator
from itertools import product

from bayescrab.checks.curves import shape_problems
from bayescrab.checks.expected import no_circle, one_of
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured, for_sex
from bayescrab.spec.data import Catch, Composition, Index
from bayescrab.spec.scalars import event_labels, scalars
from bayescrab.spec.wording import listed

NO_ADVICE = "the catches of {} are not fitted, so this model gives no advice"


def problems(a: SizeStructured) -> Iterator[str]:
    for name, fleet in a.fleets.items():
        yield from one_of(f"fleets.{name}.within", fleet.within, a.fleets)
        for sex in a.population.sexes:
            if for_sex(fleet.selectivity, sex) is None:
                yield f"fleets.{name}.selectivity: found nothing for {sex}"
        for role in ("selectivity", "retention"):
            for sexes, curve in getattr(fleet, role).items():
                yield from shape_problems(a, f"fleets.{name}.{role}.{sexes}", curve, sexes)
                yield from one_of(f"fleets.{name}.{role}.{sexes}.same_as", curve.same_as, a.fleets)
    yield from no_circle("fleets (within)", {n: [f.within] for n, f in a.fleets.items()})
    for role, sex in product(("selectivity", "retention"), a.population.sexes):
        curves = {name: for_sex(getattr(fleet, role), sex) for name, fleet in a.fleets.items()}
        yield from no_circle(f"fleets ({role})", {n: [c and c.same_as] for n, c in curves.items()})


def unobserved_warnings(a: SizeStructured) -> Iterator[str]:
    """Notice a fleet whose data were all removed, and whose parameters were left behind."""
    tables: list[Catch | Index | Composition]
    tables = [*a.catch.values(), *a.indices.values(), *a.compositions.values()]
    used: set[str | None] = {row.fleet for series in tables for row in series.rows}
    used |= {row.fleet for row in a.tags.rows} if a.tags else set()
    for fleet in a.fleets.values():
        own = [*fleet.selectivity.values(), *fleet.retention.values()]
        used |= {fleet.within, *(curve.same_as for curve in own)}
    for name in (name for name in a.fleets if name not in used):
        if any(s.estimated and s.group.startswith(f"fleets.{name}.") for s in scalars(a)):
            yield f"fleets.{name}: has estimated parameters but no data; remove the fleet too"


def landing_warnings(a: SizeStructured) -> Iterator[str]:
    advice, largest = a.advice, a.population.size_breaks[-1]
    landing = {r.fleet for s in a.catch.values() for r in s.fished if r.kind == "retained"}
    if landing and not landing & set(advice.directed):
        yield f"advice.directed: has none of the fleets that land crab ({listed(sorted(landing))})"
    for name in sorted(landing):
        for sexes, curve in a.fleets[name].retention.items():
            if (l50 := curve.l50) and not l50.estimated and not l50.blocks and l50.value > largest:
                yield f"fleets.{name}.retention.{sexes}.l50: is above every size, so few are kept"


def unfitted_catches(a: Assessment) -> Iterator[str]:
    """Yield what keeps a fleet's F from following its catches, so that no advice can rest on it."""
    if isinstance(a, Areas):
        for name, area in a.areas.items():
            yield from (f"areas.{name}.{text}" for text in unfitted_catches(area))
    if not isinstance(a, SizeStructured):
        return
    for name, fleet in a.fleets.items():
        key, fishing = f"fleets.{name}.fishing", fleet.fishing
        series = {
            n: s for n, s in a.catch.items() if any(r.catch and r.fleet == name for r in s.rows)
        }
        if not series:
            continue
        if not fishing.deviations.fixed:
            if not any(x.weight for x in series.values()):
                yield (
                    f"catch.{next(iter(series))}.weight: {NO_ADVICE.format(name)}; expected a "
                    f"weight above 0 on one of {', '.join(series)}"
                )
        elif years := _years_without_own_f(a, name):
            remedy = f"{key}.deviations.fixed = false"
            if not fishing.log_mean.estimated:
                remedy += f" and {key}.log_mean.bounds = [-15, 4]"
            pin = ", as in a gmacs.pin" if a.par_order else ""
            yield (
                f"{key}: {NO_ADVICE.format(name)}. F is fixed at one value in {years}; estimate "
                f"it with {remedy}, or give each year's deviation{pin}"
            )


def _years_without_own_f(a: SizeStructured, fleet: str) -> str:
    labels, given = event_labels(a.fishing_events(fleet)), a.fleets[fleet].fishing.deviations.value
    if not isinstance(given, dict) or len(set(given.values())) < 2:
        return "every year" if len(labels) > 1 else ""
    return listed(label for label in labels if label not in given)
