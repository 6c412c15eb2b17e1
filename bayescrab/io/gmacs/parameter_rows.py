"""Parameter rows of the control file, and their order in a .par file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from bayescrab.io.gmacs import versions
from bayescrab.io.gmacs.dimensions import DataFile
from bayescrab.io.gmacs.environment import Environment
from bayescrab.io.gmacs.stream import Stream
from bayescrab.spec import limits

Table = dict[str, Any]

# The headings of a .par file, in order. No one version has them all.
_PAR_HEADINGS = (
    "T_pars_est", "G_pars_est", "M_pars_est", "S_pars_est", "Asymret", "slx_env_pars", "sel_devs",
    "log_fbar", "log_fdev", "log_foff", "log_fdov", "rec_ini", "rec_dev_est", "logit_rec_prop_est",
    "m_dev_est", "m_mat_mult", "log_vn", "survey_q", "log_add_cv", "par_devs",
)  # fmt: skip
_PRIORS = {
    -1: ("Flat",),
    0: ("Uniform",),
    1: ("Normal", "mu", "sigma"),
    2: ("LogNormal", "median", "sigma"),
    3: ("Beta", "alpha", "beta"),
    4: ("Gamma", "alpha", "beta"),
}
_WALKS = {1: "add", 3: "exp", 11: "add", 13: "exp"}
_OWN_WALKS = {"S_pars_est": {1: "exp", 2: "add"}, "G_pars_est": {1: "exp"}}


@dataclass
class Control:
    """What the sections of a control file share while it is read."""

    stream: Stream
    data: DataFile
    last_phase: int
    blocks: list[list[list[int]]] = field(default_factory=list)
    environment: Environment = field(default_factory=Environment)
    walk_phase: float = 0
    latest_phase: float = 0  # of any parameter so far
    tag_weight: float = 1
    lognormal_qs: list[Table] = field(default_factory=list)  # in an analytic q, even if fixed
    constant: float = 0  # what GMACS adds to its objective beyond our priors and penalties
    # Under each .par heading, the table that holds each number and its label there.
    slots: dict[str, list[tuple[Table, str | None]]] = field(
        default_factory=lambda: {heading: [] for heading in _PAR_HEADINGS}
    )

    def holders(self) -> list[tuple[str, Table, str | None]]:
        """List every number of a .par file, in order: its heading, its table and its label."""
        return [(heading, *slot) for heading, listed in self.slots.items() for slot in listed]

    def add_dummies(self, heading: str, count: int) -> None:
        """Keep the places in a .par file of numbers that change nothing."""
        self.slots[heading] += [({}, None) for _ in range(count)]

    def groups(self, shells: bool = False) -> list[str]:
        """Name the population's groups in GMACS's order."""
        population = self.data.population
        axes = [population["sexes"]]
        if population["maturity_states"] == 2:
            axes.append(["mature", "immature"])
        if shells and population["shell_states"] == 2:
            axes.append(["new", "old"])
        return ["_".join(parts) for parts in product(*axes)]

    def estimates(self, phase: float) -> bool:
        self.latest_phase = max(self.latest_phase, phase)
        return 0 < phase <= self.last_phase

    def block_group(self, code: float) -> list[list[int]]:
        """Give the spans of years in a group of blocks; group 0 has none."""
        return [[], *self.blocks][self.stream.whole(code, "a block group", 0, len(self.blocks))]

    def value(self, heading: str, row: list[float], log: bool = False) -> Table:
        """Turn a row of start, bounds, prior and phase into a parameter."""
        start, lower, upper, code, first, second, phase = row[:7]
        dist, *keys = self.stream.decode(code, "a prior's type", _PRIORS)
        table: Table = {"value": start, "source": self.stream.place}
        if self.estimates(self.stream.whole(phase, "a phase", -1000, 1000)):
            table["bounds"] = [lower, upper]
            if dist != "Uniform":
                table["prior"] = {"dist": dist, **dict(zip(keys, (first, second), strict=False))}
                if log and keys:
                    table["prior"]["jacobian"] = False
            if log and dist == "Beta":
                self.stream.refuse("a beta prior on a parameter that is estimated as a log")
        if log:
            table["scale"] = "log"
        if heading == "survey_q" and dist == "LogNormal":
            self.lognormal_qs.append(table)
        self.slots[heading].append((table, None))
        return table

    def read_value(self, heading: str, what: str, log: bool = False) -> Table:
        return self.value(heading, self.stream.row(7, what), log)

    def read_early_value(self, heading: str, what: str) -> Table:
        """Read a row whose phase comes before its prior, as all did at first."""
        start, lower, upper, phase, code, first, second = self.stream.row(7, what)
        table = self.value(heading, [start, lower, upper, code, first, second, phase])
        own_range = heading != "m_mat_mult" and not self.stream.has(versions.BLOCK_GROUPS)
        if own_range and code == 0 and "bounds" in table and first < second and lower < upper:
            # The uniform density took its height from the prior's two values, not the bounds.
            self.constant += math.log((second - first) / (upper - lower))
        return table

    def read_varying(
        self, heading: str, count: int, what: str, logs: Sequence[bool] = ()
    ) -> list[Table]:
        """Read rows of 14 columns, then the rows for their time blocks and environmental links.

        `logs` says which of the parameters are estimated as logarithms; by default none is.
        """
        logs = logs or [False] * count
        tables, changes = [], []
        for number, log in enumerate(logs, 1):
            row = self.stream.row(14, f"parameter {number} of {count} for {what}")
            tables.append(self.value(heading, row, log))
            changes.append((self.block_group(row[7]), (row[9], row[10], row[12])))
            self.add_walk(tables[-1], heading, *row[11:])
        for table, log, (spans, link) in zip(tables, logs, changes, strict=True):
            for span in spans:
                row = self.stream.row(8, f"the {span[0]}-{span[1]} block's parameter for {what}")
                relative = self.stream.whole(row[7], "the relative switch", 0, 1)
                add_block(table, self.value(heading, row, log), span, relative)
            self.read_effects(table, heading, *link, width=8)
        return tables

    def read_effects(
        self, table: Table, heading: str, link: float, variable: float, group: float, width: int = 7
    ) -> None:
        """Read the slopes of a parameter's environmental link, if it has one."""
        stream, environment = self.stream, self.environment
        if not stream.whole(link, "an environmental link", 0, 3):
            return
        if link == 2:
            stream.refuse("environmental link 2 (multiplying by the covariate)")
        treatment = stream.whole(variable, "a link's variable", 1, len(environment.treatments))
        number = stream.whole(group, "the block group of a link", 1, len(self.blocks))
        table["effects"] = {}
        for name in environment.use(treatment, number, self.block_group(number)):
            slope = self.value(heading, stream.row(width, f"the slope on {name}"))
            slope["link"] = "add" if link == 1 else "exp"
            table["effects"][name] = slope

    def add_walk(self, table: Table, heading: str, walk: float, group: float, sigma: float) -> None:
        """Give a parameter its yearly deviations, if it has any."""
        if not self.stream.whole(walk, "a random walk's type", 0, 13):
            return
        links = _OWN_WALKS.get(heading, _WALKS)
        if walk not in links or heading == "log_add_cv":
            self.stream.refuse(f"random walk type {walk:g} on this parameter")
            return
        spans = self.block_group(group)
        count = len(self.slots["par_devs"]) + sum(abs(last - first) + 1 for first, last in spans)
        if count > 20 * limits.PARAMETERS:
            self.stream.fail(f"found {count:,} yearly deviations, far over the limit on parameters")
        table["walk"] = {
            "years": spans,
            "sigma": sigma,
            "link": links[int(walk)],
            "cumulative": walk > 10,
            "fixed": not self.estimates(self.walk_phase),
        }
        years = (year for first, last in spans for year in range(first, last + 1))
        self.slots["par_devs"] += [(table["walk"], str(year)) for year in years]


def add_block(table: Table, block: Table, span: list[int], relative: int) -> None:
    block.update(years=[span], link="exp" if relative else "replace")
    table.setdefault("blocks", []).append(block)


def safe_log(value: float) -> float:
    """Take a logarithm as GMACS does of a starting F, which may be zero."""
    return math.log(max(value, 0) + 1e-14)
