"""What is wrong with a run, or worth a look, and what to do about it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from bayescrab.formatting import figure
from bayescrab.inference.mcmc.convergence import MAX_RHAT, MIN_BFMI, MIN_ESS, REAL_MASS
from bayescrab.review.chains import separation
from bayescrab.review.fit_statistics import FitStatistics
from bayescrab.review.inspection import Inspection
from bayescrab.review.loo import MOST_K
from bayescrab.review.parameters import correlated_pairs
from bayescrab.run.records import extension_of, recorded
from bayescrab.spec.simple import Simple

_UNINFORMED = 0.9  # posterior SD over prior SD
_SD_RATIO = 1.5  # between posterior and asymptotic SDs, either way
_STALL = 0.1  # of a chain's draws, and at least 20, spent in one place
_MCSE = 0.01  # of the OFL
_NAMED = 5  # the most names in one sentence


@dataclass(frozen=True)
class Finding:
    check: str
    found: str
    action: str
    names: list[str] = field(default_factory=list)  # every parameter or series concerned


def findings(run: Inspection) -> list[Finding]:
    """List a judged run's findings: first the sampler's, then the parameters', then the fit's."""
    if run.areas:  # each has its own findings
        return list(_precision(run))
    checks = [_chains, _sampler, _precision, _modes, _parameters, _asymptotic_sds]
    if run.has_data:
        checks.append(_fit)
    return [finding for check in checks for finding in check(run)]


def first_few(items: Sequence[object]) -> str:
    """List some items in a sentence, and count the rest."""
    listed = ", ".join(map(str, items[:_NAMED]))
    return f"{listed} and {len(items) - _NAMED} more" if len(items) > _NAMED else listed


def _chains(run: Inspection) -> Iterator[Finding]:
    chains, estimates = run.chains, run.estimates
    stuck = np.array([x.longest_stall >= max(_STALL * x.draws, 20) for x in chains])
    for chain in compress(chains, stuck):
        yield Finding(
            "stuck_chain",
            f"Chain {chain.chain} stood still for {chain.longest_stall} of {chain.draws} draws.",
            "Fit again with a higher --target-accept and a longer --tune. Do not just drop the "
            "chain: it may mark a part of the posterior that the others missed.",
        )
    if apart := separation(estimates.draws[~stuck]):
        columns, low = apart
        names = [estimates.names[column] for column in columns]
        moving = list(compress(chains, ~stuck))
        groups = " and ".join(
            f"{first_few([x.chain for x in group])} "
            f"(OFL {figure(np.median([x.median_ofl for x in group]))} {run.unit}, "
            f"mean log density {np.mean([x.mean_log_density for x in group]):.1f})"
            for group in (list(compress(moving, low)), list(compress(moving, ~low)))
        )
        yield Finding(
            "separate_modes",
            f"The chains form two groups that do not overlap: {groups}. "
            f"They differ in {first_few(names)}.",
            "More draws will not help, and the share of chains in a mode is not its probability. "
            "Search with `mode --starts 50`, then rule a mode out with a prior or a bound that you "
            "can defend, or report each as a scenario.",
            names,
        )
    if len(chains) < 2:
        yield Finding("one_chain", "One chain cannot show convergence.", "Fit with --chains 4.")
    elif not stuck.any() and not apart:
        yield from _length(run)


def _length(run: Inspection) -> Iterator[Finding]:
    verdict = run.summary["diagnostics"]
    ess, rhat = min(verdict["min_ess_bulk"], verdict["min_ess_tail"]), verdict["max_rhat"] or np.inf
    if ess >= MIN_ESS and rhat <= MAX_RHAT:
        return
    names = [
        x.parameter
        for x in run.slowest
        if not (x.rhat <= MAX_RHAT and x.ess_bulk >= MIN_ESS and x.ess_tail >= MIN_ESS)
    ] or [*extension_of(run.tree), "the OFL"]
    # R-hat's excess over 1 shrinks in proportion to the draws, as ESS grows.
    factor = np.clip(1.5 * max(MIN_ESS / max(ess, 1), (rhat - 1) / (MAX_RHAT - 1)), 2, 100)
    wanted = int(np.ceil(factor * run.chains[0].draws / 500) * 500)
    yield Finding(
        "short_run",
        f"The chains have not mixed well enough for {first_few(names)}.",
        f"Fit again with about --draws {wanted}. If they still lag, give them priors.",
        names,
    )


def _sampler(run: Inspection) -> Iterator[Finding]:
    chains, total = run.chains, sum(x.draws for x in run.chains)
    if count := sum(x.divergences for x in chains):
        pooled = run.estimates.pooled
        divergent = pooled[run.tree["sample_stats"].dataset.diverging.values.ravel()]
        with np.errstate(all="ignore"):
            shift = np.nan_to_num(np.abs(divergent.mean(0) - pooled.mean(0)) / pooled.std(0))
        # Beyond 4 standard errors, since hundreds of parameters are searched.
        unusual = np.argsort(-shift)[: (shift * np.sqrt(count) > 4).sum()]
        names = [run.estimates.names[column] for column in unusual]
        yield Finding(
            "divergences",
            f"{count} of {total} transitions diverged"
            + (f", at unusual values of {first_few(names)}." if names else "."),
            "Fit again with --target-accept 0.99. If they remain, look for a long tail or a funnel "
            "in the pair plot, and give that parameter a prior.",
            names,
        )
    if count := sum(x.at_max_tree_depth for x in chains):
        yield Finding(
            "tree_depth",
            f"{count} of {total} transitions reached the maximum tree depth.",
            "This costs time but adds no bias. Try a longer --tune, or priors on flat parameters.",
        )
    if low := [x.chain for x in chains if x.bfmi < MIN_BFMI]:
        yield Finding(
            "energy",
            f"E-BFMI is below {MIN_BFMI} in chain {first_few(low)}.",
            "The tails are poorly explored. Give an estimated SD a tighter prior, or fix it.",
        )


def _precision(run: Inspection) -> Iterator[Finding]:
    ofl = run.summary["ofl"]
    exact = isinstance(run.assessment, Simple) and run.assessment.advice.tier == 5  # the mean catch
    if not exact and ofl["mcse"] and ofl["mcse"] > _MCSE * ofl["median"] > 0:
        yield Finding(
            "advice_mcse",
            f"The OFL's Monte Carlo error is {ofl['mcse'] / ofl['median']:.1%} of it.",
            "Another seed would move the advice by about that much. Four times the draws halve it.",
        )


def _modes(run: Inspection) -> Iterator[Finding]:
    best, *others = run.summary["modes"]
    least = max(m["log_mass"] or 0 for m in (best, *others)) - REAL_MASS
    rivals = [m for m in others if m["log_mass"] is not None and m["log_mass"] > least]
    if count := recorded(run.tree, "diagnostics")["ignored_rivals"]:
        yield Finding(
            "unvisited_modes",
            f"No chain started from {count} of the rival modes.",
            f"Fit again with at least --chains {len(run.chains) + count}.",
        )
    if rivals:
        yield Finding(
            "rival_modes",
            f"The best mode has an OFL of {figure(best['ofl'])} {run.unit}; rivals that may hold "
            f"real mass have {first_few([figure(mode['ofl']) for mode in rivals])}.",
            "Check in the trace plot that every chain passes between them.",
        )


def _parameters(run: Inspection) -> Iterator[Finding]:
    if vague := [x.parameter for x in run.parameters if x.sd_over_prior_sd >= _UNINFORMED]:
        yield Finding(
            "unidentified",
            f"No narrower than the prior: {first_few(vague)}.",
            "The data say little about these, so their priors or bounds decide. Make sure that "
            "those can be defended, or fix the parameters.",
            vague,
        )
    crowded = [x for x in run.parameters if x.bound in ("lower", "upper")]
    if crowded := [x for x in crowded if x.parameter not in vague]:
        named = [f"{x.parameter} ({x.bound})" for x in crowded]
        yield Finding(
            "at_bound",
            f"Against a bound: {first_few(named)}.",
            "Unless the bound is a natural limit, it acts as a prior: widen it and see whether "
            "the OFL moves.",
            [x.parameter for x in crowded],
        )
    if pairs := correlated_pairs(run.estimates):
        named = [f"{p.parameter} with {p.other} ({p.correlation:.3f})" for p in pairs]
        yield Finding(
            "correlation",
            f"Strongly correlated: {first_few(named)}.",
            "The data fix only a combination of each pair. Do not interpret either alone, and "
            "consider a prior on one.",
            list(dict.fromkeys(name for p in pairs for name in (p.parameter, p.other))),
        )


def _asymptotic_sds(run: Inspection) -> Iterator[Finding]:
    ratios = {
        x.parameter: x.sd / x.asymptotic_sd
        for x in run.parameters
        if not x.bound and x.asymptotic_sd > 0 and x.sd > 0
    }
    ofl, ofl_sd = run.posterior.ofl.values, float(run.best_mode.get("ofl_sd", np.nan))
    if ofl_sd > 0 and np.ptp(ofl):
        ratios["the OFL"] = ofl.std() / ofl_sd
    distance = {name: abs(np.log(ratio)) for name, ratio in ratios.items()}
    names = sorted(
        (n for n in ratios if distance[n] > np.log(_SD_RATIO)), key=lambda n: -distance[n]
    )
    if names:
        named = [f"{name} ({ratios[name]:.2g})" for name in names]
        yield Finding(
            "asymptotic_sd",
            f"Posterior SD over asymptotic SD: {first_few(named)}.",
            "The posterior is far from normal here. Quote its intervals, and not the Hessian's.",
            names,
        )


def fits_badly(series: FitStatistics) -> bool:
    return series.weight > 0 and series.predictive_p < 0.01


def _fit(run: Inspection) -> Iterator[Finding]:
    fitted = {f"{x.part} {x.series}": x for x in run.fit_statistics if x.weight > 0}
    if poor := [name for name, x in fitted.items() if fits_badly(x)]:
        named = [f"{name} (SDNR {fitted[name].sdnr:.2f})" for name in poor]
        yield Finding(
            "misfit",
            f"Further from the fit than their CVs or sample sizes allow: {first_few(named)}.",
            "The OFL's interval may be too narrow. Look at the residuals; consider an extra CV, "
            "Francis weights or a change in the model.",
            poor,
        )
    # A catch with its own F is fitted almost exactly, and the signs of what is left mean little.
    if patterned := [name for name, x in fitted.items() if x.runs_p < 0.05 and x.part != "catch"]:
        named = [f"{name} (p = {fitted[name].runs_p:.2g})" for name in patterned]
        yield Finding(
            "residual_runs",
            f"Residuals run in one direction for years: {first_few(named)}.",
            "Something may change over time that the model holds constant, such as selectivity, "
            "catchability or M, or two series may disagree.",
            patterned,
        )
    if high := [x for x in run.loo if x.pareto_k > MOST_K and x.part != "catch"]:
        high.sort(key=lambda x: -x.pareto_k)
        names = [f"{x.part} {x.series} {x.year or ''}".strip() for x in high]
        yield Finding(
            "influential",
            f"Pareto k is above {MOST_K} for {first_few(names)}.",
            "Each moves the fit by itself, and its LOO score is unreliable. Check the values, and "
            "refit without them to see their effect on the OFL.",
            names,
        )
