"""The GMACS control file, section by section."""

import copy

from bayescrab.io.gmacs import control_biology, control_data, control_fleets, versions
from bayescrab.io.gmacs.data_file import DataFile
from bayescrab.io.gmacs.parameter_rows import Control, Table
from bayescrab.io.gmacs.stream import Stream
from bayescrab.spec import limits


def read_control(stream: Stream, data: DataFile, last_phase: int) -> tuple[Table, Control]:
    """Read a control file into a model's contents."""
    control = Control(stream, copy.deepcopy(data), last_phase)
    model: Table = {"population": control.data.population, "seasons": control.data.seasons}
    if not stream.has(versions.BLOCK_GROUPS):
        stream.fail("not yet")
    _blocks(control)
    if stream.has(versions.TREATMENTS):
        treatments = stream.count("the number of environmental treatments")
        for _ in range(sum(stream.integers(treatments, "each treatment's links", 1, 1000))):
            stream.integers(4, "a link's series, power and years", 0, 3000)
    copy_growth = control_biology.read_recruitment(control, model)
    control_biology.read_schedules(control, model)
    control_biology.read_growth(control, model, copy_growth)
    control_biology.read_mortality(control, model)
    control_fleets.read_fleets(control, model)
    control_data.read_indices(control, model)
    control_fleets.read_fishing(control, model)
    control_data.read_compositions(control, model)
    control_data.read_weights(control, model)
    return model, control


def _blocks(control: Control) -> None:
    stream = control.stream
    groups = stream.count("the number of block groups", 0, limits.SERIES)
    for count in stream.integers(groups, "the number of blocks in each group", 0, limits.YEARS):
        spans = []
        for left in range(count, 0, -1):
            width = stream.line_width()  # a line may hold several blocks
            stream.expect(width if width in range(2, 2 * left + 1, 2) else 2, "a block's years")
            first = stream.integer("a block's first year", 1000, 3000)
            last = stream.integer("a block's last year", 0, 3000) or control.data.years[-1]
            spans.append([first, last])
        control.blocks.append(spans)
