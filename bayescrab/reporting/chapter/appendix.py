"""The sampler's diagnostics, and what is needed to repeat a run."""

from bayescrab import plots, tables
from bayescrab.reporting.blocks import Blocks, Table, Text, picture, table
from bayescrab.reporting.chapter.subject import Subject
from bayescrab.review.inspection import Inspection
from bayescrab.run.records import recorded
from bayescrab.spec.simple import RandomWalk
from bayescrab.tables.fit import loo_totals
from bayescrab.tables.inputs import checksums
from bayescrab.tables.sampler import slowest_parameters


def chains(run: Inspection) -> Blocks:
    caption = (
        f"Each chain, with its median OFL ({run.unit}). A stall is draws in a row at one point."
    )
    yield from table(tables.chains, run, caption)
    if not run.has_data:  # an average catch has one standard normal number: nothing to see
        return
    yield from table(slowest_parameters, run, "The parameters with the fewest effective draws.")
    captions = {
        plots.trace: "Traces of the OFL and the slowest parameters. Chains should overlap.",
        plots.rank: "Each chain's ranks among all draws. The lines should stay in the grey band.",
        plots.autocorrelation: "Autocorrelation of draws. Slow decay means fewer effective draws.",
        plots.energy: "The sampler's energy. The two densities should be about as wide.",
        plots.pairs: "Draws of the OFL, the most correlated pair and the slowest parameters.",
        plots.asymptotic_sds: "Posterior SDs over the Hessian's. Near 1, either will serve.",
    }
    for plot, caption in captions.items():
        yield from picture(plot, run, caption)


def predictive_checks(run: Inspection) -> Blocks:
    if not run.has_data:
        return
    caption = "Quantiles of one-step-ahead residuals. If the model is right, they follow the line."
    yield from picture(plots.residual_quantiles, run, caption)
    method = (
        "Each parameter is drawn from its own prior, without the penalties that tie them "
        "together. Flat priors give very wide bars, which are cut off at the panel's edge."
    )
    if isinstance(run.assessment, RandomWalk):
        method = "Each series walks from its first observation, with a process SD from the prior."
    yield from picture(plots.prior_predictive, run, f"Data simulated from the priors. {method}")
    caption = (
        "Leave-one-out cross-validation (PSIS-LOO). An observation is one catch, one index point "
        "or one year's composition."
    )
    yield from table(loo_totals, run, caption)
    caption = (
        "The influence of each observation. One above the line moves the fit by itself, as a "
        "catch with its own F must."
    )
    yield from picture(plots.pareto_k, run, caption)
    yield from table(tables.loo, run)


def provenance(subject: Subject) -> Blocks:
    if subject.changes:
        listed = ", ".join(f"{key} = {value}" for key, value in subject.changes.items())
        yield Text(f"Settings given for this report, in place of the model file's: {listed}.")
    for label, run in subject.runs.items():
        sampler, versions = (recorded(run.tree, key) for key in ("sampler", "versions"))
        packages = ", ".join(f"{package} {number}" for package, number in versions.items())
        chains, draws = (run.posterior.sizes[dim] for dim in ("chain", "draw"))
        origin = f"from another sampler ({sampler.get('library')})"
        if sampler["tune"] is not None:
            origin = f"after {sampler['warm_up']:,} of warm-up, from seed {sampler['seed']}"
        yield Text(
            f"Run {label} of {run.name}: {chains} chains of {draws:,} draws {origin}. "
            f"Made with {packages}."
        )
        yield Table(f"checksums {label}", checksums(run), f"The input files of {label}.")
