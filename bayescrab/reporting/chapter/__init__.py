"""What a report holds, in the order of a SAFE chapter. What does not apply is left out."""

from collections.abc import Callable, Iterator

from bayescrab.reporting.blocks import Blocks, Section
from bayescrab.reporting.chapter import advice, analyses, appendix, data, results, risks, summary
from bayescrab.reporting.chapter.equations import equations
from bayescrab.reporting.chapter.subject import Subject
from bayescrab.reporting.layout import Front
from bayescrab.review.inspection import Inspection
from bayescrab.run.records import recorded

_CHANGES = ("Management of the fishery", "Input data", "Assessment methods", "Assessment results")


def front(subject: Subject) -> Front:
    model = subject.run.assessment
    return Front(
        title=f"{model.stock or model.name}",
        subtitle=(
            f"Stock assessment{summary.for_season(subject.run)}: model {model.name}, Tier "
            f"{subject.run.summary['tier']}"
        ),
        failed={
            label: recorded(run.tree, "diagnostics")["problems"]
            for label, run in subject.runs.items()
            if not run.converged
        },
    )


def sections(subject: Subject) -> Iterator[Section]:
    """Lay out the first run in full, with its comparison with any others."""
    run, author = subject.run, subject.author

    def each(title: str, blocks: Callable[[Inspection], Blocks]) -> Iterator[Section]:
        """Give a subsection for the whole stock, and one for each of its areas."""
        for area, own in {"": run, **run.areas}.items():
            yield Section(title, blocks(own), area=area)

    yield Section("Executive summary", summary.executive_summary(subject), 1)
    for area, own in run.areas.items():
        yield Section("Advice", summary.area_advice(subject, own), area=area)

    yield Section("A. Summary of major changes", level=1)
    for topic in _CHANGES:
        yield Section(topic, author(topic))
    yield Section("Bridge from the last assessment", analyses.shown(subject, "bridge"))
    yield Section("B. Responses to SSC and CPT comments", author("Responses to comments"), 1)
    yield Section("C. Introduction", author("Introduction"), 1)

    yield Section("D. Data", author("Data"), 1)
    yield from each("Sources and years", data.sources)
    yield from each("Catch", lambda own: data.catches(subject, own))
    yield from each("Indices of abundance", data.indices)
    yield from each("Sample sizes", data.sample_sizes)

    yield Section("E. Analytic approach", author("Analytic approach"), 1)
    yield from each("Model description", results.description)
    yield Section("Comparison of models", results.comparison(subject))
    yield from each("Convergence and model checks", lambda own: results.review(subject, own))
    yield from each("Modes of the posterior", results.rival_modes)
    yield from each("Parameters", results.parameters)
    yield from each("Likelihood components", results.likelihood)
    yield from each("Fit to data", results.fit)
    yield from each("Size compositions", results.compositions)
    yield from each("Selectivity and biology", results.biology)
    yield from each("Biomass, recruitment and fishing mortality", results.stock)
    yield from each("Numbers of crab", results.numbers)
    yield Section("Retrospective and sensitivity analyses", results.retrospective(subject))

    yield Section("F. Calculation of the OFL and ABC", level=1)
    yield from each("Overfishing level", lambda own: advice.ofl(subject, own))
    yield from each("Acceptable biological catch", lambda own: advice.abc(subject, own))
    in_conflict = bool((conflict := run.summary["conflict"]) and conflict["found"])
    decision = analyses.shown(subject, "decide", otherwise="decide" * in_conflict)
    yield Section("What each buffer risks", decision)
    yield Section("Harvest rules in closed loop", analyses.shown(subject, "mse"))
    yield Section("Risk table", risks.risk_table(subject))
    yield Section("G. Projections and rebuilding", advice.projections(subject), 1)
    yield Section("H. Data gaps and research priorities", author("Data gaps"), 1)
    yield Section("I. Ecosystem considerations", author("Ecosystem"), 1)
    yield Section("J. Literature cited", author("Literature cited"), 1)

    yield Section("Appendix: equations, diagnostics and reproducibility", level=1)
    yield from each("Equations", equations)
    yield from each("Chains", appendix.chains)
    yield from each("Predictive checks", appendix.predictive_checks)
    yield Section("Inputs and versions", appendix.provenance(subject))
