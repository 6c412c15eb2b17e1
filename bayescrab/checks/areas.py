"""A stock's areas, which must agree."""

from collections.abc import Iterator, Mapping

from bayescrab.spec.areas import Areas

# A stock has one tier and one ABC, so its areas must agree on these.
SHARED_ADVICE = ("tier", "basis", "pstar", "sigma_b", "buffer", "abc")


def problems(a: Areas) -> Iterator[str]:
    for key in SHARED_ADVICE:
        found = {name: getattr(area.advice, key) for name, area in a.areas.items()}
        if len(set(found.values())) > 1:
            yield f"advice.{key}: found {_listed(found)}, expected one for the whole stock"
    years = {name: area.ofl_year for name, area in a.areas.items() if area.ofl_year}
    if len(set(years.values())) > 1:
        yield f"areas: found OFLs for {_listed(years)}, expected the same year"


def warnings(a: Areas) -> list[str]:
    return [f"{name}: {note}" for name, area in a.areas.items() for note in area.notes]


def _listed(found: Mapping[str, object]) -> str:
    return " and ".join(f"{value} in {name}" for name, value in found.items())
