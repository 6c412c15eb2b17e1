"""Commands that refit a model many times, or that set saved runs side by side."""

import os
import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

import bayescrab
from bayescrab.cli.common import (
    Accept,
    AsJson,
    Chains,
    Draws,
    ModelArgument,
    Overwrite,
    Seed,
    Sets,
    Tune,
    analysis_text,
    app,
    show,
)
from bayescrab.errors import InputError
from bayescrab.io.bundled import find_bundled
from bayescrab.io.folders import POSTERIOR

Output = Annotated[
    str | None,
    typer.Option(
        "--output", "-o", help="Finished fits here are reused.  [default: runs/MODEL-COMMAND]"
    ),
]
Method = Annotated[str, typer.Option(metavar="nuts|mode", help="Posteriors, or their modes alone.")]
Starts = Annotated[
    int | None, typer.Option(help="Searches for modes.  [default: 6+, or 1 from earlier estimates]")
]
Workers = Annotated[int | None, typer.Option(help="Local processes.  [default: one for each core]")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Fit on this Dask scheduler's workers.")
]


def _refit(
    command: str, model: str, output: str | None, sets: Sets, as_json: bool, **options: Any
) -> None:
    assessment = bayescrab.load(model, sets or ())  # before the slow imports, to fail quickly
    if output is None:
        output = os.path.join("runs", f"{re.sub(r'[^\w-]', '_', assessment.name)}-{command}")
    result = getattr(bayescrab, command)(assessment, output, **options)
    show(result, as_json, _text(output))


def _text(output: str | None) -> Callable[..., str]:
    saved = "" if output is None else f"\n\nSaved in {output}"
    return lambda result: analysis_text(result) + saved


