"""A model's named variables as the one vector that optimisers and samplers work on."""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from bayescrab.graph.priors import exp_where
from bayescrab.graph.variables import Variables, gather


def from_vector(parameters: Variables, vector: Tensor) -> dict[Tensor, Tensor]:
    """Give, for each tensor that comes from the variables, the same numbers taken from `vector`.

    Replacing whole look-ups saves splitting the vector by name only to join the parts again.
    """
    with_fixed = pt.concatenate([vector[: parameters.own_count], parameters.fixed_values])
    found = {taken: gather(with_fixed, at) for taken, at in parameters.lookups.items()}
    for key, positions in parameters.groups.items():
        logged = np.array([parameters.scalars[position].log_scale for position in positions])
        variable = parameters.variable(key)
        values = exp_where(logged, gather(vector, np.array(positions)))
        found[variable] = values if variable.ndim else values[0]
    for value, added in parameters.added.items():
        found[value] = gather(vector, added)
    return {old: old.type.filter_variable(new) for old, new in found.items()}
