"""The control file's sections on recruitment, starting numbers, weight, growth and mortality."""

import math
from itertools import product

from bayescrab.io.gmacs import versions
from bayescrab.io.gmacs.parameter_rows import Control, Table, add_block

_GROWTH = {1: "matrix", 2: "matrix", 3: "gamma_increment", 4: "gamma_size", 8: "normal"}
_INCREMENTS = {
    1: ("linear", ("intercept", "decline", "spread")),
    2: ("by_bin", ()),
    3: ("by_bin", ()),
    4: ("power", ("log_intercept", "exponent", "log_spread")),
    5: ("two_point", ("premolt_1", "postmolt_1", "premolt_2", "postmolt_2", "spread")),
}
_STARTS = {0: "unfished", 1: "fished", 2: "free", 3: "scaled", 5: "empty"}


def groups(control: Control, shells: bool = False) -> list[str]:
    """Name the population's groups in GMACS's order."""
    population = control.data.population
    axes = [population["sexes"]]
    axes += [["mature", "immature"]] * (population["maturity_states"] == 2)
    axes += [["new", "old"]] * (shells and population["shell_states"] == 2)
    return ["_".join(parts) for parts in product(*axes)]


def read_recruitment(control: Control, model: Table) -> bool:
    """Read the general controls and leading parameters; say whether females grow as males."""
    stream, data = control.stream, control.data
    years, two_sexes = data.years, len(data.sexes) == 2
    first = stream.integer("the first year of recruitment deviations", 0, years[-1]) or years[0]
    stream.whole(first, "the first year of recruitment deviations", years[0], years[-1])
    last = stream.integer("the last year of recruitment deviations", first, years[-1])
    data.population["terminal_molt"] = bool(stream.integer("the terminal molt switch", 0, 1))
    deviations = {"fixed": not control.estimates(stream.integer("the recruitment phase", -99, 99))}
    ratio_free = control.estimates(stream.integer("the sex ratio's phase", -99, 99)) and two_sexes
    share = stream.number("the share of recruits that are male")
    if two_sexes and not 0 < share < 1:
        stream.fail(f"found {share:g}, expected the male share of recruits, between 0 and 1")
    logit = math.log(share / (1 - share)) if two_sexes and not ratio_free else 0.0
    sex_ratio = {"value": logit, "bounds": [-100, 100], "fixed": not ratio_free}
    start = stream.decode(stream.number("the initial conditions"), "initial conditions", _STARTS)
    reference = 1
    if stream.has(versions.REFERENCE_CLASS):
        reference = stream.integer("the reference size class", 0, 10**4)
    data.population["male_share_of_mmb"] = stream.number("lambda, the male share of MMB")
    if data.population["male_share_of_mmb"] < 0:
        stream.refuse("a negative lambda (both sexes in full in spawning biomass)")
    if stream.integer("the stock-recruit switch", 0, 1):
        stream.refuse("fitting a Beverton-Holt stock-recruit relationship")
    stream.integer("the switch for averaging the sex ratio", 0, 1)
    if (span := stream.integer("the years to reach equilibrium", 1, 10**5)) < 100:
        stream.note(f"equilibria are exact here, where GMACS stops after {span} years")
    control.walk_phase = stream.integer("the phase of random walks", -99, 99)
    ramp = [0, 0, 3000, 3000]
    if stream.has(versions.BIAS_RAMP):
        ramp = stream.integers(4, "the years of bias correction", -3000, 3000)
    if ramp[2] > 1000 and ramp[3] in (0, 1):  # else a lost line would pass for an earlier layout
        stream.fail(f"found {ramp[3]}, expected the last year of bias correction")
    density = stream.has(versions.RECRUIT_SIZES) and stream.integer("the recruit size option", 0, 1)
    copy_growth = stream.has(versions.COPY_GROWTH) and bool(
        stream.integer("the switch to copy male growth", 0, 1)
    )
    wide = stream.has(versions.TREATMENTS)

    names, bins = groups(control, shells=True), data.bins
    extra = {"fished": len(data.fleets), "free": len(names) * bins, "scaled": len(names) * bins - 1}
    rows = _leading(control, 6 + 2 * len(data.sexes) + extra.get(start, 0), wide)
    log_r0, log_initial, log_mean, mean, spread = rows[:5]
    sizes = {"form": "gamma_density" if density else "gamma", "mean": mean, "spread": spread}
    if two_sexes:
        sizes.update(female_log_mean_offset=rows[5], female_log_spread_offset=rows[6])
    log_sigma, _, autocorrelation, *numbers = rows[3 + 2 * len(data.sexes) :]
    model["recruitment"] = {
        "log_mean": log_r0 if start == "unfished" else log_mean,
        "log_sigma": log_sigma,
        "autocorrelation": autocorrelation,
        "years": [first, last],
        "deviations": deviations,
        # GMACS applies its ramp's value in the second year to every later year.
        "first_year_bias_correction": _ramp(years[0], *ramp),
        "bias_correction": _ramp(years[0] + 1, *ramp),
        "sex_ratio": sex_ratio,
        "sizes": sizes,
    }
    for heading, table in (("rec_dev_est", deviations), ("logit_rec_prop_est", sex_ratio)):
        control.slots[heading] = [(table, str(year)) for year in range(first, last + 1)]

    initial: Table = {"method": start}
    if start in ("unfished", "fished"):
        # GMACS shares one sex's recruits between both, and never sets its initial F above zero.
        initial = {"method": "equilibrium", "recruit_multiplier": 1 / len(data.sexes)}
        initial.update({"log_recruits": log_initial} if start == "fished" else {})
    if start == "scaled":
        position = stream.whole(reference, "the reference size class", 1, len(numbers) + 1)
        numbers.insert(position - 1, {"value": 0.0})
        initial["log_total"] = log_initial
    if start in ("free", "scaled"):
        initial["log_numbers"] = {
            n: numbers[i * bins : (i + 1) * bins] for i, n in enumerate(names)
        }
    model["initial"] = initial
    return copy_growth


