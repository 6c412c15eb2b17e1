"""What is known of the GMACS folder that a model was read from."""

from typing import Annotated

from pydantic import BeforeValidator

from bayescrab.spec.base import Section


class GmacsResult(Section):
    """GMACS's own figures, from output that lay in the folder."""

    file: str
    objective: float
    parts: dict[str, float] = {}  # of the objective, under our names
    ofl: float | None = None
    estimates: dict[str, float]  # by parameter, on the scale on which GMACS estimates it


class Guess(Section):
    """A setting that the files could not settle. `warning` is shown while `key` has `value`."""

    key: str
    value: Annotated[str, BeforeValidator(str)]  # as text, whatever its type
    warning: str


class GmacsOrigin(Section):
    """The version that the files were written for, and how that is known."""

    version: str
    evidence: str
    guesses: list[Guess] = []
    result: GmacsResult | None = None
