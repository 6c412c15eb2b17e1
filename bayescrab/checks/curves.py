"""Curves by size: selectivity, retention, molting and maturing."""

from collections.abc import Iterator

from bayescrab.checks.expected import at_most
from bayescrab.checks.schedules import schedule_problems
from bayescrab.spec.assessment import SizeStructured, curves
from bayescrab.spec.fleet import Curve


def shape_problems(a: SizeStructured, key: str, curve: Curve, sex: str) -> Iterator[str]:
    """Check a curve's values against the model's size bins."""
    yield from at_most(f"{key}.one_at_bin", curve.one_at_bin, a.population.bins)
    yield from at_most(f"{key}.values (their number)", len(curve.values or []), a.population.bins)
    if curve.first_bin:
        last = curve.first_bin + len(curve.values or []) - 1
        yield from at_most(f"{key}.values (the last one's bin)", last, a.population.bins)
    if curve.form.endswith("by_bin") and not curve.values:
        yield f"{key}.values: found none, expected at least one"
    if curve.table:
        yield from schedule_problems(
            a, f"{key}.table", curve.table, a.population.sexes if sex == "both" else [sex]
        )


def molt_problems(a: SizeStructured) -> Iterator[str]:
    for key, table in (("molting", a.molting), ("maturing", a.maturing)):
        for sexes, curve in table.items():
            yield from shape_problems(a, f"{key}.{sexes}", curve, sexes)
            if curve.same_as:
                yield f"{key}.{sexes}: 'same_as' is for fleets; use '{key}.both' to share a curve"


def smoothness_problems(a: SizeStructured) -> Iterator[str]:
    for sex in a.penalties.maturing_smoothness:
        curve = a.maturing.get(sex)
        if not (curve and curve.form == "logit_by_bin" and len(curve.values or []) >= 3):
            yield (
                f"penalties.maturing_smoothness.{sex}: expected maturing.{sex} to have "
                "form 'logit_by_bin' and three or more values"
            )


def warnings(a: SizeStructured) -> Iterator[str]:
    for key, curve in curves(a):
        l50, l95 = curve.l50, curve.l95
        if l50 and l95 and not (l50.estimated or l95.estimated) and l95.value < l50.value:
            yield f"{key}: l95 is below l50, so the curve falls with size"


def unused_warnings(a: SizeStructured) -> Iterator[str]:
    """Notice curves and growth that no sex takes, since changing them changes nothing."""
    keys = [f"growth.{sexes}" for sexes in a.growth] + [key for key, _ in curves(a)]
    for key in keys:
        table, _, sexes = key.rpartition(".")
        takers = [
            s for s in a.population.sexes_in(sexes) if s == sexes or f"{table}.{s}" not in keys
        ]
        if not takers:
            yield f"{key}: applies to no sex of this model"
