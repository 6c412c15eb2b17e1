"""The analyses that were run beside the fit, each in the chapter's words."""

from collections.abc import Iterator

import pandas as pd

from bayescrab import plots, tables
from bayescrab.formatting import figure, listing, season
from bayescrab.reporting.blocks import Blocks, Picture, Table, Text, reminder
from bayescrab.reporting.chapter.subject import Subject
from bayescrab.reporting.decision_text import decision_sentences
from bayescrab.tables.analyses import Result

_ADVICE = ["ofl", "ofl_q05", "ofl_q95", "bmsy", "status"]
# For each analysis: its figure's caption, and its tables' captions and columns.
_SHOWN: dict[str, tuple[str, dict[str, tuple[str, list[str]]]]] = {
    "bridge": (
        "From the last assessment to this one, a change at a time.",
        {
            "bridge": (
                "The effect of each change on the advice ({unit}).",
                ["step", "change", "ofl_year", "bmsy", "status", "ofl", "ofl_change"],
            )
        },
    ),
    "retro": (
        "Retrospective fits, with each one's prediction of the next survey.",
        {
            "peels": (
                "MMB ({unit}) in each peel's last year, and its error against the full fit.",
                ["peel", "last_year", "mmb", "mmb_error", "recruits_error"],
            )
        },
    ),
    "sensitivity": (
        "The OFL under other assumptions.",
        {
            "scenarios": (
                "Advice under other assumptions ({unit}).",
                ["scenario", *_ADVICE, "ofl_change"],
            )
        },
    ),
    "profile": ("A profile of the objective, by part and by series.", {}),
    "simulate": (
        "The model refitted to simulated data.",
        {
            "performance": (
                "Its errors, and the coverage of its 90% intervals.",
                ["figure", "replicates", "bias", "rmse", "coverage"],
            )
        },
    ),
    "decide": (
        "Each view's advice, risks, fit and biomass.",
        {"views": ("The views, with their advice ({unit}).", ["view", *_ADVICE])},
    ),
    "mse": (
        "Harvest rules in closed loop. Bands hold 90% of the replicates.",
        {
            "results": (
                "Each rule's performance, with catch in {unit} a year.",
                [
                    "truth",
                    "rule",
                    "p_overfishing",
                    "p_overfished",
                    "mean_catch",
                    "catch_variation",
                    "years_closed",
                ],
            )
        },
    ),
}


def shown(subject: Subject, *names: str, otherwise: str = "") -> Blocks:
    """Give those of these analyses that were run. If none was, remind the author of it."""
    results = [subject.analyses[name] for name in names if name in subject.analyses]
    if otherwise and not results:
        yield reminder(
            f"run bayescrab {otherwise} into a folder beside this run's, and it will stand here."
        )
    for result in results:
        name, found = result["analysis"], tables.analysis(result)
        caption, wanted = _SHOWN[name]
        cited = [*(f"{name} {key}" for key in (*wanted, "risks")), name]
        yield Text(" ".join(_sentences(result)), see=cited)
        if not result["diagnostics"]["converged"]:
            failed = listing(
                [*result["diagnostics"]["failed"], *result["diagnostics"]["unconverged"]][:8]
            )
            yield Text(f"Do not rely on these fits: {failed}.", "bad", lead="NOT CONVERGED:")
        for key, table in found.items():
            text, columns = wanted.get(key, ("", None))
            yield Table(
                f"{name} {key}", table, text.format(unit=result["unit"]), columns, aligned=True
            )
        if name == "decide":
            yield _risks(found["decision"], result["unit"])
        yield Picture(name, plots.analysis(result), caption)


def _risks(decision: pd.DataFrame, unit: str) -> Table:
    own = decision[decision.basis == decision.basis.iloc[0]]
    columns = [f"{x.buffer:.0%} buffer, {figure(x.abc, 3)} {unit}" for x in own.itertuples()]
    cells = [
        f"{x.p_overfishing:.2f}" + ("" if pd.isna(x.p_overfished) else f" ({x.p_overfished:.2f})")
        for x in own.itertuples()
    ]
    wide = pd.DataFrame({"view": own.truth.values, "column": columns, "cell": cells})
    table = wide.pivot(index="view", columns="column", values="cell")
    caption = (
        "Decision table: the chance that each ABC overfishes if a view is true, and in brackets "
        "that the stock is then overfished."
    )
    return Table(
        "decide risks", table.loc[wide.view.unique(), wide.column.unique()].reset_index(), caption
    )


def _sentences(result: Result) -> Iterator[str]:
    unit = result["unit"]
    match result["analysis"]:
        case "bridge":
            first, *steps = result["steps"]
            ends = [figure(x["ofl"]["estimate"]) for x in (first, (steps or [first])[-1])]
            yield f"At the mode, the OFL moves from {ends[0]} {unit} to {ends[1]} {unit}."
            if moved := [x for x in steps if x["ofl_change"]]:
                most = max(moved, key=lambda x: abs(x["ofl_change"]))
                yield f"The largest step is {most['name']} ({most['ofl_change']:+.0%})."
        case "retro":
            last = season(result["peels"][-1]["last_year"])
            yield f"The model was refitted without its last years, back to {last}."
            if (rho := result["mohns_rho"]["mmb"]) is not None:
                side = "above" if rho > 0 else "below"
                yield (
                    f"Mohn's rho for MMB is {rho:z.3f}: on average, a last year's estimate was "
                    f"{abs(rho):.1%} {side} today's."
                )
        case "sensitivity":
            ofls = [
                x["ofl"]["estimate"]
                for x in result["scenarios"]
                if x["ofl"]["estimate"] is not None
            ]
            yield (
                f"Over {len(ofls)} versions of the model, the OFL runs from "
                f"{figure(min(ofls, default=None))} to {figure(max(ofls, default=None))} {unit}."
            )
        case "profile":
            yield f"The model was refitted with {result['parameter']} held at several values."
        case "simulate":
            yield f"The model was refitted to {len(result['replicates'])} simulated data sets."
        case "decide":
            yield from decision_sentences(result)
        case "mse":
            settings = result["settings"]
            yield (
                f"Harvest rules were followed for {settings['years']} years in "
                f"{settings['replicates']:,} simulated futures."
            )
            for x in (x for x in result["results"] if x["truth"] == result["results"][0]["truth"]):
                yield (
                    f"Under {x['rule'].replace('=', ' ')}, overfishing occurred in "
                    f"{x['p_overfishing']:.0%} of years, with a mean catch of "
                    f"{figure(x['mean_catch'], 3)} {unit}."
                )
