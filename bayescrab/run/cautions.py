"""What a reader of a run's advice should be warned of."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.stats import rankdata

from bayescrab.advice.mixture import Mixture
from bayescrab.checks.advice import f_scale_cautions
from bayescrab.formatting import figure, season
from bayescrab.run.areas import area_runs
from bayescrab.run.distant_mode import distant_advice
from bayescrab.run.records import assessment_of, recorded
from bayescrab.spec.assessment import Assessment, SizeStructured
from bayescrab.spec.scalars import variable_name

_FAR_FROM_MODE = 0.1  # of the OFL at the mode
_MOST_DRIVERS = 3
_LARGE_EXTRA_CV = 0.5
_LARGE_DECREMENT = 0.1  # in the objective
# Flags that reference points set on a draw, and what each means.
_FLAGS = {
    "spr_unreachable": "no F brings spawning biomass down to the target SPR",
    "curve_at_limit": "the stock-recruit curve is ill determined (at a limit of its search)",
    "fmsy_at_limit": "yield has no peak, so F_MSY is at a limit of its search,",
}


def cautions(tree: xr.DataTree, assessment: Assessment) -> list[str]:
    """List the warnings that follow from a run's draws, and from those of its areas."""
    posterior = tree["posterior"].to_dataset()
    found = [*_about_draws(posterior, assessment), *_about_definition(tree, assessment)]
    for name, area in area_runs(tree).items():
        found += [f"{name}: {text}" for text in _about_definition(area, assessment_of(area))]
    converged_before = recorded(tree, "sampler").get("converged_before_cut", True)
    if recorded(tree, "diagnostics")["converged"] and not converged_before:
        found.append(
            "these draws were cut from a fit that had not converged; leaving out the chains or "
            "draws that disagree can hide part of the posterior"
        )
    return found


def _about_draws(posterior: xr.Dataset, assessment: Assessment) -> Iterator[str]:
    advice = assessment.advice
    for flag, text in _FLAGS.items():
        if flag in posterior and (share := float(posterior[flag].mean())):
            yield f"{text} in {_share(share)} of draws"
    if zero := float((posterior.ofl <= 0).mean()):
        yield f"the OFL is zero in {_share(zero)} of draws"
    if advice.tier < 5 and "fofl" in posterior:
        bycatch = float(((posterior.fofl == 0) & (posterior.ofl > 0)).mean())
        if bycatch:
            yield (
                "the directed fishery closes, leaving an OFL of bycatch only, "
                f"in {_share(bycatch)} of draws"
            )
    if advice.state and advice.tier < 5 and (needs := advice.state.needs()):
        yield f"for the State's TAC, set {' and '.join(needs)}"
    if advice.tier == 5 and isinstance(assessment, SizeStructured):
        first, last = map(season, advice.reference_years or assessment.population.years)
        yield f"the OFL is the mean of the model's estimated catches from {first} to {last}"


def _share(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"


def _about_definition(tree: xr.DataTree, assessment: Assessment) -> Iterator[str]:
    """Say why this OFL may not be the one that an optimiser, or GMACS, would give."""
    posterior = tree["posterior"].to_dataset()
    if "peak_selectivity" in posterior:
        medians = posterior.peak_selectivity.median(("chain", "draw"))
        yield from f_scale_cautions(assessment, medians.to_series().to_dict())
    if "parameters" in posterior:
        mode = tree["modes"].to_dataset().isel(mode=0)
        yield from _far_from_mode(posterior, mode)
        yield from (f"{text}; the draws do not depend on it" for text in unsettled(mode))
    if distant := distant_advice(tree, assessment.advice, 1.0):
        median, low, high = map(figure, distant["ofl"].values())
        problems = "; ".join(distant["diagnostics"]["problems"])
        verdict = f"has NOT CONVERGED ({problems})" if problems else "converged"
        abc = distant["abc"]["buffered"]
        yield (
            f"chains do not pass to mode {distant['mode']}, so this advice leaves out about "
            f"{100 * distant['weight']:.2g}% of the posterior. In a run of its own, which "
            f"{verdict}, the OFL is {median} {assessment.units.weight} ({low} to {high})"
            f"{'' if abc is None else f' and the ABC is {figure(abc)}'}"
        )
    yield from _indices_set_aside(posterior, assessment)


def unsettled(mode: xr.Dataset) -> Iterator[str]:
    """Say if the search for a mode stopped well short of the top."""
    if not (decrement := float(mode.get("shortfall", 0.0))) <= _LARGE_DECREMENT:
        yield (
            f"the mode is approximate: its search stopped with about {decrement:.2g} of the "
            "objective still to gain"
        )


def _indices_set_aside(posterior: xr.Dataset, assessment: Assessment) -> Iterator[str]:
    """An estimated extra CV lets a model settle a conflict by all but ignoring one index."""
    for name, index in getattr(assessment, "indices", {}).items():
        key, given = variable_name(f"indices.{name}.extra_cv"), [r.cv for r in index.rows if r.cv]
        if key in posterior and given:
            extra, own = float(posterior[key].median()), float(np.median(given))
            if extra > max(_LARGE_EXTRA_CV, 2 * own):
                yield (
                    f"indices.{name}: its extra CV is estimated at {extra:.2f}, beside a sampling "
                    f"CV of {own:.2f}, so this OFL all but ignores it; find why it conflicts with "
                    "the other data, and compare a fit that follows it"
                )


def _far_from_mode(posterior: xr.Dataset, mode: xr.Dataset) -> Iterator[str]:
    median, at_mode = float(posterior.ofl.median()), float(mode.ofl)
    gap = median - at_mode
    noise = 3 * Mixture.of(posterior.ofl.values).quantile_mcse(0.5)
    if not abs(gap) > max(_FAR_FROM_MODE * at_mode, noise):
        return
    text = "the OFL is zero at the mode, but its posterior median is not"
    if at_mode:
        side = "above" if gap > 0 else "below"
        text = (
            f"the OFL's posterior median is {abs(gap) / at_mode:.0%} {side} its value at the mode"
        )
    if "parameters" in mode and (names := drivers(posterior, mode.parameters.values, gap)):
        text += f", driven most by {', '.join(names)}; check that data or priors constrain these"
    yield text


def drivers(posterior: xr.Dataset, at_mode: np.ndarray, gap: float) -> list[str]:
    """Name the parameters whose move from the mode does most to move the OFL by `gap`.

    Each scores its rank correlation with the OFL, times its median's distance from the mode in SDs.
    """
    draws = posterior.parameters.values.reshape(posterior.ofl.size, -1)
    ranks = rankdata(np.column_stack([draws, posterior.ofl.values.ravel()]), axis=0)
    with np.errstate(all="ignore"):  # a stuck parameter has no SD
        ranks = (ranks - ranks.mean(0)) / ranks.std(0)
        correlation = ranks[:, -1] @ ranks[:, :-1] / len(ranks)
        moved = (np.median(draws, 0) - at_mode) / draws.std(0)
        scores = np.nan_to_num(np.sign(gap) * correlation * moved)
    best = np.argsort(-scores)[:_MOST_DRIVERS]
    names = posterior.parameter.values
    return [str(names[i]) for i in best if scores[i] > max(scores.max() / 3, 0)]
