"""Advice from a saved run."""

import os
from pathlib import Path
from typing import Unpack

from bayescrab.api.options import AdviceOptions, with_options
from bayescrab.io.folders import holding
from bayescrab.io.inputs import guarding_inputs
from bayescrab.io.overrides import Overrides
from bayescrab.run.records import assessment_of
from bayescrab.run.revise import with_advice
from bayescrab.run.saved import Run, open_run
from bayescrab.run.summary import Summary, summarise


@with_options
@guarding_inputs()
def advise(
    run: Run,
    output: str | os.PathLike[str] | None = None,
    *,
    catch: float | None = None,
    units: str | None = None,
    overrides: Overrides = (),
    overwrite: bool = False,
    **advice: Unpack[AdviceOptions],
) -> Summary:
    """Give the OFL and ABC of a run, without sampling again or changing its files.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    output
        A folder for the tables (CSV, Markdown and Excel) and their plots. By default nothing is
        written.
    pstar
        The probability, at most 0.5, that the maximum ABC exceeds the true OFL.
    buffer
        The fraction of the OFL that the Council removes.
    sigma_b
        The log-scale SD of uncertainty outside the model, such as `sensitivity` gives for its
        standard alternatives.
    tier
        The tier, from 1 to 5, whose reference points to use.
    spr, gamma
        Tier 3's target share of unfished MMB per recruit, and Tier 4's F_MSY / M.
    alpha, beta
        The control rule's intercept, and the status at which it closes the directed fishery.
    reference_years
        The first and last year of mean recruitment, of Tier 4's B_MSY or of Tier 5's mean catch.
    catch
        A proposed catch, in `units`, whose probability of exceeding the OFL is wanted.
    units
        ``t``, ``kt``, ``lb``, ``thousand lb`` or ``million lb``.
    overrides
        Other ``advice.`` keys and their new values, as a mapping or as ``KEY=VALUE`` strings.
    overwrite
        Write into a folder that is not empty.

    Returns
    -------
    dict
        The contents of summary.json, with ``catch`` if one was proposed. Arguments left out keep
        the model's own settings. Weights are in ``unit``. ``status`` holds the plan's
        determinations: ``overfished``, ``overfishing``, ``acl_exceeded`` and
        ``approaching_overfished``. Each is None where it is unknown.

    Examples
    --------
    >>> advice = bayescrab.advise(run, buffer=0.3, units="million lb")
    >>> advice["season"], advice["status"]["overfished"]
    ('2020/21', True)
    >>> round(advice["abc"]["buffered"] / advice["ofl"]["median"], 2)
    0.7
    """
    tree = with_advice(open_run(run), overrides, **advice)
    assessment = assessment_of(tree)
    summary = summarise(tree, assessment, units, catch)
    if output is not None:
        from bayescrab.reporting.advice_files import write_advice

        with holding(Path(output), overwrite):
            write_advice(tree, assessment, summary, Path(output))
    return summary
