"""A stock whose areas are fitted apart and then summed."""

from typing import Annotated, Any, Literal

from pydantic import Field, SerializeAsAny

from bayescrab.spec.assessment import Assessment
from bayescrab.spec.base import TONNES

# An area's name is also that of a folder and of a NetCDF group.
AreaName = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_-]*$")]


class Areas(Assessment):
    """Whole models of any other kind, each with its own control rule."""

    kind: Literal["areas"] = "areas"
    areas: dict[AreaName, SerializeAsAny[Assessment]]

    @property
    def ofl_year(self) -> int | None:
        return next((area.ofl_year for area in self.areas.values() if area.ofl_year), None)

    def weight_factor(self, area: Assessment) -> float:
        """Give the factor from an area's unit of weight to the stock's."""
        return TONNES[area.units.weight] / TONNES[self.units.weight]

    def outline(self) -> dict[str, Any]:
        dimensions: dict[str, Any] = {"areas": list(self.areas)}
        series = []
        for name, area in self.areas.items():
            outline = area.outline()
            dimensions |= {f"{name} {key}": x for key, x in outline["dimensions"].items()}
            series += [{**x, "name": f"{name} {x['name']}"} for x in outline["series"]]
        return {"dimensions": dimensions, "series": series}


def areas_of(assessment: Assessment) -> dict[str, Assessment]:
    """Give the models that are fitted apart. A stock with no areas is one, with no name."""
    return assessment.areas if isinstance(assessment, Areas) else {"": assessment}
