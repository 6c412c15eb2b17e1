"""A small invented stock, as a model and again in plain NumPy, which gives independent answers.

Both sexes, two shells and four bins. The first half of the year has half of M and all the
fishing; MMB is then counted; and the year ends with the molt and the recruits.
"""

import json

import numpy as np
import pytest
import xarray as xr

import bayescrab
from bayescrab.checks.validation import validate
from bayescrab.graph.build import build
from bayescrab.io.folders import POSTERIOR
from bayescrab.io.migration import RUN_FORMAT
from bayescrab.run.results import Results, by_chain
from bayescrab.run.saved import save_tree


class Toy:
    """Numbers are (sex, shell, size), and F is (pot, trawl)."""

    years = range(1991, 2021)
    weight, mature = np.array([0.5, 1.0, 1.5, 2.0]), np.array([0, 0.5, 1, 1])
    growth = np.array([[0.1, 0.7, 0.2, 0], [0, 0.1, 0.7, 0.2], [0, 0, 0.2, 0.8], [0, 0, 0, 1]])
    molting = np.array([1.0, 0.9, 0.7, 0.5])
    pot = np.array([[0.2, 0.6, 1, 1], [0.1, 0.1, 0.1, 0.1]])
    retention = np.array([[0, 0.2, 0.9, 1], [0, 0, 0, 0]])
    survey, q = np.array([0.5, 0.8, 1, 1]), (0.6, 0.4)
    start = np.full((2, 2, 4), 400.0)
    lag, hard_years, hard_m = 3, (2005, 2006), 0.6

    def year(self, numbers, m, f, recruits):
        """Give next year's numbers, MMB, retained catch, and each fleet's dead catch."""
        landed = f[0] * self.pot * self.retention
        killed = [landed + 0.2 * (f[0] * self.pot - landed), np.full((2, 4), 0.8 * f[1])]
        z = m / 2 + sum(killed)
        exposed = numbers.sum(1) * self.weight * (1 - np.exp(-z)) / z
        mating = numbers.sum(1) * np.exp(-z)
        left = mating * np.exp(-m / 2)
        after = np.stack([(left * self.molting) @ self.growth, left * (1 - self.molting)], 1)
        after[:, 0, 0] += recruits
        mmb = mating[0] @ (self.weight * self.mature)
        return after, mmb, (exposed * landed).sum(), np.array([(exposed * x).sum() for x in killed])

    def settle(self, m, f, recruits):
        numbers = self.start
        for _ in range(250):
            numbers, *results = self.year(numbers, m, f, recruits)
        return results

    def m_in(self, year, m):
        return self.hard_m if year in self.hard_years else m

    def replay(self, draw, fished=True):
        """Give numbers at the start of each year and the next, MMB, retained and dead catch."""
        starts, results = [self.start], []
        for year, f, recruits in zip(self.years, draw.f.values, draw.recruits.values, strict=True):
            m = self.m_in(year, float(draw["mortality.male.m"]))
            numbers, mmb, retained, killed = self.year(starts[-1], m, fished * f, recruits)
            starts.append(numbers)
            results.append([mmb, retained, killed.sum()])
        return np.array(starts), *np.array(results).T

    def future(self, draw):
        """Give a draw's last numbers, M, bycatch F and mean recruits."""
        bycatch, recruits = float(draw.f[-5:, 1].mean()), draw.recruits.values.mean(0)
        return self.replay(draw)[0][-1], float(draw["mortality.male.m"]), bycatch, recruits

    def document(self):
        """Fish the stock down and let it recover, with Beverton-Holt recruits."""
        random, numbers, mmb = np.random.default_rng(1), self.start, [2500.0] * self.lag
        pot, recruits = np.interp(self.years, [1991, 1998, 2008, 2012], [0.05, 0.1, 1.0, 0.15]), []
        for year, f in zip(self.years, pot, strict=True):
            parents = mmb[-self.lag]
            recruits.append(1.1 * parents / (1 + parents / 900) * np.exp(random.normal(0, 0.12)))
            numbers, now, *_ = self.year(numbers, self.m_in(year, 0.2), (f, 0.01), recruits[-1])
            mmb.append(now)

        def logs(values):
            return {"value": dict(zip(map(str, self.years), np.log(values).tolist(), strict=True))}

        def curves(values):
            rows = np.broadcast_to(values, (2, 4)).tolist()
            tables = zip(("male", "female"), rows, strict=True)
            return {sex: {"form": "table", "table": row} for sex, row in tables}

        def catch(fleet, kind, dies):
            rows = [{"year": year, "catch": 100.0, "cv": 0.1} for year in self.years]
            return {"rows": rows, "fleet": fleet, "kind": kind, "handling_mortality": dies}

        def index(sex, q):
            rows = [{"year": 2020, "index": 1000.0, "cv": 0.2}]
            return {"rows": rows, "fleet": "survey", "sex": sex, "catchability": q}

        zero, block = {"value": 0.0, "bounds": [-9, 9]}, {"years": self.hard_years}
        m = {"value": 0.2, "bounds": [0.1, 0.4], "blocks": [block | {"value": self.hard_m}]}
        groups = [f"{sex}_{shell}" for sex in ("male", "female") for shell in ("new", "old")]
        return {
            "format": 1,
            "name": "toy",
            "units": {"weight": "t", "numbers": "thousand crab"},
            "population": {
                "years": [self.years[0], self.years[-1]],
                "size_breaks": [80, 100, 120, 140, 160],
                "sexes": ["male", "female"],
                "shell_states": 2,
                "weight": self.weight.tolist(),
                "mature": self.mature.tolist(),
                "legal": [0, 0, 1, 1],
            },
            "seasons": {"m_share": [0.5, 0.5], "growth": 2, "recruitment": 2, "mmb": 2},
            "growth": {"both": {"distribution": "matrix", "matrix": self.growth.tolist()}},
            "molting": curves(self.molting),
            "mortality": {"male": {"m": m}, "female": {"same_as": "male"}},
            "recruitment": {"log_mean": zero, "log_sigma": 0.0, "deviations": logs(recruits)},
            "initial": {"method": "free", "log_numbers": dict.fromkeys(groups, [np.log(400)] * 4)},
            "fleets": {
                "pot": {
                    "selectivity": curves(self.pot),
                    "retention": curves(self.retention),
                    "fishing": {"log_mean": zero, "deviations": logs(pot)},
                },
                "trawl": {
                    "selectivity": curves(1.0),
                    "fishing": {"log_mean": zero, "deviations": logs(0.01 + 0 * pot)},
                },
                "survey": {"selectivity": curves(self.survey)},
            },
            "catch": {"pot": catch("pot", "retained", 0.2), "trawl": catch("trawl", "total", 0.8)},
            "indices": {"males": index("male", self.q[0]), "females": index("female", self.q[1])},
            "advice": {"tier": 3, "buffer": 0.2, "directed": ["pot"]},
        }


