"""How many crab one unit of numbers is, by its label and by the weight of a crab."""

import math
import re

from bayescrab.spec.base import TONNES

COUNTS = {"crab": 1.0, "thousands": 1e3, "millions": 1e6}
_LABELS = {
    "crab": r"crabs?|numbers?|individuals|ones",
    "thousands": r"thousands?|1000s?",
    "millions": r"millions?",
}


def count_in(label: str) -> float | None:
    """Read a label such as 'thousands of crab'; None if it is not one that we know."""
    for name, pattern in _LABELS.items():
        if re.fullmatch(rf"({pattern})([ _]?(of[ _])?crabs?)?", label.lower()):
            return COUNTS[name]
    return None


def largest_kg(
    weights: list[list[float]], allometry: list[tuple[float, float]], size: float, unit: str
) -> float:
    """Give the weight of one unit of the largest crab, from tables or from a * size ** b."""
    by_size = [
        math.exp(min(math.log(a) + b * math.log(size), 100))
        for a, b in allometry
        if a > 0 and size > 0
    ]
    return max([0.0, *map(max, weights), *by_size]) * 1e3 * TONNES[unit]


def is_one_crab(kg: float) -> bool:
    """Say whether a crab in a model's largest bin could weigh this."""
    return 0.03 < kg < 30
