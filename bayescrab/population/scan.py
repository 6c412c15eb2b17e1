"""A scan over years whose inputs may or may not vary by year."""

from collections.abc import Callable, Sequence

import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor


def scan_by_year(
    step: Callable[..., Sequence[Tensor]], initial: Tensor, inputs: Sequence[Tensor], years: int
) -> list[Tensor]:
    """Call ``step(state, *inputs)`` for each year, and stack each of the states that it gives.

    The last of those is carried to the next year. Each input leads with a year axis, whose length
    is 1 if it does not vary. Those are not repeated, which would slow the gradient.
    """
    yearly = [number for number, x in enumerate(inputs) if x.type.shape[0] == years]
    constant = [number for number in range(len(inputs)) if number not in yearly]
    count = len(step(initial, *(x[0] for x in inputs)))

    def in_scan_order(*arguments: Tensor) -> list[Tensor]:
        given = dict(zip([*yearly, "state", *constant], arguments, strict=True))
        *within, end = step(given["state"], *(given[number] for number in range(len(inputs))))
        return [pt.specify_shape(end, initial.type.shape), *within]

    outputs = pytensor.scan(
        in_scan_order,
        sequences=[inputs[number] for number in yearly],
        outputs_info=[initial] + [None] * (count - 1),
        non_sequences=[inputs[number][0] for number in constant],
        n_steps=years,
        name="years",
        strict=True,
        return_updates=False,
    )
    ends, *within = outputs if isinstance(outputs, list) else [outputs]
    return [pt.specify_shape(x, (years, *initial.type.shape)) for x in (*within, ends)]