@pytest.fixture(scope="session")
def toy():
    return Toy()


@pytest.fixture(scope="session")
def toy_model(toy):
    return validate(toy.document(), "toy")


@pytest.fixture(scope="session")
def toy_run(toy_model):
    return _run_of(toy_model)


@pytest.fixture(scope="session")
def run_of():
    """Give the run of another version of the toy's document, with the same errors."""
    return lambda document: _run_of(validate(document, "toy"))


def _run_of(toy_model):
    """A run whose 1,200 draws are the true values with independent errors, in place of a fit."""
    results, shape = Results(build(toy_model)), (4, 300)
    start = results.graph.parameters.start
    sd = np.array([0.01 if "mortality" in name else 0.04 for name in results.names])
    draws = start + sd * np.random.default_rng(2).standard_normal((np.prod(shape), len(start)))
    posterior = results.at_points(draws)
    posterior["mortality.male.m"] = posterior.parameters.sel(
        parameter="mortality.male.m", drop=True
    )
    mode = results.at_points(start[None]).assign(log_mass=("sample", [0]), starts=("sample", [1]))
    verdict = {
        "converged": True,
        "max_rhat": 1.0,
        "divergences": 0,
        "min_bfmi": 1.0,
        "problems": [],
    }
    verdict |= {"min_ess_bulk": 1200, "min_ess_tail": 1200, "ignored_rivals": 0, "restarts": []}
    records = {"diagnostics": verdict, "sampler": {}, "seconds": {}, "versions": {}}
    records |= {"settings": {}, "extension": []}
    attributes = {key: json.dumps(value) for key, value in records.items()}
    attributes |= {"format": RUN_FORMAT, "assessment": toy_model.model_dump_json(exclude_none=True)}
    energy = np.random.default_rng(3).standard_normal(shape)
    groups = {
        "/": xr.Dataset(attrs=attributes),
        "posterior": by_chain(posterior, shape),
        "sample_stats": by_chain(xr.Dataset({"energy": ("sample", energy.ravel())}), shape),
        "modes": mode.rename(sample="mode"),
    }
    return xr.DataTree.from_dict(groups)


@pytest.fixture
def toy_folder(toy_run, tmp_path):
    (tmp_path / "run").mkdir()
    save_tree(toy_run, tmp_path / "run" / POSTERIOR)
    return tmp_path / "run"


@pytest.fixture(scope="session")
def revise(toy_run, toy_model):
    """Give the toy run under other advice settings."""
    from bayescrab.run.revise import revised

    def run(**advice):
        changes = {f"advice.{key}": value for key, value in advice.items()}
        return revised(toy_run, bayescrab.load(toy_model, changes))

    return run
