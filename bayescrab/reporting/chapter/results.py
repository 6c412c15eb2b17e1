"""The model, its fit, and what it says of the stock's history."""

from bayescrab import plots, tables
from bayescrab.analyses.side_by_side import of_run
from bayescrab.errors import InputError
from bayescrab.formatting import REDUCED
from bayescrab.plots.compositions import members
from bayescrab.plots.earlier import historical_retrospective as plot_earlier
from bayescrab.plots.fits import maturity_fits
from bayescrab.plots.stock import numbers_at_size
from bayescrab.reporting import models
from bayescrab.reporting.blocks import Blocks, Table, Text, picture, reminder, table, warnings
from bayescrab.reporting.chapter import analyses
from bayescrab.reporting.chapter.subject import Subject
from bayescrab.reporting.chapter.summary import verdict
from bayescrab.review.comparison import comparison_warnings
from bayescrab.review.earlier import earlier_warnings
from bayescrab.review.findings import findings
from bayescrab.review.inspection import Inspection
from bayescrab.spec.assessment import SizeStructured
from bayescrab.spec.simple import AverageCatch, RandomWalk
from bayescrab.tables.abundance import abundance_by_year
from bayescrab.tables.earlier import historical_retrospective
from bayescrab.tables.fit import objective_parts
from bayescrab.tables.inputs import model_structure
from bayescrab.tables.modes import mode_parameters, mode_terms, modes
from bayescrab.tables.sampler import added_variables, fixed_parameters, main_parameters
from bayescrab.tables.stock import stock_history

_PRIORS_PER_FIGURE = 28
_RIVALS_SHOWN = 4
_COMPARED = (
    "run", "season", "tier", "bmsy", "status", "ofl", "ofl_q05", "ofl_q95", "maximum_abc", "buffer",
    "buffered_abc",
)  # fmt: skip
_FIT_STATISTICS = (
    "part", "series", "observations", "sdnr", "osa_sdnr", "runs_p", "francis_weight",
    "predictive_p", "posterior_coverage",
)  # fmt: skip
_BANDS = "Lines are medians, and bands hold 50% and 90% of the posterior."
_FIT = "Points are data, with their 90% error bars. The line and bands are the fit."
_POSTERIOR = (
    "Its posterior was sampled by Markov chain Monte Carlo, and each draw has its own reference "
    "points and OFL."
)


def description(run: Inspection) -> Blocks:
    match model := run.assessment:
        case SizeStructured():
            text = (
                "The model follows numbers of crab at size through recruitment, molting and "
                f"growth, natural mortality and fishing. {_POSTERIOR}"
            )
        case RandomWalk():
            text = f"The logarithm of biomass follows a random walk, seen in surveys. {_POSTERIOR}"
        case AverageCatch():
            text = (
                "No data are fitted. The OFL's distribution is lognormal about the mean catch, "
                f"with the CV of a bootstrap over years, {model.mean_catch_cv():.2f}."
            )
        case _:
            yield Text(
                f"The areas ({', '.join(run.areas)}) are assessed apart, each with its own "
                "control rule, and their draws are added up."
            )
            return
    yield Text(text, see=["model_structure"])
    yield from table(model_structure, run, "The structure of the model.")


def comparison(subject: Subject) -> Blocks:
    if len(runs := subject.runs) < 2:
        return
    opened = list(runs.values())
    yield from warnings(comparison_warnings(runs))
    advice = tables.comparison(opened)
    marked = [label if run.converged else f"{label} (NOT CONVERGED)" for label, run in runs.items()]
    yield Table(
        "comparison",
        advice.assign(run=marked),
        f"Advice from each run ({opened[0].unit}). The other sections describe the first.",
        _COMPARED,
        aligned=True,
    )
    for label, run in runs.items():
        if run.assessment.reduced:
            yield Text(f"{label}: {REDUCED}", "note")
    yield from picture(plots.comparison, opened, f"Each run's OFL and biomass. {_BANDS}")
    yield from models.details([of_run(label, run) for label, run in runs.items()])
    caption = (
        "Expected log predictive density (elpd) of each run by PSIS-LOO; higher is better. "
        "A difference within two SEs is no evidence, and observations with k > 0.7 make it "
        "unreliable."
    )
    try:
        yield from table(tables.loo_comparison, opened, caption)
    except InputError as error:
        yield Text(f"{error}.", "note")
    yield from subject.author("Recommended model")


