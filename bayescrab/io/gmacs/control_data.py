"""The control file's sections on catchability, compositions, and the weights of everything."""

import math

from bayescrab.io.gmacs import versions
from bayescrab.io.gmacs.dimensions import Rows
from bayescrab.io.gmacs.parameter_rows import Control, Table, add_block

_LIKELIHOODS = {
    0: None,
    1: "multinomial",
    2: "robust",
    5: "dirichlet",
    6: "dirichlet_multinomial",
    7: "multinomial_relative",
}
_WIDEST = (1e-12, 1e6)  # bounds that no catchability reaches
_SAMPLING = {1: "catch", 2: "survey", -1: "catch", -2: "survey"}


def series_names(tables: list[Rows], *keys: str) -> list[str]:
    """Name each table by its fleet and by whichever `keys` are the same in all of its rows."""
    names: list[str] = []
    for rows in tables:
        values = [{row[key] for row in rows} for key in ("fleet", *keys)]
        shared = [value.pop() for value in values if len(value) == 1]
        stem = "_".join(part for part in shared if part not in ("all", "both")) or "series"
        name, number = stem, 1
        while name in names:
            number += 1
            name = f"{stem}_{number}"
        names.append(name)
    return names


def read_indices(control: Control, model: Table) -> None:
    """Read catchability, then extra CVs."""
    stream, tables = control.stream, control.data.indices
    options = [stream.row(10, f"catchability options of index {n + 1}") for n in range(len(tables))]
    _assign_catchability(control, options)
    names = series_names(tables, "sex", "maturity")
    model["indices"] = {}
    for name, rows, row in zip(names, tables, options, strict=True):
        stream.whole(row[0], "the analytic catchability switch", 0, 1)
        for observation in rows:
            owner = names[observation["q_from"]]
            observation["q_from"] = None if owner == name else owner
        note_both_sexes(control, name, rows)
        model["indices"][name] = {"rows": rows, "precision": row[1], "weight": row[2]}
    _shared(control, model["indices"], "catchability", "survey_q", [row[3:] for row in options])
    for name, row in zip(names, options, strict=True):
        if row[0]:
            make_analytic(control, name, model["indices"][name]["catchability"])
    options = [stream.row(7, f"extra CV options of {name}") for name in names]
    _shared(control, model["indices"], "extra_cv", "log_add_cv", options)


def make_analytic(control: Control, name: str, q: Table | str) -> None:
    """Estimate a catchability that GMACS solves for. Flat in its log, it has the same mode."""
    if (
        isinstance(q, str)
        or q.keys() & {"prior", "blocks", "walk", "effects"}
        or any(q is other for other in control.lognormal_qs)
    ):
        control.stream.refuse(
            f"analytic catchability for {name} that is shared, varies or has a prior"
        )
        return
    start = q["value"] if _WIDEST[0] < q["value"] < _WIDEST[1] else 1.0
    q.update(value=start, bounds=list(_WIDEST), prior={"dist": "Flat"}, scale="log")


def note_both_sexes(control: Control, name: str, rows: Rows) -> None:
    """Warn of an index of both sexes together, which GMACS predicts in another way."""
    if len(control.data.sexes) == 2 and any(row["sex"] == "both" for row in rows):
        control.stream.note(
            f"{name} takes each sex's selectivity; GMACS applies the females' to both"
        )


