"""Selectivity, retention and catchability in control files before 2.20."""

from itertools import product
from typing import NamedTuple

from bayescrab.io.gmacs import control_data, control_fleets, versions
from bayescrab.io.gmacs.dimensions import SEX
from bayescrab.io.gmacs.parameter_rows import Control, Table, add_block
from bayescrab.spec import limits

_NEGLIGIBLE_HIGH_GRADING = 1e-5  # GMACS needed one such row, which authors set to 1e-6


class _Period(NamedTuple):
    """One curve's parameters for some years. Its first row says whose curve it is."""

    fleet: str
    role: str
    sex: str
    years: list[int]
    parameters: list[Table]


def read_fleets(control: Control, model: Table) -> None:
    """Read every fleet's selectivity and retention, period by period."""
    stream, data = control.stream, control.data
    count, options = len(data.fleets), {}
    for role in ("selectivity", "retention"):
        periods = stream.integers(count, f"the periods of {role}, by fleet", 1, limits.YEARS)
        split = stream.integers(count, f"whether {role} is by sex", 0, len(data.sexes) - 1)
        codes = control_fleets.read_types(control, role)
        if role == "selectivity":
            within = stream.integers(count, "the fleet within which each lies", 0, count)
        else:
            lands = control_fleets.read_by_sex(control, "the retention switch", 0, 1)
        extra = control_fleets.read_by_sex(control, f"extra {role} parameters", 0, data.bins)
        options[role] = [
            (codes[sex][k], extra[sex][k])
            for k in range(count)
            for sex in data.sexes[: 1 + split[k]]
            for _ in range(periods[k])
        ]
    at_last = stream.integers(count, "the switch for a maximum of 1, by fleet", 0, 1)

    fleets: Table = {name: {"selectivity": {}, "retention": {}} for name in data.fleets}
    known: dict[tuple[str, str, str], list[tuple[int, _Period]]] = {}
    for code, size in options["selectivity"] + options["retention"]:
        period = _read_period(control, code, size)
        earlier = known.setdefault(period[:3], [])
        earlier.append((code, period))
        if len(earlier) == 1:
            curve = control_fleets.curve(control, period.role, code, period.parameters)
            if period.role == "retention":
                rescaled = code in (2, 3)
            else:
                rescaled = code in (0, 1, 2, 3) and at_last[data.fleets.index(period.fleet)] == 1
            if rescaled:
                curve["one_at_bin"] = data.bins
            fleets[period.fleet][period.role][period.sex] = curve
        elif code != earlier[0][0] or len(period.parameters) != len(earlier[0][1].parameters):
            stream.refuse(f"{period.role} of {period.fleet} whose form changes between periods")
        else:
            for table, block in zip(earlier[0][1].parameters, period.parameters, strict=True):
                add_block(table, block, period.years, 0)
    _check_coverage(control, [period for listed in known.values() for _, period in listed])
    control_fleets.add_fleets(control, model, fleets, within, lands)

    for _ in range(stream.count("the number of asymptotic retention rows")):
        *_, share, _, _, phase = stream.row(7, "a year's asymptotic retention")
        control.add_dummies("Asymret", 1)
        if control.estimates(phase) or abs(share) > _NEGLIGIBLE_HIGH_GRADING:
            stream.refuse("asymptotic retention (high-grading) by year, before 2.20")
    if stream.has(versions.VERSIONED):
        stream.number("the phase of selectivity deviations")
        control.add_dummies("slx_env_pars", 1)
        control.add_dummies("sel_devs", 1)


def _read_period(control: Control, code: int, extra: int) -> _Period:
    stream, data = control.stream, control.data
    if code == 9 or code > 10:
        stream.refuse(f"selectivity type {code}, before 2.20")
    count, parameters, heads = control_fleets.count_parameters(control, code, extra), [], []
    for _ in range(count or 1):  # a curve without parameters has a dummy row
        width = 19 if stream.has(versions.VERSIONED) else 13
        row = stream.row(width, "a selectivity or retention parameter")
        heads.append(row)
        if not count:
            control.add_dummies("S_pars_est", 1)
            continue
        parameters.append(control.value("S_pars_est", row[4:11], log=True))
        if code < 2 and parameters[-1].get("prior") and not stream.has(versions.UNITS):
            stream.refuse("a prior on free selectivities, before 2.01.M.03")
        if any(row[13:16:2]):
            stream.refuse("an environmental link or deviations in selectivity, before 2.20")
    gear, _, _, sex, *_ = heads[0]
    fleet = data.fleets[stream.whole(abs(gear), "a fleet", 1, len(data.fleets)) - 1]
    sex = stream.whole(sex, "a sex", 0, len(data.sexes))
    first, last = (stream.whole(year, "a period's year", 0, 3000) for year in heads[0][11:13])
    return _Period(
        fleet,
        "selectivity" if gear > 0 else "retention",
        SEX[sex] if len(data.sexes) == 2 else "male",
        [first or data.years.start, last if last == data.years.stop else min(last, data.years[-1])],
        parameters,
    )


