"""Which crab count towards a figure, such as a State rule's signal or MMB in another currency."""

import numpy as np

from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.biology import Population
from bayescrab.spec.schedule import by_year
from bayescrab.spec.state_rule import Crab


def share_counted(population: Population, crab: Crab, years: list[int]) -> np.ndarray:
    """Give the share of crab (year, sex, maturity, shell, size) that `crab` picks."""
    states = (population.maturity_states, population.shell_states, population.bins)
    share = np.ones((len(years), len(population.sexes), *states))
    share[:, [sex not in population.sexes_in(crab.sex) for sex in population.sexes]] = 0
    share[:, :, :, 1:] *= crab.old_shell
    breaks = np.array(population.size_breaks)
    share *= np.clip((breaks[1:] - (crab.min_size or 0)) / np.diff(breaks), 0, 1)
    if crab.group == "mature":
        share[:, :, 1:] = 0
    if crab.group != "all" and (at_size := getattr(population, crab.group)):
        for s, sex in enumerate(population.sexes):
            for m, maturity in enumerate(population.maturities):
                share[:, s, m] *= by_year(at_size, years, sex, maturity)[:, None]
    return share


def crab_in_words(crab: Crab) -> str:
    words = "crab of both sexes" if crab.sex == "both" else f"{crab.sex}s"
    words = f"{crab.group} {words}"
    if crab.min_size:
        words += f" from {crab.min_size:g} mm"
    return words if crab.old_shell == 1 else f"{words}, with {crab.old_shell:.0%} of old shells"


def indices_of(a: SizeStructured, crab: Crab, sex: str) -> list[str]:
    """List those of the named index series that count a sex."""
    return [n for n in crab.indices if any(r.sex in (sex, "both") for r in a.indices[n].rows)]
