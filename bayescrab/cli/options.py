"""The arguments and flags that several commands take. A group's keys are the API's keywords."""

import re
from typing import Annotated, Any, TypedDict

from typer import Argument, Option

from bayescrab.errors import InputError

ModelArgument = Annotated[str, Argument(help="A bundled model, TOML file, GMACS folder or run.")]
RunArgument = Annotated[str, Argument(help="A folder written by `fit`.")]
Folder = Annotated[str, Option("--output", "-o", help="The folder to write.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Write into a folder that is not empty.")]
Sets = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a key of the model.")
]
AdviceSets = Annotated[
    list[str] | None, Option("--set", metavar="advice.KEY=VALUE", help="Change a key of [advice].")
]
Seed = Annotated[int | None, Option(help="The same seed gives the same result.  [default: 0]")]
Method = Annotated[str, Option(metavar="nuts|mode", help="Posteriors, or their modes alone.")]
Units = Annotated[str | None, Option(help="t, kt, lb, 'thousand lb' or 'million lb'.")]


class SearchFlags(TypedDict):
    seed: Seed
    starts: Annotated[
        int | None, Option(help="Searches for modes, all but one jittered.  [default: 6 or more]")
    ]


class NutsFlags(TypedDict):
    chains: Annotated[int | None, Option(help="[default: 4]")]
    draws: Annotated[int | None, Option(help="Per chain.  [default: 1000, more if needed]")]
    tune: Annotated[int | None, Option(help="Warm-up steps per chain.  [default: 400]")]
    target_accept: Annotated[float | None, Option(help="[default: 0.8, higher if needed]")]


class SamplerFlags(NutsFlags, SearchFlags):
    pass


class BatchFlags(TypedDict):
    seed: Seed
    starts: Annotated[
        int | None, Option(help="Searches for modes.  [default: 6+, or 1 from earlier estimates]")
    ]
    overwrite: Overwrite


class ParallelFlags(BatchFlags):
    workers: Annotated[int | None, Option(help="Local processes.  [default: one for each core]")]
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Fit on this Dask scheduler's workers.")
    ]


class DecisionFlags(NutsFlags, ParallelFlags):
    pass


class RefitFlags(DecisionFlags):
    method: Method


class AbcFlags(TypedDict):
    pstar: Annotated[float | None, Option(help="Probability of overfishing, at most 0.5.")]
    buffer: Annotated[float | None, Option(help="Fraction of the OFL removed.")]
    sigma_b: Annotated[
        float | None,
        Option(help="Log-scale SD from outside the model, as `sensitivity --standard` gives."),
    ]


class AdviceFlags(AbcFlags):
    tier: Annotated[int | None, Option(help="Use this tier's reference points.")]
    spr: Annotated[float | None, Option(help="Tier 3's target, such as 0.35.")]
    gamma: Annotated[float | None, Option(help="Tier 4's F_MSY / M.")]
    alpha: Annotated[float | None, Option(help="The control rule's intercept.")]
    beta: Annotated[float | None, Option(help="Status at which the fishery closes.")]
    reference_years: Annotated[
        str | None, Option(metavar="FIRST-LAST", help="The years behind B_MSY.")
    ]
    catch: Annotated[
        float | None, Option(help="Give the probability that this catch exceeds the OFL.")
    ]
    units: Units
    overrides: AdviceSets


def advice_keywords(flags: AdviceFlags) -> dict[str, Any]:
    """Give the flags as `advise` and `report` take them."""
    years = parse_span("--reference-years", flags["reference_years"])
    return {**flags, "reference_years": years, "overrides": flags["overrides"] or ()}


def parse_span(option: str, text: str | None) -> tuple[int, int] | None:
    """Read an option such as 1984-2019."""
    if text is None:
        return None
    if not (years := re.fullmatch(r"\s*(\d{4})\s*[-:,]\s*(\d{4})\s*", text)):
        raise InputError(f"{option}: found '{text}', expected two years, as in 1984-2019")
    return int(years[1]), int(years[2])
