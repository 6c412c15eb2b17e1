"""GMACS model folders, read into the same contents as a TOML model file."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bayescrab.io.gmacs.control_file import LAYOUTS, read_control
from bayescrab.io.gmacs.data_file import read_data
from bayescrab.io.gmacs.par_file import read_par
from bayescrab.io.gmacs.parameter_rows import Table
from bayescrab.io.gmacs.projection_file import read_advice
from bayescrab.io.gmacs.run_file import RunFile, read_run_file
from bayescrab.io.gmacs.stream import read_any_layout
from bayescrab.io.text import Sources, find_file
from bayescrab.spec.base import TONNES
from bayescrab.spec.counts import COUNTS, count_in, is_one_crab, largest_kg

Slot = tuple[str, Table, str | None]


def read_gmacs(folder: Path) -> Table:
    """Read a GMACS folder, starting from its gmacs.pin if it has one, as GMACS would."""
    run = read_run_file(folder)
    data_path, control_path, projection_path = run.files
    data, data_notes = read_any_layout(data_path, (False, True), read_data)
    (model, control), control_notes = read_any_layout(
        control_path,
        LAYOUTS,
        lambda stream, layout: read_control(stream, layout, data, run.last_phase),
    )
    advice, _ = read_any_layout(projection_path, [data], read_advice)
    notes = run.notes + data_notes + control_notes
    if not control.slots["par_devs"]:
        control.slots["par_devs"].append(({}, None))  # GMACS writes a dummy
    slots = [(heading, *slot) for heading, listed in control.slots.items() for slot in listed]
    if (pin := find_file(folder, "gmacs.pin")).is_file():
        _start_from(slots, read_par(pin, [heading for heading, _, _ in slots]))
        run.files.append(pin)
        notes.append("starting and fixed values come from gmacs.pin")
    elif held := [
        n
        for n, f in model["fleets"].items()
        if f.get("fishing", {}).get("deviations", {}).get("fixed")
    ]:
        notes.append(
            f"F is not estimated for {', '.join(held)} and there is no gmacs.pin, so it stays at "
            "the control file's starting value in every year unless a .par file gives it"
        )
    model["par_order"] = _par_order(model, slots)
    if run.stock and run.weight_unit in TONNES:  # both come from gmacs.dat
        notes += _correct_numbers_unit(run, model["population"])
    name, sources = folder.resolve(), Sources(notes=notes)
    for path in run.files:
        sources.add(path, used=" ".join(data.fleet_words) if path == data_path else "")
    if (run_file := find_file(folder, "gmacs.dat")).is_file():
        sources.add(run_file, used=run.stock + run.numbers_unit)
    return _without_none(
        {
            "format": 1,
            "name": name.parent.name if name.name == "model" else name.name,
            "stock": run.stock,
            "units": {"weight": run.weight_unit, "numbers": run.numbers_unit},
            "advice": advice,
            **model,
            "notes": sources.notes,
            "checksums": sources.checksums,
        }
    )


def _correct_numbers_unit(run: RunFile, population: Table) -> list[str]:
    """GMACS never uses its label for numbers, which is often wrong. A crab's weight shows it."""
    kg = largest_kg(
        [row["values"] for row in population.get("weight", [])],
        [(entry["a"], entry["b"]) for entry in population.get("allometry", [])],
        sum(population["size_breaks"][-2:]) / 2,
        run.weight_unit,
    )
    stated, label = count_in(run.numbers_unit), run.numbers_unit
    fitting = [name for name, count in COUNTS.items() if is_one_crab(kg / count)]
    if not stated or not fitting or is_one_crab(kg / stated):
        return []
    run.numbers_unit = fitting[0]
    return [
        f"gmacs.dat gives numbers in {label}, but weights at size in {run.weight_unit} imply "
        f"{fitting[0]}, so they are labelled that way"
    ]


def _start_from(slots: list[Slot], values: list[float]) -> None:
    for (_, table, label), value in zip(slots, values, strict=True):
        if label is not None:
            known = table.get("value")
            table["value"] = {**(known if isinstance(known, dict) else {}), label: value}
            continue
        value = math.exp(min(value, 700)) if table.get("scale") == "log" else value
        lower, upper = table.get("bounds", (value, value))
        # Printing rounds a value on its bound to just outside it.
        nearest = min(max(value, lower), upper)
        table["value"] = nearest if math.isclose(nearest, value, rel_tol=1e-6) else value


def _par_order(model: Table, slots: list[Slot]) -> list[Table]:
    """Name each number of a .par file. An estimated one with no role becomes auxiliary."""
    placed = dict(_names(model, ""))
    unplaced = [
        (heading, table)
        for heading, table, label in slots
        if label is None and "bounds" in table and id(table) not in placed
    ]
    model["auxiliary"] = {f"{heading}_{n}": table for n, (heading, table) in enumerate(unplaced, 1)}
    for table in model["auxiliary"].values():
        for key in ("blocks", "walk", "years", "link"):
            table.pop(key, None)
    names = dict(_names(model, ""))
    order = []
    for heading, table, label in slots:
        name = names.get(id(table))
        order.append(
            {"heading": heading, "parameter": f"{name}[{label}]" if name and label else name}
        )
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


def _without_none(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _without_none(item) for key, item in node.items() if item is not None}
    return [_without_none(item) for item in node] if isinstance(node, list) else node
