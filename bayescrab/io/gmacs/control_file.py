"""The GMACS control file, section by section."""

import copy

from bayescrab.io.gmacs import (
    control_biology,
    control_data,
    control_fleets,
    control_recruitment,
    early_biology,
    early_fleets,
    versions,
)
from bayescrab.io.gmacs.dimensions import DataFile
from bayescrab.io.gmacs.parameter_rows import Control, Table
from bayescrab.io.gmacs.stream import Stream
from bayescrab.spec import limits


def read_control(stream: Stream, data: DataFile, last_phase: int) -> tuple[Table, Control]:
    """Read a control file into a model's contents."""
    control = Control(stream, copy.deepcopy(data), last_phase)
    model: Table = {"population": control.data.population, "seasons": control.data.seasons}
    if stream.has(versions.BLOCK_GROUPS):
        _sections(control, model)
    else:
        _early_sections(control, model)
    if stream.has(versions.INDEX_OPTIONS) and not control.slots["par_devs"]:
        control.add_dummies("par_devs", 1)
    model["covariates"] = control.environment.covariates
    if control.constant:
        model.setdefault("objective_constants", {})["penalties"] = control.constant
    return model, control


def _sections(control: Control, model: Table) -> None:
    stream = control.stream
    _blocks(control)
    control.environment.read_treatments(stream, control.data)
    general = control_recruitment.read_general(control)
    count = control_recruitment.count_leading(control, general)
    leading = control_recruitment.read_leading(control, count)
    control_recruitment.add_recruitment(control, model, general, leading)
    control_biology.read_schedules(control)
    model["recruitment"]["sizes"]["bins"] = control_biology.read_recruit_bins(control)
    control_biology.read_functional_maturity(control)
    control_biology.read_growth(control, model, general.copy_growth)
    control_biology.read_mortality(control, model)
    control_fleets.read_fleets(control, model)
    control_data.read_indices(control, model)
    control_fleets.read_fishing(control, model)
    control_data.read_compositions(control, model)
    control.tag_weight = stream.number("the emphasis on tags")
    control_data.read_weights(control, model)


def _early_sections(control: Control, model: Table) -> None:
    """Before 2.20, each process had its own way to change over time, and M came in two parts."""
    stream, sexes = control.stream, len(control.data.sexes)
    if controls_first := stream.has(versions.CONTROLS_FIRST):
        _blocks(control)
        general = control_recruitment.read_general(control)
        count = sexes + control_recruitment.count_leading(control, general)
    else:
        count = stream.count("the number of leading parameters", 9)
    leading = control_recruitment.read_leading(control, count)
    control_biology.read_schedules(control)
    recruit_bins = early_biology.read_growth(control, model)
    if stream.has(versions.M_OPTIONS):
        control_biology.read_mortality(control, model)
    early_fleets.read_fleets(control, model)
    if stream.has(versions.INDEX_OPTIONS):
        control_data.read_indices(control, model)
    else:
        early_fleets.read_indices(control, model)
    control_fleets.read_fishing(control, model)
    control_data.read_compositions(control, model)
    changes = early_biology.read_m_changes(control)
    if stream.has(versions.VERSIONED):
        control.tag_weight = stream.number("the emphasis on tags")
    immature = early_biology.read_immature_m(control)
    if not controls_first:
        general = control_recruitment.read_general(control)
    if count != (expected := sexes + control_recruitment.count_leading(control, general)):
        stream.fail(
            f"found {count} leading parameters above, expected {expected} for these controls"
        )
    control_recruitment.add_recruitment(control, model, general, leading[sexes:])
    model["recruitment"]["sizes"]["bins"] = recruit_bins
    emphasis = control_data.read_weights(control, model)
    early_biology.settle_recruitment(control, model, general, leading[sexes])
    early_biology.add_mortality(control, model, leading[:sexes], immature, changes, emphasis[3])
    early_biology.settle_molting(control, model)
    early_fleets.settle_smoothness(control, model)


def _blocks(control: Control) -> None:
    stream = control.stream
    groups = stream.count("the number of block groups", 0, limits.SERIES)
    for count in stream.integers(groups, "the number of blocks in each group", 0, limits.YEARS):
        spans = []
        for left in range(count, 0, -1):
            width = stream.line_width()  # a line may hold several blocks
            stream.expect(width if width in range(2, 2 * left + 1, 2) else 2, "a block's years")
            first = stream.integer("a block's first year", 1000, 3000)
            last = stream.integer("a block's last year", 0, 3000) or control.data.open_end
            spans.append([first, last])
        control.blocks.append(spans)
