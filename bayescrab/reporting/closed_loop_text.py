"""The result of `mse`, for the terminal."""

from bayescrab.formatting import figure, percent
from bayescrab.reporting.text import table
from bayescrab.tables.analyses import Result

_CHANCES = ("p_overfishing", "p_overfishing_perceived", "p_overfished", "p_overfished_perceived")


def closed_loop_parts(result: Result) -> list[str]:
    settings, refits = result["settings"], result["refits"]
    rows = [
        ["", "", "Overfishing", "", "Overfished", "", "Catch", "Its yearly", "Years", "Years to"],
        ["Truth", "Rule", "true", "seen", "true", "seen", "a year", "change", "closed", "rebuild"],
    ]
    for x in result["results"]:
        rows.append(
            [
                x["truth"],
                x["rule"],
                f"{x['p_overfishing']:.3f} ± {x['p_overfishing_mcse']:.3f}",
                *(f"{x[key]:.2f}" for key in _CHANCES[1:]),
                f"{figure(x['mean_catch'], 3)} ± {figure(x['mean_catch_mcse'], 2)}",
                f"{x['catch_variation']:.0%}",
                f"{x['years_closed']:.1f}",
                x["years_to_rebuild"] or "-",
            ]
        )
    facts = [
        f"Chances are shares of the {settings['years']} years in {settings['replicates']:,} "
        "replicates, and ± is the Monte Carlo error."
    ]
    facts += [
        f"If {x['truth']} is true, a buffer of about {x['buffer']:.0%} (± {x['buffer_mcse']:.0%}) "
        f"holds the chance of overfishing under {settings['risk']:g}."
        for x in result["safe_buffers"]
    ]
    facts += [
        f"The rule {rule} amounts to a buffer of {percent(round(buffer, 3))}."
        for rule, buffer in result["buffers"].items()
        if rule.startswith("pstar")
    ]
    if refits["count"]:
        facts.append(f"{refits['count']:,} refits took {refits['cpu_seconds']:,.0f} s of CPU time.")
    return [table(rows, left=2), "\n".join(facts)]
