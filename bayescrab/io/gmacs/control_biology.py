"""The control file's sections on weight, growth and natural mortality."""

from collections.abc import Callable
from functools import partial
from itertools import product

from bayescrab.io.gmacs import versions
from bayescrab.io.gmacs.parameter_rows import Control, Table, add_block

# Reads a number of parameters, with their changes over time, for the process described.
ReadParameters = Callable[[int, str], list[Table]]

_GROWTH = {
    1: "matrix",
    2: "matrix",
    3: "gamma_increment",
    4: "gamma_size",
    8: "normal",
    9: "gamma_increment",
}
_MOST_BINS = 10  # that a molt spans in growth type 9
_INCREMENTS = {
    1: ("linear", ("intercept", "decline", "spread")),
    2: ("by_bin", ()),
    3: ("by_bin", ()),
    4: ("power", ("log_intercept", "exponent", "log_spread")),
    5: ("two_point", ("premolt_1", "postmolt_1", "premolt_2", "postmolt_2", "spread")),
}


def read_schedules(control: Control) -> None:
    """Read weight, maturity and legal size."""
    stream, data = control.stream, control.data
    population = data.population
    by_maturity = population["maturity_states"] == 2 and stream.has(versions.UNITS)
    maturities = ["mature", "immature"] if by_maturity else ["all"]
    owners = [{"sex": s, "maturity": m} for s, m in product(data.sexes, maturities)]
    kind = stream.integer("the type of weight-at-size input", 1, 3)
    if kind == 1:
        what = "the length-weight coefficients"
        if stream.has(versions.UNITS):
            pairs = [stream.row(2, what) for _ in owners]
        else:  # every a, then every b
            pairs = [*map(list, zip(*(stream.row(len(owners), what) for _ in "ab"), strict=True))]
        population["allometry"] = [
            o | {"a": a, "b": b} for o, (a, b) in zip(owners, pairs, strict=True)
        ]
    else:
        years = (
            [{"year": y} for y in range(data.years.start, data.years.stop + 1)]
            if kind == 3
            else [{}]
        )
        population["weight"] = rows = []
        first = None
        for owner, year in product(owners, years):
            row = _schedule_row(control, data.bins, "weight at size")
            rows.append(owner | year | row)
            first = first or row
            # The shares mature come next, and are as wide, so a short table would swallow them.
            if max(row["values"]) == 1 != max(first["values"]) and kind == 3:
                stream.doubt(
                    f"found shares, expected weights: the table of weight at size has "
                    f"{len(rows) - 1} rows, and needs {len(owners) * len(years)}, one for each "
                    f"group and each year from {data.years.start} to {data.years.stop}"
                )
    for key in ("mature", "legal"):
        population[key] = [
            {"sex": sex} | _schedule_row(control, data.bins, f"the share of {sex}s that are {key}")
            for sex in data.sexes
        ]


def read_recruit_bins(control: Control) -> dict[str, int]:
    """Read the last size class that each sex's recruits enter."""
    data = control.data
    bins = control.stream.integers(len(data.sexes), "the last size class of recruits", 1, data.bins)
    return dict(zip(data.sexes, bins, strict=True))


def read_functional_maturity(control: Control) -> None:
    """Read whether only a share of the crab in the mature state count in MMB."""
    stream, population = control.stream, control.data.population
    what = "the functional maturity switch"
    functional = stream.has(versions.UNITS) and stream.integer(what, 0, 1)
    if population["maturity_states"] == 2 and not functional:
        del population["mature"]


def _schedule_row(control: Control, width: int, what: str) -> Table:
    values = control.stream.row(width, what) + [0.0] * (control.data.bins - width)
    return {"values": values, "source": control.stream.place}


def read_growth(control: Control, model: Table, copy_growth: bool) -> None:
    """Read growth, molting and maturing: their options, then parameters, then fixed tables."""
    stream, data = control.stream, control.data
    options = {
        "growth": [stream.integers(3, f"{sex} growth options", -99, 99) for sex in data.sexes]
    }
    for process in ["molting", "maturing"][: data.population["maturity_states"]]:
        options[process] = [stream.integers(2, f"{s} {process} options", 0, 99) for s in data.sexes]
    read = partial(control.read_varying, "G_pars_est")
    for process, rows in options.items():
        model[process] = {}
        for sex, row in zip(data.sexes, rows, strict=True):
            if process == "growth":
                model[process][sex] = growth(control, sex, row, read)
                continue
            kind = stream.whole(row[0], f"the type of {sex} {process}", 0, 3)
            if process == "maturing" and kind in (1, 2):
                stream.refuse(
                    f"maturing type {kind} (constant or logistic), which GMACS does not compute"
                )
            model[process][sex] = probability(control, f"{sex} {process}", kind, read)
            if kind == 3:
                stream.note(
                    f"{sex} {process} uses each class's parameter; GMACS uses the first for all"
                )
    for process, rows in options.items():
        for sex, row in zip(data.sexes, rows, strict=True):
            read_fixed_tables(
                control, model[process][sex], sex, process, control.block_group(row[-1])
            )
    if copy_growth and len(data.sexes) == 2:
        for process in ("growth", "molting"):
            model[process] = {"both": model[process]["male"]}
    if (
        data.population["shell_states"] == data.population["maturity_states"] == 2
        and not data.population["terminal_molt"]
    ):
        stream.note("recruits enter once here; GMACS adds them to the mature crab as well")


