"""Predictions of a size-structured model's catches, indices, and data on growth and maturity."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.base import Graph
from bayescrab.graph.processes import Processes
from bayescrab.graph.selected_crab import SelectedCrab
from bayescrab.graph.trajectory import Trajectory
from bayescrab.observation.distributions import Observation, normal_cost
from bayescrab.population.growth import mean_increment
from bayescrab.spec.assessment import for_sex
from bayescrab.spec.confidential import withheld
from bayescrab.spec.data import CatchRow, TagRow
from bayescrab.spec.zeros import is_withheld


class FittedCatches(NamedTuple):
    """The catch rows' predictions, as ``(selected * exposed).sum((1, 2))`` times themselves."""

    rows: list[CatchRow]
    selected: Tensor  # (row, group, size); does not depend on F
    exposed: Tensor
    precision: np.ndarray  # (row,): of each residual, with its weight
    residuals: np.ndarray  # (row, row): turns each row's log F into its residual


def log_variance(cv: Sequence[float]) -> np.ndarray:
    return np.log1p(np.array(cv) ** 2)


def add_catch(graph: Graph, trajectory: Trajectory) -> FittedCatches:
    """Fit Baranov catches, and tie F to effort where the catch is unknown."""
    listed = [(name, s, row) for name, s in trajectory.assessment.catch.items() for row in s.fitted]
    names, rows = np.array([name for name, _, _ in listed]), [row for _, _, row in listed]
    weights, precision = np.array([(s.weight, s.precision) for _, s, _ in listed]).T
    sample = SelectedCrab(trajectory, rows)
    present, selected, f = sample.present(averaged=True), sample.selected(), sample.f()
    per_f = (present * selected).sum(2)
    catch, sd = (f * per_f).sum(1), np.sqrt(log_variance([row.cv for row in rows]) / precision)
    given = np.array([row.catch is not None for row in rows])
    residuals = np.eye(len(rows))
    if not given.all():
        effort = np.array([row.effort or 0 for row in rows])
        log_q = pt.log(catch / per_f.sum(1) / np.where(effort, effort, 1))
        # Each series' q is the mean over its years with both catch and effort.
        peers = (names[~given, None] == names) & given & (effort > 0)
        own, tied = np.eye(len(rows))[~given], effort[~given, None] > 0

        def contrast(peers: Any) -> Any:
            return (peers / peers.sum(1, keepdims=True).clip(1, np.inf) - own) * tied

        residuals[~given] = contrast(peers)
        passed = trajectory.parameters.passed([row.year for row in rows])
        cost = normal_cost(contrast(passed * peers) @ log_q, sd[~given])
        graph.penalise("effort", ((passed * weights)[np.flatnonzero(~given)] * cost).sum(), "catch")
    exposed = present * (f / catch[:, None])[..., None]
    fitted = FittedCatches(rows, selected, exposed, weights / sd**2, residuals)
    if given.any():
        rows = [row for row in rows if row.catch is not None]
        hidden = withheld(trajectory.assessment).f
        graph.observe(
            "catch",
            Observation(
                part="catch",
                likelihood="lognormal",
                series=names[given].tolist(),
                years=[row.year for row in rows],
                labels=[f"{row.sex} {row.measure}" for row in rows],
                observed=np.array([row.catch for row in rows]),
                expected=catch if given.all() else catch[np.flatnonzero(given)],
                spread=pt.constant(sd[given]),
                weight=weights[given],
                confidential=[(row.fleet, row.year) in hidden for row in rows],
            ),
        )
    return fitted


def index_parameter(
    processes: Processes, key: str, names: Sequence[str | None], years: list[int], default: float
) -> Tensor:
    """Give the catchability or extra CV of the index named in each row, in that row's year."""
    indices = processes.assessment.indices
    chosen: list[Any] = [getattr(indices[name], key) if name else None for name in names]
    chosen = [getattr(indices[p], key) if isinstance(p, str) else p for p in chosen]
    given = np.array([p is not None for p in chosen])
    if not given.any():
        return pt.full(len(years), default, dtype="float64")
    rows = [([p or chosen[given.argmax()]], year) for p, year in zip(chosen, years, strict=True)]
    return pt.where(given, processes.parameters.table(rows)[:, 0], default)


def add_indices(graph: Graph, trajectory: Trajectory) -> None:
    """Fit indices as catchability times the selected crab, lognormal about that median."""
    listed = [
        (name, series, *row)
        for name, series in trajectory.assessment.indices.items()
        for row in series.fitted
    ]
    if not listed:
        return
    names, series, rows, index, cv = map(list, zip(*listed, strict=True))
    sample = SelectedCrab(trajectory, rows)
    crab, timing = sample.present() * sample.selected(), np.array([row.timing for row in rows])
    if timing.any():
        crab = crab * pt.exp(-sample.mature_depletion() * timing[:, None, None])
    owners, years = [row.q_from or name for name, _, row, *_ in listed], [row.year for row in rows]
    extra = pt.log1p(index_parameter(trajectory.processes, "extra_cv", owners, years, 0.0) ** 2)
    graph.observe(
        "index",
        Observation(
            part="index",
            likelihood="lognormal",
            series=names,
            years=years,
            labels=[f"{row.sex} {row.maturity} {row.measure}".replace(" all", "") for row in rows],
            observed=np.array(index),
            expected=index_parameter(trajectory.processes, "catchability", owners, years, 1.0)
            * crab.sum((1, 2)),
            spread=pt.sqrt(log_variance(cv) / np.array([s.precision for s in series]) + extra),
            weight=np.array([s.weight for s in series]),
            found_none=np.array([row.index == 0 for row in rows]),
            confidential=[
                is_withheld(r, s.rows, s.zeros) for r, s in zip(rows, series, strict=True)
            ],
        ),
    )


