"""GMACS never uses its labels for weight and numbers, so either may be wrong unnoticed."""

from bayescrab.io.gmacs.parameter_rows import Table
from bayescrab.spec.base import TONNES
from bayescrab.spec.counts import COUNTS, count_in, is_one_crab, largest_kg

_MOST_TONNES = 3e6  # more than any crab stock has been surveyed or caught at


def settle_units(model: Table) -> tuple[list[str], list[Table]]:
    """Relabel a model whose units give a crab an impossible weight; give notes and guesses."""
    units, population = model["units"], model["population"]
    weight, numbers = units["weight"], units["numbers"]
    count = count_in(numbers)
    if weight not in TONNES or not count:
        return [], []

    def fits(unit: str, crab: float) -> bool:
        kg = largest_kg(
            [row["values"] for row in population.get("weight", [])],
            [(entry["a"], entry["b"]) for entry in population.get("allometry", [])],
            sum(population["size_breaks"][-2:]) / 2,
            unit,
        )
        return is_one_crab(kg / crab)

    if fits(weight, count):
        return [], []
    other_numbers = next((name for name, crab in COUNTS.items() if fits(weight, crab)), None)
    # A wrong label is far likelier to be out by a thousand than to mistake pounds for tonnes.
    alike = [unit for unit in TONNES if ("lb" in unit) == ("lb" in weight)]
    other_weight = next((unit for unit in alike if fits(unit, count)), None)
    if other_weight is None:
        if other_numbers is None:
            return [], []  # the general check of units warns of it
        units["numbers"] = other_numbers
        note = (
            f"gmacs.dat gives numbers in {numbers}, but weights at size in {weight} imply "
            f"{other_numbers}, so they are labelled that way"
        )
        return [note], []
    if other_numbers is None or _largest_biomass(model) * TONNES[weight] > _MOST_TONNES:
        units["weight"], rival = other_weight, (weight, other_numbers or numbers)
    else:
        units["numbers"], rival = other_numbers, (other_weight, numbers)
    warning = (
        f"gmacs.dat gives weights in {weight} and numbers in {numbers}, but no crab's weight fits "
        f"both, and the files cannot settle which is wrong. Weights, the OFL among them, are "
        f"labelled {units['weight']} and numbers {units['numbers']}. To confirm that, set "
        f'units.weight = "{units["weight"]}". If weights are in {rival[0]}, '
        f'set units.weight = "{rival[0]}" and units.numbers = "{rival[1]}"; or correct gmacs.dat'
    )
    return [], [{"key": "units.weight", "value": units["weight"], "warning": warning}]


def _largest_biomass(model: Table) -> float:
    return max(
        (
            row[key] or 0.0
            for table, key in (("catch", "catch"), ("indices", "index"))
            for series in model[table].values()
            for row in series["rows"]
            if row["measure"] == "biomass"
        ),
        default=0.0,
    )
