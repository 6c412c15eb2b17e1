"""A stock whose areas are fitted apart and then summed."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, SerializeAsAny

from bayescrab.errors import InputError
from bayescrab.spec.assessment import Assessment
from bayescrab.spec.origin import Document

# A stock has one tier and one ABC, so its areas must agree on these.
_SHARED_ADVICE = ("tier", "basis", "pstar", "sigma_b", "buffer")
# An area's name is also that of a folder and of a NetCDF group.
AreaName = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_-]*$")]


class Areas(Assessment):
    """Whole models of any other kind, each with its own control rule."""

    kind: Literal["areas"] = "areas"
    areas: dict[AreaName, SerializeAsAny[Assessment]]

    @property
    def ofl_year(self) -> int | None:
        return next((area.ofl_year for area in self.areas.values() if area.ofl_year), None)

    def outline(self) -> dict[str, Any]:
        dimensions: dict[str, Any] = {"areas": list(self.areas)}
        series = []
        for name, area in self.areas.items():
            outline = area.outline()
            dimensions |= {f"{name} {key}": x for key, x in outline["dimensions"].items()}
            series += [{**x, "name": f"{name} {x['name']}"} for x in outline["series"]]
        return {"dimensions": dimensions, "series": series}

    def problems(self) -> Iterator[str]:
        for key in _SHARED_ADVICE:
            found = {name: getattr(area.advice, key) for name, area in self.areas.items()}
            if len(set(found.values())) > 1:
                yield f"advice.{key}: found {_listed(found)}, expected one for the whole stock"
        years = {name: area.ofl_year for name, area in self.areas.items() if area.ofl_year}
        if len(set(years.values())) > 1:
            yield f"areas: found OFLs for {_listed(years)}, expected the same year"

    def cautions(self) -> Iterator[str]:
        from bayescrab.spec.confidential import confidential_notices  # which imports this module

        yield from confidential_notices(self)
        yield from (f"{name}: {note}" for name, area in self.areas.items() for note in area.notes)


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