def review(subject: Subject, run: Inspection) -> Blocks:
    yield verdict(run)
    found = findings(run)
    for finding in found:
        yield Text(finding.found, "finding")
        if not subject.author.has("Model checks"):
            yield reminder(finding.action)
    if run is subject.run and (found or subject.author.has("Model checks")):
        yield from subject.author("Model checks")
    if not found and not run.areas:
        yield Text("No check of the chains, the parameters or the fit found anything to act on.")


def rival_modes(run: Inspection) -> Blocks:
    if not run.has_data:
        return
    found = run.summary["modes"]
    searches = sum(mode["starts"] for mode in found)
    if len(found) == 1:
        starts = f"{searches} starting points" if searches > 1 else "one starting point"
        yield Text(f"A search from {starts} found one mode. It cannot rule out others.")
        yield from table(modes, run)
        return
    text = f"A search from {searches} starts found {len(found)} modes. Mode 1 is the highest."
    yield Text(text, see=["modes", "mode_parameters", "mode_terms"])
    caption = f"The modes, with each one's share of the posterior, OFL and last MMB ({run.unit})."
    if all(mode["mass_mcse"] is None for mode in found):
        caption += " The shares are Laplace's approximation, which can be out several-fold."
    yield from table(modes, run, caption)
    rivals = sorted(found[1:], key=lambda mode: -mode["mass"])
    heaviest = [mode["mode"] for mode in rivals[:_RIVALS_SHOWN]]
    captions = {
        mode_parameters: "The parameters that most separate the heaviest rivals from mode 1.",
        mode_terms: "The data, penalties and priors that favour each of those rivals or mode 1, "
        "and by how much in the objective.",
    }
    for build, caption in captions.items():
        whole = build(run)
        yield Table(build.__name__, whole, caption, rows=whole["mode"].isin(heaviest))


def parameters(run: Inspection) -> Blocks:
    if not run.has_data:
        return
    yield from table(tables.parameters, run)
    yield from table(
        main_parameters,
        run,
        "Estimated parameters, other than yearly deviations and starting numbers: priors, bounds "
        "and posteriors. Normal and LogNormal priors give their median and SD, the latter on the "
        "log scale. The last column names a bound that the posterior lies against.",
        ["parameter", "prior", "lower", "upper", "median", "q05", "q95", "bound"],
    )
    caption = (
        "Variables that were added to the model in Python. Their priors and likelihoods shaped the "
        "posterior, but are not in the tables of likelihood components or fit."
    )
    yield from table(added_variables, run, caption)
    yield from table(fixed_parameters, run, "Parameters that the model holds fixed.")
    names = run.estimates.main_names
    for start in range(0, len(names), _PRIORS_PER_FIGURE):
        caption = "Priors and posteriors. A prior that lies along the axis is far the wider."
        chosen = names[start : start + _PRIORS_PER_FIGURE]
        yield from picture(plots.priors, run, caption, chosen, name=str(start + 1))
    yield from table(tables.correlations, run)


def likelihood(run: Inspection) -> Blocks:
    if not run.has_data:
        return
    terms = tables.objective(run)
    caption = (
        "Likelihood components, penalties and priors by part: weighted negative log densities, "
        "at the mode and on average over the posterior."
    )
    yield Table("objective_parts", objective_parts(terms), caption)
    yield Table("objective", terms, "Likelihood components, penalties and priors, term by term.")


