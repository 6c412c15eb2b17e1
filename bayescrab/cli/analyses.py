"""Commands that refit a model many times, or that set saved runs side by side."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Unpack

import typer

import bayescrab
from bayescrab.cli.common import Shown, command, folder_name
from bayescrab.cli.options import (
    AbcFlags,
    BatchFlags,
    DecisionFlags,
    Method,
    ModelArgument,
    Overwrite,
    RefitFlags,
    Sets,
    parse_span,
)
from bayescrab.errors import InputError
from bayescrab.io.folders import POSTERIOR
from bayescrab.io.model_file import is_model_name

Output = Annotated[
    str | None,
    typer.Option(
        "--output", "-o", help="Finished fits here are reused.  [default: runs/MODEL-COMMAND]"
    ),
]
Scenarios = Annotated[
    list[str] | None, typer.Option(help="Fit this scenario; repeatable.  [default: all]")
]


def _folder(output: str | None, model: str, analysis: str) -> str:
    return os.path.join("runs", f"{folder_name(model)}-{analysis}") if output is None else output


def _refit(analysis: str, model: str, output: str | None, sets: Sets, **options: Any) -> Shown:
    assessment = bayescrab.load(model, sets or ())  # before the slow imports, to fail quickly
    folder = _folder(output, assessment.name, analysis)
    return _shown(getattr(bayescrab, analysis)(assessment, folder, **options), folder)


def _shown(result: Mapping[str, Any], output: str | None) -> Shown:
    # Its tables need libraries that `--help` and `check` should not load.
    from bayescrab.reporting.analysis_text import analysis_text

    saved = "" if output is None else f"\n\nSaved in {output}"
    return Shown(result, lambda result: analysis_text(result) + saved)


def _numbers(option: str, text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(
            f"{option}: found '{text}', expected numbers with commas between"
        ) from None


def _named_numbers(option: str, given: list[str] | None) -> dict[str, float] | None:
    try:
        pairs = (text.rsplit("=", 1) for text in given or ())
        return {name.strip(): float(number) for name, number in pairs} or None
    except ValueError:
        raise InputError(f"{option}: found {given}, expected NAME=NUMBER in each") from None


@command
def decide(
    model: ModelArgument,
    output: Output = None,
    scenario: Scenarios = None,
    buffer: Annotated[
        list[float] | None,
        typer.Option(help="Repeatable.  [default: the model's, 0.1, 0.25, 0.4 and 0.5]"),
    ] = None,
    risk: Annotated[
        float | None, typer.Option(help="The safe ABC's chance of overfishing.  [default: P*]")
    ] = None,
    weight: Annotated[
        list[str] | None, typer.Option(metavar="VIEW=WEIGHT", help="Weigh the views; repeatable.")
    ] = None,
    method: Method = "mode",
    sets: Sets = None,
    **flags: Unpack[DecisionFlags],
) -> Shown:
    """Fit other views of the data, and give each buffer's risk if each view is true."""
    return _refit(
        "decide", model, output, sets, scenarios=scenario or None, buffers=buffer, risk=risk,
        weights=_named_numbers("--weight", weight), method=method, **flags,
    )  # fmt: skip


def _pair(option: str, text: str | None) -> list[float] | None:
    if text is not None and len(numbers := _numbers(option, text)) != 2:
        raise InputError(f"{option}: found '{text}', expected two numbers with a comma between")
    return None if text is None else numbers


@command
def mse(
    model: ModelArgument,
    output: Output = None,
    rule: Annotated[
        list[str] | None,
        typer.Option(help="buffer=B, pstar=P, state or bycatch; repeatable.  [default: three]"),
    ] = None,
    truth: Annotated[
        list[str] | None,
        typer.Option(help="base, a scenario, or a view of `decide`; repeatable.  [default: base]"),
    ] = None,
    assessment: Annotated[str, typer.Option(metavar="refit|shortcut|perfect")] = "refit",
    years: Annotated[int, typer.Option(help="How many, starting with the OFL's.")] = 20,
    replicates: Annotated[int, typer.Option(help="How many futures of each truth.")] = 100,
    risk: Annotated[
        float | None, typer.Option(help="The safe buffer's chance of overfishing.  [default: P*]")
    ] = None,
    sigma: Annotated[
        float | None, typer.Option(help="The shortcut's SD of log error.  [default: today's]")
    ] = None,
    autocorrelation: Annotated[
        float | None, typer.Option(help="Of the shortcut's errors.  [default: 0.5]")
    ] = None,
    implementation_error: Annotated[
        float | None, typer.Option(help="The SD of log catch.  [default: 0.02; 0 if perfect]")
    ] = None,
    recruitment: Annotated[str | None, typer.Option(help="As for `project`.")] = None,
    recruitment_years: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="As for `project`.")
    ] = None,
    regime: Annotated[
        str | None, typer.Option(metavar="YEAR,FACTOR", help="Multiply recruits from this year.")
    ] = None,
    die_offs: Annotated[
        str | None, typer.Option(metavar="CHANCE,FACTOR", help="Multiply M in this share of years.")
    ] = None,
    sets: Sets = None,
    **flags: Unpack[RefitFlags],
) -> Shown:
    """Test harvest rules in closed loop, with the assessment refitted every year."""
    folder = _folder(output, bayescrab.load(model, sets or ()).name, "mse")
    given: dict[str, Any] = {
        "recruitment_years": parse_span("--recruitment-years", recruitment_years),
        "regime": _pair("--regime", regime),
        "die_offs": _pair("--die-offs", die_offs),
    }
    result = bayescrab.mse(
        model, folder, rules=rule, truths=truth, assessment=assessment, years=years,
        replicates=replicates, risk=risk, sigma=sigma, autocorrelation=autocorrelation,
        implementation_error=implementation_error, recruitment=recruitment, overrides=sets or (),
        **given, **flags,
    )  # fmt: skip
    return _shown(result, folder)


