"""Small posteriors whose answers are known, and ways to sample them."""

import numpy as np
import pymc as pm

import bayescrab
from bayescrab.graph.base import Graph
from bayescrab.graph.parameters import Parameters
from bayescrab.inference import schedule
from bayescrab.inference.checkpoint import Checkpoint
from bayescrab.inference.mcmc.convergence import convergence
from bayescrab.inference.density import Density
from bayescrab.inference.hints import Hints
from bayescrab.inference.modes import find_modes
from bayescrab.progress import Progress
from bayescrab.spec.base import Section
from bayescrab.spec.parameter import Vector

WIDE = {"value": 0.1, "bounds": [-1e3, 1e3]}


class Toy(Section):
    x: Vector

    def latents(self):
        return {}


def density_of(parameters, cost, **hints):
    with pm.Model() as model:
        toy = Toy(x=parameters)
        graph = Graph(toy, model, Parameters(toy))
        graph.penalise("cost", cost(graph.parameters.take_estimated()))
    return Density(graph, hints=Hints(**hints))


def verdict(draws):
    names = list(map(str, range(draws.parameters.shape[2])))
    return convergence(
        draws.parameters, names, draws.statistic("energy"), int(draws.statistic("diverging").sum())
    )


def draw(density, modes=None, **given):
    settings = schedule.Settings(**given)
    modes = modes or find_modes(density, settings.starts, settings.seed)
    with Progress(False) as progress:
        state = schedule.start(density, modes, settings, progress)
        return schedule.sample(density, state, settings, verdict, progress).draws


def quantiles_of(draws, exact, levels=(0.05, 0.5, 0.95)):
    return [np.mean(draws < exact(p)) - p for p in levels]


def through_checkpoint(state, folder):
    """Save a run's state, and read it again."""
    inputs = folder / "checkpoint.npz", bayescrab.load("pirkc"), schedule.Settings()
    Checkpoint.new(*inputs).save("chains", state)
    return Checkpoint.resume(*inputs).get("chains")
