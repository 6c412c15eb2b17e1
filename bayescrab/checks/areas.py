"""A stock's areas, which must agree."""

from collections.abc import Callable, Iterator, Mapping

from bayescrab.errors import InputError
from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.origin import Document

# A stock has one tier and one ABC, so its areas must agree on these.
_SHARED_ADVICE = ("tier", "basis", "pstar", "sigma_b", "buffer")


def problems(a: Areas) -> Iterator[str]:
    for key in _SHARED_ADVICE:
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


def with_valid_areas(
    document: Document, place: str, validate: Callable[[Document, str], Assessment]
) -> Document:
    """Validate each area, and give the stock what follows from them."""
    given = document.get("areas")
    if not isinstance(given, dict) or len(given) < 2:
        raise InputError(f"{place}: areas: expected two or more tables, such as [areas.east]")
    areas = {}
    for name, area in given.items():
        if not isinstance(area, dict) or "format" not in area:
            raise InputError(
                f"{place}: areas.{name}: found no model, expected a table with "
                'extends = "<TOML file, bundled model or GMACS folder>"'
            )
        if area.get("kind") == "areas":
            raise InputError(f"{place}: areas.{name}: found a model with areas, expected one area")
        areas[name] = validate(area, f"{place}, areas.{name}")
    first = next(iter(areas.values()))
    advice = {key: getattr(first.advice, key) for key in (*_SHARED_ADVICE, "alpha", "beta")}
    if isinstance(own := document.get("advice"), dict) and "history" in own:
        advice["history"] = own["history"]
    return {
        "units": {"weight": first.units.weight},
        **document,
        "areas": areas,
        "advice": advice,
        "reduced": any(area.reduced for area in areas.values()) or document.get("reduced", False),
    }
