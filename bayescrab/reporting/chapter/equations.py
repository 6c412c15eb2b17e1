"""The equations that a model uses. docs/equations.md has them all."""

from collections.abc import Iterator

import pandas as pd

from bayescrab.reporting.blocks import Blocks, Table, Text
from bayescrab.review.inspection import Inspection
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.probability import fitted_compositions
from bayescrab.spec.simple import RandomWalk

_SYMBOLS = (
    "N is the number of crab in a size class at the start of a season, and M that season's natural "
    "mortality. A fleet has fishing mortality F, selectivity s, retention r and handling mortality "
    "h. The share k is r for retained catch, 1 - r for discards and 1 for the total. Observed "
    "shares at size are x, predicted ones p, the sample size n, and the number of classes c."
)
_SIZES = {
    "multinomial": "Σ n x log p, and a constant",
    "multinomial_relative": "Σ n x log(p / x)",
    "robust": "Σ log[exp(-n (x - p)² / 2v) + 0.01] - ½ Σ log(v / n), where v = x (1 - x) + 0.1 / c",
    "dirichlet": "The log density of x under Dirichlet(θ n p)",
    "dirichlet_multinomial": (
        "The log chance of counts n x under a Dirichlet-multinomial with concentration θ n p"
    ),
    "logistic_normal": (
        "x is in proportion to p exp(ε), where ε is normal with variance c / n and "
        "autocorrelated over sizes"
    ),
}
_INDEX = "log I ~ Normal(log({}), variance log(1 + CV²) + log(1 + extra CV²))"


def equations(run: Inspection) -> Blocks:
    model = run.assessment
    if isinstance(model, SizeStructured):
        yield Text(_SYMBOLS, see=["equations"])
        rows = list(_size_structured(model))
    elif isinstance(model, RandomWalk):
        rows = [
            ("Survey biomass B", "log B[y+1] ~ Normal(log B[y], process SD)"),
            ("Index I", _INDEX.format("q B")),
            ("MMB", "B, less natural deaths up to mating, and less the catch of mature males"),
        ]
    else:
        return
    yield Table(
        "equations", pd.DataFrame(rows, columns=["process", "equation"]), "The model's equations."
    )


def _size_structured(a: SizeStructured) -> Iterator[tuple[str, str]]:
    yield (
        "Deaths Z and encounters E",
        "Z = M + Σ F s [r + h (1 - r)] and E = M + Σ F s, over the fleets",
    )
    yield "Mean share present", "u(z) = (1 - exp(-z)) / z"
    yield "Survivors and catch", "N exp(-Z) and N F s k u(Z)"
    if a.seasons.pulse:
        yield "The same in a pulse fishery", "N [1 - Z u(E)] and N F s k u(E)"
    yield (
        "Molting and growth",
        "N becomes N (1 - P) + (N P) G, for molting probability P and growth matrix G",
    )
    if a.population.maturity_states == 2:
        yield (
            "Maturing",
            "Immature molters mature with a probability that depends on their new size",
        )
    yield (
        "Recruits",
        (
            "R[y] = exp(log mean + d[y]), where d[y] ~ Normal(\u03c1 d[y-1] - b \u03c3² / 2, "
            "\u03c3) and b is the bias correction"
        ),
    )
    yield "Fishing mortality", "F[y] = exp(log mean + deviation[y]), for each fleet"
    yield "MMB", "Σ N times weight times the share mature, over males at mating"
    yield "Observed catch C", "log C ~ Normal(log of the predicted catch, variance log(1 + CV²))"
    if a.indices:
        yield "Index I", _INDEX.format("q Σ N s k")
    for name in dict.fromkeys(x.likelihood for x in fitted_compositions(a).values()):
        yield f"Log-likelihood of sizes, {name.replace('_', ' ')}", _SIZES[name]
