"""Models side by side: a page of its own, and a section of the chapter."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import batched
from typing import Any

import pandas as pd

from bayescrab.analyses.side_by_side import Compared
from bayescrab.plots import models as plots
from bayescrab.reporting.blocks import Blocks, Picture, Section, Table, Text, warnings
from bayescrab.spec.base import TONNES

_ACROSS = 5  # models in one table
_MOST_DIFFERENCES = 12  # shown for each model; the saved table has them all


def page(models: Sequence[Compared], cautions: Sequence[str]) -> Iterator[Section]:
    yield Section("Advice", _advice(models, cautions), 1)
    yield Section("Differences and fit", details(models), 1)


def advice_rows(models: Sequence[Compared]) -> list[dict[str, object]]:
    """Give each model's advice, in the first one's unit."""
    rows = []
    for model in models:
        factor = TONNES[model.unit] / TONNES[models[0].unit]
        weights = dict(zip(("ofl", "ofl_q05", "ofl_q95"), model.ofl.values(), strict=True))
        scaled = {key: x and factor * x for key, x in (weights | {"bmsy": model.bmsy}).items()}  # type: ignore[operator]
        rest = {"status": model.status, "objective": model.objective, "converged": model.converged}
        rows.append({"name": model.name, "method": model.method, **scaled, **rest})
    return rows


def _advice(models: Sequence[Compared], cautions: Sequence[str]) -> Blocks:
    unit, table = (
        models[0].unit,
        pd.DataFrame(advice_rows(models)).rename(columns={"name": "model"}),
    )
    yield from warnings(cautions)
    table["model"] += ["" if x.converged else " (NOT CONVERGED)" for x in models]
    caption = f"Each model's advice ({unit}): a posterior median or a mode, with its 90% interval."
    yield Table("advice", table.drop(columns="objective"), caption, aligned=True)
    if any(model.mmb for model in models):
        yield Picture(
            "models mmb", plots.biomass(models, unit), "Mature male biomass. Bands hold 90%."
        )


def details(models: Sequence[Compared]) -> Blocks:
    """Give how the models differ from the first, and how each fits, at its mode."""
    first = models[0]
    rows = [(x.name, *row) for x in models[1:] for row in x.differences(first)]
    table = pd.DataFrame(rows, columns=["model", "setting", "change"])
    if rows:
        shown = table.groupby("model").cumcount() < _MOST_DIFFERENCES
        caption = f"How each model differs from {first.name}."
        if not shown.all():
            caption += f" Only the first {_MOST_DIFFERENCES} differences of each are shown."
        yield Table("models differences", table, caption, rows=shown)
    else:
        yield Text(f"No model differs from {first.name} in its data or settings.")
    for area in dict.fromkeys(area for model in models for area in model.areas):
        yield from _fits({x.name: x.areas.get(area) for x in models}, area, first.unit)


def _fits(fits: plots.Fits, area: str, unit: str) -> Blocks:
    known, lead = {name: x for name, x in fits.items() if x}, f"Area {area}. " * bool(area)
    tables: dict[str, tuple[str, dict[str, Any]]] = {
        "likelihoods": (
            "Negative log-likelihoods, penalties and priors at each mode. Compare only the same "
            "data, under the same weights.",
            {name: x.objective | {"total": sum(x.objective.values())} for name, x in known.items()},
        ),
        "sdnr": (
            "Each series' SDNR at the mode; for sizes, that of the mean size. About 1 is expected.",
            {n: x.sdnr for n, x in known.items()},
        ),
        "parameters": (
            "Estimates at each mode, but for deviations and starting numbers.",
            {n: x.parameters for n, x in known.items()},
        ),
    }
    for key, (caption, columns) in tables.items():
        for number, names in enumerate(batched(columns, _ACROSS), 1):
            table = _across({name: columns[name] for name in names}, key)
            yield Table(f"models {key} {number} {area}", table, lead + caption)
    if any("recruits" in x.arrays for x in known.values()):
        yield Picture(
            f"models recruits {area}", plots.recruits(fits), f"{lead}Recruitment at each mode."
        )
        caption = f"{lead}Selectivity in the last year, at each mode."
        yield Picture(f"models selectivity {area}", plots.selectivity(fits), caption)
    if any(len(x.indices) for x in known.values()):
        caption = f"{lead}Fits to the indices at each mode. Bars are the data's 90% errors."
        yield Picture(f"models index fits {area}", plots.index_fits(fits, unit), caption)


def _across(columns: Mapping[str, Mapping[str, float | None]], kind: str) -> pd.DataFrame:
    """A space in a heading keeps a model's name as it is."""
    table = pd.DataFrame({f"{name} ": own for name, own in columns.items()}, dtype=float)
    heading = {"likelihoods": "term", "sdnr": "series"}.get(kind, "parameter")
    return table.rename_axis(heading).reset_index()