def _ramp(year: int, start: int, full: int, last_full: int, end: int) -> float:
    if year <= start or year > max(full, last_full, end):
        return 0.0
    if year <= full:
        return (year - start) / (full - start)
    return 1.0 if year <= last_full else (end - year) / (end - last_full)


def _leading(control: Control, count: int, wide: bool) -> list[Table]:
    tables = []
    for number in range(1, count + 1):
        row = control.stream.row(14 if wide else 7, f"leading parameter {number} of {count}")
        tables.append(control.value("T_pars_est", row if wide else [*row[:3], *row[4:], row[3]]))
        if wide and (control.block_group(row[7]) or (row[11] and number != 3)):
            control.stream.refuse("time blocks or a random walk on this leading parameter")
        elif wide:
            control.vary(tables[-1], "T_pars_est", row[9], *row[11:])
    return tables


def read_schedules(control: Control, model: Table) -> None:
    """Read weight, maturity and legal size, and the recruits' size classes."""
    stream, data = control.stream, control.data
    population = data.population
    maturities = ["mature", "immature"] if population["maturity_states"] == 2 else ["all"]
    owners = [{"sex": s, "maturity": m} for s, m in product(data.sexes, maturities)]
    kind = stream.integer("the type of weight-at-size input", 1, 3)
    if kind == 1:
        what = "the length-weight coefficients"
        population["allometry"] = [
            o | dict(zip("ab", stream.row(2, what), strict=True)) for o in owners
        ]
    else:
        years = (
            [{"year": y} for y in range(data.years.start, data.years.stop + 1)]
            if kind == 3
            else [{}]
        )
        population["weight"] = [
            owner | year | _schedule_row(control, data.bins, "weight at size")
            for owner, year in product(owners, years)
        ]
    for key in ("mature", "legal"):
        population[key] = [
            {"sex": sex} | _schedule_row(control, data.bins, f"the share of {sex}s that are {key}")
            for sex in data.sexes
        ]
    stream.expect(len(data.sexes), "the last size class of each sex's recruits")
    model["recruitment"]["sizes"]["bins"] = {
        sex: stream.integer("the last size class of recruits", 1, data.bins) for sex in data.sexes
    }
    functional = stream.integer("the functional maturity switch", 0, 1)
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
    for process, rows in options.items():
        read = _growth if process == "growth" else _probability
        model[process] = {
            sex: read(control, f"{sex} {process}", row)
            for sex, row in zip(data.sexes, rows, strict=True)
        }
    for process, rows in options.items():
        for sex, row, width in zip(data.sexes, rows, data.last_bins, strict=True):
            _fixed_tables(control, model[process][sex], f"{sex} {process}", row[-1], width)
            if process == "growth" and row[0] == 8 and width < data.bins:
                stream.refuse("normal growth for a sex that has fewer size classes")
    if copy_growth and len(data.sexes) == 2:
        for process in ("growth", "molting"):
            model[process] = {"both": model[process]["male"]}
    if (
        data.population["shell_states"] == data.population["maturity_states"] == 2
        and not data.population["terminal_molt"]
    ):
        stream.note("recruits enter once here; GMACS adds them to the mature crab as well")


def _growth(control: Control, what: str, options: list[int]) -> Table:
    distribution = control.stream.whole(options[0], f"the type of {what}", 1, 8)
    if distribution not in _GROWTH:
        control.stream.refuse(f"growth type {distribution} (von Bertalanffy)")
        control.stream.fail("its parameters cannot be read")
    table: Table = {"distribution": _GROWTH[distribution]}
    if distribution <= 2 and options[1] not in _INCREMENTS:
        return table
    form, keys = control.stream.decode(options[1], "a growth increment model", _INCREMENTS)
    rows = control.read_varying("G_pars_est", len(keys) or control.data.bins + 1, what)
    if distribution > 2:
        table["increment"] = form
        table.update(
            zip(keys, rows, strict=True) if keys else {"increments": rows[:-1], "spread": rows[-1]}
        )
    return table


def _probability(control: Control, what: str, options: list[int]) -> Table:
    stream = control.stream
    kind = stream.whole(options[0], f"the type of {what}", 0, 3)
    if what.endswith("maturing") and kind in (1, 2):
        stream.refuse(f"maturing type {kind} (constant or logistic), which GMACS does not compute")
    if kind == 2:
        l50, cv = control.read_varying("G_pars_est", 2, what)
        return {"form": "declining_logistic_cv", "l50": l50, "cv": cv}
    if kind == 3:
        values = control.read_varying("G_pars_est", control.data.bins, what)
        stream.note(f"{what} uses each size class's parameter; GMACS uses the first for all")
        return {"form": "by_bin", "values": values}
    return {"form": "one" if kind else "table"}


def _fixed_tables(control: Control, table: Table, what: str, group: int, width: int) -> None:
    key = "matrix" if table.get("distribution") == "matrix" else table.get("form")
    if key not in ("matrix", "table"):
        return
    data, spans = control.data, control.block_group(group)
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
    stream, names = control.stream, groups(control)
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
        control.vary(table["m"], "M_pars_est", row[7], *row[9:12])