def _check_coverage(control: Control, periods: list[_Period]) -> None:
    """Outside its periods GMACS makes a curve 1 at every size, which no author means."""
    data = control.data
    rows = [row for table in data.catch + data.indices + data.compositions for row in table]
    for fleet in data.fleets:
        for sex in data.sexes:
            own = [p for p in periods if p.fleet == fleet and p.sex in (sex, "both")]
            if len({(p.role, p.sex) for p in own}) != len({p.role for p in own}):
                control.stream.refuse(f"curves of {fleet} both for {sex}s and for both sexes")
            sampled = [row for row in rows if row["fleet"] == fleet and row["sex"] in (sex, "both")]
            retains = any(p.role == "retention" and p.parameters for p in own)
            by_retention = ("retained", "discarded") if retains else ("retained",)
            for role, row in product(("selectivity", "retention"), sampled):
                if role == "retention" and row["kind"] not in by_retention:
                    continue
                spans = [p.years for p in own if p.role == role]
                if spans and row["year"] == data.years.stop == max(spans)[1] + 1:
                    max(spans)[1] += 1
                    control.stream.note(
                        f"the {sex} {role} of {fleet} ends before its data of {row['year']}, and "
                        "carries on here; GMACS makes it 1 at every size in that year"
                    )
                if not any(first <= row["year"] <= last for first, last in spans):
                    control.stream.refuse(
                        f"data of {fleet} in {row['year']}, outside each period of its {role}"
                    )
                    return


def settle_smoothness(control: Control, model: Table) -> None:
    """Before 2.20, each row of free curves adds the roughness of its fleet's whole selectivity."""
    free, times, plain = set(), set(), True
    for name, fleet in model["fleets"].items():
        for role in ("selectivity", "retention"):
            for sex, curve in fleet.get(role, {}).items():
                if curve["form"] == "by_bin":
                    free.add(name)
                    values = curve["values"]
                    plain &= role == "selectivity" and not fleet["within"]
                    plain &= len(values) == control.data.bins and "blocks" not in values[0]
                    times.add(len(control.data.sexes) if sex == "both" else len(fleet[role]))
    if plain and len(times) == 1:
        model["penalties"]["selectivity_smoothness"] *= times.pop()
    elif free and model["penalties"]["selectivity_smoothness"]:
        control.stream.note(
            f"the smoothness penalty applies to each free curve of {', '.join(sorted(free))} here; "
            "before 2.20, GMACS applied it to those fleets' first selectivity, once for each curve"
        )


def read_indices(control: Control, model: Table) -> None:
    """Read each index's catchability and weights, then the extra CVs and who shares them."""
    stream, tables = control.stream, control.data.indices
    names = control_data.series_names(tables, "sex", "maturity")
    indices = model["indices"] = {}
    for name, rows in zip(names, tables, strict=True):
        row = stream.row(10, f"the catchability of {name}")
        if row[4] == 3 and control.estimates(row[3]) and row[1:3] != [0, 1]:
            stream.refuse("a beta prior on catchability with bounds other than 0 and 1")
        indices[name] = {
            "rows": [observation | {"q_from": None} for observation in rows],
            "catchability": control.value("survey_q", [*row[:3], *row[4:7], row[3]]),
            "precision": row[8],
            "weight": row[9],
        }
        if stream.whole(row[7], "the analytic catchability switch", 0, 1):
            control_data.make_analytic(control, name, indices[name]["catchability"])
        control_data.note_both_sexes(control, name, rows)
    extra = [stream.row(7, f"the extra CV of {name}") for name in names]
    links = [0] * len(names)
    if stream.has(versions.VERSIONED):
        links = stream.integers(len(names), "the extra CV that each index uses", 0, len(names))
    elif any(row[3] > 0 for row in extra) or any(x["precision"] != 1 for x in indices.values()):
        stream.refuse("an extra CV or a lambda on an index, in the unversioned layout of 2020")
    for number, row in enumerate(extra, 1):
        phase = row[3] if links[number - 1] else -1
        table = control.value("log_add_cv", [*row[:3], *row[4:], phase], log=True)
        users = [name for name, link in zip(names, links, strict=True) if link == number]
        for name in users:
            indices[name]["extra_cv"] = table if name == users[0] else users[0]
