"""Fleets whose F cannot follow their catches, so that no advice can rest on the model."""

from collections.abc import Iterator

from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.scalars import event_labels
from bayescrab.spec.wording import listed

NO_ADVICE = "the catches of {} are not fitted, so this model gives no advice"


def unfitted_catches(a: Assessment) -> Iterator[str]:
    """Yield what keeps each such fleet from its catches, and the remedy."""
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
