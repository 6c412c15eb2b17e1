"""The control file's sections on selectivity, retention and fishing mortality."""

from itertools import product

from bayescrab.io.gmacs import versions
from bayescrab.io.gmacs.parameter_rows import Control, Table, safe_log
from bayescrab.spec.scalars import event_labels

# Each code's form, and its scalar parameters in the order of their rows.
_FORMS: dict[int, tuple[str, tuple[str, ...]]] = {
    0: ("by_bin", ()),
    1: ("by_bin", ()),
    2: ("logistic", ("l50", "width")),
    3: ("logistic95", ("l50", "l95")),
    4: ("double_normal", ("width", "peak", "descending_width")),
    5: ("zero", ()),
    6: ("one", ()),
    7: ("double_normal_plateau", ("width", "peak", "descending_width", "descending_peak")),
    8: ("declining_logistic", ("l50", "slope")),
    9: ("spline", ()),
    10: ("logistic_slope", ("slope",)),
    11: ("table", ()),
    12: ("spline_flat_ends", ()),
    13: ("stacked_logistic", ("share", "l50", "width", "second_l50", "second_width")),
    14: ("ascending_normal", ("width", "peak")),
    15: ("double_normal_share", ("width", "peak", "descending_width", "share", "top")),
}


def read_fleets(control: Control, model: Table) -> None:
    """Read every fleet's selectivity and retention."""
    stream, data = control.stream, control.data
    count, sexes = len(data.fleets), data.sexes
    split, codes, extra = {}, {}, {}
    split["selectivity"] = stream.integers(count, "whether selectivity is by sex", 0, 1)
    codes["selectivity"] = read_types(control, "selectivity")
    within = stream.integers(count, "the fleet within which each lies", 0, count)
    extra["selectivity"] = read_by_sex(control, "extra selectivity parameters", 0, data.bins)
    at_last = read_by_sex(control, "the switch for a maximum of 1", 0, 1)
    at_bin = read_by_sex(control, "the size class selected in full", 0, data.bins)
    split["retention"] = stream.integers(count, "whether retention is by sex", 0, 1)
    codes["retention"] = read_types(control, "retention")
    lands = read_by_sex(control, "the retention switch", 0, 1)
    extra["retention"] = read_by_sex(control, "extra retention parameters", 0, data.bins)
    has_maximum = read_by_sex(control, "the switch for a maximum retention", 0, 1)

    fleets: Table = {name: {"selectivity": {}, "retention": {}} for name in data.fleets}
    order = list(product(("selectivity", "retention"), sexes, enumerate(data.fleets)))
    for role, sex, (k, name) in order:
        code, curves, what = codes[role][sex][k], fleets[name][role], f"{name} {sex} {role}"
        parametric = code >= 0 and code not in (5, 6, 11)
        if sex == "female" and not split[role][k] and parametric:
            curves["both"] = curves.pop("male")
            continue
        maximum = role == "retention" and has_maximum[sex][k] == 1
        if maximum and code not in (2, 3):
            stream.refuse(f"a maximum on {what}, which is not logistic")
        size = count_parameters(control, code, extra[role][sex][k])
        logs = [code != 15 or number < 3 for number in range(size + maximum)]
        rows = control.read_varying("S_pars_est", len(logs), what, logs)
        curves[sex] = curve(control, what, code, rows[:size])
        if maximum:
            curves[sex]["maximum"] = rows[-1]
        if role == "selectivity" and parametric:
            curves[sex]["one_at_bin"] = data.bins if at_last[sex][k] else at_bin[sex][k] or None
    for role, sex, (k, name) in order:
        if codes[role][sex][k] == 11:
            curves = fleets[name][role]
            curves.get(sex, curves.get("both"))["table"] = _yearly(control, f"{name} {sex} {role}")
    add_fleets(control, model, fleets, within, lands)


def read_by_sex(control: Control, what: str, low: int, high: int) -> dict[str, list[int]]:
    """Read a line of settings, one for each fleet, for each sex."""
    count = len(control.data.fleets)
    return {
        sex: control.stream.integers(count, f"{what} for {sex}s, by fleet", low, high)
        for sex in control.data.sexes
    }


def read_types(control: Control, role: str) -> dict[str, list[int]]:
    """Read the codes of the curves, as the newest versions number them."""
    given = read_by_sex(control, f"the {role} type", -len(control.data.fleets), max(_FORMS))
    # All zero (5) and all one (6) were exchanged when the recruit size option came in.
    exchanged = {} if control.stream.has(versions.RECRUIT_SIZES) else {5: 6, 6: 5}
    return {sex: [exchanged.get(code, code) for code in codes] for sex, codes in given.items()}


