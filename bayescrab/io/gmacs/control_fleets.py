"""The control file's sections on selectivity, retention and fishing mortality."""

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
}


def read_fleets(control: Control, model: Table) -> None:
    """Read every fleet's selectivity and retention."""
    stream, data = control.stream, control.data
    count, sexes = len(data.fleets), data.sexes

    def by_sex(what: str, low: int, high: int) -> dict[str, list[int]]:
        return {
            sex: stream.integers(count, f"{what} for {sex}s, by fleet", low, high) for sex in sexes
        }

    def types(role: str) -> dict[str, list[int]]:
        given = by_sex(f"the {role} type", -count, max(_FORMS))
        return {sex: [current_code(control, code) for code in given[sex]] for sex in sexes}

    split, codes, extra = {}, {}, {}
    split["selectivity"] = stream.integers(count, "whether selectivity is by sex", 0, 1)
    codes["selectivity"] = types("selectivity")
    within = stream.integers(count, "the fleet within which each lies", 0, count)
    extra["selectivity"] = by_sex("extra selectivity parameters", 0, data.bins)
    at_last = by_sex("the switch for a maximum of 1", 0, 1)
    at_bin = by_sex("the size class selected in full", 0, data.bins)
    split["retention"] = stream.integers(count, "whether retention is by sex", 0, 1)
    codes["retention"] = types("retention")
    lands = by_sex("the retention switch", 0, 1)
    extra["retention"] = by_sex("extra retention parameters", 0, data.bins)
    has_maximum = by_sex("the switch for a maximum retention", 0, 1)

    fleets: Table = {name: {"selectivity": {}, "retention": {}} for name in data.fleets}
    for role in ("selectivity", "retention"):
        for sex in sexes:
            for k, name in enumerate(data.fleets):
                code, curves = codes[role][sex][k], fleets[name][role]
                if sex == "female" and not split[role][k] and code >= 0 and code not in (5, 6, 11):
                    curves["both"] = curves.pop("male")
                    continue
                maximum = role == "retention" and has_maximum[sex][k] == 1
                curves[sex] = _curve(
                    control, f"{name} {sex} {role}", code, extra[role][sex][k], maximum
                )
                if role == "selectivity" and code >= 0 and code not in (5, 6, 11):
                    curves[sex]["one_at_bin"] = (
                        data.bins if at_last[sex][k] else at_bin[sex][k] or None
                    )
    for role in ("selectivity", "retention"):
        for sex in sexes:
            for k, name in enumerate(data.fleets):
                if codes[role][sex][k] == 11:
                    curves = fleets[name][role]
                    curves.get(sex, curves.get("both"))["table"] = _yearly(
                        control, f"{name} {sex} {role}"
                    )
    for k, fleet in enumerate(fleets.values()):
        fleet["within"] = [None, *data.fleets][within[k]]
        if within[k] > k + 1 and within[within[k] - 1]:
            stream.refuse("a fleet within a later fleet that is itself within another")
        fleet["no_landings"] = [
            s for s in sexes if not lands[s][k] and codes["retention"][s][k] != 5
        ]
        if all(curve["form"] == "zero" for curve in fleet["retention"].values()):
            del fleet["retention"]
    model["fleets"] = fleets


def current_code(control: Control, code: int) -> int:
    """Undo the exchange of all zero (5) and all one (6) that came with the recruit size option."""
    return code if control.stream.has(versions.RECRUIT_SIZES) else {5: 6, 6: 5}.get(code, code)


def _curve(control: Control, what: str, code: int, extra: int, maximum: bool) -> Table:
    if maximum and code not in (2, 3):
        control.stream.refuse(f"a maximum on {what}, which is not logistic")
    if code < 0:
        return {"form": "same_as", "same_as": control.data.fleets[-code - 1]}
    form, keys = _FORMS[code]
    keys += ("maximum",) * maximum
    vector = {0: control.data.bins, 1: extra, 8: extra, 9: 2 * extra, 12: 2 * extra}.get(code, 0)
    rows = control.read_varying("S_pars_est", len(keys) + vector, what, log=True)
    curve: Table = {"form": form, **dict(zip(keys, rows, strict=False))}
    if code in (9, 12):
        knots, rows = rows[:extra], rows[extra:]
        if any(knot.keys() & {"bounds", "blocks", "walk"} for knot in knots):
            control.stream.refuse(f"estimated or time-varying spline knots for {what}")
        curve["knots"] = [knot["value"] for knot in knots]
    if code in (0, 1, 8, 9, 12):
        curve["values"] = rows[len(keys) :]
    return curve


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
        rows = [r for table in data.catch for r in table if r["fleet"] == name]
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
            control.slots[heading] += [(fishing[key], label) for label in labels] or [({}, None)]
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