def add_tags(graph: Graph, trajectory: Trajectory) -> None:
    """Fit the sizes at which each group of released crab was recaptured."""
    tags, processes = trajectory.assessment.tags, trajectory.processes
    if tags is None:
        return
    bins = len(processes.sizes)

    def bin_of(size: float) -> int:
        return int(np.searchsorted(processes.breaks, size, side="right")) - 1

    def group(tag: TagRow) -> tuple[str, int, str, int, int, int]:
        return (
            tag.sex,
            tag.period,
            tag.fleet,
            tag.years_at_large,
            bin_of(tag.release_size),
            tag.year,
        )

    counts: dict[tuple[str, int, str, int, int, int], np.ndarray] = {}
    for tag in sorted((tag for tag in tags.rows if tag.count), key=group):
        counts.setdefault(group(tag), np.zeros(bins))[bin_of(tag.recapture_size)] += tag.count
    expected = []
    for sex, period, fleet in dict.fromkeys(key[:3] for key in counts):
        at_large, release, year = np.array(
            [k[3:] for k in counts if k[:3] == (sex, period, fleet)]
        ).T
        own = list(map(str, processes.sexes)).index(sex)
        molting = processes.molt(trajectory.rows[:1]).probability[0, own, -1, 0]
        yearly = molting[:, None] * processes.growth_in_period(sex, period) + np.eye(bins) * (
            1 - molting
        )
        powers = [yearly]
        while len(powers) < at_large.max():
            powers.append(powers[-1] @ yearly)
        at = np.broadcast_arrays(processes.gears.names.index(fleet), year - processes.years[0], own)
        seen = pt.stack(powers)[at_large - 1, release] * processes.gears.selected(tuple(at))
        expected.append(seen / seen.sum(1, keepdims=True))
    observed = np.array(list(counts.values()))
    totals, hidden = observed.sum(1), {group(tag) for tag in tags.rows if tag.confidential}
    graph.observe(
        "tags",
        Observation(
            part="tags",
            likelihood="recaptures",
            series=["tags"] * len(counts),
            years=[key[-1] for key in counts],
            labels=[f"{k[0]} from {processes.sizes[k[4]]:g} mm after {k[3]} years" for k in counts],
            observed=observed / totals[:, None],
            expected=pt.specify_shape(pt.concatenate(expected), observed.shape),
            spread=pt.constant(totals * tags.sample_size_multiplier),
            weight=np.full(len(counts), tags.weight),
            sample_size=totals * tags.sample_size_multiplier,
            members=[("tags",)] * len(counts),
            given=np.ones(observed.shape, bool),
            confidential=[key in hidden for key in counts],
            used=np.arange(bins) >= np.array([key[4] for key in counts])[:, None],
        ),
    )


def add_increments(graph: Graph, trajectory: Trajectory) -> None:
    """Fit molt increments to the first period's growth."""
    data, processes = trajectory.assessment.increments, trajectory.processes
    if data is None:
        return
    rows = sorted(data.rows, key=lambda row: row.sex)
    expected, spread = [], []
    for sex in dict.fromkeys(row.sex for row in rows):
        growth = for_sex(trajectory.assessment.growth, sex)
        assert growth is not None
        values, _ = processes.growth_parameters(growth)
        sizes = np.array([row.premolt for row in rows if row.sex == sex])
        expected.append(mean_increment(str(growth.increment), sizes, values)[0])
        spread.append(values["spread"][0] * np.ones(len(sizes)))
    gamma = data.likelihood == "gamma"
    graph.observe(
        "growth",
        Observation(
            part="growth",
            likelihood=data.likelihood,
            series=[f"{row.sex}_increments" for row in rows],
            years=[0] * len(rows),
            labels=[f"{row.premolt:g}" for row in rows],
            observed=np.array([row.increment for row in rows]),
            confidential=[bool(row.confidential) for row in rows],
            expected=pt.concatenate(expected),
            spread=pt.concatenate(spread)
            if gamma
            else pt.constant(np.array([row.cv for row in rows])),
            weight=np.full(len(rows), data.weight),
        ),
    )


def add_maturity_ogives(graph: Graph, trajectory: Trajectory) -> None:
    """Fit the mature share of the new-shell crab that a survey sees in each range of sizes."""
    data, breaks = trajectory.assessment.maturity_ogives, trajectory.processes.breaks
    if data is None:
        return
    rows = data.rows
    sample = SelectedCrab(trajectory, rows)
    low, high = np.array([(row.size_from, row.size_to) for row in rows]).T[..., None]
    overlap = np.maximum(np.minimum(high, breaks[1:]) - np.maximum(low, breaks[:-1]), 0)
    in_range = (overlap / np.diff(breaks))[:, None, :]
    new_shell = (sample.present() * sample.selected() * in_range).sum(2) * (sample.shell == 0)
    mature, immature = ((new_shell * (sample.maturity == state)).sum(1) for state in (0, 1))
    graph.observe(
        "maturity",
        Observation(
            part="maturity",
            likelihood="binomial",
            series=[f"{row.sex}_maturity" for row in rows],
            years=[row.year for row in rows],
            labels=[f"{(row.size_from + row.size_to) / 2:g}" for row in rows],
            observed=np.array([row.mature for row in rows]),
            confidential=[bool(row.confidential) for row in rows],
            expected=mature / (mature + immature),
            spread=pt.constant(np.array([row.sample_size for row in rows])),
            weight=np.full(len(rows), data.weight),
        ),
    )