def count_parameters(control: Control, code: int, extra: int) -> int:
    """Count a curve's parameters, given its number of extra ones."""
    if code < 0:
        return 0
    vector = {0: control.data.bins, 1: extra, 8: extra, 9: 2 * extra, 12: 2 * extra}
    return len(_FORMS[code][1]) + vector.get(code, 0)


def curve(control: Control, what: str, code: int, rows: list[Table]) -> Table:
    """Make a curve from its code and its parameters."""
    if code < 0:
        return {"form": "same_as", "same_as": control.data.fleets[-code - 1]}
    form, keys = _FORMS[code]
    table: Table = {"form": form, **dict(zip(keys, rows, strict=False))}
    if code in (9, 12):
        knots, rows = rows[: len(rows) // 2], rows[len(rows) // 2 :]
        if any(knot.keys() & {"bounds", "blocks", "walk", "effects"} for knot in knots):
            control.stream.refuse(f"estimated or time-varying spline knots for {what}")
        table["knots"] = [knot["value"] for knot in knots]
    if code in (0, 1, 8, 9, 12):
        table["values"] = rows[len(keys) :]
    return table


def add_fleets(
    control: Control, model: Table, fleets: Table, within: list[int], lands: dict[str, list[int]]
) -> None:
    """Put fleets in the model, each with the one that it lies within and the sexes it lands."""
    for k, fleet in enumerate(fleets.values()):
        fleet["within"] = [None, *fleets][within[k]]
        if within[k] > k + 1 and within[within[k] - 1]:
            control.stream.refuse("a fleet within a later fleet that is itself within another")
        retained = {sex for sex, table in fleet["retention"].items() if table["form"] != "zero"}
        fleet["no_landings"] = [s for s in lands if not lands[s][k] and retained & {s, "both"}]
        if not retained:
            del fleet["retention"]
    model["fleets"] = fleets


def _yearly(control: Control, what: str) -> list[Table]:
    data = control.data
    rows: list[Table] = []
    for year in range(data.years.start, data.years.stop + 1):
        values = [
            min(max(v, 1e-10), 1.0) for v in control.stream.row(data.bins, f"{what} in {year}")
        ]
        if not rows or values != rows[-1]["values"]:
            rows.append({"year": year, "values": values, "source": control.stream.place})
    return rows


def read_fishing(control: Control, model: Table) -> None:
    """Read each fleet's starts, phases and bounds for F."""
    data = control.data
    for name in data.fleets:
        row = control.stream.row(12, f"the fishing mortality controls of {name}")
        male, female = (
            control.estimates(control.stream.whole(p, "a phase", -99, 99)) for p in row[4:6]
        )
        female = female and len(data.sexes) == 2
        rows = [
            r
            for number, table in enumerate(data.catch)
            for r in table
            if r["fleet"] == name and (r["catch"] or number not in data.effort_years)
        ]
        events = event_labels(sorted({(r["year"], r["season"]) for r in rows}))
        females = event_labels(
            sorted({(r["year"], r["season"]) for r in rows if r["sex"] == "female"})
        )
        fishing: Table = {
            "log_mean": _flat(safe_log(row[0]), row[6:8], male and bool(events)),
            "deviations": {"bounds": row[8:10], "fixed": not male},
            "female_offset": _flat(safe_log(row[1]), row[10:12], female and bool(events)),
            "female_deviations": {"bounds": [-10, 10], "fixed": not female or len(females) < 2},
            "mean_f": {"male": row[0], "female": row[1] + 1e-14, "sigma": row[3]},
        }
        control.slots["log_fbar"].append((fishing["log_mean"], None))
        control.slots["log_foff"].append((fishing["female_offset"], None))
        for heading, key, labels in (
            ("log_fdev", "deviations", events),
            ("log_fdov", "female_deviations", females),
        ):
            control.slots[heading] += [(fishing[key], label) for label in labels]
            control.add_dummies(heading, not labels and control.stream.has(versions.VERSIONED))
        if events:
            model["fleets"][name]["fishing"] = fishing


def _flat(start: float, bounds: list[float], estimated: bool) -> Table:
    if not estimated:
        return {"value": start}
    return {
        "value": min(max(start, bounds[0]), bounds[1]),
        "bounds": bounds,
        "prior": {"dist": "Flat"},
    }
