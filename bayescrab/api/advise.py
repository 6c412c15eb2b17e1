"""Advice from a saved run."""

from typing import Any

from bayescrab.advice.summary import summarise
from bayescrab.io.model_file import load
from bayescrab.io.runs import Run, assessment_of, open_run


def advise(
    run: Run,
    *,
    pstar: float | None = None,
    buffer: float | None = None,
    sigma_b: float | None = None,
    tier: int | None = None,
    units: str | None = None,
) -> dict[str, Any]:
    """Give the OFL and ABC of a run, without sampling again or changing its files.

    Parameters
    ----------
    run
        A run folder, or the DataTree that `fit` returned.
    pstar
        The probability, at most 0.5, that the maximum ABC exceeds the true OFL.
    buffer
        The fraction of the OFL that the Council removes.
    sigma_b
        The log-scale SD of uncertainty outside the model.
    tier
        The tier whose reference points to use.
    units
        ``t``, ``kt``, ``lb``, ``thousand lb`` or ``million lb``.

    Returns
    -------
    dict
        The contents of summary.json. Arguments left out keep the model's own settings.
    """
    tree = open_run(run)
    fitted = assessment_of(tree)
    given = {"pstar": pstar, "buffer": buffer, "sigma_b": sigma_b, "tier": tier}
    assessment = load(fitted, {f"advice.{key}": x for key, x in given.items() if x is not None})
    if assessment.advice.tier != fitted.advice.tier:
        from bayescrab.advice.revise import with_reference_points

        tree = with_reference_points(tree, assessment)
    return summarise(tree, assessment, units)
