"""How the advice changes under named scenarios, or the standard alternatives."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

from bayescrab.analyses.alternatives import standard_alternatives
from bayescrab.analyses.batch import Outcome
from bayescrab.analyses.compiled import identity_of
from bayescrab.analyses.power_scaling import ScaledTerm, power_scaling
from bayescrab.analyses.refit import posterior_figures
from bayescrab.analyses.scenarios import Scenario, fit_scenarios, spread_of_ofl
from bayescrab.api.batches import Refits, batch_for, finish, settings_for
from bayescrab.api.fit import fit
from bayescrab.api.loading import load_for_advice
from bayescrab.api.options import RefitOptions, with_options
from bayescrab.errors import InputError
from bayescrab.inference.settings import Settings
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.model_file import Model
from bayescrab.io.scenarios import BASE, chosen_scenarios, own_warnings
from bayescrab.spec.assessment import Assessment


@dataclass(frozen=True)
class _WholeFit:
    """What `fit` does with the scenario's overrides, for any kind of model."""

    assessment: Assessment
    settings: Settings

    def identity(self) -> str:
        return json.dumps(["fit", identity_of(self.assessment), dict(self.settings)])

    def __call__(self) -> Outcome:
        tree = fit(self.assessment, progress=False, **dict(self.settings))
        return Outcome(posterior_figures(tree, self.assessment), tree)


class Sensitivity(Refits):
    scenarios: list[Scenario]
    power_scaling: list[ScaledTerm] | None
    sigma_b: float | None
    sigma_b_method: str | None


@with_options
@guarding_inputs()
def sensitivity(
    model: Model,
    output: str | os.PathLike[str] | None = None,
    *,
    scenarios: Sequence[str] | None = None,
    standard: bool = False,
    **options: Unpack[RefitOptions],
) -> Sensitivity:
    """Fit a model and each of its scenarios, and compare their OFL, ABC and status.

    Parameters
    ----------
    model
        A bundled model's name, a TOML file, a GMACS folder, a run, or an Assessment.
    output
        The folder for tables, the plot and each finished fit. A second call with the same folder
        does only the fits that are missing. By default nothing is written.
    scenarios
        Names from the model's ``[scenarios]`` table. By default all, or none with `standard`.
    standard
        Fit the usual alternatives: another composition likelihood, half the weight on each index
        and composition, a lower and a higher M, catchability and recruitment SD, and the views
        that `decide` makes of any conflict in the data.
    method
        ``nuts`` for posterior medians and intervals, or ``mode`` for modes and asymptotic ones.
    chains, draws, tune, target_accept, seed, starts
        As for `fit`. Results depend on the seed, and not on where or in what order fits run.
    overrides
        Dotted keys and their new values, applied before the scenarios.
    workers
        The most local processes to use. By default one for each core.
    scheduler
        The address of a Dask scheduler, whose workers then do the fits.
    overwrite
        Write into a folder that holds something else.
    progress
        Show progress on standard error.

    Returns
    -------
    dict
        ``scenarios``, the unchanged model first, with weights in ``unit``; its ``power_scaling``;
        and ``diagnostics``, which names each fit that failed or did not converge. With `standard`
        the alternatives follow, ranked by their effect on the OFL, and ``sigma_b`` is the spread
        of log OFL among them, as ``sigma_b_method`` says; otherwise both are None.

    Examples
    --------
    >>> walk = "pirkc-2019-reduced"
    >>> result = bayescrab.sensitivity(walk, method="mode", starts=1, workers=1, progress=False)
    >>> [row["name"] for row in result["scenarios"]]
    ['base', 'bmsy35', 'status_before_catch']
    """
    assessment, method = load_for_advice(model, options["overrides"]), options["method"]
    settings = settings_for(method, options)
    models = chosen_scenarios(assessment, [] if standard and scenarios is None else scenarios)
    alternatives = standard_alternatives(assessment) if standard else []
    if standard and not alternatives:
        raise InputError(f"{assessment.name}: has none of the choices that --standard varies")
    if taken := [x.name for x in alternatives if x.name in models]:
        raise InputError(f"scenarios.{taken[0]}: a standard alternative has that name; rename it")
    if method == "mode" and len(models) == 1 and not standard:
        raise InputError(
            f"{assessment.name}: found no scenarios, expected a [scenarios] table, or --standard"
        )
    warnings = own_warnings(assessment, models)
    if not (standard or assessment.scenarios):
        warnings.append("the model has no [scenarios] table")
    with batch_for(output, options) as batch:
        sampling = _WholeFit if method == "nuts" else None
        rows = fit_scenarios(batch, models, alternatives, settings, sampling)
        base, spread = batch.outcomes[BASE], spread_of_ofl(rows) if standard else None
        figures = {
            "scenarios": rows,
            "power_scaling": power_scaling(base.run()) if sampling and not base.error else None,
            "sigma_b": spread.sigma_b if spread else None,
            "sigma_b_method": spread.method if spread else None,
        }
        warnings += spread.warnings if spread else []
        warnings += [
            f"{row['name']} leaves the stock's scale unidentified: {row['unidentified']}"
            for row in rows
            if row["unidentified"]
        ]
        return finish(Sensitivity, batch, "sensitivity", assessment, method, figures, warnings)