def _assign_catchability(control: Control, options: list[list[float]]) -> None:
    """Turn each row's catchability number into the position of the index that owns it."""
    stream, tables = control.stream, control.data.indices
    mirrors = [stream.whole(row[3], "the index to mirror", 0, len(tables)) for row in options]
    # The numbers count catchability parameters: none for a mirror, and one more for each block.
    owners = [
        number
        for number, row in enumerate(options)
        for _ in range(0 if mirrors[number] else 1 + len(control.block_group(row[4])))
    ]
    for number, rows in enumerate(tables):
        for row in rows:
            given = row["q_from"] - 1
            owner = owners[given] if given != number and given < len(owners) else number
            row["q_from"] = number if owner == mirrors[number] - 1 else owner
    for number, rows in enumerate(tables):
        for other in sorted({row["q_from"] for row in rows} - {number}):
            stream.note(
                f"rows of index {number + 1} use the catchability that they name, that of index "
                f"{other + 1}; from 2.20.32 GMACS would use index {number + 1}'s"
            )
            if not tables[other] and options[other][1:3] == options[number][1:3]:
                tables[other] = [row for row in rows if row["q_from"] == other]
                rows[:] = [row for row in rows if row["q_from"] != other]


def _shared(
    control: Control, indices: Table, key: str, heading: str, options: list[list[float]]
) -> None:
    stream, names, log = control.stream, list(indices), key == "extra_cv"
    for name, (mirror, group, link, variable, *walk) in zip(names, options, strict=True):
        if stream.whole(mirror, "the index to mirror", 0, len(names)):
            other = names[int(mirror) - 1]
            indices[name][key] = (
                indices[other][key] if isinstance(indices[other].get(key), str) else other
            )
            if not stream.has(versions.MIRRORS_WITHOUT_ROWS):
                control.read_value(heading, f"the unused {key} of {name}", log)
            continue
        table = indices[name][key] = control.read_value(heading, f"the {key} of {name}", log)
        if log and "prior" in table:
            stream.note(
                f"the prior on {name}'s extra CV applies here; GMACS never evaluates it there"
            )
        for span in control.block_group(group):
            block = control.read_value(heading, f"the {key} of {name} from {span[0]}", log)
            add_block(table, block, span, 0)
        control.read_effects(table, heading, link, variable, walk[1])
        control.add_walk(table, heading, *walk)


def read_compositions(control: Control, model: Table) -> None:
    """Read the options of each composition table, then the parameters of each joined set."""
    stream, tables = control.stream, control.data.compositions
    count = len(tables)

    def row(what: str) -> list[float]:
        return stream.row(count, f"{what} of each composition table")

    likelihoods = [
        stream.decode(code, "a likelihood type", _LIKELIHOODS) for code in row("the likelihood")
    ]
    compress = stream.integers(count, "each table's tail compression switch", 0, 1)
    has_tails = stream.has(versions.TAILS)
    if any(compress) and not has_tails:
        stream.refuse("tail compression as it was before 2.20.15, which GMACS has since corrected")
    tails = row("the tail proportion") if has_tails else [0.0] * count
    early = not stream.has(versions.BLOCK_GROUPS)
    if early:
        starts, phases = row("the sample size multiplier"), row("the multiplier's phase")
    sets = stream.integers(count, "each table's joined set", 1, max(count, 1))
    sampling = row("the catch or survey option") if stream.has(versions.VERSIONED) else [2] * count
    kinds = [stream.decode(code, "the catch or survey option", _SAMPLING) for code in sampling]
    multipliers, weights = row("lambda"), row("the emphasis")
    catchability = [0] * count
    if has_tails:
        catchability = stream.integers(count, "each table's catchability", 0, len(model["indices"]))
    if early:  # these had neither bounds nor a prior
        rows = {
            n: [x, 1e-6, 1e6, -1, 1, 1, p] for n, x, p in zip(sets, starts, phases, strict=True)
        }
    else:
        rows = _dispersion_rows(control, sets)
    dispersion = [_dispersion(control, rows.get(n + 1)) for n in range(max(sets, default=0))]
    names = series_names(tables, "kind", "sex", "maturity", "shell")
    model["compositions"] = {}
    for k, name in enumerate(names):
        members = [i for i in range(count) if sets[i] == sets[k]]
        if members != list(range(members[0], members[-1] + 1)):
            stream.refuse(f"a joined set ({sets[k]}) whose tables are not next to each other")
        if likelihoods[k] != likelihoods[members[0]]:
            stream.refuse(f"a joined set ({sets[k]}) with more than one likelihood")
        if not tables[k]:
            continue
        series: Table = {
            "rows": tables[k],
            "sampling": kinds[k],
            "scale_by_sample_size": sampling[k] > 0,
            "tail_compression": tails[k] if compress[k] else None,
            "q_from": [None, *model["indices"]][catchability[k]],
        }
        if k != members[0]:
            series["joined_to"] = names[members[0]]
        else:  # GMACS takes a set's weights from its last table
            series["likelihood"] = likelihoods[k] or "multinomial"
            series["weight"] = weights[members[-1]] if likelihoods[k] else 0.0
            series["sample_size_multiplier"] = multipliers[members[-1]]
            series["log_dispersion"] = dispersion[sets[k] - 1]
        model["compositions"][name] = series


