"""What a fleet's F means in the advice, when its selectivity does not peak at 1."""

from bayescrab.spec.advice import Advice
from bayescrab.spec.assessment import SizeStructured, for_sex
from bayescrab.spec.fleet import Curve

_RISING = (
    "logistic",
    "logistic_rate",
    "logistic95",
    "logistic_slope",
    "ascending_normal",
    "stacked_logistic",
)


def scale_matters(advice: Advice) -> bool:
    """Say whether the OFL depends on what F means. A lone fleet's own F_MSY is found by search."""
    return advice.tier in (1, 4) or (advice.tier < 5 and len(advice.directed) > 1)


def peaks_at_1(assessment: SizeStructured, name: str) -> bool:
    """Say whether a fleet's male selectivity peaks at 1, whatever its parameters."""
    fleet = assessment.fleets[name]
    curve = for_sex(fleet.selectivity, "male")
    while curve and curve.same_as:
        curve = for_sex(assessment.fleets[curve.same_as].selectivity, "male")
    if curve is None or fleet.within:
        return False
    if curve.table:
        return all(max(row.values) == 1 for row in curve.table if row.sex != "female")
    if curve.form in _RISING:
        return curve.one_at_bin == assessment.population.bins
    return curve.form == "one" or _by_bin_up_to_1(curve)


def _by_bin_up_to_1(curve: Curve) -> bool:
    if curve.form != "by_bin" or curve.maximum or not curve.values:
        return False
    ones = []
    for number, parameter in enumerate(curve.values, 1):
        values = [parameter, *parameter.blocks]
        if parameter.walk or any(block.link != "replace" for block in parameter.blocks):
            return False
        for value in values:
            if (value.bounds[1] if value.estimated and value.bounds else value.value) > 1:
                return False
            if value.estimated and not value.bounds:
                return False
        if all(not value.estimated and value.value == 1 for value in values):
            ones.append(number)
    return bool(ones) and curve.one_at_bin in (None, *ones)
