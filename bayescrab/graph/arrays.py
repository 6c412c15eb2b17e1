"""Arrays whose leading year axis has length 1 when they do not vary, which saves work."""

from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor


def in_years(array: Tensor, rows: np.ndarray) -> Tensor:
    """Pick years by position."""
    length = array.type.shape[0]
    if length == 1 or np.array_equal(rows, np.arange(length)):
        return array
    run = np.array_equal(rows, rows[0] + np.arange(len(rows)))
    picked = array[int(rows[0]) : int(rows[-1]) + 1] if run else array[rows]
    return pt.specify_shape(picked, (len(rows), *array.type.shape[1:]))


def known(values: np.ndarray) -> Tensor:
    """Wrap known values by year."""
    return pt.constant(np.asarray(values[:1] if np.all(values == values[:1]) else values, float))


def stack(arrays: Sequence[Tensor], axis: int = 1) -> Tensor:
    """Stack arrays along a new axis, repeating any that do not vary."""
    shape = np.broadcast_shapes(*(array.type.shape for array in arrays))
    stacked = pt.stack([pt.broadcast_to(array, shape) for array in arrays], axis=axis)
    return pt.specify_shape(stacked, (*shape[:axis], len(arrays), *shape[axis:]))
