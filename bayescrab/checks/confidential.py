"""What confidential marks withhold, and what they cannot."""

from collections.abc import Iterator

from bayescrab.spec.areas import Areas
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import years_in
from bayescrab.spec.confidential import HELD, marked_rows, marks_in_words, withheld_by_data
from bayescrab.spec.marks import has_marks
from bayescrab.spec.simple import RandomWalk, Simple
from bayescrab.spec.wording import listed


def warnings(a: Assessment) -> Iterator[str]:
    """Warn of the model's own marks. Each area speaks for itself."""
    marked = marked_rows(a)
    own = [key for key in marked if not key.startswith("areas.")]
    if not (own or has_marks(a.scenarios)):
        return
    yield (
        f"confidential rows ({marks_in_words(a)}) are used, but withheld here with the figures "
        f"that would give them away; {HELD}"
    )
    in_data, averaged, recorded = withheld_by_data(a).total_catch, set[int](), set[int]()
    if isinstance(a, Simple):
        averaged = {year for x in a.average_catch.values() for year in years_in(*x.years)}
    if isinstance(a, SizeStructured):
        averaged = set(years_in(a.advice.reference_years or a.population.years))
    means = {"the OFL": averaged & in_data if a.advice.tier == 5 else set()}
    if isinstance(a, RandomWalk) and a.bmsy.at == "mating":
        means["B_MSY"] = {r.year for x in a.catch.values() for r in x.rows if r.confidential}
        means["B_MSY"] &= set(a.bmsy_years)
    for name in (name for name, years in means.items() if years):
        yield (
            f"{name} is a mean over years with confidential catches, so whoever has the other data "
            "can work out their sum; check that it may be published, or average other years"
        )
    for model in a.areas.values() if isinstance(a, Areas) else [a]:
        recorded |= {r.year for x in getattr(model, "catch", {}).values() for r in x.rows}
    if seasons := sorted({r.year for r in marked.get("advice.history", [])} & recorded - in_data):
        yield (
            f"advice.history: is confidential in {listed(seasons)}, but no row of catch is, so "
            "those catches are shown; mark them too"
        )
