"""What a report holds, in the order of a SAFE chapter. What does not apply is left out."""

from collections.abc import Callable, Iterator

from bayescrab.reporting.blocks import AUTHOR, Blocks, Section, prompt
from bayescrab.reporting.chapter import advice, appendix, data, results, risks, summary
from bayescrab.reporting.chapter.subject import Subject
from bayescrab.reporting.layout import Front
from bayescrab.review.inspection import Inspection
from bayescrab.run.records import recorded

_CHANGES = {
    "Management of the fishery": "say what has changed in management since the last assessment.",
    "Input data": "list the data that were added or revised.",
    "Assessment methods": "say how the model differs from the one last accepted.",
    "Assessment results": "say how those changes moved MMB, status and the OFL.",
}


def front(subject: Subject) -> Front:
    model = subject.run.assessment
    return Front(
        title=f"{model.stock or model.name}",
        subtitle=(
            f"Stock assessment{summary.for_season(subject.run)}: model {model.name}, Tier "
            f"{subject.run.summary['tier']}. Yellow passages that begin {AUTHOR} ...] mark what "
            "only the author can write."
        ),
        failed={
            label: recorded(run.tree, "diagnostics")["problems"]
            for label, run in subject.runs.items()
            if not run.converged
        },
    )


def sections(subject: Subject) -> Iterator[Section]:
    """Lay out the first run in full, with its comparison with any others."""
    run = subject.run

    def each(title: str, blocks: Callable[[Inspection], Blocks]) -> Iterator[Section]:
        """Give a subsection for the whole stock, and one for each of its areas."""
        for area, own in {"": run, **run.areas}.items():
            yield Section(title, blocks(own), area=area)

    yield Section("Executive summary", summary.executive_summary(subject), 1)
    for area, own in run.areas.items():
        yield Section("Advice", summary.area_advice(subject, own), area=area)

    yield Section("A. Summary of major changes", level=1)
    for title, request in _CHANGES.items():
        yield Section(title, [prompt(request)])
    request = "quote each open comment of the SSC and the Crab Plan Team, and answer it."
    yield Section("B. Responses to SSC and CPT comments", [prompt(request)], 1)
    request = "describe the species, its range and life history, the fishery and its management."
    yield Section("C. Introduction", [prompt(request)], 1)

    request = "cite each source, say how it was sampled, and name data that were left out."
    yield Section("D. Data", [prompt(request)], 1)
    yield from each("Sources and years", data.sources)
    yield from each("Catch", data.catches)
    yield from each("Indices of abundance", data.indices)

    request = "give the history of models for this stock, and this model's critical assumptions."
    yield Section("E. Analytic approach", [prompt(request)], 1)
    yield from each("Model description", results.description)
    yield Section("Comparison of models", results.comparison(subject.runs))
    yield from each("Convergence and model checks", results.review)
    yield from each("Modes of the posterior", results.rival_modes)
    yield from each("Parameters", results.parameters)
    yield from each("Likelihood components", results.likelihood)
    yield from each("Fit to data", results.fit)
    yield from each("Size compositions", results.compositions)
    yield from each("Selectivity and biology", results.biology)
    yield from each("Biomass, recruitment and fishing mortality", results.stock)
    yield Section("Retrospective and sensitivity analyses", results.retrospective(subject))

    yield Section("F. Calculation of the OFL and ABC", level=1)
    yield from each("Overfishing level", lambda own: advice.ofl(subject, own))
    yield from each("Acceptable biological catch", lambda own: advice.abc(subject, own))
    yield Section("Risk table", risks.risk_table(run))
    yield Section("G. Projections and rebuilding", advice.projections(run), 1)
    request = (
        "name the gaps in data and knowledge that bear on the advice, and the research needed."
    )
    yield Section("H. Data gaps and research priorities", [prompt(request)], 1)
    request = "describe the ecosystem's effects on the stock and the fishery's on the ecosystem."
    yield Section("I. Ecosystem considerations", [prompt(request)], 1)
    yield Section("J. Literature cited", [prompt("list the works that you cite.")], 1)

    yield Section("Appendix: diagnostics and reproducibility", level=1)
    yield from each("Chains", appendix.chains)
    yield from each("Predictive checks", appendix.predictive_checks)
    yield Section("Inputs and versions", appendix.provenance(subject))
