import copy

import pytest

from bayescrab.checks.validation import validate

YEARS = range(2001, 2007)


def free(value, lower, upper, **more):
    return {"value": value, "bounds": [lower, upper], **more}


def rows(years=YEARS, **columns):
    return [{"year": year, **columns} for year in years]


def composition(likelihood, **keys):
    table = rows(values=[1, 3, 4, 2, 0.1], sample_size=20)
    return {
        "rows": table,
        "fleet": "survey",
        "sampling": "survey",
        "likelihood": likelihood,
        **keys,
    }


# A small model with every axis, and the options that the production models leave out.
EVERYTHING = {
    "format": 1,
    "name": "everything",
    "units": {"weight": "t"},
    "population": {
        "years": [2001, 2006],
        "size_breaks": [40, 50, 60, 70, 80, 90],
        "sexes": ["male", "female"],
        "maturity_states": 2,
        "shell_states": 2,
        "terminal_molt": True,
        "allometry": [{"a": 1e-6, "b": 3}],
    },
    "seasons": {
        "m_share": [0.3, 0, 0.5, 0.2],
        "pulse": [2],
        "growth": 2,
        "recruitment": 3,
        "mmb": 4,
    },
    "growth": {
        "male": {
            "distribution": "gamma_increment",
            "increment": "linear",
            "intercept": free(12, 5, 20),
            "decline": 0.02,
            "spread": free(1.5, 0.5, 3),
        },
        "female": {
            "distribution": "gamma_size",
            "increment": "power",
            "log_intercept": free(0.4, 0, 1),
            "exponent": 0.94,
            "spread": free(0.4, 0.01, 1),
        },
    },
    "molting": {"both": {"form": "declining_logistic_cv", "l50": free(75, 50, 99), "cv": 0.2}},
    "maturing": {"both": {"form": "logistic", "l50": free(65, 40, 90), "width": 6}},
    "mortality": {
        "male_mature": {
            "m": free(
                0.3,
                0.1,
                1,
                walk={
                    "years": [2002, 2004],
                    "sigma": free(0.2, 0.01, 1, scale="log"),
                    "link": "exp",
                },
            )
        },
        "male_immature": {
            "m": free(0.1, -1, 1),
            "relative_to": "male_mature",
            "changes_with": "male_mature",
        },
        "female_mature": {"same_as": "male_mature"},
        "female_immature": {"m": 0.4, "by_size": [{"from_bin": 4, "m": free(0.2, 0.1, 1)}]},
    },
    "recruitment": {
        "log_mean": free(6, 0, 12),
        "log_sigma": free(-0.5, -2, 1),
        "autocorrelation": free(0.3, -1, 1),
        "sex_ratio_sigma": free(1, 0.1, 3),
        "sex_ratio": {},
        "sizes": {
            "form": "gamma",
            "bins": {"male": 2, "female": 2},
            "mean": free(47, 40, 60),
            "spread": 1,
        },
    },
    "initial": {"method": "equilibrium", "f": {"pot": 0.2}},
    "fleets": {
        "pot": {
            "selectivity": {
                "both": {"form": "logistic", "l50": free(62, 40, 90, scale="log"), "width": 5}
            },
            "retention": {"male": {"form": "logistic95", "l50": 70, "l95": 78}},
            "fishing": {
                "mean_penalty": 1,
                "female_offset": free(-1, -5, 5),
                "female_deviations": {},
            },
        },
        "survey": {
            "selectivity": {
                "both": {
                    "form": "spline",
                    "knots": [45, 65, 85],
                    "values": free([0.3, 0.8, 0.9], 0.01, 2),
                }
            }
        },
    },
    "catch": {
        "landed": {"rows": rows(catch=40), "kind": "retained", "sex": "male"},
        "females": {
            "rows": rows(YEARS[:4], catch=9) + rows(YEARS[4:]),
            "kind": "total",
            "sex": "female",
            "effort": 5,
        },
    },
    "indices": {
        "survey": {
            "rows": rows(index=700, cv=0.2),
            "fleet": "survey",
            "sex": "both",
            "season": 3,
            "timing": 0.5,
            "catchability": free(0.8, 0, 2, prior={"dist": "Beta", "alpha": 2, "beta": 3}),
            "extra_cv": free(
                0.1, 0.01, 1, scale="log", prior={"dist": "Gamma", "alpha": 2, "beta": 5}
            ),
        }
    },
    "compositions": {
        "new": composition("dirichlet_multinomial", shell="new", log_dispersion=free(0, -3, 3)),
        "old": composition("multinomial", shell="old", joined_to="new"),
        "females": composition("dirichlet", sex="female", tail_compression=0.05),
        "males": composition("logistic_normal", correlation=free(0.4, -1, 1)),
    },
    "advice": {"tier": 3, "directed": ["pot"]},
}
for series in EVERYTHING["catch"].values():
    series.update(fleet="pot", season=2, cv=0.1, handling_mortality=0.3)


@pytest.fixture
def document():
    return copy.deepcopy(EVERYTHING)


@pytest.fixture(scope="session")
def everything():
    return validate(copy.deepcopy(EVERYTHING), "the test model")
