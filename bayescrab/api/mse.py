"""Management strategy evaluation: harvest rules in closed loop, with the assessment inside."""

import os
from collections.abc import Sequence
from typing import Any, TypedDict, Unpack

from bayescrab.analyses.closed_loop.performance import (
    Performance,
    SafeBuffer,
    by_year,
    performance,
    safe_buffer,
)
from bayescrab.analyses.closed_loop.study import Study, named_truths
from bayescrab.api.batches import Refits, batch_for, finish, settings_for
from bayescrab.api.loading import load_for_abc
from bayescrab.api.options import RefitOptions, with_options
from bayescrab.checks.validation import options as checked
from bayescrab.errors import InputError
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.model_file import Model, is_run
from bayescrab.io.scenarios import BASE
from bayescrab.run.saved import open_run
from bayescrab.spec.areas import areas_of
from bayescrab.spec.closed_loop import ClosedLoop, RuleFunction, parse_rule
from bayescrab.spec.projection import Projection
from bayescrab.spec.simple import RandomWalk

_NO_FEEDBACK = (
    "a random walk's biomass does not respond to the catch, so only the risk of overfishing "
    "tells its rules apart fairly"
)


class RefitCount(TypedDict):
    count: int
    unconverged: int
    cpu_seconds: float


class RuleTest(Refits):
    settings: dict[str, Any]
    buffers: dict[str, float]
    results: list[Performance]
    safe_buffers: list[SafeBuffer]
    by_year: list[dict[str, Any]]
    refits: RefitCount


@with_options
@guarding_inputs()
def mse(
    model: Model,
    output: str | os.PathLike[str] | None = None,
    *,
    rules: Sequence[str | RuleFunction] | None = None,
    truths: Sequence[str] | None = None,
    assessment: str | None = None,
    years: int | None = None,
    replicates: int | None = None,
    risk: float | None = None,
    sigma: float | None = None,
    autocorrelation: float | None = None,
    implementation_error: float | None = None,
    recruitment: str | None = None,
    recruitment_years: tuple[int, int] | None = None,
    regime: tuple[int, float] | None = None,
    die_offs: tuple[float, float] | None = None,
    **options: Unpack[RefitOptions],
) -> RuleTest:
    """Test harvest rules on a true stock that is surveyed, assessed and fished, year after year.

    Parameters
    ----------
    model
        As for `fit`. A run also brings its draws, so that it is not sampled again.
    rules
        Any of ``buffer=B``, ``pstar=P``, ``state`` and ``bycatch``, or functions. A function takes
        one year's assessment (``year``, ``ofl``, ``status``, ``bmsy``, ``last_catch``) and gives
        the catch to allow, in the model's unit. By default the model's buffer, 0.4, and bycatch.
    truths
        ``base`` (the default), or the names of scenarios or of `decide`'s views.
    assessment
        ``refit`` (the default) fits the model to all the data so far. ``shortcut`` gives the true
        OFL a lognormal error. ``perfect`` sees the truth.
    years, replicates
        How many (20 and 100). The first year is that of the OFL.
    risk
        The chance of overfishing that a safe buffer holds. By default the model's P*.
    sigma, autocorrelation
        Of the shortcut's log errors. By default today's SD of the log OFL, and 0.5.
    implementation_error
        The log-scale SD of the directed catch about its limit: 0.02, or 0 with ``perfect``.
    recruitment, recruitment_years
        As for `project`.
    regime
        A year, and the factor that multiplies recruits from then on.
    die_offs
        The chance in each year of an episode of high M, and the factor that then multiplies M.
    method
        ``nuts`` takes each replicate's truth from the posterior, and ``mode`` all from the mode.
    output, chains, draws, tune, target_accept, seed, starts, overrides, workers, scheduler, \
overwrite, progress
        As for `sensitivity`. The folder also gets every replicate's years, in mse.nc.

    Returns
    -------
    dict
        The ``results`` of each rule in each truth, with Monte Carlo errors and catches in ``unit``;
        the same ``by_year``; each truth's least buffer that holds `risk`, in ``safe_buffers``; and
        the count of ``refits``.

    Examples
    --------
    >>> test = bayescrab.mse(run, rules=["buffer=0.25"], assessment="perfect", years=3, workers=1,
    ...                      replicates=8, progress=False)
    >>> test["results"][0]["p_overfishing"]
    0.0
    """
    fitted, method = load_for_abc(model, options["overrides"], "mse"), options["method"]
    sampler = settings_for(method, options)
    settings = checked(
        ClosedLoop, assessment=assessment, years=years, replicates=replicates, risk=risk,
        sigma=sigma, autocorrelation=autocorrelation, implementation_error=implementation_error,
        regime=regime, die_offs=die_offs,
    )  # fmt: skip
    recruits = {"recruitment": recruitment, "recruitment_years": recruitment_years}
    projection = checked(Projection, years=settings.years, seed=sampler.seed, **recruits)
    usual = [f"buffer={fitted.advice.buffer}", "buffer=0.4", "bycatch"]
    given = [rules] if isinstance(rules, str) or callable(rules) else rules or usual
    parsed = list(dict.fromkeys(map(parse_rule, given)))
    if len({rule.name for rule in parsed}) < len(parsed):
        raise InputError("rules: found two functions with one name, expected a name for each")
    true = named_truths(fitted, [truths] if isinstance(truths, str) else truths or [BASE])
    run = open_run(model) if is_run(model) and not options["overrides"] else None  # type: ignore[arg-type]
    study = Study(fitted, true, parsed, settings, projection, run)
    with batch_for(output, options) as batch:
        loops, refits = study.loops(batch, method, sampler)
        each = [loops.sel(truth=name, rule=rule.name) for name in true for rule in parsed]
        level = study.settings.risk or 0
        buffers = {name: x for name, x in study.buffers.items() if name != "state"}
        figures = {
            "settings": study.settings.model_dump(mode="json")
            | projection.model_dump(mode="json", include={*recruits, "seed"}),
            "buffers": study.buffers,
            "results": list(map(performance, each)),
            "safe_buffers": [
                safe_buffer(loops.sel(truth=x), buffers, level) for x in true if buffers
            ],
            "by_year": [row for own in each for row in by_year(own)],
            "refits": refits,
        }
        warnings = [_NO_FEEDBACK] * any(
            isinstance(x, RandomWalk) for x in areas_of(fitted).values()
        )
        if refits["unconverged"]:
            warnings.append(
                f"{refits['unconverged']:,} of {refits['count']:,} refits did not converge; "
                "their advice was followed all the same"
            )
        return finish(RuleTest, batch, "mse", fitted, method, figures, warnings, loops)
