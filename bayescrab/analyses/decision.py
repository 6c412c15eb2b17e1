"""The decision table: what an ABC that is set from one view risks, if another is true."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from bayescrab.advice.abc import abc
from bayescrab.advice.control_rule import MSST
from bayescrab.analyses.batch import Fit
from bayescrab.analyses.refit import NO_FIGURE, shuffled
from bayescrab.spec.advice import Advice


class Risk(TypedDict):
    basis: str  # the view from which the ABC is set
    buffer: float
    abc: float
    truth: str
    p_overfishing: float
    p_overfished: float | None  # at the next mating, once that catch is taken


@dataclass(frozen=True)
class Belief:
    """One view's uncertainty. Areas are independent, and share a catch as they do the OFL."""

    fits: Sequence[Fit]  # one for each area
    factors: Sequence[float]  # from each one's unit of weight to the stock's

    def _summed(self, parts: Sequence[Sequence[float]], weights: Sequence[float]) -> np.ndarray:
        terms = (x * shuffled(np.array(parts[n]), n) for n, x in enumerate(weights))
        return np.sum(list(terms), axis=0)

    def _weights(self, key: str) -> np.ndarray:
        figures: list[Any] = [dict(fit).get(key, NO_FIGURE) for fit in self.fits]
        return np.array([x["estimate"] for x in figures], np.float64) * np.array(self.factors)

    @property
    def ofl(self) -> np.ndarray:
        """Draws (chain, draw)."""
        return self._summed([fit["quantiles"]["ofl"] for fit in self.fits], self.factors)

    def status(self, catch: float | None = None) -> np.ndarray | None:
        """Give draws of MMB / B_MSY after a catch, by default each draw's own OFL."""
        areas, bmsy, ofl = [x["quantiles"] for x in self.fits], *map(self._weights, ("bmsy", "ofl"))
        if not all(area["catches"] for area in areas):
            return None
        parts = [area["status"] for area in areas]
        if catch is not None:
            shares = ofl / ofl.sum() if ofl.sum() else bmsy / bmsy.sum()
            for n, own in enumerate(catch * shares / self.factors):
                catches, status = areas[n]["catches"], np.array(areas[n]["status_by_catch"])
                parts[n] = (
                    [np.interp(own, catches, x) for x in np.eye(len(catches))] @ status
                ).tolist()
        return self._summed(parts, (bmsy / bmsy.sum()).tolist())

    def p_overfished(self, catch: float | None = None) -> float | None:
        status = self.status(catch)
        return None if status is None else float(np.mean(status < MSST))


def decision_table(
    views: Mapping[str, Belief], advice: Advice, buffers: Sequence[float]
) -> list[Risk]:
    """Cross every view and buffer with every view. No ABC is above its maximum."""
    ofls, table = {name: view.ofl for name, view in views.items()}, []
    for basis, ofl in ofls.items():
        for buffer in buffers:
            catch = float(abc(ofl, advice.model_copy(update={"buffer": buffer}))["buffered"] or 0)
            table += [
                Risk(
                    basis=basis,
                    buffer=buffer,
                    abc=catch,
                    truth=truth,
                    p_overfishing=float(np.mean(ofls[truth] < catch)),
                    p_overfished=view.p_overfished(catch),
                )
                for truth, view in views.items()
            ]
    return table


def largest_catch(views: Mapping[str, Belief], weights: Mapping[str, float], risk: float) -> float:
    """Give the largest whose chance of overfishing is under `risk`, over the weighted views."""
    ofls = [views[name].ofl.ravel() for name in weights]
    each = np.repeat(list(weights.values()), len(ofls[0]))
    return float(np.quantile(np.concatenate(ofls), risk, weights=each, method="inverted_cdf"))
