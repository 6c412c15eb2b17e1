"""One view's fit, with what a decision table needs of it."""

from dataclasses import dataclass

import numpy as np

from bayescrab.advice.reference_points import ControlRule
from bayescrab.advice.simple import mmb_by_catch
from bayescrab.analyses.batch import Fit, Outcome, Quantiles
from bayescrab.analyses.compiled import Compiled
from bayescrab.analyses.refit import (
    NO_FIGURE,
    Refit,
    delta_method,
    estimate,
    interval,
    lognormal,
    nearby,
)
from bayescrab.graph.simple import SimpleGraph
from bayescrab.inference.mcmc.convergence import REAL_MASS
from bayescrab.inference.modes.laplace import Mode
from bayescrab.inference.posterior import Posterior
from bayescrab.observation.distributions import Observation
from bayescrab.run.summary import number

OFL_QUANTILES, STATUS_QUANTILES = 2000, 500
_MOST_DRAWS = 1000  # for status after a catch
_MOST_RIVALS = 3
_OTHER_OFL = 0.05  # the least difference in log OFL that makes a mode another view


@dataclass(frozen=True)
class ViewFit(Refit):
    with_rivals: bool = False

    def _outcome(self, model: Compiled, posterior: Posterior, modes: list[Mode]) -> Outcome:
        outcome = super()._outcome(model, posterior, modes)
        fit = outcome.result
        if outcome.tree is None:
            fit["quantiles"] = _at_mode(model, modes[0], fit)
        else:
            draws = outcome.tree["posterior"].to_dataset().stack(sample=("chain", "draw"))
            some = draws.isel(sample=slice(None, None, -(-draws.ofl.size // _MOST_DRAWS)))
            catches, status = _status_by_catch(
                model, some.parameters.transpose("sample", ...).values
            )
            fit["quantiles"] = Quantiles(
                ofl=_quantiles(draws.ofl.values, OFL_QUANTILES),
                status=_quantiles(draws.status.values, STATUS_QUANTILES) if len(catches) else [],
                catches=catches.tolist(),
                status_by_catch=[_quantiles(x, STATUS_QUANTILES) for x in status],
            )
        fit["sdnr"] = sdnr(model, modes[0].parameters)
        if self.with_rivals:
            fit["rivals"] = _rivals(model, modes)
        return outcome


def _quantiles(draws: np.ndarray, count: int) -> list[float]:
    return np.quantile(draws, (np.arange(count) + 0.5) / count).tolist()


def _at_mode(model: Compiled, mode: Mode, fit: Fit) -> Quantiles:
    if fit["ofl"]["estimate"] is None:
        raise ValueError("the OFL is not finite")
    catches, status = _status_by_catch(model, nearby(mode.optimum))
    figures = [fit.get("status", NO_FIGURE), *(estimate(*interval(x)) for x in status)]
    own, *by_catch = (lognormal(x, STATUS_QUANTILES).tolist() for x in figures)
    return Quantiles(
        ofl=lognormal(fit["ofl"], OFL_QUANTILES).tolist(),
        status=own if len(catches) else [],
        catches=catches.tolist(),
        status_by_catch=by_catch,
    )


def _status_by_catch(model: Compiled, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give catches from bycatch alone upwards, and the status (catch, sample) that each leaves."""
    graph, rule = model.graph, model.results.reference_points
    if "bmsy" not in (points := rule(parameters)):
        return np.empty(0), np.empty((0, len(parameters)))
    if isinstance(graph, SimpleGraph):
        catches, mmb = mmb_by_catch(graph, parameters)
    else:
        assert isinstance(rule, ControlRule)
        catches, mmb = rule.mmb_by_catch(parameters)
    common = np.median(catches, 0)
    left = np.array([np.interp(common, *own) for own in zip(catches, mmb, strict=True)])
    return common, left.T / points.bmsy.values


def sdnr(model: Compiled, x: np.ndarray) -> dict[str, float | None]:
    """Give the root mean square of each series' standardised residuals; None if it is set aside."""
    found = {}
    for kind, (expected, spread, _) in model.predictions(x[None]).items():
        if (data := model.graph.observations[kind]).part in ("index", "size"):
            squares, series = _residuals(data, expected[0], spread[0]) ** 2, np.array(data.series)
            for name in dict.fromkeys(data.series):
                own = squares[(series == name) & (data.weight > 0) & data.public]
                label = f"{name} sizes" if data.part == "size" else name
                found[label] = number(np.sqrt(own.mean())) if len(own) else None
    return found


def _residuals(data: Observation, expected: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """A composition's is that of its mean size, over the error of its sample size (Francis)."""
    if data.part == "index":
        return np.log(data.observed / expected) / spread
    bins = np.arange(expected.shape[1]) % data.bins
    variance = np.maximum(expected @ bins**2 - (expected @ bins) ** 2, 1e-12)
    return (data.observed - expected) @ bins * np.sqrt(np.asarray(data.sample_size) / variance)


def _rivals(model: Compiled, modes: list[Mode]) -> dict[str, Fit]:
    """Describe the heaviest other modes, each with an OFL of its own, by their numbers."""
    ofl = model.results.reference_points(np.array([x.parameters for x in modes])).ofl.values
    mass, chosen = np.nan_to_num([x.log_mass for x in modes], nan=-np.inf), [0]
    for n in np.argsort(-mass):
        apart = np.abs(ofl[n] - ofl[chosen]) > _OTHER_OFL * ofl[chosen]
        if mass[n] > mass.max() - REAL_MASS and apart.all() and len(chosen) <= _MOST_RIVALS:
            chosen.append(n)
    rivals = {}
    for n in sorted(chosen[1:]):
        fit = delta_method(model, modes[n].optimum) | Fit(converged=True, problems=[])
        fit["quantiles"] = _at_mode(model, modes[n], fit)
        rivals[str(n + 1)] = fit | Fit(sdnr=sdnr(model, modes[n].parameters))
    return rivals
