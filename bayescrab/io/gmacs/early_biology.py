"""Growth and natural mortality in control files before 2.20."""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from bayescrab.io.gmacs import control_biology, versions
from bayescrab.io.gmacs.control_recruitment import General
from bayescrab.io.gmacs.parameter_rows import Control, Table, add_block
from bayescrab.spec import limits

Spans = list[list[int]]
_CONSTANT_M, _M_IN_BLOCKS = 0, 6


class MChanges(NamedTuple):
    """How M changes with year and size. Deviations run by sex, maturity and node, then by size."""

    female_is_relative: bool
    sigma: float
    nodes: list[list[int]]  # for each sex, the years in which a block starts or the last has ended
    size_bins: list[int]
    deviations: list[Table]
    sources: list[int]  # the position of the deviation that each one mirrors, or its own


def read_growth(control: Control, model: Table) -> dict[str, int]:
    """Read growth, molting and maturing by period; give the last size class of recruits."""
    stream, data = control.stream, control.data
    maturity_first = not stream.has(versions.CONTROLS_FIRST)
    if maturity_first:
        control_biology.read_functional_maturity(control)
    options = [stream.integer("the type of growth", 1, 8)]
    options.append(stream.integer("the growth increment model", 0, 7))
    molting = stream.integer("the type of molting", 0, 3)
    recruit_bins = control_biology.read_recruit_bins(control)
    if not maturity_first:
        control_biology.read_functional_maturity(control)
    periods = {process: _periods(control, process) for process in ("growth", "molting")}
    relative = stream.integer("the switch for a relative growth scale", 0, 1)
    if data.population["maturity_states"] == 2 and stream.has(versions.MATURING):
        if stream.integer("the type of maturing", 0, 3):
            stream.refuse("maturing that is not a fixed table, before 2.20")
        periods["maturing"] = _periods(control, "maturing")
        model["maturing"] = {sex: {"form": "table"} for sex in data.sexes}
    model["growth"], model["molting"] = {}, {}
    for sex, spans in periods["growth"].items():
        read = partial(_read_by_period, control, spans)
        growth = model["growth"][sex] = control_biology.growth(control, sex, options, read)
        if relative and "increments" in growth:
            for block in growth["spread"].get("blocks", []):
                block["link"] = "exp"
    for sex, spans in periods["molting"].items():
        read = partial(_read_by_period, control, spans)
        model["molting"][sex] = control_biology.probability(
            control, f"{sex} molting", molting, read
        )
    for process, by_sex in periods.items():
        for sex, spans in by_sex.items():
            control_biology.read_fixed_tables(control, model[process][sex], sex, process, spans)
    return recruit_bins


def _periods(control: Control, process: str) -> dict[str, Spans]:
    """Read the years in which a process changes; give each sex's periods after the first."""
    stream, sexes, periods = control.stream, control.data.sexes, {}
    stream.expect(min(stream.line_width(), len(sexes)), f"each sex's periods of {process}")
    counts = [stream.integer(f"a sex's periods of {process}", 1, limits.YEARS) for _ in sexes]
    for sex, count in zip(sexes, counts, strict=True):
        stream.expect(stream.line_width() if count > 1 else 0, f"the years when {process} changes")
        years = [
            stream.integer(f"a year when {process} changes", 1000, 3000) for _ in range(count - 1)
        ]
        end = max(control.data.years.stop, *years, 0) + 1
        periods[sex] = [[first, after - 1] for first, after in pairwise([*years, end])]
    return periods


def _read_by_period(control: Control, spans: Spans, count: int, what: str) -> list[Table]:
    def read() -> list[Table]:
        return [
            control.read_early_value("G_pars_est", f"a parameter of {what}") for _ in range(count)
        ]

    tables = read()
    for span in spans:
        for table, block in zip(tables, read(), strict=True):
            add_block(table, block, span, 0)
    return tables


def settle_recruitment(control: Control, model: Table, general: General, log_r0: Table) -> None:
    """Set the residuals of recruitment as they were before 2.20."""
    recruitment, data = model["recruitment"], control.data
    if not data.population["terminal_molt"]:
        if general.start != "unfished":
            recruitment["first_year_log_mean"] = log_r0
        if len(data.sexes) == 2:
            recruitment["residuals_of"] = "male"
        return
    recruitment["weight"] = 0.0
    if "bounds" in recruitment["log_sigma"]:
        control.stream.refuse("estimating sigmaR with a terminal molt, before 2.20")
    height = recruitment["log_sigma"]["value"] + 0.5 * math.log(2 * math.pi)
    model.setdefault("objective_constants", {})["recruitment"] = len(data.years) * height


def settle_molting(control: Control, model: Table) -> None:
    """In 2.01.M, all immature crab molt, and the molting probability is that of maturing."""
    population = model["population"]
    if population["maturity_states"] == 1 or "maturing" in model:
        return
    if population["shell_states"] == 2:
        control.stream.refuse("two maturity states with two shell conditions, before 2.10")
    model["maturing"] = model.pop("molting")
    population["terminal_molt"] = True
    if model["maturing"]["male"]["form"] == "by_bin":
        model["penalties"]["maturing_steps"] = model["penalties"].pop("molt_smoothness")


