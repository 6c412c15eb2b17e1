"""A whole closed-loop study: its truths, its jobs, and their results as one dataset."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from bayescrab.advice.draws import some_parameters
from bayescrab.advice.projection import RandomNumbers
from bayescrab.analyses.alternatives import changed, standard_alternatives
from bayescrab.analyses.batch import Batch, Outcome
from bayescrab.analyses.closed_loop.loop import Loop
from bayescrab.analyses.refit import Z90, Refit, for_modes
from bayescrab.analyses.views import conflict_views
from bayescrab.errors import InputError
from bayescrab.inference.settings import Settings
from bayescrab.io.scenarios import BASE, chosen_scenarios
from bayescrab.run.areas import area_runs
from bayescrab.run.projection import problems
from bayescrab.run.records import recorded
from bayescrab.run.self_test import in_area
from bayescrab.spec.areas import areas_of
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.base import TONNES
from bayescrab.spec.closed_loop import ClosedLoop, Rule
from bayescrab.spec.projection import Projection
from bayescrab.spec.scalars import scalars
from bayescrab.spec.simple import RandomWalk
from bayescrab.spec.sources import sources

# Loops in one job. Compiled functions take 250 at once, and a refit's Hessian takes megabytes.
_LOOPS = {"refit": 75, "shortcut": 750, "perfect": 750}
_AUTOCORRELATION, _IMPLEMENTATION_ERROR = 0.5, 0.02
_WEIGHTS = ("catch", "total_catch", "retained_catch", "mmb", "ofl", "bmsy", "perceived_ofl")


def named_truths(model: Assessment, names: Sequence[str]) -> dict[str, Assessment]:
    """Find the model itself, its scenarios, or any of the views that `decide` could make of it."""
    every = [in_area(n, x.name) for n, area in areas_of(model).items() for x in sources(area)]
    likelihoods = [x for x in standard_alternatives(model) if x.choice == "likelihood"]
    views = {view.name: view for view in (*conflict_views(model, every), *likelihoods)}
    known = list(dict.fromkeys([BASE, *model.scenarios, *views]))
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"truth: found '{unknown[0]}', expected one of {', '.join(known)}")
    own = chosen_scenarios(model, [name for name in names if name in model.scenarios])
    return {name: own.get(name) or changed(model, views[name]) for name in names}


class Study:
    """Making one checks the request, and fits nothing. `run` holds draws of the model itself."""

    def __init__(
        self,
        model: Assessment,
        truths: Mapping[str, Assessment],
        rules: list[Rule],
        settings: ClosedLoop,
        projection: Projection,
        run: xr.DataTree | None,
    ) -> None:
        self.model, self.truths, self.rules = model, truths, rules
        self.settings, self.projection, self._run = settings, projection, run
        self.buffers: dict[str, float] = {}  # by rule, of those that are a share of the OFL
        self.sigma = 0.0  # today's SD of the log OFL, or the shortcut's
        if found := list(dict.fromkeys(self._problems())):
            raise InputError("\n".join(found))

    def _problems(self) -> Iterator[str]:
        settings = self.settings
        for name, model in {BASE: self.model, **self.truths}.items():
            if (theirs := _outline(model)) != (ours := _outline(self.model)):
                yield f"truth {name}: found {theirs}, expected the model's own {ours}"
            for area, a in areas_of(model).items():
                if isinstance(a, SizeStructured):
                    yield from (in_area(area, text) for text in problems(a, self.projection))
                elif not isinstance(a, RandomWalk) or a.advice.tier == 5:
                    yield in_area(area, "mse: an average catch has no stock to follow")
                elif (
                    settings.regime
                    or settings.die_offs
                    or "recruitment" in self.projection.model_fields_set
                ):
                    yield "recruitment, regime, die_offs: a random walk has no recruits or yearly M"
                if any(rule.kind == "state" for rule in self.rules):
                    if not (isinstance(a, SizeStructured) and a.advice.state):
                        yield "rule: 'state' needs a harvest strategy in [advice.state]"
                    elif needs := a.advice.state.needs(settings.years):
                        yield f"rule: 'state' needs {' and '.join(needs)}"
        first = self.model.ofl_year or 0
        if settings.regime and not first <= settings.regime[0] < first + settings.years:
            last = first + settings.years - 1
            yield f"regime: found the year {settings.regime[0]}, expected {first} to {last}"

    def loops(
        self, batch: Batch, method: str, sampler: Settings
    ) -> tuple[xr.Dataset, dict[str, Any]]:
        """Give every result (truth, rule, replicate, year), and the count of refits."""
        areas, jobs = areas_of(self.model), dict[tuple[str, str, int], Any]()
        modes = {
            area: batch.run_essential(
                in_area(area, "mode"), Refit(a, "mode", for_modes(sampler)), f"the mode of {a.name}"
            )
            for area, a in areas.items()
        }
        self._settle(modes)
        true = self._true_parameters(batch, method, sampler, modes)
        for name, truth in self.truths.items():
            generator = np.random.default_rng(self.projection.seed)  # in the order of `project`
            for number, (area, a) in enumerate(areas_of(truth).items()):
                own = self._jobs(areas[area], modes[area], a, true[name, area], number, generator)
                jobs |= {(name, area, first): job for first, job in own}
        names = {key: in_area(key[1], f"{key[0]}-from-{key[2] + 1}") for key in jobs}
        done = batch.run({names[key]: job for key, job in jobs.items()}, "closed loops")
        if failed := next((x.error for x in done.values() if x.error), None):
            raise InputError(f"a closed loop failed: {failed}")
        parts = {key: done[name].result["loops"] for key, name in names.items()}
        keys = {"count": "refits", "unconverged": "unconverged", "cpu_seconds": "cpu_seconds"}
        refits = {key: sum(dict(x)[own] for x in parts.values()) for key, own in keys.items()}  # type: ignore[misc]

        def of_area(name: str, area: str) -> xr.Dataset:
            own = [x["series"] for key, x in parts.items() if key[:2] == (name, area)]
            arrays = {
                key: np.concatenate([np.array(x[key], float) for x in own], 1) for key in own[0]
            }
            factor = TONNES[areas[area].units.weight] / TONNES[self.model.units.weight]
            dims = ("rule", "replicate", "year")
            return xr.Dataset(
                {k: (dims, x * (factor if k in _WEIGHTS else 1)) for k, x in arrays.items()}
            )

        stocks = [_added_up([of_area(name, area) for area in areas]) for name in self.truths]
        coords = {
            "truth": list(self.truths),
            "rule": [rule.name for rule in self.rules],
            "replicate": 1 + np.arange(self.settings.replicates),
            "year": (self.model.ofl_year or 0) + np.arange(self.settings.years),
        }
        dataset = xr.concat(stocks, "truth").assign_coords(coords)
        for key, x in dataset.items():
            x.attrs["units"] = self.model.units.weight if key in _WEIGHTS else "1"
        return dataset, refits

    def _settle(self, modes: Mapping[str, Outcome]) -> None:
        """Fill in the defaults, some of which follow from today's assessment."""
        areas, given = areas_of(self.model), self.settings
        figures = [(x.result["ofl"], TONNES[areas[area].units.weight]) for area, x in modes.items()]
        ofl, high = (
            np.array([(x[key] or 0) * t for x, t in figures]) for key in ("estimate", "q95")
        )
        sds = ofl * np.log(np.maximum(high, 1e-300) / np.maximum(ofl, 1e-300)) / Z90
        self.sigma = float(np.linalg.norm(sds) / (ofl.sum() or 1))
        defaults = {"implementation_error": _IMPLEMENTATION_ERROR * (given.assessment != "perfect")}
        if given.assessment == "shortcut":
            defaults |= {"sigma": self.sigma, "autocorrelation": _AUTOCORRELATION}
        defaults["risk"] = self.model.advice.pstar
        self.settings = given.model_copy(
            update={k: x for k, x in defaults.items() if getattr(given, k) is None}
        )
        advice = self.model.advice
        spread = np.hypot(self.sigma if given.sigma is None else given.sigma, advice.sigma_b)
        for rule in self.rules:
            pstar = rule.level if rule.kind == "pstar" else advice.pstar
            buffer = {"buffer": rule.level, "state": advice.buffer}.get(rule.kind, 0.0)
            if rule.kind in ("buffer", "pstar", "state"):  # no ABC is above its maximum
                self.buffers[rule.name] = max(buffer, -float(np.expm1(ndtri(pstar) * spread)))

    def _true_parameters(
        self, batch: Batch, method: str, sampler: Settings, modes: Mapping[str, Outcome]
    ) -> dict[tuple[str, str], np.ndarray]:
        """Give those (replicate, parameter) of each truth's areas."""
        models = {(n, area): a for n, x in self.truths.items() for area, a in areas_of(x).items()}
        known = {(BASE, area): x for area, x in modes.items() if method == "mode"}
        if method != "mode" and self._run is not None:
            known = {
                (BASE, area): Outcome(tree=x)
                for area, x in (area_runs(self._run) or {"": self._run}).items()
            }
            if not (verdict := recorded(self._run, "diagnostics"))["converged"]:
                batch.problems["the run"] = verdict["problems"]
        names = {key: in_area(key[1], key[0]) for key in models if key not in known}
        fitted = batch.run(
            {x: Refit(models[key], method, sampler) for key, x in names.items()}, "truths"
        )
        found, count = {}, self.settings.replicates
        for key, model in models.items():
            if (outcome := known.get(key) or fitted[names[key]]).error:
                raise InputError(f"the fit of the truth {names[key]} failed: {outcome.error}")
            if method == "mode":
                estimates = outcome.result["estimates"]
                pool = np.array([[estimates[x.name] for x in scalars(model) if x.estimated]])
            else:
                pool = some_parameters(outcome.run()["posterior"].to_dataset(), count)
            found[key] = pool[np.arange(count) % len(pool)]
        return found

    def _jobs(
        self,
        model: Any,
        mode: Outcome,
        truth: Any,
        true: np.ndarray,
        area: int,
        generator: np.random.Generator,
    ) -> Iterator[tuple[int, Loop]]:
        settings, size = self.settings, max(_LOOPS[self.settings.assessment] // len(self.rules), 1)
        random = None
        if isinstance(truth, SizeStructured):
            random = RandomNumbers.drawn(truth, self.projection, len(true), generator)
        shares = [1 - self.buffers.get(rule.name, 1) for rule in self.rules]
        token = uuid.uuid4().hex if any(rule.function for rule in self.rules) else ""
        assert mode.metric is not None
        for first in range(0, len(true), size):
            rows = slice(first, first + size)
            seeds = [[self.projection.seed, 7, area, n] for n in range(len(true))[rows]]
            own = random and RandomNumbers(*(x[rows] for x in random))
            yield first, Loop(
                model, mode.result["estimates"], mode.metric, truth, true[rows], own, seeds,
                self.rules, shares, settings, self.projection, token,
            )  # fmt: skip


def _outline(model: Assessment) -> str:
    """Say what a truth must share with the model that assesses it."""
    return "; ".join(
        in_area(
            area, f"{dict(a)['kind']} for {a.ofl_year}, {a.advice.basis} catch in {a.units.weight}"
        )
        + (f", {a.population.bins} bins" if isinstance(a, SizeStructured) else "")
        for area, a in areas_of(model).items()
    )


def _added_up(areas: list[xr.Dataset]) -> xr.Dataset:
    """Sum weights. The stock is closed if every area is, and areas count for their true B_MSY."""
    each = xr.concat(areas, "area")
    total = each[list(_WEIGHTS)].sum("area", skipna=False)
    status = (each.perceived_status * each.bmsy).sum("area", skipna=False) / total.bmsy
    return total.assign(each[["closed", "perceived_closed"]].min("area")).assign(
        perceived_status=status
    )
