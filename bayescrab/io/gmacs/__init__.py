"""GMACS model folders, read into the same contents as a TOML model file."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bayescrab.io.gmacs.control_file import read_control
from bayescrab.io.gmacs.conventions import Conventions
from bayescrab.io.gmacs.data_file import read_data
from bayescrab.io.gmacs.layouts import read_any_layout
from bayescrab.io.gmacs.outputs import detect_version, read_result
from bayescrab.io.gmacs.par_file import Slot, read_pin
from bayescrab.io.gmacs.parameter_rows import Table
from bayescrab.io.gmacs.projection_file import read_advice
from bayescrab.io.gmacs.run_file import read_run_file
from bayescrab.io.gmacs.units import settle_units
from bayescrab.io.gmacs.versions import Version
from bayescrab.io.text import Sources, find_file
from bayescrab.spec.document import pruned

# A number of a .par file: its heading, the table that holds it, and its label there.
Holder = tuple[str, Table, str | None]


def read_gmacs(folder: Path) -> Table:
    """Read a GMACS folder, starting from its gmacs.pin if it has one, as GMACS would."""
    run = read_run_file(folder)
    data_path, control_path, projection_path = run.files
    data, data_reading = read_any_layout(data_path, lambda stream: read_data(stream, run.peel))
    advice, advice_reading = read_any_layout(
        projection_path, lambda stream: read_advice(stream, data)
    )
    # From 2.20.39, a block without a last year runs on into the projection.
    runs_on = advice_reading.layout.first >= Version(2, 20, 39)
    data.open_end = data.years.stop if runs_on else data.years[-1]
    (model, control), control_reading = read_any_layout(
        control_path, lambda stream: read_control(stream, data, run.last_phase), data_reading
    )
    model["advice"] = advice
    model["population"]["years"] = [data.years.start, data.last_fitted]
    readings = [control_reading, data_reading, advice_reading]
    if run.reading:
        readings.append(run.reading)
        run.notes += run.reading.notes
    notes = run.notes + data_reading.notes + control_reading.notes + advice_reading.notes

    detected = detect_version(folder, readings)
    conventions = Conventions(model, detected)
    conventions.set_scales()
    holders = control.holders()
    order = _par_order(model, holders)
    if (pin := find_file(folder, "gmacs.pin")).is_file():
        values, note = read_pin(pin, order, run.uses_pin)
        notes.append(note)
        if values:
            _start_from(holders, values)
            run.files.append(pin)
    notes += _move_within_bounds(holders)
    model["par_order"] = [{**slot._asdict(), "unlogged": slot.unlogged or None} for slot in order]

    result, result_notes = read_result(folder, order)
    conventions.apply(control.tag_weight, result)
    model["units"] = {"weight": run.weight_unit, "numbers": run.numbers_unit}
    unit_notes, unit_guesses = settle_units(model)
    model["gmacs"] = {
        "version": str(detected.stated or detected.layout),
        "evidence": detected.evidence,
        "guesses": [*unit_guesses, *conventions.guesses, *_unusual(model)],
        "result": result,
    }

    sources = Sources(notes=notes + unit_notes + conventions.notes + result_notes)
    for path in run.files:
        sources.add(path, used=" ".join(data.fleet_words) if path == data_path else "")
    if run.reading:
        sources.add(run.reading.path, used=run.stock + run.numbers_unit)
    name = folder.resolve()
    document = {
        "format": 1,
        "name": name.parent.name if name.name == "model" else name.name,
        "stock": run.stock,
        **model,
        "notes": sources.notes,
        "checksums": sources.checksums,
    }
    return pruned(document, lambda table, key: table[key] is None)


def _unusual(model: Table) -> Iterator[Table]:
    """Yield warnings that last only until the user gives their key."""
    if model["recruitment"].get("weight") == 0:
        warning = (
            "before 2.20, GMACS gave recruitment deviations no distribution in a model with a "
            "terminal molt, and they have none here; to give them one, set recruitment.weight = 1"
        )
        yield {"key": "recruitment.weight", "value": "0.0", "warning": warning}


def _start_from(holders: list[Holder], values: list[float]) -> None:
    for (_, table, label), value in zip(holders, values, strict=True):
        if label is not None:
            known = table.get("value")
            table["value"] = {**(known if isinstance(known, dict) else {}), label: value}
            continue
        value = math.exp(min(value, 700)) if table.get("scale") == "log" else value
        lower, upper = table.get("bounds", (value, value))
        # Printing rounds a value on its bound to just outside it.
        nearest = min(max(value, lower), upper)
        table["value"] = nearest if math.isclose(nearest, value, rel_tol=1e-6) else value


def _move_within_bounds(holders: list[Holder]) -> Iterator[str]:
    """Start an estimated parameter inside its bounds, as GMACS does, and yield a note of it."""
    for _, table, label in holders:
        if label is None and "bounds" in table:
            start, (lower, upper) = table["value"], table["bounds"]
            if lower < upper and not lower <= start <= upper:
                inset = 0.01 * (upper - lower)
                table["value"] = min(max(start, lower + inset), upper - inset)
                place = Path(table.get("source", "gmacs.pin")).name
                yield (
                    f"{place}: the starting value {start:g} is outside its bounds, {lower:g} to "
                    f"{upper:g}, so the search starts from {table['value']:g}"
                )


def _par_order(model: Table, holders: list[Holder]) -> list[Slot]:
    """Name each number of a .par file. An estimated one with no role becomes auxiliary."""
    placed = dict(_names(model, ""))
    unplaced = [
        (heading, table)
        for heading, table, label in holders
        if label is None and "bounds" in table and id(table) not in placed
    ]
    model["auxiliary"] = {f"{heading}_{n}": table for n, (heading, table) in enumerate(unplaced, 1)}
    for table in model["auxiliary"].values():
        for key in ("blocks", "walk", "effects", "years", "link"):
            table.pop(key, None)
    names = dict(_names(model, ""))
    order = []
    for heading, table, label in holders:
        name = names.get(id(table))
        unlogged = heading == "survey_q" and table.get("scale") == "log"
        order.append(Slot(heading, f"{name}[{label}]" if name and label else name, unlogged))
    return order


def _names(node: Any, path: str) -> Iterator[tuple[int, str]]:
    if isinstance(node, dict):
        yield id(node), path
        for key, item in node.items():
            if key != "rows":
                yield from _names(item, f"{path}.{key}" if path else key)
    elif isinstance(node, list):
        for number, item in enumerate(node, 1):
            yield from _names(item, f"{path}[{number}]")
