"""Listing, checking and converting models. None of this compiles anything."""

import os
import tomllib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypedDict

from bayescrab.api.loading import load
from bayescrab.checks.history import history_problems
from bayescrab.checks.years import endings
from bayescrab.errors import InputError
from bayescrab.io.bundled import assessments, find_bundled, find_reduced
from bayescrab.io.convert import write_model
from bayescrab.io.folders import holding, staging
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.model_file import Model
from bayescrab.io.outputs import announce, replace_set
from bayescrab.io.overrides import Overrides
from bayescrab.io.scenarios import check_scenarios
from bayescrab.io.text import read_text
from bayescrab.spec.probability import improper_terms
from bayescrab.spec.scalars import scalars


class BundledModel(TypedDict):
    name: str
    stock: str
    description: str
    reduced: bool
    offline: str | None


class ModelList(TypedDict):
    models: list[BundledModel]


class SeriesOutline(TypedDict):
    kind: str
    name: str
    rows: int
    years: list[int]  # the first and last, if it has any


class GmacsVersion(TypedDict):
    version: str
    evidence: str


class EarlyEnding(TypedDict):
    key: str
    year: int
    due: int
    effect: str


class ModelCheck(TypedDict):
    name: str
    stock: str
    reduced: bool
    unit: str
    tier: int
    dimensions: dict[str, int | str | list[str]]
    series: list[SeriesOutline]
    estimated: int
    parameters: dict[str, int]
    scenarios: list[str]
    gmacs: GmacsVersion | None
    improper_terms: list[str]
    ending_early: list[EarlyEnding]
    warnings: list[str]


def list_models() -> ModelList:
    """List the assessments that can be named as a model.

    Returns
    -------
    dict
        ``models``: each one's ``name``, ``stock`` and ``description``. ``offline`` is that name if
        it needs no download, or else the name of a model rebuilt from its report, if there is one.
        None of those listed is ``reduced``.

    Examples
    --------
    >>> "smbkc-2020" in [model["name"] for model in bayescrab.list_models()["models"]]
    True
    """
    models: list[BundledModel] = []
    for name, path in assessments().items():
        document, offline = tomllib.loads(read_text(path)), find_bundled(name) or find_reduced(name)
        models.append(
            {
                "name": name,
                "stock": document["stock"],
                "description": document["description"],
                "reduced": document.get("reduced", False),
                "offline": offline.stem if offline else None,
            }
        )
    return {"models": models}


def check(model: Model, *, overrides: Overrides = ()) -> ModelCheck:
    """Validate a model and summarise its inputs.

    Parameters
    ----------
    model
        A bundled model's name, a TOML file, a GMACS folder, a run, or an Assessment.
    overrides
        Dotted keys and their new values, as a mapping or as ``KEY=VALUE`` strings.

    Returns
    -------
    dict
        Its ``dimensions``, data ``series``, the number of estimated ``parameters`` under each
        key, and ``warnings``. ``ending_early`` lists each block, period, series and yearly table
        that ends in one of the last few years, with that ``year`` and the one it could reach.
        ``improper_terms`` lists the parts of the objective that are not probabilities.

    Raises
    ------
    InputError
        Listing every problem found.

    Examples
    --------
    >>> result = bayescrab.check("smbkc-2020", overrides={"advice.f_years": [2014, 2018]})
    >>> result["warnings"][0].split(";")[0]
    'advice.f_years: ends in 2018 and not 2019, so the OFL assumes the bycatch of earlier years'
    """
    assessment = load(model, overrides)
    for problem in history_problems(assessment):
        raise InputError(f"{assessment.name}: {problem}")
    parameters = dict(Counter(scalar.group for scalar in scalars(assessment) if scalar.estimated))
    origin, outline = getattr(assessment, "gmacs", None), assessment.outline()
    return {
        "name": assessment.name,
        "stock": assessment.stock,
        "reduced": assessment.reduced,
        "unit": assessment.units.weight,
        "tier": assessment.advice.tier,
        "dimensions": outline["dimensions"],
        "series": outline["series"],
        "estimated": sum(parameters.values()),
        "parameters": parameters,
        "scenarios": list(assessment.scenarios),
        "gmacs": {"version": origin.version, "evidence": origin.evidence} if origin else None,
        "improper_terms": improper_terms(assessment),
        "ending_early": [
            {"key": x.key, "year": x.year, "due": x.due, "effect": x.effect}
            for x in endings(assessment)
        ],
        "warnings": [*assessment.notes, *check_scenarios(model, assessment, bool(overrides))],
    }


@guarding_inputs()
def convert(
    model: Model,
    output: str | os.PathLike[str],
    *,
    overrides: Overrides = (),
    overwrite: bool = False,
) -> Path:
    """Write a model as a TOML file with CSV tables, which gives the same objective.

    Parameters
    ----------
    model
        A GMACS folder, a run, or any other model.
    output
        The folder to write.
    overrides
        Dotted keys and their new values, as a mapping or as ``KEY=VALUE`` strings.
    overwrite
        Write into a folder that is not empty.

    Returns
    -------
    pathlib.Path
        The new model.toml.

    Examples
    --------
    >>> bayescrab.convert("smbkc-2020", "my-smbkc").name
    'model.toml'
    """
    assessment = load(model, overrides)
    with model_files(Path(output), overwrite) as stage:
        path = write_model(assessment, stage)
    return Path(output, path.name)


@contextmanager
def model_files(folder: Path, overwrite: bool) -> Iterator[Path]:
    """Give a scratch folder for a model. Earlier tables stay, since other models may read them."""
    with holding(folder, overwrite), staging(folder) as stage:
        yield stage
        announce(replace_set(stage, folder, "model.toml"))
