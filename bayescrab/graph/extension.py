"""Variables and likelihoods that a user adds to a model with PyMC."""

from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.logprob.transforms import IntervalTransform, LogOddsTransform, LogTransform
from pytensor.compile.mode import Mode
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors, graph_inputs
from pytensor.tensor import TensorVariable as Tensor
from pytensor.tensor.sharedvar import TensorSharedVariable

from bayescrab.errors import InputError
from bayescrab.graph.base import Graph, Output, Term
from bayescrab.spec.parameter import Prior, Value
from bayescrab.spec.scalars import Scalar

type Extend = Callable[[pm.Model], object]

_UNCOMPILED = Mode("py", "fast_compile")


def extend_graph(graph: Graph, function: Extend) -> None:
    """Call `function` on the graph's model, and add what it makes to the objective."""
    model, own = graph.model, set(graph.model.named_vars)
    with model:
        returned = function(model)
    if isinstance(returned, pm.Model) and returned is not model:
        raise InputError(
            "extend: returned another model, as pm.do and pm.observe do; expected it to add to "
            "the model that it is given. To fix a parameter, use `overrides`"
        )
    graph.extension = [name for name in model.named_vars if name not in own]
    if not graph.extension:
        raise InputError("extend: added nothing, expected PyMC variables or likelihoods")
    extension = _Extension(graph, own)
    for variable in (model[name] for name in graph.extension):
        if variable.name in graph.log_densities():
            raise InputError(f"extend: found '{variable.name}', a term's name; expected another")
        if variable in model.free_RVs:
            extension.add_parameter(variable)
        elif variable in model.observed_RVs:
            extension.add_data(variable)
        elif variable in model.potentials:
            graph.terms[variable.name] = Term(extension.resolved(variable).sum(), "extension")
        elif variable in model.deterministics:
            extension.add_output(variable, extension.resolved(variable))


class _Extension:
    """Rewrites a user's variables in terms of the numbers that are sampled."""

    def __init__(self, graph: Graph, own: set[str]) -> None:
        self.graph, self.model = graph, graph.model
        # What each named variable stands for. The assessment's own are flattened later.
        self.values = {self.model[name]: self.model[name] for name in own}
        self.values |= {rv: self.model.rvs_to_values[rv] for rv in self.model.observed_RVs}

    def resolved(self, x: Tensor, then: Callable[[Tensor], Tensor] = lambda x: x) -> Tensor:
        """Give ``then(x)``, with the named variables that `x` depends on replaced by their values.

        They are hidden from `then`, because PyMC may copy the graph to derive a log density.
        """
        hidden = {variable: variable.type() for variable in self.values if variable is not x}
        result = then(graph_replace(x, hidden, strict=False))
        shown = {stand_in: self.values[variable] for variable, stand_in in hidden.items()}
        result = graph_replace(result, shown, strict=False)
        own = ancestors([result], blockers=list(self.values))
        data = {v: pt.constant(v.get_value()) for v in own if isinstance(v, TensorSharedVariable)}
        return graph_replace(result, data, strict=False)

    def at_start(self, x: Tensor) -> np.ndarray:
        parameters = self.graph.parameters
        starts = {value: parameters.start[at] for value, at in parameters.added.items()}
        for key in parameters.groups:
            variable = parameters.variable(key)
            starts[variable] = support_point(variable).eval(mode=_UNCOMPILED)
        constants = {old: old.type.filter_variable(pt.constant(new)) for old, new in starts.items()}
        return graph_replace(x, constants, strict=False).eval(mode=_UNCOMPILED)

    def add_parameter(self, rv: Tensor) -> None:
        """Sample it within its bounds if those are constants, or else as PyMC transforms it."""
        if rv.dtype != "float64":
            raise InputError(f"extend: found '{rv.name}' discrete, expected it continuous for NUTS")
        given, transform = self.model.rvs_to_initial_values[rv], self.model.rvs_to_transforms[rv]
        start = self.at_start(self.resolved(rv, support_point))
        if given is not None and not isinstance(given, str):
            start = np.broadcast_to(self.at_start(self.resolved(pt.as_tensor(given))), start.shape)

        def applied(method: str, x: Tensor) -> Tensor:
            return self.resolved(rv, lambda rv: getattr(transform, method)(x, *rv.owner.inputs))

        name, bounds = rv.name, np.array([-np.inf, np.inf])
        if isinstance(transform, LogTransform | LogOddsTransform | IntervalTransform):
            ends = pt.stack([applied("backward", pt.full(start.shape, x)) for x in bounds], -1)
            if all(isinstance(x, pt.TensorConstant) for x in graph_inputs([ends])):
                with np.errstate(all="ignore"):
                    bounds, transform = np.sort(self.at_start(ends)), None
        if transform is not None:
            name = f"{rv.name}_{transform.name}__"
            start = self.at_start(applied("forward", pt.constant(start)))
        numbers = pt.vector(name, shape=(start.size,))
        self.graph.parameters.add(numbers, _scalars(name, start, bounds))
        value, jacobian = numbers.reshape(start.shape), pt.zeros(())
        if transform is not None:
            value, jacobian = applied("backward", value), applied("log_jac_det", value)
        density = self.resolved(rv, lambda rv: pm.logp(rv, value, warn_rvs=False))
        self.graph.terms[rv.name] = Term(density.sum() + jacobian.sum(), "priors")
        self.values[rv] = rv.type.filter_variable(value)
        self.add_output(rv, value)

    def add_data(self, rv: Tensor) -> None:
        observed = self.at_start(self.resolved(pt.as_tensor(self.model.rvs_to_values[rv])))
        self.values[rv] = rv.type.filter_variable(pt.constant(observed))
        density = self.resolved(rv, lambda rv: pm.logp(rv, observed, warn_rvs=False))
        self.graph.terms[rv.name] = Term(density.ravel(), "extension")
        self.graph.added_data[rv.name] = observed.reshape(-1, *observed.shape[density.ndim :])

    def add_output(self, variable: Tensor, value: Tensor) -> None:
        named = self.model.named_vars_to_dims.get(variable.name) or [None] * variable.ndim
        dims = tuple(dim or f"{variable.name}_dim_{axis}" for axis, dim in enumerate(named))
        self.graph.outputs[variable.name] = Output(value, dims)


def _scalars(name: str, start: np.ndarray, bounds: np.ndarray) -> list[Scalar]:
    bounds, flat = np.broadcast_to(bounds, (*start.shape, 2)), Prior(dist="Flat")
    return [
        Scalar(
            group=name,
            label=",".join(map(str, index)) or None,
            value=float(start[index]),
            lower=float(bounds[index][0]),
            upper=float(bounds[index][1]),
            prior=flat,  # its density is a term of its own
            log_scale=False,
            estimated=True,
            owner=Value(value=float(start[index])),
        )
        for index in np.ndindex(start.shape)
    ]