def fit(run: Inspection) -> Blocks:
    if not run.has_data:
        return
    yield from picture(plots.index_fits, run, f"Fit to the indices. {_FIT}")
    yield from picture(plots.catch_fits, run, f"Fit to catch, before handling mortality. {_FIT}")
    yield from picture(plots.growth_fits, run, f"Fit to molt increments. {_FIT}")
    yield from picture(maturity_fits, run, f"Fit to the shares mature at size. {_FIT}")
    yield from picture(
        plots.residuals,
        run,
        "Residuals of catches and indices, on the log scale. An observation that nothing else "
        "forecasts, such as a catch with its own F, has no one-step-ahead residual.",
    )
    yield from table(
        tables.fit_statistics,
        run,
        "Statistics of fit. SDNR is near 1 if the CVs or sample sizes match the scatter. A small "
        "runs p means residuals that keep one sign for years. Francis is the suggested multiplier "
        "of sample sizes. A small predictive p means a worse fit than new data would have. The "
        "last column is the share of observations, or mean sizes, within 90% predictive intervals.",
        _FIT_STATISTICS,
    )
    yield from table(tables.fits, run)


def compositions(run: Inspection) -> Blocks:
    if not run.has_data or not any(series.is_composition for series in run.predictions.series):
        return
    caption = f"Fit to size compositions, summed over years by sample size. {_FIT}"
    yield from picture(plots.composition_fits, run, caption)
    yield from picture(plots.mean_sizes, run, f"Fit to each composition's mean size. {_FIT}")
    for name in members(run):
        caption = (
            f"Fit to the sizes of {name}. Bars are data; the line and band, the fit and its 90%."
        )
        yield from picture(plots.composition_fits, run, caption, name, name=name)
        caption = f"Residuals of the sizes of {name}. A circle's area grows with its residual."
        yield from picture(plots.composition_residuals, run, caption, name, name=name)
    yield from table(tables.compositions, run)


def biology(run: Inspection) -> Blocks:
    if not run.has_data:
        return
    caption = "Selectivity and retention at size. A curve without a band is fixed, or nearly so."
    yield from picture(plots.selectivity, run, caption)
    caption = "Mean growth per molt. It is cut short near the last bin, which is a plus group."
    yield from picture(plots.growth, run, caption)
    yield from picture(plots.molting, run, "The probability of molting in a year, by size.")
    yield from picture(plots.natural_mortality, run, "Natural mortality by year.")


def stock(run: Inspection) -> Blocks:
    yield from picture(plots.mmb, run, f"Mature male biomass against B_MSY and MSST. {_BANDS}")
    yield from picture(plots.recruitment, run, f"Crab entering the model each year. {_BANDS}")
    caption = f"Each fleet's fishing mortality, before handling mortality. {_BANDS}"
    yield from picture(plots.fishing_mortality, run, caption)
    if "mmb" in run.posterior:
        caption = f"Posterior medians by season, with the 5% and 95% quantiles of MMB ({run.unit})."
        if "recruits" in run.posterior:
            caption += f" Recruits are numbers ({run.assessment.units.numbers})."
        history = stock_history(run)
        shown = [column for column in history if column != "year"]
        yield Table("stock_history", history, caption, shown, aligned=True)
    yield from table(tables.time_series, run)


def numbers(run: Inspection) -> Blocks:
    if "abundance" not in run.tree.children:
        return
    unit, whole = run.assessment.units.numbers, tables.abundance(run)
    yield from picture(numbers_at_size, run, "Numbers of crab at size at the start of each year.")
    caption = f"Numbers at the start of each year ({unit}): posterior medians."
    yield Table("abundance_by_year", abundance_by_year(whole), caption, aligned=True)
    yield Table("abundance", whole)


def retrospective(subject: Subject) -> Blocks:
    run, earlier = subject.run, subject.earlier
    if "mmb" not in run.posterior:
        return
    yield from warnings(earlier_warnings(run, earlier))
    caption = (
        "Historical retrospective: MMB as earlier assessments estimated it, over this "
        "assessment's median and its central 50% and 90%."
    )
    yield from picture(plot_earlier, run, caption, earlier)
    if earlier:
        every_year = historical_retrospective(run, earlier)
        yield Table(
            "historical_retrospective",
            every_year,
            f"MMB ({run.unit}) in each earlier assessment's last season, then and now.",
            ["assessment", "season", "mmb", "current_mmb", "relative_difference"],
            every_year.last_year,
            aligned=True,
        )
    else:
        yield reminder("add earlier assessments' series of MMB, with bayescrab report --earlier.")
    yield from analyses.shown(subject, "retro", otherwise="retro")
    yield from analyses.shown(subject, "sensitivity", "profile", "simulate")
