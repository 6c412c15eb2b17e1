"""What is wrong with a run, or worth a look, and what to do about it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from bayescrab.formatting import figure
from bayescrab.inference.convergence import MAX_RHAT, MIN_BFMI, MIN_ESS, REAL_MASS
from bayescrab.review.chains import ignored_rivals, separation
from bayescrab.review.inspection import Inspection
from bayescrab.review.loo import MOST_K
from bayescrab.review.parameters import correlation_table
from bayescrab.spec.simple import Simple

STRONG_CORRELATION = 0.95
_UNINFORMED = 0.9  # posterior SD over prior SD
_SD_RATIO = 1.5  # between posterior and asymptotic SDs, either way
_STALL = 0.1  # of a chain's draws, and at least 20, spent in one place
_MCSE = 0.01  # of the OFL
_NAMED = 5


@dataclass(frozen=True)
class Finding:
    check: str
    found: str
    action: str
    names: list[str] = field(default_factory=list)  # every parameter or series concerned


def findings(run: Inspection) -> list[Finding]:
    """List a judged run's findings: first the sampler's, then the parameters', then the fit's."""
    checks = [_chains, _sampler, _precision, _modes, _parameters] + [_fit] * run.has_data
    if run.areas:  # each has its own findings
        checks = [_precision]
    return [finding for check in checks for finding in check(run)]


def _some(items: Sequence[object]) -> str:
    more = f" and {len(items) - _NAMED} more" * (len(items) > _NAMED)
    return ", ".join(map(str, items[:_NAMED])) + more


def _chains(run: Inspection) -> Iterator[Finding]:
    chains, estimates = run.chains, run.estimates
    stuck = (chains.longest_stall >= np.maximum(_STALL * chains.draws, 20)).to_numpy()
    for chain in chains[stuck].itertuples():
        yield Finding(
            "stuck_chain",
            f"Chain {chain.chain} stood still for {chain.longest_stall} of {chain.draws} draws.",
            "Fit again with a higher --target-accept and a longer --tune. Do not just drop the "
            "chain: it may mark a part of the posterior that the others missed.",
        )
    if apart := separation(estimates.draws[~stuck]):
        columns, low = apart
        names = [estimates.names[column] for column in columns]
        groups = " and ".join(
            f"{_some(group.chain.tolist())} (OFL {figure(group.median_ofl.median())} {run.unit}, "
            f"mean log density {group.mean_log_density.mean():.1f})"
            for group in (chains[~stuck][low], chains[~stuck][~low])
        )
        yield Finding(
            "separate_modes",
            f"The chains form two groups that do not overlap: {groups}. "
            f"They differ in {_some(names)}.",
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
    verdict, table = run.summary["diagnostics"], run.slowest
    ess, rhat = min(verdict["min_ess_bulk"], verdict["min_ess_tail"]), verdict["max_rhat"] or np.inf
    if ess >= MIN_ESS and rhat <= MAX_RHAT:
        return
    fine = (table.rhat <= MAX_RHAT) & (table.ess_bulk >= MIN_ESS) & (table.ess_tail >= MIN_ESS)
    names = table.parameter[~fine].tolist() or ["the OFL"]
    # R-hat's excess over 1 shrinks in proportion to the draws, as ESS grows.
    factor = np.clip(1.5 * max(MIN_ESS / max(ess, 1), (rhat - 1) / (MAX_RHAT - 1)), 2, 100)
    wanted = int(np.ceil(factor * run.chains.draws[0] / 500) * 500)
    yield Finding(
        "short_run",
        f"The chains have not mixed well enough for {_some(names)}.",
        f"Fit again with about --draws {wanted}. If they still lag, give them priors.",
        names,
    )


def _sampler(run: Inspection) -> Iterator[Finding]:
    chains, total = run.chains, run.chains.draws.sum()
    if count := chains.divergences.sum():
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
            + (f", at unusual values of {_some(names)}." if names else "."),
            "Fit again with --target-accept 0.99. If they remain, look for a long tail or a funnel "
            "in the pair plot, and give that parameter a prior.",
            names,
        )
    if count := chains.at_max_tree_depth.sum():
        yield Finding(
            "tree_depth",
            f"{count} of {total} transitions reached the maximum tree depth.",
            "This costs time but adds no bias. Try a longer --tune, or priors on flat parameters.",
        )
    if (low := ~(chains.bfmi >= MIN_BFMI)).any():
        yield Finding(
            "energy",
            f"E-BFMI is below {MIN_BFMI} in chain {_some(chains.chain[low].tolist())}.",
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
    if count := ignored_rivals(run.tree):
        yield Finding(
            "unvisited_modes",
            f"No chain started from {count} of the rival modes.",
            f"Fit again with at least --chains {len(run.chains) + count}.",
        )
    if rivals:
        yield Finding(
            "rival_modes",
            f"The best mode has an OFL of {figure(best['ofl'])} {run.unit}; rivals that may hold "
            f"real mass have {_some([figure(mode['ofl']) for mode in rivals])}.",
            "Check in the trace plot that every chain passes between them.",
        )


def _parameters(run: Inspection) -> Iterator[Finding]:
    table = run.parameters
    vague = table[table.sd_over_prior_sd >= _UNINFORMED]
    if len(vague):
        yield Finding(
            "unidentified",
            f"No narrower than the prior: {_some(vague.parameter.tolist())}.",
            "The data say little about these, so their priors or bounds decide. Make sure that "
            "those can be defended, or fix the parameters.",
            vague.parameter.tolist(),
        )
    if len(
        crowded := table[table.bound.isin(["lower", "upper"])].drop(vague.index, errors="ignore")
    ):
        named = [f"{row.parameter} ({row.bound})" for row in crowded.itertuples()]
        yield Finding(
            "at_bound",
            f"Against a bound: {_some(named)}.",
            "Unless the bound is a natural limit, it acts as a prior: widen it and see whether "
            "the OFL moves.",
            crowded.parameter.tolist(),
        )
    if len(pairs := correlation_table(run.estimates, STRONG_CORRELATION)):
        named = [f"{p.parameter} with {p.other} ({p.correlation:.3f})" for p in pairs.itertuples()]
        yield Finding(
            "correlation",
            f"Strongly correlated: {_some(named)}.",
            "The data fix only a combination of each pair. Do not interpret either alone, and "
            "consider a prior on one.",
            list(dict.fromkeys(pairs[["parameter", "other"]].to_numpy().ravel())),
        )
    inside = table[(table.bound == "") & (table.asymptotic_sd > 0) & (table.sd > 0)]
    ratios = dict(zip(inside.parameter, inside.sd / inside.asymptotic_sd, strict=True))
    if (sd := float(run.tree["modes"].dataset.get("ofl_sd", np.nan))) > 0 and np.ptp(
        run.posterior.ofl.values
    ):
        ratios["the OFL"] = float(run.posterior.ofl.std()) / sd
    distance = {name: abs(np.log(ratio)) for name, ratio in ratios.items()}
    names = sorted(
        (n for n in ratios if distance[n] > np.log(_SD_RATIO)), key=lambda n: -distance[n]
    )
    if names:
        yield Finding(
            "asymptotic_sd",
            f"Posterior SD over asymptotic SD: {_some([f'{n} ({ratios[n]:.2g})' for n in names])}.",
            "The posterior is far from normal here. Quote its intervals, and not the Hessian's.",
            names,
        )


def _fit(run: Inspection) -> Iterator[Finding]:
    table = run.fit_statistics
    table = table[table.weight > 0].assign(name=table.part + " " + table.series)
    if len(poor := table[table.predictive_p < 0.01]):
        named = [f"{row.name} (SDNR {row.sdnr:.2f})" for row in poor.itertuples()]
        yield Finding(
            "misfit",
            f"Further from the fit than their CVs or sample sizes allow: {_some(named)}.",
            "The OFL's interval may be too narrow. Look at the residuals; consider an extra CV, "
            "Francis weights or a change in the model.",
            poor.name.tolist(),
        )
    # A catch with its own F is fitted almost exactly, and the signs of what is left mean little.
    if len(patterned := table[(table.runs_p < 0.05) & (table.part != "catch")]):
        named = [f"{row.name} (p = {row.runs_p:.2g})" for row in patterned.itertuples()]
        yield Finding(
            "residual_runs",
            f"Residuals run in one direction for years: {_some(named)}.",
            "Something may change over time that the model holds constant, such as selectivity, "
            "catchability or M, or two series may disagree.",
            patterned.name.tolist(),
        )
    if len(high := run.loo[(run.loo.pareto_k > MOST_K) & (run.loo.part != "catch")]):
        high = high.sort_values("pareto_k", ascending=False)
        names = [f"{r.part} {r.series} {r.year or ''}".strip() for r in high.itertuples()]
        yield Finding(
            "influential",
            f"Pareto k is above {MOST_K} for {_some(names)}.",
            "Each moves the fit by itself, and its LOO score is unreliable. Check the values, and "
            "refit without them to see their effect on the OFL.",
            names,
        )
