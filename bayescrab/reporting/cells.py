"""The heading of each column of a table, and the rounding of its cells."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from bayescrab.formatting import figure

_HEADINGS = {
    "q05": "5%",
    "q95": "95%",
    "sd": "SD",
    "asymptotic_sd": "Asymptotic SD",
    "sd_over_prior_sd": "SD / prior SD",
    "rhat": "R-hat",
    "ess_bulk": "Bulk ESS",
    "ess_tail": "Tail ESS",
    "median_ofl": "OFL",
    "mean_log_density": "Log density",
    "steps_per_draw": "Steps",
    "at_max_tree_depth": "At max depth",
    "bfmi": "E-BFMI",
    "longest_stall": "Stall",
    "observations": "N",
    "sdnr": "SDNR",
    "osa_sdnr": "OSA SDNR",
    "runs_p": "Runs p",
    "francis_weight": "Francis",
    "predictive_p": "Predictive p",
    "posterior_coverage": "In 90%",
    "prior_coverage": "In prior 90%",
    "elpd": "elpd",
    "se": "SE",
    "difference_se": "SE",
    "p_loo": "p_loo",
    "unreliable": "k > 0.7",
    "ofl": "OFL",
    "ofl_q05": "5%",
    "ofl_q95": "95%",
    "maximum_abc": "Maximum ABC",
    "buffered_abc": "Buffered ABC",
    "bmsy": "B_MSY",
    "status": "MMB / B_MSY",
    "mcse": "MCSE",
    "sha256": "SHA-256",
    **{key: key.upper() for key in ("msst", "mmb", "tac", "abc")},
    "final_status": "Final MMB / B_MSY",
    "p_ever_overfished": "P(ever overfished)",
    "p_rebuilt": "P(reaches B_MSY)",
    "rebuilt_season": "Half reach it by",
    "mean_total_catch": "Mean yearly catch",
    "projected_mmb": "Projected MMB",
    "basis_in_seasons": "Basis",
    "mass": "Share",
    "mass_mcse": "MCSE",
    "terminal_mmb": "Last MMB",
    "at_best": "At mode 1",
    "sds": "SDs apart",
    "favours": "Favours mode",
    "fofl": "F_OFL",
    "gamma": "gamma",
    "sigma_b": "sigma_b",
    "natural_mortality": "M",
    "buffered": "ABC",
    "implied_pstar": "Risk by the posterior",
    "tested_pstar": "Tested risk",
    "directed_f": "Directed F",
    "current_mmb": "MMB now",
    "relative_difference": "Difference",
    "lower": "Lower bound",
    "upper": "Upper bound",
    "bound": "At bound",
    "on_average": "Posterior mean",
    "describes": "Crab",
    "ofl_change": "Change in OFL",
    "mmb_error": "Error in MMB",
    "recruits_error": "Error in recruits",
    "ofl_year": "OFL's year",
    "p_overfishing": "P(overfishing)",
    "p_overfished": "P(overfished)",
    "mase": "MASE",
    "rmse": "RMSE",
}
_DECIMALS = {
    **dict.fromkeys(("ess_bulk", "ess_tail", "steps_per_draw"), 0),
    **dict.fromkeys(("mean_log_density", "elpd", "se", "p_loo", "difference", "difference_se"), 1),
    **dict.fromkeys(("acceptance", "bfmi", "sdnr", "osa_sdnr", "francis_weight", "weight"), 2),
    **dict.fromkeys(("posterior_coverage", "prior_coverage", "sd_over_prior_sd"), 2),
    **dict.fromkeys(("at_mode", "on_average", "tested_pstar", "p_overfishing", "p_overfished"), 2),
    **dict.fromkeys(("rhat", "runs_p", "predictive_p", "correlation"), 3),
    **dict.fromkeys(("probability", "p_ever_overfished", "p_rebuilt", "implied_pstar"), 3),
    **dict.fromkeys(("status", "final_status", "objective"), 2),
    **dict.fromkeys(("mass", "mass_mcse", "directed_f", "fofl", "natural_mortality"), 3),
    **dict.fromkeys(("sds", "by", "years_closed"), 1),
}
_ALIKE = (
    ("msst", "mmb", "projected_mmb", "current_mmb", "bmsy", "q05", "q95"),
    ("tac", "retained_catch", "total_catch"),
    ("ofl", "ofl_q05", "ofl_q95", "abc", "maximum_abc", "buffered_abc"),
)
_PERCENTAGES = (
    "buffer", "relative_difference", "ofl_change", "mmb_error", "recruits_error", "catch_variation",
    "bias", "rmse", "coverage",
)  # fmt: skip
_AS_GIVEN = ("lower", "upper", "value", "gamma", "sigma_b")  # settings, which need no padding


def heading(column: str) -> str:
    if " " in column:  # it holds a user's own name for a series
        return column.replace("_", " ")  # so that it can wrap
    return _HEADINGS.get(column) or column[:1].upper() + column[1:].replace("_", " ")


def shared_decimals(columns: Mapping[str, Sequence[Any]]) -> dict[str, int | None]:
    """Give each column the decimals that its range calls for. Columns of one kind share theirs."""
    decimals: dict[str, int | None] = {}
    for name in columns:
        alike = next((group for group in _ALIKE if name in group), (name,))
        values = (x for other in alike for x in columns.get(other, ()))
        sizes = [abs(x) for x in values if isinstance(x, float) and math.isfinite(x) and x]
        largest, smallest = (math.floor(math.log10(f(sizes, default=1))) for f in (max, min))
        # Four digits of the largest, and up to two decimals more to give the smallest two.
        needed = max(3 - largest, min(1 - smallest, 5 - largest), 0)
        decimals[name] = 3 if name.endswith(" CV") else needed if needed <= 8 else None
    return decimals


def cell(column: str, value: Any, decimals: int | None = None) -> str:
    """Round a value as suits its column; one that is missing is a dash."""
    if value is None and column == "season":  # an average catch's OFL has no year
        return "Coming"
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if not math.isfinite(value):
        return "-"
    if column in _PERCENTAGES:
        return f"{value:z.1%}".replace(".0%", "%")
    if column in _AS_GIVEN:
        return f"{round(value, 12):z,.6g}"
    if (decimals := _DECIMALS.get(column, decimals)) is not None:
        lost = decimals > 3 and not round(value, decimals)
        return figure(round(value, 12), 2) if lost else f"{value:z,.{decimals}f}"
    return figure(round(value, 12), 2 if column == "mcse" else 4)
