"""Small posteriors whose answers are known, and ways to sample them."""

import numpy as np
import pymc as pm

import bayescrab
from bayescrab.graph.base import Graph
from bayescrab.graph.parameters import Parameters
from bayescrab.inference.checkpoint import Checkpoint
from bayescrab.inference.hints import Hints
from bayescrab.inference.mcmc import warm_up
from bayescrab.inference.mcmc.contenders import contenders
from bayescrab.inference.mcmc.convergence import convergence
from bayescrab.inference.mcmc.density import Density
from bayescrab.inference.mcmc.sampling import sample
from bayescrab.inference.modes.finding import find_modes
from bayescrab.inference.modes.laplace import Mode
from bayescrab.inference.modes.optimise import Gaussian
from bayescrab.inference.posterior import Posterior
from bayescrab.inference.settings import Settings
from bayescrab.progress import Progress
from bayescrab.spec.base import Section
from bayescrab.spec.parameter import Vector

WIDE = {"value": 0.1, "bounds": [-1e3, 1e3]}


class Toy(Section):
    x: Vector

    def latents(self):
        return {}


def posterior_of(parameters, cost, **hints):
    with pm.Model() as model:
        toy = Toy(x=parameters)
        graph = Graph(toy, model, Parameters(toy))
        graph.penalise("cost", cost(graph.parameters.take_estimated()))
    posterior = Posterior(graph)
    posterior.hints = Hints(**hints)
    return posterior


def density_of(parameters, cost, **hints):
    return Density(posterior_of(parameters, cost, **hints))


def mode_at(mean, sd):
    """Stand in for a search, where the joint mode is no place to start."""
    gaussian = Gaussian(mean, sd * np.eye(len(mean)))
    return Mode(gaussian, gaussian, 0.0, 0.0, 0.0)


def verdict(draws):
    names = list(map(str, range(draws.parameters.shape[2])))
    return convergence(
        draws.parameters, names, draws.statistic("energy"), int(draws.statistic("diverging").sum())
    )


def started(density, settings, modes=None):
    modes = modes or find_modes(density.posterior, settings.starts, settings.seed, repeat=False)
    return warm_up.start(density, contenders(modes, settings.chains), settings, Progress(False))


def finished(density, state, settings, judge=verdict, saved=None):
    keep = [].append if saved is None else saved.append
    return sample(density, state, settings, judge, Progress(False), keep)[0]


def draw(density, modes=None, **given):
    settings = Settings(**given)
    return finished(density, started(density, settings, modes), settings).draws


def quantiles_of(draws, exact, levels=(0.05, 0.5, 0.95)):
    return [np.mean(draws < exact(p)) - p for p in levels]


def through_checkpoint(state, folder):
    """Save a run's state, and read it again."""
    inputs = folder / "checkpoint.npz", bayescrab.load("pirkc-2019-reduced"), Settings()
    Checkpoint.new(*inputs).save("chains", state)
    return Checkpoint.resume(*inputs).get("chains")