def growth(control: Control, sex: str, options: list[int], read: ReadParameters) -> Table:
    """Read a sex's growth parameters, given the codes of its distribution and its increment."""
    data, what = control.data, f"{sex} growth"
    distribution = control.stream.whole(options[0], f"the type of {what}", 1, 12)
    if distribution not in _GROWTH:
        control.stream.refuse(f"growth type {distribution}")
        control.stream.fail("its parameters cannot be read")
    if distribution == 8 and sex in data.population["last_bin"]:
        control.stream.refuse("normal growth for a sex that has fewer size classes")
    table: Table = {"distribution": _GROWTH[distribution]}
    if distribution == 9:
        table["most_bins"] = _MOST_BINS
    if distribution <= 2 and options[1] not in _INCREMENTS:
        return table
    form, keys = control.stream.decode(options[1], "a growth increment model", _INCREMENTS)
    rows = read(len(keys) or data.bins + 1, what)
    if distribution > 2:
        table["increment"] = form
        table.update(
            zip(keys, rows, strict=True) if keys else {"increments": rows[:-1], "spread": rows[-1]}
        )
    return table


def probability(control: Control, what: str, kind: int, read: ReadParameters) -> Table:
    """Read the parameters of a chance of molting or maturing."""
    if kind == 2:
        l50, cv = read(2, what)
        return {"form": "declining_logistic_cv", "l50": l50, "cv": cv}
    if kind == 3:
        return {"form": "by_bin", "values": read(control.data.bins, what)}
    return {"form": "one" if kind else "table"}


def read_fixed_tables(
    control: Control, table: Table, sex: str, process: str, spans: list[list[int]]
) -> None:
    """Read a process's known matrix or probabilities, if it has any, for each block of years."""
    key = "matrix" if table.get("distribution") == "matrix" else table.get("form")
    if key not in ("matrix", "table"):
        return
    data, what = control.data, f"{sex} {process}"
    width = data.last_bins[data.sexes.index(sex)]
    read: dict[int, list[Table]] = {}
    table[key], previous = [], None
    # Tables come in the order in which their blocks first occur, up to the year after the last.
    for year in range(data.years.start, data.years.stop + 1):
        block = max((n for n, (a, b) in enumerate(spans, 1) if a <= year <= b), default=0)
        if block not in read:
            count = width if key == "matrix" else 1
            read[block] = [_schedule_row(control, width, f"the {what} table") for _ in range(count)]
            if key == "matrix":  # the file has one column per size before the molt
                columns = zip(*(row["values"] for row in read[block]), strict=True)
                read[block] = [
                    {
                        "premolt": size,
                        "values": [*column] + [0.0] * (data.bins - width),
                        "source": control.stream.place,
                    }
                    for size, column in zip(data.population["size_breaks"], columns, strict=False)
                ]
        if block != previous:
            table[key] += [row | {"year": year} for row in read[block]]
        previous = block


def read_mortality(control: Control, model: Table) -> None:
    """Read natural mortality: options for each group, size steps, then parameters."""
    stream, names = control.stream, control.groups()
    model["mortality"], options = {}, {}
    for number, name in enumerate(names):
        row = stream.row(13, f"the options for {name} natural mortality")
        relative, mirror, follows = (
            [None, *names][stream.whole(row[i], "an earlier group's number", 0, number)]
            for i in (0, 4, 12)
        )
        model["mortality"][name] = (
            {"same_as": mirror} if mirror else {"relative_to": relative, "changes_with": follows}
        )
        if not mirror:
            options[name] = row
            if stream.whole(row[1], "the type of natural mortality", 0, 1):
                stream.refuse("natural mortality as a spline over years")
    for name, row in options.items():
        steps = stream.whole(row[3], "the number of size breaks in M", 0, control.data.bins)
        stream.expect(steps, "the size classes at which M changes")
        model["mortality"][name]["by_size"] = [
            {"from_bin": stream.integer("a size class at which M changes", 1, control.data.bins)}
            for _ in range(steps)
        ]
    for name, row in options.items():
        table = model["mortality"][name]
        table["m"] = control.read_value("M_pars_est", f"{name} natural mortality")
        for step in table["by_size"]:
            step["m"] = control.read_value("M_pars_est", f"{name} natural mortality by size")
        for span in control.block_group(row[5]):
            block = control.read_value("M_pars_est", f"{name} natural mortality from {span[0]}")
            add_block(table["m"], block, span, stream.whole(row[6], "the block function", 0, 1))
        control.read_effects(table["m"], "M_pars_est", row[7], row[8], row[10])
        control.add_walk(table["m"], "M_pars_est", *row[9:12])
