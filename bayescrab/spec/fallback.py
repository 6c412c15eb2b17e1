"""The Tier 4 fallback: what a random walk takes from a size-structured model.

The method is that of the 2025 Bristol Bay red king crab report, Appendix C: smoothed survey MMB,
B_MSY as its mean over the model's reference period, and OFL = F_OFL x biomass.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescrab.errors import InputError
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.base import years_in
from bayescrab.spec.counted_crab import crab_in_words, share_counted
from bayescrab.spec.data import IndexRow
from bayescrab.spec.origin import Document
from bayescrab.spec.parameter import Parameter
from bayescrab.spec.state_rule import Crab
from bayescrab.spec.surveyed_males import MATURE, biomass_per_index, main_surveys
from bayescrab.spec.zeros import StandIn

_KEPT_ADVICE = {"gamma", "alpha", "beta", "pstar", "sigma_b", "buffer", "abc", "basis", "history"}
_ASSUMED_CV = 0.02  # a prior this narrow states an assumed M, as the snow crab reports use it


class EstimatedM(InputError):
    """The walk's `key` should be the `parameter` of `model`, which only a fit can give."""

    def __init__(self, key: str, model: SizeStructured, parameter: str) -> None:
        super().__init__(
            f"{key}: is missing, and {model.name} estimates it ({parameter}); give the accepted "
            f"value, as in --set {key}=0.23"
        )
        self.key, self.model, self.parameter = key, model, parameter