def read_m_changes(control: Control) -> MChanges:
    """Read the section on time-varying natural mortality."""
    stream, data = control.stream, control.data
    kind = stream.integer("the type of change in natural mortality", 0, 6)
    if kind not in (_CONSTANT_M, _M_IN_BLOCKS):
        stream.refuse(f"natural mortality of type {kind}; before 2.20, types 0 and 6 are read")
    relative = len(data.sexes) == 2 and stream.integer("the switch for a relative female M", 0, 1)
    phase = stream.integer("the phase of deviations in M", -99, 99)
    if (sigma := stream.number("the SD of deviations in M")) <= 0:
        stream.fail(f"found {sigma:g}, expected the SD of deviations in M, above 0")
    counts = [stream.count("a sex's number of years when M changes") for _ in data.sexes]
    nodes = [stream.integers(count, "the years when M changes", 0, 3000) for count in counts]
    steps = stream.count("the number of size classes at which M changes")
    size_bins = stream.integers(steps, "the size classes at which M changes", 1, data.bins)
    if not kind:
        nodes, phase = [[] for _ in data.sexes], -1
    count = sum(map(len, nodes)) * data.population["maturity_states"] + steps
    given = stream.number("the switch for starting values of deviations in M") == 1
    deviations, sources = [], []
    for number in range(count):
        row = stream.row(5, "a deviation in M") if given else [0, -3, 3, phase, 0]
        mirror = -stream.whole(min(row[4], 0), "a deviation to mirror", -count, 0)
        deviations.append(control.value("m_dev_est", [*row[:3], 0, 0, 0, -1 if mirror else row[3]]))
        sources.append(mirror - 1 if mirror else number)
    return MChanges(bool(relative), sigma, nodes, size_bins, deviations, sources)


def read_immature_m(control: Control) -> list[Table]:
    """Read each sex's log ratio of immature to mature M."""
    used = control.stream.integer("the switch for immature M", 0, 1)
    rows = [
        control.read_early_value("m_mat_mult", f"{sex} immature M") for sex in control.data.sexes
    ]
    return rows if used else [{"value": 0.0} for _ in rows]


def add_mortality(
    control: Control,
    model: Table,
    mature: list[Table],
    immature: list[Table],
    changes: MChanges,
    emphasis: float,
) -> None:
    """Put each group's natural mortality together from its parts."""
    _penalise(control, changes, emphasis)
    names, states = control.groups(), control.data.population["maturity_states"]
    mortality: Table = {}
    timing: dict[str, list[tuple[list[int], int]]] = {}
    position = 0
    for number, name in enumerate(names):
        sex, is_immature = divmod(number, states)
        if is_immature:
            table = {"m": immature[sex], "relative_to": names[number - 1]}
        else:
            relative = sex == 1 and changes.female_is_relative
            table = {"m": mature[sex], "relative_to": names[0] if relative else None}
        spans = [[first, after - 1] for first, after in pairwise(changes.nodes[sex])]
        own = range(position, position + len(spans))
        position += len(changes.nodes[sex])
        blocks = [
            (span, changes.sources[n])
            for span, n in zip(spans, own, strict=True)
            if span[0] <= span[1]
        ]
        if alike := [other for other, known in timing.items() if blocks and known == blocks]:
            table["changes_with"] = alike[0]
        else:
            for span, source in blocks:
                deviation = changes.deviations[source]
                if "years" in deviation and "bounds" in deviation:
                    control.stream.refuse("a deviation in M that is mirrored in some blocks only")
                add_block(
                    table["m"], dict(deviation) if "years" in deviation else deviation, span, 1
                )
        mortality[name], timing[name] = table, blocks
    if changes.size_bins and len(names) > 1:
        control.stream.refuse("M by size for more than one sex or maturity state, before 2.20")
    mortality[names[0]]["by_size"] = [
        {"from_bin": first, "m": deviation, "link": "multiply"}
        for first, deviation in zip(changes.size_bins, changes.deviations[position:], strict=True)
    ]
    model["mortality"] = mortality


def _penalise(control: Control, changes: MChanges, emphasis: float) -> None:
    """Turn the weighted normal penalty on every deviation, fixed or not, into priors."""
    if emphasis <= 0:
        return
    log_root_two_pi = 0.5 * math.log(2 * math.pi)
    sigma = changes.sigma / math.sqrt(emphasis)
    for deviation in changes.deviations:
        control.constant += emphasis * (log_root_two_pi + math.log(changes.sigma))
        if "bounds" in deviation:
            lower, upper = deviation["bounds"]
            deviation["prior"] = {"dist": "Normal", "mu": 0.0, "sigma": sigma}
            width = max(upper - lower, 1e-300)  # validation refuses bounds that are out of order
            control.constant += math.log(width) - log_root_two_pi - math.log(sigma)
        else:
            control.constant += 0.5 * (deviation["value"] / sigma) * (deviation["value"] / sigma)