def _dispersion_rows(control: Control, sets: list[int]) -> dict[int, list[float]]:
    """Read the sample size multiplier of each joined set, by the set's number."""
    stream, numbers = control.stream, list(range(1, max(sets, default=0) + 1))
    if sets != numbers and not stream.has(versions.DISPERSION_BY_SET):
        numbers = sets  # a set takes its last table's row
    return {n: stream.row(7, f"the sample size multiplier of joined set {n}") for n in numbers}


def _dispersion(control: Control, row: list[float] | None) -> Table:
    row = row or [1, 1, 1, 0, 1, 1, -1]  # a number that no set has
    logged = row[:1]
    if control.estimates(row[6]):
        logged = row[:3] + row[4:6] if row[3] > 0 else row[:3]
    if min(logged) <= 0:
        control.stream.fail("expected sample size multipliers, bounds and prior values above 0")
    # GMACS takes the log of the prior's values too.
    logs = [math.log(x) if x > 0 and i not in (3, 6) else x for i, x in enumerate(row)]
    return control.value("log_vn", logs)


def read_weights(control: Control, model: Table) -> dict[int, float]:
    """Read the emphasis on catches and penalties; give the latter by GMACS's number."""
    stream, data = control.stream, control.data
    model.update({key: dict(table) for key, table in data.growth.items()})
    if "tags" in model:
        model["tags"]["weight"] = control.tag_weight
    weights = stream.row(len(data.catch), "the emphasis on each catch table")
    names = series_names(data.catch, "kind", "sex")
    model["catch"] = {
        n: {"rows": r, "weight": w} for n, r, w in zip(names, data.catch, weights, strict=True)
    }
    for number, years in data.effort_years.items():
        model["catch"][names[number]]["effort_years"] = years
    if constant := sum(w * c for w, c in zip(weights, data.catch_constants, strict=True)):
        model["objective_constants"] = {"catch": constant}
    if stream.has(versions.VERSIONED):
        by_fleet = [stream.row(4, f"the penalties on the F deviations of {x}") for x in data.fleets]
        emphases = stream.row(13, "the emphasis on each penalty")
    else:
        by_fleet = [[1, 1, 0, 0] for _ in data.fleets]
        emphases = [*stream.row(10, "the emphasis on each penalty"), 0, 0, 0]
    weight = dict(enumerate(emphases, 1))
    for fleet, row in zip(model["fleets"].values(), by_fleet, strict=True):
        if fishing := fleet.get("fishing"):
            fishing["mean_penalty"], fishing["female_mean_penalty"] = (
                weight[1] * w for w in row[:2]
            )
            fishing["square_penalty"] = weight[11] * row[2]
            fishing["female_square_penalty"] = weight[12] * row[3]
            fishing["mean_f"] = fishing["mean_f"] | {"weight": weight[2]} if weight[2] else None
    model["penalties"] = {
        "recruitment_smoothness": weight[6],
        "sex_ratio": weight[7],
        "molt_smoothness": weight[8],
        "selectivity_smoothness": weight[9],
        "initial_smoothness": weight[10],
        "walks": weight[13],
    }
    return weight
