"""The options of a fit."""

from typing import Annotated

from pydantic import Field

from bayescrab.spec.base import Section

DRAWS = 1000  # the fewest in each chain, when the user gives no number


class Settings(Section):
    """The sampler's settings. Warm-up chooses those that are left as None."""

    chains: Annotated[int, Field(ge=1, le=1000)] = 4
    draws: Annotated[int, Field(ge=4, le=10**6)] | None = None
    tune: Annotated[int, Field(ge=0, le=10**6)] = 400
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    starts: Annotated[int, Field(ge=1, le=10**4)] | None = None
    target_accept: Annotated[float, Field(gt=0.5, lt=1)] | None = None