def _numbers(option: str, text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(
            f"{option}: found '{text}', expected numbers with commas between"
        ) from None


@app.command()
def sensitivity(
    context: typer.Context,
    model: Annotated[
        str, typer.Argument(help="A model; or a run folder, for power-scaling alone.")
    ],
    output: Output = None,
    scenario: Annotated[
        list[str] | None, typer.Option(help="Fit this scenario; repeatable.  [default: all]")
    ] = None,
    standard: Annotated[
        bool, typer.Option("--standard", help="Fit the usual alternatives, and give sigma_b.")
    ] = False,
    method: Method = "nuts",
    chains: Chains = None,
    draws: Draws = None,
    tune: Tune = None,
    target_accept: Accept = None,
    seed: Seed = 0,
    starts: Starts = None,
    sets: Sets = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Compare the OFL, ABC and status of a model's scenarios."""
    # As everywhere, a run folder does not hide the bundled model whose name it has.
    saved = model.endswith(".nc") or os.path.isfile(os.path.join(model, POSTERIOR))
    if saved and not find_bundled(model):
        for option in context.command.params:
            name = option.name or ""
            given = getattr(context.get_parameter_source(name), "name", "") == "COMMANDLINE"
            if given and name not in ("model", "output", "overwrite", "as_json"):
                raise InputError(f"{option.opts[0]}: needs a model, but {model} is a saved run")
        return show(
            bayescrab.power_scale(model, output, overwrite=overwrite), as_json, _text(output)
        )
    _refit(
        "sensitivity", model, output, sets, as_json, scenarios=scenario or None, method=method,
        chains=chains, draws=draws, tune=tune, target_accept=target_accept, seed=seed,
        starts=starts, workers=workers, scheduler=scheduler, overwrite=overwrite, standard=standard,
    )  # fmt: skip


@app.command()
def retro(
    model: ModelArgument,
    output: Output = None,
    peels: Annotated[int, typer.Option(help="The most years to drop.")] = 5,
    terminal_survey: Annotated[
        bool, typer.Option(help="Give each peel a terminal survey, if the model has one.")
    ] = True,
    method: Method = "nuts",
    chains: Chains = None,
    draws: Draws = None,
    tune: Tune = None,
    target_accept: Accept = None,
    seed: Seed = 0,
    starts: Starts = None,
    sets: Sets = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Refit without the last years, for Mohn's rho and hindcast skill."""
    _refit(
        "retro", model, output, sets, as_json, peels=peels, terminal_survey=terminal_survey,
        method=method, chains=chains, draws=draws, tune=tune, target_accept=target_accept,
        seed=seed, starts=starts, workers=workers, scheduler=scheduler, overwrite=overwrite,
    )  # fmt: skip


@app.command()
def profile(
    model: ModelArgument,
    output: Output = None,
    parameter: Annotated[
        str | None,
        typer.Option(help="Estimated or fixed; or ofl or mmb.  [default: M]"),
    ] = None,
    values: Annotated[
        str | None, typer.Option(metavar="X,Y,...", help="[default: seven around its own]")
    ] = None,
    method: Method = "nuts",
    chains: Chains = None,
    draws: Draws = None,
    tune: Tune = None,
    target_accept: Accept = None,
    seed: Seed = 0,
    starts: Starts = None,
    sets: Sets = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Hold a parameter, the OFL or MMB at several values, and give the objective by part."""
    _refit(
        "profile", model, output, sets, as_json, parameter=parameter,
        values=None if values is None else _numbers("--values", values), method=method,
        chains=chains, draws=draws, tune=tune, target_accept=target_accept, seed=seed,
        starts=starts, workers=workers, scheduler=scheduler, overwrite=overwrite,
    )  # fmt: skip


@app.command()
def reweight(
    model: ModelArgument,
    output: Output = None,
    iterations: Annotated[int, typer.Option(help="The most refits.")] = 10,
    seed: Seed = 0,
    starts: Starts = None,
    sets: Sets = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Iterate Francis's weights for the size compositions, at the mode."""
    _refit(
        "reweight", model, output, sets, as_json, iterations=iterations, seed=seed, starts=starts,
        overwrite=overwrite,
    )  # fmt: skip


@app.command()
def simulate(
    model: ModelArgument,
    output: Output = None,
    truth: Annotated[
        str | None, typer.Option(metavar="MODEL", help="Draw the data from this.  [default: MODEL]")
    ] = None,
    recruitment: Annotated[
        str, typer.Option(metavar="fitted|redraw", help="Keep the truth's, or draw it afresh.")
    ] = "fitted",
    replicates: Annotated[int, typer.Option(help="How many data sets.")] = 100,
    calibrate: Annotated[
        bool, typer.Option("--calibrate", help="Fit the real data too, so that ranks are uniform.")
    ] = False,
    method: Method = "nuts",
    chains: Chains = None,
    draws: Draws = None,
    tune: Tune = None,
    target_accept: Accept = None,
    seed: Seed = 0,
    starts: Starts = None,
    sets: Sets = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Fit simulated data, for the bias and coverage of the OFL, and the realised P*."""
    _refit(
        "simulate", model, output, sets, as_json, truth=truth, recruitment=recruitment,
        replicates=replicates, calibrate=calibrate,
        method=method, chains=chains, draws=draws, tune=tune, target_accept=target_accept,
        seed=seed, starts=starts, workers=workers, scheduler=scheduler, overwrite=overwrite,
    )  # fmt: skip


@app.command()
def ensemble(
    runs: Annotated[list[str], typer.Argument(help="Two or more folders written by `fit`.")],
    output: Annotated[
        str | None, typer.Option("--output", "-o", help="A folder for the table and plot.")
    ] = None,
    weights: Annotated[
        str, typer.Option(metavar="equal|stacking|X,Y,...", help="The runs' shares.")
    ] = "equal",
    pstar: Annotated[float | None, typer.Option(help="As in `advise`.")] = None,
    buffer: Annotated[float | None, typer.Option(help="As in `advise`.")] = None,
    sigma_b: Annotated[float | None, typer.Option(help="As in `advise`.")] = None,
    units: Annotated[str | None, typer.Option(help="[default: the first run's]")] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Pool the OFL draws of several runs, and give the ABC of the mixture."""
    result = bayescrab.ensemble(
        runs, output, weights=weights if weights.isalpha() else _numbers("--weights", weights),
        pstar=pstar, buffer=buffer, sigma_b=sigma_b, units=units, overwrite=overwrite,
    )  # fmt: skip
    show(result, as_json, _text(output))