@dataclass(frozen=True)
class Fallback:
    """A walk's source. It stays in the walk's document, so that later changes can complete it."""

    model: SizeStructured
    given: frozenset[str] = frozenset()  # the walk's keys that the user has set
    prefix: str = ""  # of the walk's keys, if it is one of a stock's areas

    @cached_property
    def surveys(self) -> dict[str, list[IndexRow]]:
        if surveys := main_surveys(self.model):
            return surveys
        raise InputError(
            f"{self.model.name}: found no survey of male biomass, or of numbers with their sizes, "
            "which a random walk needs; fishery catch rates give no scale"
        )

    @property
    def crab(self) -> Crab:
        """The crab whose biomass is smoothed."""
        currency = self.model.advice.currency or MATURE
        only_mature = any(rows[0].maturity == "mature" for rows in self.surveys.values())
        if only_mature and "group" not in currency.model_fields_set:
            return currency.model_copy(update={"group": "mature"})
        return currency

    @property
    def lacks_m(self) -> bool:
        return "m" not in self.given and not self._m()

    @cached_property
    def factors(self) -> dict[str, np.ndarray | None]:
        """The weight of `crab` per unit of each survey's index."""
        return {n: biomass_per_index(self.model, x, self.crab) for n, x in self.surveys.items()}

    def walk(self) -> Document:
        """Give the walk's contents. What is unknown is filled in, and validation refuses it."""
        # This imports the random walk, which imports this module.
        from bayescrab.spec.confidential import marked_rows, withheld

        model, hidden = self.model, withheld(self.model).total_catch
        advice = model.advice.model_dump(include=_KEPT_ADVICE, exclude_unset=True)
        for row in advice.get("history", []):  # the walk has no catches to carry their marks
            if row["year"] in hidden:
                row["confidential"] = True
        first = min(row.year for rows in self.surveys.values() for row in rows)
        return {
            **model.model_dump(include={"format", "stock"}),
            "checksums": {} if marked_rows(model) else dict(model.checksums),
            "kind": "random-walk",
            "name": f"{model.name}-random-walk",
            "description": "Survey random walk, Tier 4",
            "population": {"years": [first, model.years[-1]]},
            "m": self._m() or 0.0,
            "bmsy": {"years": self._bmsy_years(), "at": "survey", "share": model.advice.bmsy_share},
            "status": "before_catch",  # like B_MSY, from which no catch is taken
            "advice": {"tier": 4, "catch_equation": "linear", **advice},
            "indices": {name: self.survey(name) for name in self.surveys},
            "units": model.units.model_dump(),
            "retained_share": self.retained_share(),
        }

    def survey(self, name: str) -> Document:
        """Convert one index. A year without sizes takes the other years' mean factor."""
        rows, zeros = self.surveys[name], self.model.indices[name].zeros
        if (factors := self.factors[name]) is None:
            factors = np.ones(len(rows))
        mean = float(np.nanmean(factors))
        return {
            "rows": [
                {
                    "year": row.year,
                    "index": row.index * float(x),
                    "cv": row.cv,
                    **({"confidential": True} if row.confidential else {}),
                    "source": row.source,
                }
                for row, x in zip(rows, np.nan_to_num(factors, nan=mean), strict=True)
            ],
            "zeros": {"index": zeros.index * mean, "cv": zeros.cv}
            if isinstance(zeros, StandIn)
            else zeros,
        }

    def retained_share(self) -> float | None:
        """Give the legal share of the biomass, in the latest survey that measured any."""
        if self.model.population.legal is None:
            return None
        rows = sorted((row for rows in self.surveys.values() for row in rows), key=lambda r: r.year)
        legal = biomass_per_index(self.model, rows, self.crab, Crab(group="legal"))
        whole = biomass_per_index(self.model, rows, self.crab)
        if legal is None or whole is None or not (known := (whole > 0) & (legal >= 0)).any():
            return None
        return min(float(legal[known][-1] / whole[known][-1]), 1.0)

    def notes(self) -> list[str]:
        """Say what was taken from the model, leaving out what the user has replaced."""
        model, (start, end), m = self.model, self._bmsy_years(), self._m()
        own = [name for name in self.surveys if f"indices.{name}.rows" not in self.given]
        retained = model.advice.basis == "retained" or "advice.basis" in self.given
        share = self.retained_share()
        parts = {
            "": own and f"{crab_in_words(self.crab)} in {', '.join(own)}",
            "m": m and f"M = {m['value']:g}",
            "bmsy.years": "population.years" not in self.given and f"{start}-{end} for B_MSY",
            "retained_share": retained and share and f"{share:.0%} as legal, and so retained",
        }
        taken = "; ".join(text for key, text in parts.items() if text and key not in self.given)
        return [
            f"this is a Tier 4 fallback from {model.name}" + (taken and f", which gives {taken}"),
            *(note for note in model.notes if "units.weight" in note or note.startswith("units:")),
        ]

    def require_m(self) -> None:
        """Raise `EstimatedM` if M is still to be estimated."""
        if self.lacks_m and (found := self.one_m()):
            raise EstimatedM(f"{self.prefix}m", self.model, found[0])

    def _bmsy_years(self) -> list[int]:
        model, rows = self.model, [row for rows in self.surveys.values() for row in rows]
        start, end = model.advice.reference_years or model.population.years
        latest = max(rows, key=lambda row: row.year)
        # In Tiers 1 to 3 these are years of recruitment, which the next year's survey first sees.
        recruits = model.advice.reference_years and model.advice.tier < 4
        if recruits and latest.season <= model.seasons.recruitment:
            start, end = start + (start > model.years[0]), end + 1
        start = max(start, min(row.year for row in rows))
        return [start, max(start, min(end, max(latest.year, model.years[-1])))]

    def one_m(self) -> tuple[str, Parameter] | None:
        """Give the key and parameter of mature males' M, if its base value is the one in force."""
        model, population = self.model, self.model.population
        group = population.group("male", "mature")
        while other := model.mortality[group].same_as:
            group = other
        mortality = model.mortality[group]
        m, years = mortality.m, set(years_in(model.advice.m_years or (model.years[-1],) * 2))
        assert m is not None
        spans = [span for block in m.blocks for span in block.years]
        changed = set(years_in(*spans, *(m.walk.years if m.walk else ())))
        smallest = share_counted(population, self.crab, model.years[-1:]).any((0, 1, 2, 3)).argmax()
        by_size = any(step.from_bin <= smallest + 1 for step in mortality.by_size)
        if mortality.relative_to or by_size or years <= changed:
            return None
        return f"mortality.{group}.m", m

    def _m(self) -> Document | None:
        """Give M if the model assumes it, with its prior if it has one."""
        if not (found := self.one_m()):
            return None
        m, prior = found[1], found[1].prior
        if not m.estimated:
            return {"value": m.value}
        if not (prior and prior.sigma and (centre := prior.median or prior.mu)):
            return None
        lower, upper = m.bounds or (0.0, math.inf)
        if (
            prior.sigma > _ASSUMED_CV * (1 if prior.median else centre)
            or not lower < centre < upper
        ):
            return None
        kept = m.model_dump(include={"prior", "scale"}, exclude_none=True)
        return {**kept, "value": centre, "bounds": [max(lower, centre / 2), min(upper, 2 * centre)]}