@command
def sensitivity(
    context: typer.Context,
    model: Annotated[
        str, typer.Argument(help="A model; or a run folder, for power-scaling alone.")
    ],
    output: Output = None,
    scenario: Scenarios = None,
    standard: Annotated[
        bool, typer.Option("--standard", help="Fit the usual alternatives, and give sigma_b.")
    ] = False,
    sets: Sets = None,
    **flags: Unpack[RefitFlags],
) -> Shown:
    """Compare the OFL, ABC and status of a model's scenarios."""
    # As everywhere, a run folder does not hide the bundled model whose name it has.
    saved = model.endswith(".nc") or os.path.isfile(os.path.join(model, POSTERIOR))
    if saved and not is_model_name(model):
        for option in context.command.params:
            name = option.name or ""
            given = getattr(context.get_parameter_source(name), "name", "") == "COMMANDLINE"
            if given and name not in ("model", "output", "overwrite", "as_json"):
                raise InputError(f"{option.opts[0]}: needs a model, but {model} is a saved run")
        return _shown(bayescrab.power_scale(model, output, overwrite=flags["overwrite"]), output)
    return _refit(
        "sensitivity", model, output, sets, scenarios=scenario or None, standard=standard, **flags
    )


@command
def retro(
    model: ModelArgument,
    output: Output = None,
    peels: Annotated[int, typer.Option(help="The most years to drop.")] = 5,
    terminal_survey: Annotated[
        bool, typer.Option(help="Give each peel a terminal survey, if the model has one.")
    ] = True,
    sets: Sets = None,
    **flags: Unpack[RefitFlags],
) -> Shown:
    """Refit without the last years, for Mohn's rho and hindcast skill."""
    return _refit(
        "retro", model, output, sets, peels=peels, terminal_survey=terminal_survey, **flags
    )


@command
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
    sets: Sets = None,
    **flags: Unpack[RefitFlags],
) -> Shown:
    """Hold a parameter, the OFL or MMB at several values, and give the objective by part."""
    numbers = None if values is None else _numbers("--values", values)
    return _refit("profile", model, output, sets, parameter=parameter, values=numbers, **flags)


@command
def reweight(
    model: ModelArgument,
    output: Output = None,
    iterations: Annotated[int, typer.Option(help="The most refits.")] = 10,
    sets: Sets = None,
    **flags: Unpack[BatchFlags],
) -> Shown:
    """Iterate Francis's weights for the size compositions, at the mode."""
    return _refit("reweight", model, output, sets, iterations=iterations, **flags)


@command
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
    sets: Sets = None,
    **flags: Unpack[RefitFlags],
) -> Shown:
    """Fit simulated data, for the bias and coverage of the OFL, and the realised P*."""
    return _refit(
        "simulate", model, output, sets, truth=truth, recruitment=recruitment,
        replicates=replicates, calibrate=calibrate, **flags,
    )  # fmt: skip


@command
def ensemble(
    runs: Annotated[list[str], typer.Argument(help="Two or more folders written by `fit`.")],
    output: Annotated[
        str | None, typer.Option("--output", "-o", help="A folder for the table and plot.")
    ] = None,
    weights: Annotated[
        str, typer.Option(metavar="equal|stacking|X,Y,...", help="The runs' shares.")
    ] = "equal",
    units: Annotated[str | None, typer.Option(help="[default: the first run's]")] = None,
    overwrite: Overwrite = False,
    **flags: Unpack[AbcFlags],
) -> Shown:
    """Pool the OFL draws of several runs, and give the ABC of the mixture."""
    shares = weights if weights.isalpha() else _numbers("--weights", weights)
    result = bayescrab.ensemble(
        runs, output, weights=shares, units=units, overwrite=overwrite, **flags
    )
    return _shown(result, output)


@command
def bridge(
    old: Annotated[str, typer.Argument(help="Last year's model.")],
    new: Annotated[str, typer.Argument(help="This year's model.")],
    output: Output = None,
    **flags: Unpack[BatchFlags],
) -> Shown:
    """Go from one model to another in steps, with each one's effect on the OFL."""
    first, last = bayescrab.load(old), bayescrab.load(new)  # before the slow imports
    folder = _folder(output or None, last.name, "bridge")
    return _shown(bayescrab.bridge(first, last, folder, **flags), folder)
