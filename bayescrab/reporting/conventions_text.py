"""Why GMACS's OFL differs from the standard one, in words."""

from collections.abc import Mapping
from typing import Any

from bayescrab.formatting import figure
from bayescrab.run.conventions import other_ofl
from bayescrab.spec.conventions import DEPARTURES


def conventions_sentence(result: Mapping[str, Any], where: str = "At the mode") -> list[str]:
    """Give both OFLs and the causes of their difference; nothing if they all but agree."""
    if not other_ofl(found := result["conventions"]):
        return []
    unit, causes = result["unit"], found["causes"]
    reasons = "; ".join(
        f"{DEPARTURES[x['convention']]} ({'+' * (x['change'] > 0)}{figure(x['change'], 3)} {unit})"
        for x in causes
    )
    gmacs, standard = (f"{figure(found[key])} {unit}" for key in ("ofl_gmacs", "ofl_standard"))
    text = (
        f"{where} GMACS's conventions give an OFL of {gmacs}, and the standard ones, which follow "
        f"the fitted dynamics, give {standard}."
    )
    used = {"standard": "the standard ones", "gmacs": "GMACS's"}.get(found["used"], "some of each")
    text += f" These results use {used}."
    return [f"{text} GMACS differs because {reasons}." if causes else text]
